"""Lets numba use our Python objects, by running their own methods on symbols.

Numba's usual way, an overload for each operation, compiles a function apiece, at some 40 ms each, and needs each
formula written a second time. Here the one Python formula writes its instructions straight into the caller. That
suits any code that does not branch on its numbers: the algebra, the views of a tile, and `formula` functions.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import errors, imputils
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numba.extending import models, register_model

from polhode.engine import Matrix
from polhode.engine.internal import Element
from polhode.systems.compiler import shapes
from polhode.systems.compiler.capture import Constant
from polhode.systems.compiler.errors import CLOSE, OPEN
from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.shapes import Shape
from polhode.systems.compiler.symbols import TYPES, Symbol, SymbolicPointer, converted

_LEAVES = {float: types.float64, int: types.int64, bool: types.boolean, Pointer: types.CPointer(types.float64)}
_LLVM = TYPES | {Pointer: TYPES[float].as_pointer()}


class Traced(types.Callable):  # type: ignore[misc]
    """The numba type of one of our values: a struct of its leaves."""

    def __init__(self, shape: Shape, keywords: tuple[str, ...] = ()) -> None:
        self.shape, self.kinds = shape, shapes.leaf_kinds(shape)
        self.keywords = keywords  # of one call of this value: its type is all that the lowering is told
        self._hash = hash((shape, keywords))
        super().__init__(getattr(shape.what, "__name__", str(shape.what)))

    @property
    def key(self) -> tuple[Shape, tuple[str, ...]]:
        return self.shape, self.keywords

    def __hash__(self) -> int:
        return self._hash

    def unify(self, context: Any, other: Any) -> Any:
        shape = shapes.widest(self.shape, other.shape) if isinstance(other, Traced) else None
        return shape and Traced(shape)

    def can_convert_to(self, context: Any, other: Any) -> Any:
        return Conversion.promote if self.unify(context, other) == other else None

    def get_call_type(self, context: Any, args: Sequence[Any], kws: Any) -> Any:
        named = dict(kws)
        given = (*args, *named.values())
        result = _result_type(_caller(tuple(named)), (self, *given))
        names = [*(f"_{k}" for k in range(len(args))), *named]
        folding = inspect.Signature([inspect.Parameter(n, inspect.Parameter.POSITIONAL_OR_KEYWORD) for n in names])
        return templates.Signature(result, given, recvr=Traced(self.shape, tuple(named)), pysig=folding)

    def get_call_signatures(self) -> tuple[tuple[()], bool]:
        return (), True

    def get_impl_key(self, signature: Any) -> Any:
        return Traced


@register_model(Traced)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Traced) -> None:
        super().__init__(manager, kind, [(f"leaf{k}", _LEAVES[leaf]) for k, leaf in enumerate(kind.kinds)])


def typed(constant: Constant) -> Constant:
    """Make it a global that numba can read."""
    vars(constant)["_numba_type_"] = Traced(constant.shape)
    return constant


@cache
def _type_of(shape: Shape) -> Any:
    if shape.form == shapes.TUPLE:
        return types.BaseTuple.from_types([_type_of(member) for member in shape.members], shape.what)
    if shape.form == shapes.LEAF and shape.what is not Pointer:
        return _LEAVES[shape.what]
    return types.none if shape == shapes.NONE else Traced(shape)


def _leaf(builder: Any, value: Any, kind: type) -> Any:
    return SymbolicPointer(builder, value) if kind is Pointer else Symbol(builder, value, kind)


def _python(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """A numba value as a Python object that holds symbols. With no context, any value of the type will do."""
    if isinstance(kind, types.Literal | types.Omitted):
        constant = kind.value if isinstance(kind, types.Omitted) else kind.literal_value
        return constant.value if isinstance(constant, Constant) else constant
    if isinstance(kind, Traced):
        values = (
            builder.extract_value(value, k) if context else _LLVM[leaf](None) for k, leaf in enumerate(kind.kinds)
        )
        return shapes.join(kind.shape, map(partial(_leaf, builder), values, kind.kinds))
    if isinstance(kind, types.BaseTuple):
        members = [
            _python(context, builder, t, context and builder.extract_value(value, k)) for k, t in enumerate(kind)
        ]
        return tuple.__new__(getattr(kind, "instance_class", tuple), members)
    for numba_kind, leaf in ((types.Boolean, bool), (types.Integer, int), (types.Float, float)):
        if isinstance(kind, numba_kind):
            if context and not isinstance(value, ir.Value):  # numba offers an operator its constants as they are
                return value
            return _leaf(
                builder, context.cast(builder, value, kind, _LEAVES[leaf]) if context else _LLVM[leaf](None), leaf
            )
    if kind == types.none:
        return None
    if isinstance(kind, types.Optional):
        raise TypeError(f"A value is a {kind.type} on some paths, and None on others.")
    raise TypeError(f"A value of the type {kind} cannot be used here.")


def _numba(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The inverse of `_python`."""
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, list(map(partial(_numba, context, builder), kind, value)))
    if not isinstance(kind, Traced):
        leaf = next((leaf for leaf, each in _LEAVES.items() if each == kind), None)
        return converted(builder, value, leaf) if leaf else context.get_dummy_value()
    leaves: list[Any] = []
    shapes.split(value, leaves)
    struct = context.get_value_type(kind)(None)
    for k, (each, leaf) in enumerate(zip(leaves, kind.kinds, strict=True)):
        struct = builder.insert_value(struct, each.address if leaf is Pointer else converted(builder, each, leaf), k)
    return struct


