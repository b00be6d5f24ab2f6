"""Triples within the rows of a two-dimensional array."""

import numpy as np

from polhode.engine.algebra.triples import Triple
from polhode.engine.checks import Array
from polhode.systems.kernels.jit import inline


@inline
def read(rows: Array, row: int, at: int) -> Triple:
    k = np.uint64(row)  # unsigned, to spare the test for a negative index
    return rows[k, at], rows[k, at + 1], rows[k, at + 2]


@inline
def write(rows: Array, row: int, at: int, value: Triple) -> None:
    k = np.uint64(row)
    rows[k, at], rows[k, at + 1], rows[k, at + 2] = value
