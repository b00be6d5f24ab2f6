"""A function as it stands now, with every helper and constant that it reads.

Numba freezes those when it compiles, and its cache notices no change to them. A capture names the machine code
by all of them, and can tell cheaply whether any has changed since.
"""

from __future__ import annotations

import builtins
import dis
import hashlib
import sys
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from polhode.engine.internal import Element, Law, Schema
from polhode.systems.compiler import shapes
from polhode.systems.compiler.errors import CompileError

_KNOWN_TO_NUMBA = ("builtins", "cmath", "math", "numpy", "operator", "_operator")
_REFUSED = {
    "random": "Random numbers must repeat: give the body a Noise, and draw from that in a rule.",
    "print": "To print or to debug, run with NUMBA_DISABLE_JIT=1.",
}
_MISSING = object()


def is_ours(thing: object) -> bool:
    """Whether it is in the sources whose fingerprint its machine code bears."""
    return str(getattr(thing, "__module__", "")).startswith(("polhode.engine.", "polhode.systems."))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _described(code: CodeType) -> tuple[Any, ...]:
    """What code does, but not where it stands."""
    constants = [
        sorted(map(repr, c)) if isinstance(c, frozenset) else c for c in code.co_consts if not isinstance(c, CodeType)
    ]
    counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount, code.co_flags
    return code.co_code, code.co_exceptiontable, constants, code.co_names, code.co_varnames, code.co_freevars, counts


def _reads(function: FunctionType) -> Iterator[tuple[int | None, list[str], bool]]:
    """Each read of an outer name: its line, the name and the attributes that follow, and whether it is global."""
    for code in _codes(function.__code__):
        found: list[tuple[int | None, list[str], bool]] = []
        following = False
        for step in dis.get_instructions(code):
            outer = step.opname == "LOAD_DEREF" and step.argval in function.__code__.co_freevars
            if step.opname in ("STORE_GLOBAL", "STORE_DEREF") and step.argval not in code.co_cellvars:
                line = step.positions and step.positions.lineno
                raise CompileError(function, line, f"It sets {step.argval}. Keep what changes in a Component.")
            if step.opname == "LOAD_GLOBAL" or outer:
                found.append((step.positions and step.positions.lineno, [step.argval], not outer))
                following = True
            elif following and step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                found[-1][1].append(step.argval)
            elif step.opname != "EXTENDED_ARG":
                following = False
        yield from found


