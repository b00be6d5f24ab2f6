"""The constraints: where each joint's rows stand, what they measure, and what their impulses do.

The two bodies get opposite impulses at one point, so momentum and L are kept whatever the impulses are.
"""

from typing import Any

import numpy as np

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Linkage, column, linkage, summed, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody, apply_impulse, velocity_at
from polhode.systems.runtime.arithmetic import either

FREE = 1e100
"""The `compliance` of a row along the travel that is left out of the matrix."""

Six = tuple[float, ...]
NOTHING = (0.0,) * 6
_X, _Y, _Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
_TINY = 1e-12  # a sine, below which two directions have no plane between them
_HOLDS = {  # the rows that each kind holds fast, from the first to the last
    linkage.HINGE: "111 110",
    linkage.SLIDER: "110 111",
    linkage.BALL: "111 000",
    linkage.WELD: "111 111",
    linkage.STRUT: "001 000",
    linkage.PIVOT: "111 000",
    linkage.UNIVERSAL: "111 001",
    linkage.CYLINDRICAL: "110 110",
    linkage.PLANAR: "001 110",
    linkage.GEARED_SLIDER: "001 000",
    linkage.GEARED_HINGE: "000 001",
}
_BITS = tuple((kind, int(rows.replace(" ", "")[::-1], 2)) for kind, rows in _HOLDS.items())


class JointConstraint(Linkage):
    """It has six rows: linear impulses along u, v and w at one point, then angular ones in the planes dual to them."""

    first: int
    second: int
    holds: int  # a bit for each row that it holds fast
    mate: int  # the other half of a gear, or the next of a ball's three planes of turning
    follows: bool  # whether it is the half of a gear that has no row in the matrix
    copies: float  # into which the matrix splits each of its bodies
    other_copies: float
    start: int  # the blocks below it in the matrix
    end: int
    u: Vector
    v: Vector
    w: Vector
    reach: Vector  # from each centre of mass to the point
    other_reach: Vector
    own_axis: Vector  # the frames' z, in each body
    other_axis: Vector
    impulse: np.ndarray = column(size=6)  # in the present kick
    bias: np.ndarray = column(size=6)  # what the rates must allow for, to close the joint at the end of the step
    step: np.ndarray = column(size=8)  # the errors of the rates, and then the impulses that mend them; and 2 spare
    opening: float  # the size of the last opening kick's force

    # Along the travel. `drive` explains these.
    axis: int  # the row, or −1 if nothing acts along it
    mobility: float
    before: float
    mean: float
    now: float
    sprung: float
    pushed: float
    fixed: float
    viscous: float
    friction_bound: float
    motor_bound: float
    target: float
    floor: float
    ceiling: float
    low: float
    high: float
    slack: float
    compliance: float
    braking: float
    creep: float
    lossy: float


@formula
def six(strip: Any) -> Six:
    return tuple(strip[k] for k in range(6))


@formula
def put(strip: Any, values: Six) -> None:
    for k, value in enumerate(values):
        strip[k] = value


@formula
def holds_of(joint: JointConstraint) -> int:
    """A particle has no attitude to hold."""
    bits = 0
    for kind, rows in _BITS:
        bits = where(joint.kind == kind, rows, bits)
    return where(joint.rigid > 0.0, bits, bits & 7)


@formula
def held(joint: JointConstraint) -> tuple[bool, ...]:
    """Which rows the joint holds fast."""
    return tuple(joint.holds & (1 << k) != 0 for k in range(6))


@formula
def travel_row(joint: JointConstraint) -> int:
    return where(linkage.turns(joint), 5, 2)


@formula
def is_geared(joint: JointConstraint) -> bool:
    return (joint.kind == linkage.GEARED_SLIDER) | (joint.kind == linkage.GEARED_HINGE)


@formula
def place(joint: JointConstraint, first: SolverBody, second: SolverBody) -> None:
    """Set the rows for the bodies as they stand."""
    apart, frame = first.position - second.position, second.rotor * joint.other_frame
    gap = linkage.offset(joint, first.rotor, second.rotor, apart)
    joint.reach = reach = first.rotor.rotate(joint.arm)
    joint.other_reach = reach + apart
    joint.own_axis, joint.other_axis = joint.frame.rotate(_Z), joint.other_frame.rotate(_Z)
    joint.u, joint.v = frame.rotate(_X), frame.rotate(_Y)
    joint.w = either(linkage.spans(joint), gap * (1.0 / np.sqrt((gap | gap) + 1e-300)), frame.rotate(_Z))


@formula
def is_skew(joint: JointConstraint) -> bool:
    """Whether its last row lies in a plane that neither body carries."""
    return (joint.kind == linkage.UNIVERSAL) | (joint.kind == linkage.SWING) | (joint.kind == linkage.TWIST)


@routine
def place_skew(joint: JointConstraint, first: SolverBody) -> None:
    """After `place`. With a and b the two z, the angle between them grows in b∧a, and the twist at the rate
    Ω*·(a + b)/(1 + a·b).
    """
    own, along = first.rotor.rotate(joint.own_axis), joint.w
    across = (along ^ own).dual()
    if joint.kind == linkage.TWIST:
        joint.w = (own + along) / (1.0 + _TINY + (own | along))
    else:
        joint.w = across.normalized() if abs(across) > _TINY else joint.u
        joint.u, joint.v = along, (joint.w ^ along).dual()


@formula
def _angle(joint: JointConstraint, rotor: Rotor, other_rotor: Rotor) -> float:
    return linkage.angle_of(joint, rotor * joint.frame, other_rotor * joint.other_frame)


@formula
def _distance(joint: JointConstraint, rotor: Rotor, other_rotor: Rotor, apart: Vector) -> float:
    return linkage.distance_of(joint, other_rotor * joint.other_frame, linkage.offset(joint, rotor, other_rotor, apart))


