"""The constraints: where each joint's rows stand, what they measure, and what their impulses do.

The two bodies get opposite impulses at one point, so momentum and L are kept whatever the impulses are.
"""

from typing import Any

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import ActiveBody
from polhode.systems.constraints.response import nudge, velocity_at
from polhode.systems.runtime.inertia import either
from polhode.systems.solver.mechanism import Link

Six = tuple[float, ...]
_X, _Y, _Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)


@formula
def six(strip: Any) -> Six:
    return tuple(strip[k] for k in range(6))


@formula
def put(strip: Any, values: Six) -> None:
    for k, value in enumerate(values):
        strip[k] = value


@formula
def held(link: Link) -> tuple[bool, ...]:
    """Which rows the joint holds fast."""
    sideways, rigid = link.kind != linkage.STRUT, link.rigid > 0.0
    return sideways, sideways, link.kind != linkage.SLIDER, rigid, rigid, rigid & (link.kind != linkage.HINGE)


@formula
def place(link: Link, first: ActiveBody, second: ActiveBody) -> None:
    """Set the rows for the bodies as they stand."""
    apart, frame = first.position - second.position, second.rotor * link.other_frame
    gap = linkage.offset(link, first.rotor, second.rotor, apart)
    link.reach = reach = first.rotor.rotate(link.arm)
    link.other_reach = reach + apart
    link.own_axis, link.other_axis = link.frame.rotate(_Z), link.other_frame.rotate(_Z)
    link.u, link.v = frame.rotate(_X), frame.rotate(_Y)
    link.w = either(link.kind == linkage.STRUT, gap * (1.0 / np.sqrt((gap | gap) + 1e-300)), frame.rotate(_Z))


@formula
def note_travel(link: Link, first: ActiveBody, second: ActiveBody) -> None:
    gap = linkage.offset(link, first.rotor, second.rotor, first.position - second.position)
    link.travel = linkage.travel_of(link, first.rotor * link.frame, second.rotor * link.other_frame, gap)


@formula
def _in_rows(link: Link, move: Vector, turn: Bivector) -> Six:
    return tuple(part | axis for part in (move, turn.dual()) for axis in (link.u, link.v, link.w))


@formula
def rates(link: Link, first: ActiveBody, second: ActiveBody) -> Six:
    """Of the trial."""
    slip = velocity_at(first, link.reach) - velocity_at(second, link.other_reach)
    return _in_rows(link, slip, first.spin - second.spin)


@formula
def rates_before(link: Link, first: ActiveBody, second: ActiveBody) -> Six:
    """Of the motion that the bodies have."""
    spin, other_spin = first.rotor.rotate(first.omega), second.rotor.rotate(second.omega)
    slip = first.motion - second.motion + (link.reach | spin) - (link.other_reach | other_spin)
    return _in_rows(link, slip, spin - other_spin)


@formula
def gaps(link: Link, kind: float, rotor: Rotor, other_rotor: Rotor, apart: Vector) -> Six:
    """How far the joint would be open, in its present rows, if its bodies stood so. A `kind` that is known
    beforehand saves the work of the others.
    """
    gap, turn = linkage.offset(link, rotor, other_rotor, apart), rotor * link.frame * ~(other_rotor * link.other_frame)
    own, along = rotor.rotate(link.own_axis), other_rotor.rotate(link.other_axis)
    move = either(kind == linkage.SLIDER, gap - (gap | along) * along, gap)
    move = either(kind == linkage.STRUT, (abs(gap) - link.length) * link.w, move)
    twist = where(turn.scalar < 0.0, 2.0, -2.0) * turn.grade(2)
    found = _in_rows(link, move, either(kind == linkage.HINGE, along ^ own, twist))
    return tuple(where(holds, part, 0.0) for holds, part in zip(held(link), found, strict=True))


@formula
def squared(link: Link, parts: Six) -> float:
    """The square of a gap or of a rate in the rows that are held, as an angle."""
    squares = [where(holds, part * part, 0.0) for holds, part in zip(held(link), parts, strict=True)]
    return sum(squares[:3]) / (link.size * link.size) + sum(squares[3:])


@formula
def wrench(link: Link, impulses: Six) -> tuple[Vector, Bivector]:
    push, twist = (a * link.u + b * link.v + c * link.w for a, b, c in (impulses[:3], impulses[3:]))
    return push, Bivector.from_dual(twist)


@formula
def give(link: Link, first: ActiveBody, second: ActiveBody, impulses: Six) -> None:
    """Add to a joint's impulses, and move its bodies accordingly."""
    push, twist = wrench(link, impulses)
    put(link.impulse, tuple(a + b for a, b in zip(six(link.impulse), impulses, strict=True)))
    nudge(first, link.reach, push, twist)
    nudge(second, link.other_reach, -push, -twist)


@formula
def only(row: int, value: float) -> Six:
    return tuple(where(row == k, value, 0.0) for k in range(6))