def _contents(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _MISSING


def _mutable_part(value: Any) -> Any:
    """What can change within a constant, as something to compare."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, list | tuple):
        return [(id(item), _mutable_part(item)) for item in value]
    return None


def _same(a: Any, b: Any) -> bool:
    """Whether two objects are one constant. A property may make its value anew each time."""
    return type(a) is type(b) and isinstance(a, float | int | Element) and a == b


class Constant:
    """One of our values, classes or formulas, which compiled code uses by tracing it."""

    def __init__(self, value: Any) -> None:
        self.value, self.shape = value, shapes.split(value, [])


class Namespace(dict[str, Any]):
    """The attributes that are read from a module, a class or an object."""

    def __init__(self, name: str) -> None:
        self.name = name


class Capture:
    """`key` names what the function does, and `names` has every attribute and keyword that it may use."""

    def __init__(self, function: FunctionType, callers: tuple[FunctionType, ...] = ()) -> None:
        self.function, self._callers = function, (*callers, function)
        self._seen: list[tuple[Callable[[], Any], Any]] = []
        self._mutable: list[tuple[Any, Any]] = []
        self._helpers: list[Capture] = []

    def _look(self, getter: Callable[[], Any]) -> Any:
        value = getter()
        if not is_ours(self.function):
            self._seen.append((getter, value))
            if _mutable_part(value):
                self._mutable.append((value, (_mutable_part(value), list(value) if isinstance(value, list) else None)))
        return value

    @cached_property
    def outer(self) -> dict[str, Any]:
        """The frozen globals, free variables and defaults."""
        function = self.function
        self._look(partial(getattr, function, "__code__"))
        cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
        outer: dict[str, Any] = {"global": {}, "free": {}}
        chains = {(tuple(chain), is_global): line for line, chain, is_global in reversed(list(_reads(function)))}
        for (chain, is_global), line in reversed(chains.items()):
            name = chain[0]
            try:
                getter = (
                    partial(function.__globals__.get, name, _MISSING) if is_global else partial(_contents, cells[name])
                )
                if (value := self._look(getter)) is _MISSING:
                    value = getattr(builtins, name, _MISSING)
                self._enter(outer["global" if is_global else "free"], chain, value)
            except (NameError, TypeError) as error:
                raise CompileError(function, line, str(error)) from None
        try:
            outer["defaults"] = self._frozen("A default", self._look(partial(getattr, function, "__defaults__")))
            outer["keywords"] = {k: self._frozen(k, v) for k, v in (function.__kwdefaults__ or {}).items()}
        except TypeError as error:
            raise CompileError(function, None, str(error)) from None
        return outer

    def _enter(self, scope: dict[str, Any], chain: tuple[str, ...], value: Any) -> None:
        name = chain[0]
        if value is _MISSING:
            raise NameError(f"{name} is not defined.")
        if isinstance(value, ModuleType) and "random" in (value.__name__, *chain[1:2]):
            raise TypeError(_REFUSED["random"])
        try:
            if name not in scope or isinstance(scope[name], Namespace):
                scope[name] = self._frozen(name, value)
        except TypeError:
            if len(chain) == 1 or isinstance(value, dict | set | list | np.ndarray | MethodType):
                raise
            inner = self._look(partial(getattr, value, chain[1], _MISSING))
            self._enter(scope.setdefault(name, Namespace(name)), chain[1:], inner)

    def _frozen(self, name: str, value: Any) -> Any:
        """A value as compiled code may have it."""
        value = value.function if isinstance(value, Law) else getattr(value, "py_func", value)
        if value is print or type(getattr(value, "__self__", None)).__name__ in ("Random", "RandomState", "Generator"):
            raise TypeError(_REFUSED["print" if value is print else "random"])
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
        known = str(home).partition(".")[0] in _KNOWN_TO_NUMBA or isinstance(value, np.ufunc)
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return value.item()
        if value is None or isinstance(value, bool | str):
            return value
        if isinstance(value, int | float):
            return int(value) if isinstance(value, int) else float(value)
        if isinstance(value, tuple | list):
            return getattr(value, "_make", tuple)([self._frozen(name, item) for item in value])
        if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
            return np.array(value, float if value.dtype.kind == "f" else None, order="C")
        if isinstance(value, type) and issubclass(value, BaseException | tuple):
            return value
        if known and (callable(value) or isinstance(value, ModuleType)):
            if not isinstance(value, BuiltinFunctionType) or isinstance(value.__self__, ModuleType):
                return value
        elif isinstance(value, FunctionType) and not self._is_traced(value):
            if value in self._callers:
                raise TypeError(f"{name} calls itself. Use a loop.")
            self._helpers.append(Capture(value, self._callers))
            return self._helpers[-1]
        elif is_ours(value) or isinstance(value, Element):
            return Constant(value)
        raise TypeError(f"{name} is a {type(value).__name__}, which compiled code cannot read.")

    @staticmethod
    def _is_traced(function: FunctionType) -> bool:
        return "is_formula" in vars(function) or str(function.__module__).startswith("polhode.engine.algebra.")

    @cached_property
    def key(self) -> str:
        """That of one of ours has no bytecode in it, so it is the same in every version of Python."""
        function = self.function
        if is_ours(function):
            free = sorted(_key(self.outer["free"]).items()) if function.__closure__ else []
            described: Any = function.__module__, function.__qualname__, free
        else:
            described = sys.version_info[:2], list(map(_described, _codes(function.__code__))), _key(self.outer)
        return hashlib.sha256(repr(described).encode()).hexdigest()

    def _all(self) -> Iterator[Capture]:
        if not is_ours(self.function) or self.function.__closure__:
            _ = self.outer  # which finds the helpers, and notes what it sees
            for helper in self._helpers:
                yield from helper._all()
        yield self

    @cached_property
    def names(self) -> set[str]:
        codes = [code for each in self._all() for code in _codes(each.function.__code__)]
        texts = [c if isinstance(c, tuple) else (c,) for code in codes for c in (*code.co_consts, *code.co_names)]
        return {text for group in texts for text in group if isinstance(text, str)}

    def homes(self) -> set[str]:
        """The modules that define it and what it is given. Whatever else one of ours uses, its module imports."""
        given = self.outer["free"] if is_ours(self.function) else self.outer
        return {self.function.__module__ or "", *_homes(given)}

    def watch(self) -> Callable[[], bool]:
        """A quick test of whether the function, or anything that it reads, has changed."""
        seen = [pair for each in self._all() for pair in each._seen]
        mutable = [pair for each in self._all() for pair in each._mutable]

        def changed() -> bool:
            for getter, value in seen:
                if (now := getter()) is not value and not _same(now, value):
                    return True
            return bool(mutable) and any(_mutable_part(value) != was[0] for value, was in mutable)

        return changed


def _homes(value: Any) -> Iterator[str]:
    if isinstance(value, Capture):
        yield from value.homes()
    elif isinstance(value, Constant | Schema):
        yield from _homes(value.value if isinstance(value, Constant) else value.owner)
    elif isinstance(value, type | FunctionType):
        yield from (each.__module__ for each in getattr(value, "__mro__", [value]))
        for cell in getattr(value, "__closure__", None) or ():
            yield from _homes(_contents(cell))
    else:
        yield from _homes(type(value))
        fields = vars(value) if isinstance(value, shapes.Fixed) else value
        for item in fields.values() if isinstance(fields, dict) else fields if isinstance(fields, tuple) else ():
            yield from _homes(item)


def _key(value: Any) -> Any:
    if isinstance(value, Capture):
        return value.key
    if isinstance(value, dict):
        return {name: _key(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_key(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, Constant):
        return _key(value.value)
    if isinstance(value, Element):
        return type(value).__name__, value.to_array().tobytes()
    if hasattr(value, "__name__"):
        fields = getattr(value, "_fields", ()), repr(getattr(value, "_field_defaults", ()))
        return getattr(value, "__module__", None), getattr(value, "__qualname__", value.__name__), fields
    return repr(value)
