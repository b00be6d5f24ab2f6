"""What threads need to work together in compiled code: atomic words, and calls by address."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir

from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.symbols import TYPES, Symbol, converted

_WORD = TYPES[int]


def _place(address: Any, index: Any) -> Any:
    return address.builder.inttoptr((address + 8 * index).value, _WORD.as_pointer())


@formula
def acquire(address: Any, index: int) -> Any:
    """Read a word, and see all that its writer did before it."""
    return Symbol(address.builder, address.builder.load_atomic(_place(address, index), "acquire", 8), int)


@formula
def release(address: Any, index: int, value: int) -> None:
    address.builder.store_atomic(converted(address.builder, value, int), _place(address, index), "release", 8)


@formula
def raise_to(address: Any, index: int, value: int) -> Any:
    """Make a word at least this. Returns what it was."""
    builder = address.builder
    was = builder.atomic_rmw("max", _place(address, index), converted(builder, value, int), "acq_rel")
    return Symbol(builder, was, int)


@formula
def call_at(address: Any, *words: Any) -> Any:
    """Call a C function that takes and returns words."""
    builder = address.builder
    callee = builder.inttoptr(address.value, ir.FunctionType(_WORD, [_WORD] * len(words)).as_pointer())
    return Symbol(builder, builder.call(callee, [converted(builder, each, int) for each in words]), int)


def outlined(step: Callable[..., None], given: tuple[Any, ...]) -> tuple[int, int]:
    """The address of a C function of (arguments, start, end, thread), which calls `step(k, thread, *given)` for each k
    in that range; and its `arguments`, which last until the caller returns. `step` is no formula, and cannot raise.
    """
    raise TypeError("Only compiled code has addresses.")
