"""What depends only on a body's mass and settings, worked out once for all the ticks that a tile makes."""

import numpy as np
from numpy.typing import NDArray

from polhode.engine import Bivector, Damping, Gravity, Kinematic, Pivot, Rotor, Vector
from polhode.engine.internal import Diagonal, Table, diagonalise, element_of, schema_of, where
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.runtime.arithmetic import clamp, either
from polhode.systems.runtime.stage import Call, stage
from polhode.systems.runtime.tile import Lane, Tile, place_of

# The most that a body turns in one substep, in radians. For a heavy top the error of splitting off its
# weight is the larger by far, so shorter substeps would buy nothing, until order 6.
FREE_SUBSTEP, _HEAVY_SUBSTEP = 0.03, 0.12


@formula
def _invert(body: Lane, i23: float, i31: float, i12: float) -> None:
    usable = [body.spinning & (moment > 0.0) for moment in (i23, i31, i12)]
    a, b, c = (
        where(use, 1.0 / where(use, moment, 1.0), 0.0) for use, moment in zip(usable, (i23, i31, i12), strict=True)
    )
    body.inverse = Diagonal(a, b, c)
    # The triangle inequality keeps these within ±1. The clamp only undoes the rounding of a thin body.
    body.coupling = Diagonal(*(clamp(k, -1.0, 1.0) for k in ((i31 - i12) * a, (i12 - i23) * b, (i23 - i31) * c)))


@formula
def clear_loads(body: Lane) -> None:
    body.torque = body.field_torque = Bivector()
    body.force = body.field_force = Vector()


@formula
def _centred(body: Lane) -> None:
    _invert(body, body.moments.i23, body.moments.i31, body.moments.i12)
    body.frame, body.inverse_mass, body.steps_per_radian = Rotor(), 1.0 / body.mass, body.fineness / FREE_SUBSTEP


@stage
@formula
def about_center(body: Lane, fineness: float) -> None:
    body.fineness = fineness
    _centred(body)
    body.fault, body.tied = 0, False


@stage
@formula
def unloaded(body: Lane) -> None:
    body.drag = 0.0
    body.demand = body.wheel_torque = Bivector()
    clear_loads(body)


@formula
def _turn_about(body: Lane, moments: tuple[float, ...], frame: tuple[float, ...]) -> None:
    body.frame, body.inverse_mass = element_of(Rotor, frame), 0.0
    noise = where(
        (frame[1] != 0.0) | (frame[2] != 0.0) | (frame[3] != 0.0), 1e-14 * (moments[0] + moments[1] + moments[2]), 0.0
    )
    _invert(body, *(where(moment > noise, moment, 0.0) for moment in moments))


@stage
def about_pivot(body: Lane, pivot: Pivot) -> None:
    """Huygens–Steiner: I_A(B) = I_G(B) + m r∧(r·B). Off the principal axes, the principal planes turn."""
    m, own, r = body.mass, body.moments, pivot.point
    xx, yy, zz = r.x * r.x, r.y * r.y, r.z * r.z
    diagonal = own.i23 + m * (yy + zz), own.i31 + m * (zz + xx), own.i12 + m * (xx + yy)
    moments, frame = diagonalise(diagonal, (-m * (r.y * r.z), -m * (r.z * r.x), -m * (r.x * r.y)))
    _turn_about(body, moments, frame)


@stage
@formula
def heavy(body: Lane, pivot: Pivot, gravity: Gravity, substep: float) -> None:
    hangs = (gravity.acceleration | gravity.acceleration) * (pivot.point | pivot.point) > 0.0
    body.steps_per_radian = body.fineness / where(hangs, substep, FREE_SUBSTEP)


@stage
@formula
def drag(body: Lane, damping: Damping) -> None:
    body.drag = damping.coefficient


@stage
def mark_tied(body: Lane, tile: Tile, tied: Grid) -> None:
    """In a mechanism a body turns about its centre, and any pivot is one more joint."""
    body.tied = tied[place_of(body, tile)] != 0
    if body.tied:
        _centred(body)


@stage
@formula
def immovable(body: Lane, kinematic: Kinematic) -> None:
    body.inverse_mass, body.inverse, body.coupling = 0.0, Diagonal(0.0, 0.0, 0.0), Diagonal(0.0, 0.0, 0.0)


def setup(loaded: bool, tied: NDArray[np.bool_] | None, order: int, fineness: float) -> list[Call]:
    """`tied` is in the order in which bodies are dealt to tiles, if there are mechanisms."""
    marks = [] if tied is None else [mark_tied(tied=tied.astype(np.int64))]
    return [
        about_center(fineness=fineness),
        about_pivot(),
        heavy(substep=_HEAVY_SUBSTEP if order < 6 else FREE_SUBSTEP),
        *marks,
        immovable(),
        *([unloaded(), drag()] if loaded else []),
    ]


def is_skew(table: Table) -> bool:
    """Whether any body may have a turning frame of its own. If none has, the stages leave out its rotations."""
    point = schema_of(Pivot)["point"]
    return table.has(point.block) and bool((np.count_nonzero(table.view(point), axis=0) > 1).any())


@formula
def into_frame(body: Lane, skew: bool, plane: Bivector) -> Bivector:
    """From the body frame to the turning frame. The identity changes no bit, so `skew` changes no result."""
    return either(skew, (~body.frame).rotate(plane), plane)


@formula
def from_frame(body: Lane, skew: bool, plane: Bivector) -> Bivector:
    return either(skew, body.frame.rotate(plane), plane)
