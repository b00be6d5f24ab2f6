"""Springs. They join bodies in different tiles, so they work on the world's columns."""

import math

import numpy as np
from numpy.typing import NDArray

from polhode.engine.algebra.triples import Quad, Triple, add, cross, dot, rotate, scale, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.systems.kernels.jit import inline, kernel

_HELD, _ELASTIC = layout.COLUMNS[layout.HELD].start, layout.COLUMNS[layout.ELASTIC].start


@inline
def _triple(core: Array, row: int, slot: int) -> Triple:
    return core[row, slot], core[row + 1, slot], core[row + 2, slot]


@inline
def _rotor(core: Array, slot: int) -> Quad:
    plane = _triple(core, layout.ROTOR + 1, slot)
    return core[layout.ROTOR, slot], plane[0], plane[1], plane[2]


@inline
def _end(core: Array, slot: int, point: Triple) -> tuple[Triple, Triple]:
    """The position and velocity of one end."""
    if slot < 0:
        return point, (0.0, 0.0, 0.0)
    rotor = _rotor(core, slot)
    swing = rotate(rotor, cross(_triple(core, layout.OMEGA, slot), point))
    return add(_triple(core, layout.POSITION, slot), rotate(rotor, point)), add(
        _triple(core, layout.VELOCITY, slot), swing
    )


@inline
def _pull(core: Array, loads: Array, row: int, slot: int, point: Triple, force: Triple) -> None:
    """Add a force, and its torque r∧f."""
    if slot >= 0:
        torque = cross(point, unrotate(_rotor(core, slot), force))
        for k in range(3):
            loads[row + k, slot] += force[k]
            loads[row + 3 + k, slot] += torque[k]


@kernel
def pull_springs(core: Array, loads: Array, slots: NDArray[np.int64], points: Array, constants: Array) -> None:
    """f = k (length − rest) + c · d(length)/dt, along each spring."""
    for s in range(len(slots)):
        near = points[s, 0, 0], points[s, 0, 1], points[s, 0, 2]
        far = points[s, 1, 0], points[s, 1, 1], points[s, 1, 2]
        (start, start_velocity), (end, end_velocity) = (_end(core, slots[s, 0], near), _end(core, slots[s, 1], far))
        span = sub(end, start)
        length = math.sqrt(dot(span, span))
        if length == 0.0:
            continue
        along = scale(1.0 / length, span)
        elastic = constants[s, 0] * (length - constants[s, 1])
        viscous = constants[s, 2] * dot(sub(end_velocity, start_velocity), along)
        for row, tension in ((_ELASTIC, elastic), (_HELD, viscous)):
            _pull(core, loads, row, slots[s, 0], near, scale(tension, along))
            _pull(core, loads, row, slots[s, 1], far, scale(-tension, along))
