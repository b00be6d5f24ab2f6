"""The numbers of a joint, and its geometry. The formulas serve Python and compiled code alike."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from polhode.engine.algebra.base import where
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.schema import Record, column

HINGE, SLIDER, BALL, WELD, STRUT, PIVOT, UNIVERSAL, CYLINDRICAL, PLANAR = map(float, range(9))
# The other kinds act only along their travel, which is:
ROPE, SPRING = 9.0, 10.0  # the distance between the two points
SHIFT, GEARED_SLIDER = 11.0, 12.0  # the displacement along z
GEARED_HINGE, SWING, TWIST = 13.0, 14.0, 15.0  # the angle in e12; that between the two z; and that about them
TURN = 16.0  # none: it has only a rate, in e12
NAMES = (
    *("Hinge", "Slider", "BallJoint", "Weld", "Strut", "Pivot", "UniversalJoint", "CylindricalJoint", "PlanarJoint"),
    *("Rope", "Spring", "Spring", "Gear", "Gear", "BallJoint", "BallJoint", "BallJoint"),
)
"""Of the joint that each kind is part of."""
_EDITED = 1e-6  # radians. A hinge that is this far from where the last tick left it has been posed.
OFF, EFFORT, RATE, POSITION = map(float, range(4))


class Linkage(Record):
    """Each body carries a copy of the joint's frame. Its z is a slider's direction, and its e12 a hinge's plane.

    *Travel* is a hinge's angle, a slider's displacement, or the like. A joint with more than one has a row of these
    numbers, a *part*, for each.
    """

    kind: float
    rigid: float  # 1 if it passes torque
    arm: Vector  # the body's point
    frame: Rotor
    other_arm: Vector
    other_frame: Rotor
    anchor: Vector  # the fixed world's point, if that is the other end
    length: float  # of a strut; or the cosine between the arms of a universal joint's cross
    size: float

    lower: float
    upper: float
    damping: float
    friction: float
    stiffness: float
    rest: float
    mode: float
    goal: float
    max_effort: float
    max_rate: float
    response: float
    weight: float  # of its travel in a gear's sum, which stays at `rest`

    travel: float = column(role="state")
    driving: float = column(role="state")  # 1 if the motor was last at its rate
    load: np.ndarray = column(role="state", size=6)  # the last force on each row, from which a solve starts
    trend: np.ndarray = column(role="state", size=6)  # how far the next solve led away from that, for each second
    earlier: np.ndarray = column(role="state", size=6)  # the trend a step before
    stride: float = column(role="state")  # the length of the kick that gave the load
    pace: float = column(role="state")  # substeps a second that its mechanism has needed for turning
    taut: float = column(role="state")  # and for its stiffness

    force: Vector = column(role="ledger")  # these three are means over the last tick
    torque: Bivector = column(role="ledger")
    effort: float = column(role="ledger")
    acceleration: float = column(role="ledger")  # the most that a point of its two bodies had in the last step

    rate: float = column(role="scratch")
    # The last half kick along the travel: its length, the impulse that depends on the rate, and the motor's.
    span: float = column(role="scratch")
    resisted: float = column(role="scratch")
    driven: float = column(role="scratch")
    stall: float = column(role="scratch")  # the effort at which a motor with no `max_effort` gives up
    implicit: float = column(role="scratch")  # 1 for a `Spring` whose ringing is not followed
    stopped: float = column(role="scratch")  # 1 if it has been at a limit in this tick
    # The sums of the three means over a frame's ticks before the last, and the number of those.
    frame_force: Vector = column(role="scratch")
    frame_torque: Bivector = column(role="scratch")
    frame_effort: float = column(role="scratch")
    frame_ticks: float = column(role="scratch")


class End(Protocol):
    """The motion of one of a joint's bodies."""

    rotor: Rotor
    position: Vector
    omega: Bivector
    velocity: Vector


@dataclass
class Pose:
    """An `End`. With no arguments, it is the fixed world."""

    rotor: Rotor = Rotor()
    position: Vector = Vector()
    omega: Bivector = Bivector()
    velocity: Vector = Vector()


def _twice_arctangent(y: float, x: float) -> float:
    """2 atan(y/x), within ±π. It is plain arithmetic, so every processor gives the same bits."""
    t = y / (x + where(x < 0.0, -1.0, 1.0) * np.sqrt(x * x + y * y + 1e-300))
    for _ in range(2):
        t = t / (1.0 + np.sqrt(1.0 + t * t))
    square, total = t * t, 0.0
    for odd in range(23, 0, -2):
        total = 1 / odd - square * total
    return 16.0 * t * total  # type: ignore[no-any-return]


def offset(joint: Linkage, rotor: Rotor, other_rotor: Rotor, apart: Vector) -> Vector:
    """From the other's point to the body's. `apart` is the same for their centres."""
    return (apart - joint.anchor) + (rotor.rotate(joint.arm) - other_rotor.rotate(joint.other_arm))


def turns(joint: Linkage) -> Any:
    """Whether its travel is an angle."""
    return (joint.kind == HINGE) | (joint.kind >= GEARED_HINGE)


def spans(joint: Linkage) -> Any:
    """Whether it acts along the line between its two points."""
    return (joint.kind == STRUT) | (joint.kind == ROPE) | (joint.kind == SPRING)


def angle_of(joint: Linkage, frame: Rotor, other_frame: Rotor) -> Any:
    """The travel of one that `turns`, with the two frames as they are in space. It is the nearest to the last."""
    turn, swings = ~other_frame * frame, joint.kind == SWING
    sine = where(swings, np.sqrt(turn.e23 * turn.e23 + turn.e31 * turn.e31), -turn.e12)
    cosine = where(swings, np.sqrt(turn.scalar * turn.scalar + turn.e12 * turn.e12), turn.scalar)
    angle = _twice_arctangent(sine, cosine)
    return angle + math.tau * np.floor((joint.travel - angle) / math.tau + 0.5)


def distance_of(joint: Linkage, other_frame: Rotor, gap: Vector) -> Any:
    """The travel of any other."""
    return where(spans(joint), abs(gap), gap | other_frame.rotate(Vector(0, 0, 1)))


def as_posed(joint: Linkage, travel: Any) -> Any:
    """A pose does not say how many whole turns a hinge has made. After an edit, it is within its limits if it can
    be.
    """
    above, below = travel > joint.upper + _EDITED, travel < joint.lower - _EDITED
    other = travel + where(above, -math.tau, where(below, math.tau, 0.0))
    fits = (other >= joint.lower - _EDITED) & (other <= joint.upper + _EDITED)
    return where(turns(joint) & fits & (abs(travel - joint.travel) > _EDITED), other, travel)


def travel_and_rate(joint: Linkage, body: End, other: End) -> tuple[Any, Any]:
    frame, apart = other.rotor * joint.other_frame, body.position - other.position
    spin, other_spin = body.rotor.rotate(body.omega), other.rotor.rotate(other.omega)
    arm, along = body.rotor.rotate(joint.arm), frame.rotate(Vector(0, 0, 1))
    slip = body.velocity - other.velocity + (arm | spin) - ((arm + apart) | other_spin)
    distance = distance_of(joint, frame, offset(joint, body.rotor, other.rotor, apart))
    travel = where(turns(joint), angle_of(joint, body.rotor * joint.frame, frame), distance)
    return as_posed(joint, travel), where(turns(joint), (spin - other_spin).dual() | along, slip | along)
