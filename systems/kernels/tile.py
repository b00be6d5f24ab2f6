"""A tile: the columns of a few bodies, side by side in one small array.

Row r of lane i is at `t[r * LANES + i]`. Since that stride is a constant, the compiler can see that rows
never overlap, and vectorises loops over lanes. The index is unsigned because a test for negative ones would
hide that. A tile stays in the first-level cache for many ticks.
"""

import itertools

import numpy as np

from polhode.engine.algebra.triples import Quad, Triple, rotate, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.systems.kernels.jit import inline, routine

LANES = 32

# Rows that only a tile has. They follow the world's columns. The turning frame is the body frame, or for a
# pivoted body the principal frame about its pivot; FRAME takes its components to the body frame's.
(
    INERTIA,  # the three moments in the turning frame
    INVERSE,  # their inverses, or zero where the body cannot turn
    COUPLING,  # (I₂ − I₃)/I₁, and cyclic
    FRAME,
    INVERSE_MASS,  # zero for a pivoted body
    STEPS_PER_RADIAN,
    SPIN,  # Ω in the turning frame
    SPIN_BEFORE,
    SUBSTEPS,
    SUBSTEP,
    ITERATION,  # the Euler system's work space
    TORQUE,  # the sum of the loads with no potential; the torque is in the body frame
    FORCE,
    FIELD_TORQUE,  # the sum of those with one
    FIELD_FORCE,
    WHEEL_TORQUE,
    SPANS,  # for each plane, the time for which a kick's torque acts against drag
    FAULT,  # what went wrong, and the value at fault
    ROWS,
) = itertools.accumulate((3, 3, 3, 4, 1, 1, 3, 3, 1, 1, 10, 3, 3, 3, 3, 3, 3, 2), initial=layout.END)

BAD_TORQUE, BAD_FORCE, BAD_STATE, TOO_FAST, TOO_DEEP = 1.0, 2.0, 3.0, 4.0, 5.0
SKEW = 1 << 30  # beside the kinds of a tile's bodies: one of them has a turning frame of its own
ZERO = (0.0, 0.0, 0.0)
IDENTITY = (1.0, 0.0, 0.0, 0.0)


@inline
def get(t: Array, row: int, i: int) -> float:
    return t[np.uint64(row * LANES + i)]


@inline
def put(t: Array, row: int, i: int, value: float) -> None:
    t[np.uint64(row * LANES + i)] = value


@inline
def get3(t: Array, row: int, i: int) -> Triple:
    return get(t, row, i), get(t, row + 1, i), get(t, row + 2, i)


@inline
def put3(t: Array, row: int, i: int, value: Triple) -> None:
    put(t, row, i, value[0])
    put(t, row + 1, i, value[1])
    put(t, row + 2, i, value[2])


@inline
def get4(t: Array, row: int, i: int) -> Quad:
    return get(t, row, i), get(t, row + 1, i), get(t, row + 2, i), get(t, row + 3, i)


@inline
def put4(t: Array, row: int, i: int, value: Quad) -> None:
    put(t, row, i, value[0])
    put3(t, row + 1, i, (value[1], value[2], value[3]))


@inline
def has(t: Array, i: int, kinds: int) -> bool:
    return int(get(t, layout.KINDS, i)) & kinds != 0


@inline
def into_frame(t: Array, i: int, skew: bool, value: Triple) -> Triple:
    """From the body frame to the turning frame. The identity changes no bit, so a tile may skip it."""
    return unrotate(get4(t, FRAME, i), value) if skew else value


@inline
def from_frame(t: Array, i: int, skew: bool, value: Triple) -> Triple:
    return rotate(get4(t, FRAME, i), value) if skew else value


@inline
def clamp(value: float, low: float, high: float) -> float:
    value = low if value < low else value
    return high if value > high else value


@inline
def finite(value: float) -> bool:
    return value - value == 0.0


@inline
def report(t: Array, i: int, fault: float, value: float) -> None:
    put(t, FAULT, i, fault)
    put(t, FAULT + 1, i, value)


@routine
def faulty(t: Array, n: int) -> bool:
    found = 0
    for i in range(n):
        found += get(t, FAULT, i) != 0.0
    return found > 0