def _refusal(error: Exception) -> Exception:
    return errors.TypingError(f"{OPEN}{error}{CLOSE}")


@cache
def _result_type(operation: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Try an operation, and throw its instructions away."""
    builder = ir.IRBuilder(ir.Function(ir.Module(), ir.FunctionType(ir.VoidType(), []), "trial").append_basic_block())
    try:
        return _type_of(shapes.split(operation(*(_python(None, builder, kind, None) for kind in kinds)), []))
    except Exception as error:
        raise _refusal(error) from error


def _write(operation: Callable[..., Any], context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    try:
        result = operation(*map(partial(_python, context, builder), signature.args, values))
    except Exception as error:
        raise _refusal(error) from error
    return _numba(context, builder, signature.return_type, result)


@cache
def _caller(keywords: tuple[str, ...]) -> Callable[..., Any]:
    def call(function: Any, *values: Any) -> Any:
        count = len(values) - len(keywords)
        return function(*values[:count], **dict(zip(keywords, values[count:], strict=True)))

    return call


_reader = cache(operator.attrgetter)


@imputils.lower_builtin(Traced, Traced, types.VarArg(types.Any))
def _lower_call(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    return _write(_caller(signature.args[0].keywords), context, builder, signature, values)


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):  # type: ignore[misc]
    key = Traced

    def generic_resolve(self, kind: Traced, name: str) -> Any:
        return None if name.startswith("__") else _result_type(_reader(name), (kind,))


@imputils.lower_getattr_generic(Traced)
def _lower_getattr(context: Any, builder: Any, kind: Traced, value: Any, name: str) -> Any:
    return _write(_reader(name), context, builder, _result_type(_reader(name), (kind,))(kind), [value])


@imputils.lower_setattr_generic(Traced)
def _lower_setattr(context: Any, builder: Any, signature: Any, values: Sequence[Any], name: str) -> Any:
    return _write(lambda owner, value: setattr(owner, name, value), context, builder, signature, values)


@imputils.lower_constant(Traced)
def _lower_constant(context: Any, builder: Any, kind: Traced, constant: Constant) -> Any:
    return _numba(context, builder, kind, constant.value)


@imputils.lower_cast(Traced, Traced)
def _lower_widening(context: Any, builder: Any, narrow: Traced, wide: Traced, value: Any) -> Any:
    """Fields that were None become zero."""
    leaves: list[Any] = []
    shapes.split(_python(context, builder, narrow, value), leaves)
    given = iter(leaves)
    filled = (
        0.0 if old == shapes.NONE else next(given)
        for old, new in zip(narrow.shape.members, wide.shape.members, strict=True)
        for _ in shapes.leaf_kinds(new)
    )
    return _numba(context, builder, wide, shapes.join(wide.shape, filled))


def _register(symbol: Any, arity: int, operation: Callable[..., Any]) -> None:
    class Template(templates.AbstractTemplate):  # type: ignore[misc]
        def generic(self, args: Sequence[Any], kws: Any) -> Any:
            if len(args) != arity or any(isinstance(kind, types.Omitted) for kind in args):
                return None
            if not any(isinstance(kind, Traced) for kind in args[: 1 if symbol in _ON_THE_FIRST else 2]):
                return None
            kinds = tuple(map(types.unliteral, args))
            return _result_type(operation, kinds)(*kinds)

    templates.infer_global(symbol)(Template)
    patterns = [(Traced, *[types.Any] * (arity - 1))]
    if arity == 2 and symbol not in _ON_THE_FIRST:
        patterns += [(types.Any, Traced), (Traced, Traced)]
    for pattern in patterns:
        imputils.lower_builtin(symbol, *pattern)(partial(_write, operation))


def _equal(a: Any, b: Any) -> Any:
    if not isinstance(a, Element) or type(a) is not type(b):
        raise TypeError(f"Cannot compare a {type(a).__name__} with a {type(b).__name__}.")
    return a == b


@templates.infer
class _ConstantIndex(templates.AbstractTemplate):  # type: ignore[misc]
    """The shape of a matrix's slice depends on the slice, so that must be known beforehand."""

    key = "static_getitem"

    def generic(self, args: Sequence[Any], kws: Any) -> Any:
        kind, index = args
        if not (isinstance(kind, Traced) and kind.shape.what is Matrix):
            return None
        return _result_type(lambda matrix: matrix[index], (kind,))(*args)


@imputils.lower_builtin("static_getitem", Traced, types.Any)
def _lower_constant_index(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
    if signature.args[0].shape.what is not Matrix:
        raise NotImplementedError  # numba then takes it as any other index
    return _write(operator.getitem, context, builder, signature, values)


_ON_THE_FIRST = (operator.getitem, operator.setitem)
for _name in ("add", "sub", "mul", "truediv", "xor", "or", "matmul"):
    for _form in ("__{}__", "__i{}__"):
        _register(getattr(operator, _form.format(_name)), 2, getattr(operator, f"__{_name}__"))
for _function in (operator.neg, operator.invert, abs):
    _register(_function, 1, _function)
_register(len, 1, lambda value: value.__len__())
_register(operator.eq, 2, _equal)
_register(operator.ne, 2, lambda a, b: _equal(a, b) == 0)
_register(operator.getitem, 2, operator.getitem)
_register(operator.setitem, 3, operator.setitem)
