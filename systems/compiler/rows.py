"""Triples within the rows of a two-dimensional array."""

from typing import Any

from polhode.engine.internal import Triple
from polhode.systems.compiler.marks import formula


@formula
def read(rows: Any, row: int, at: int) -> Triple:
    return rows[row, at], rows[row, at + 1], rows[row, at + 2]


@formula
def write(rows: Any, row: int, at: int, value: Triple) -> None:
    rows[row, at], rows[row, at + 1], rows[row, at + 2] = value
