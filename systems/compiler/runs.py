"""Eight floats as one value of a formula, for small matrices. In the interpreter it is a numpy array, with the same
bits.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.symbols import TYPES, WIDTH, Symbol, SymbolicPointer, converted

_RUN, _INDEX = ir.VectorType(TYPES[float], WIDTH), ir.IntType(32)


def run_of(values: Sequence[Any]) -> Any:
    """The lanes that are left over hold zeros."""
    values = [*values, *[0.0] * (WIDTH - len(values))]
    builder = next((value.builder for value in values if isinstance(value, Symbol)), None)
    if builder is None:
        return np.array(values, float)
    run = _RUN(None)
    for k, value in enumerate(values):
        run = builder.insert_element(run, converted(builder, value, float), _INDEX(k))
    return Symbol(builder, run, float)


def constant(beside: Pointer, values: Sequence[float]) -> Any:
    """The pointer says whether this is compiled code."""
    run = run_of(values)
    return Symbol(beside.builder, _RUN(run.tolist()), float) if isinstance(beside, SymbolicPointer) else run


def lane(run: Any, k: int) -> Any:
    if isinstance(run, Symbol):
        return Symbol(run.builder, run.builder.extract_element(run.value, _INDEX(k)), float)
    return float(run[k])


def load(pointer: Pointer) -> Any:
    if isinstance(pointer, SymbolicPointer):
        builder = pointer.builder
        return Symbol(builder, builder.load(builder.bitcast(pointer.address, _RUN.as_pointer()), align=8), float)
    return np.array([pointer.load(k, float) for k in range(WIDTH)])


def store(pointer: Pointer, run: Any) -> None:
    if isinstance(pointer, SymbolicPointer):
        pointer.builder.store(run.value, pointer.builder.bitcast(pointer.address, _RUN.as_pointer()), align=8)
    else:
        for k in range(WIDTH):
            pointer.store(k, run[k], float)
