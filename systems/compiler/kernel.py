"""Kernels: compiled functions that Python calls, through ctypes."""

import ctypes
import inspect
import struct
import typing
from collections.abc import Callable
from functools import partial, wraps
from types import FunctionType
from typing import Any, TypeVar, cast

from polhode.systems.compiler.entry import Entry, make_ready
from polhode.systems.compiler.settings import INTERPRETED
from polhode.systems.compiler.signature import RAISED, ArrayOf, Signature, word_kinds

F = TypeVar("F", bound=Callable[..., Any])

KERNELS: list[Entry] = []
"""Those of every module that has been imported."""


def _kind(annotation: Any) -> Any:
    if typing.get_origin(annotation) is typing.Annotated:
        return typing.get_args(annotation)[1]
    return tuple(map(_kind, typing.get_args(annotation))) if typing.get_origin(annotation) is tuple else annotation


def _words(kinds: tuple[Any, ...], values: tuple[Any, ...]) -> list[Any]:
    words: list[Any] = []
    for kind, value in zip(kinds, values, strict=True):
        if type(kind) is ArrayOf:
            if value.dtype != kind.dtype or value.ndim != kind.axes or not value.flags.c_contiguous:
                raise TypeError(f"A kernel needs a C-ordered {kind}, not one of {value.dtype} and {value.shape}.")
            words += (value.ctypes.data, *value.shape)
        else:
            words += value if type(kind) is tuple else (value,)
    return words


def kernel(function: F) -> F:
    """It releases the GIL, and returns an int or nothing. Annotate each array with its `ArrayOf`."""
    kinds = tuple(_kind(each.annotation) for each in inspect.signature(function).parameters.values())
    entry = Entry(cast(FunctionType, function), Signature(kinds, packed=True))
    KERNELS.append(entry)
    pack = struct.Struct("".join("d" if kind is float else "q" for kind in word_kinds(kinds))).pack
    flat = all(isinstance(kind, type) for kind in kinds)

    code: Callable[[bytes], Any]

    def first_call(words: bytes) -> Any:
        nonlocal code
        code = ctypes.CFUNCTYPE(ctypes.c_int64)(*make_ready([entry]))
        return code(words)

    code = first_call

    @wraps(function)
    def call(*values: Any) -> Any:
        if (result := code(pack(*values) if flat else pack(*_words(kinds, values)))) == RAISED:
            raise RuntimeError(f"The kernel {function.__name__} failed. NUMBA_DISABLE_JIT=1 will show how.")
        return result

    def with_ints(*values: int) -> Callable[[], Any]:
        return partial(ctypes.PYFUNCTYPE(ctypes.c_int64)(*make_ready([entry])), pack(*values))

    vars(call)["with_ints"] = with_ints
    return function if INTERPRETED else cast(F, call)


def bound(function: Callable[..., Any], *values: int) -> Callable[[], Any]:
    """A brief kernel that cannot fail, with its arguments packed once. It keeps the GIL."""
    return partial(function, *values) if INTERPRETED else vars(function)["with_ints"](*values)