@formula
def _turns(joint: JointConstraint) -> bool:
    return linkage.turns(joint)


@formula
def _as_posed(joint: JointConstraint, travel: float) -> float:
    return linkage.as_posed(joint, travel)


def note_travel(joint: JointConstraint, first: SolverBody, second: SolverBody, moved: int) -> None:
    """Unless a step has `moved` the bodies, only an edit can have."""
    if _turns(joint):
        angle = _angle(joint, first.rotor, second.rotor)
        joint.travel = angle if moved else _as_posed(joint, angle)
    else:
        joint.travel = _distance(joint, first.rotor, second.rotor, first.position - second.position)


def next_travel(joint: JointConstraint, first: SolverBody, second: SolverBody, span: float) -> float:
    """After the trial's free motion."""
    if _turns(joint):
        return _angle(joint, first.next_rotor, second.next_rotor)
    apart = first.position - second.position + span * (first.velocity - second.velocity)
    return _distance(joint, first.next_rotor, second.next_rotor, apart)


@formula
def next_stretch(joint: JointConstraint, first: SolverBody, second: SolverBody, span: float) -> float:
    """How much the trial's free motion lengthens a spring that rests at no length. There its length has no derivative,
    so a move that is larger than the length counts only along the row.
    """
    turned = linkage.offset(joint, first.next_rotor, second.next_rotor, span * (first.velocity - second.velocity))
    move = turned - linkage.offset(joint, first.rotor, second.rotor, Vector())
    along, square, moved = move | joint.w, joint.travel * joint.travel, move | move
    share = square * square / (square * square + moved * moved + 1e-300)
    return along + share * (abs(joint.travel * joint.w + move) - joint.travel - along)


@formula
def next_turn(joint: JointConstraint, first: SolverBody, second: SolverBody) -> float:
    """How far the trial's free motion turns the body in the e12 of the other's frame. It is odd in time."""
    now, then = ~second.rotor * first.rotor, ~second.next_rotor * first.next_rotor
    turn = ~joint.other_frame * (then * ~now) * joint.other_frame
    return where(turn.scalar < 0.0, 2.0, -2.0) * turn.e12


@formula
def _in_rows(joint: JointConstraint, move: Vector, turn: Bivector) -> Six:
    return tuple(part | axis for part in (move, turn.dual()) for axis in (joint.u, joint.v, joint.w))


@formula
def rates(joint: JointConstraint, first: SolverBody, second: SolverBody) -> Six:
    """Of the trial."""
    slip = velocity_at(first, joint.reach) - velocity_at(second, joint.other_reach)
    return _in_rows(joint, slip, first.spin - second.spin)


@formula
def rates_before(joint: JointConstraint, first: SolverBody, second: SolverBody) -> Six:
    """Of the motion that the bodies have."""
    spin, other_spin = first.rotor.rotate(first.omega), second.rotor.rotate(second.omega)
    slip = first.motion - second.motion + (joint.reach | spin) - (joint.other_reach | other_spin)
    return _in_rows(joint, slip, spin - other_spin)


@formula
def gaps(joint: JointConstraint, kind: float, rotor: Rotor, other_rotor: Rotor, apart: Vector) -> Six:
    """How far the joint would be open, in its present rows, if its bodies stood so. A `kind` that is known
    beforehand saves the work of the others.
    """
    gap = linkage.offset(joint, rotor, other_rotor, apart)
    turn = rotor * joint.frame * ~(other_rotor * joint.other_frame)
    own, along = rotor.rotate(joint.own_axis), other_rotor.rotate(joint.other_axis)
    turns_freely = (kind == linkage.HINGE) | (kind == linkage.CYLINDRICAL) | (kind == linkage.PLANAR)
    move = either((kind == linkage.SLIDER) | (kind == linkage.CYLINDRICAL), gap - (gap | along) * along, gap)
    move = either(kind == linkage.PLANAR, (gap | along) * joint.w, move)
    move = either(kind == linkage.STRUT, (abs(gap) - joint.length) * joint.w, move)
    angular = where(turn.scalar < 0.0, 2.0, -2.0) * turn.grade(2)
    angular = either(kind == linkage.UNIVERSAL, (joint.length - (own | along)) * Bivector.from_dual(joint.w), angular)
    found = _in_rows(joint, move, either(turns_freely, along ^ own, angular))
    return tuple(where(holds, part, 0.0) for holds, part in zip(held(joint), found, strict=True))


@formula
def squared(joint: JointConstraint, parts: Six) -> float:
    """The square of a gap or of a rate in the rows that are held, as an angle."""
    squares = [where(holds, part * part, 0.0) for holds, part in zip(held(joint), parts, strict=True)]
    return summed(squares[:3]) / (joint.size * joint.size) + summed(squares[3:])


@formula
def wrench(joint: JointConstraint, impulses: Six) -> tuple[Vector, Bivector]:
    linear, angular = (a * joint.u + b * joint.v + c * joint.w for a, b, c in (impulses[:3], impulses[3:]))
    return linear, Bivector.from_dual(angular)


@formula
def apply(joint: JointConstraint, first: SolverBody, second: SolverBody, impulses: Six) -> None:
    """Add to a joint's impulses, and move its bodies accordingly."""
    linear, angular = wrench(joint, impulses)
    put(joint.impulse, tuple(a + b for a, b in zip(six(joint.impulse), impulses, strict=True)))
    apply_impulse(first, joint.reach, linear, angular)
    apply_impulse(second, joint.other_reach, -linear, -angular)


@formula
def only(row: int, value: float) -> Six:
    return tuple(where(row == k, value, 0.0) for k in range(6))
