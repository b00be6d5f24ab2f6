"""Where a motor with no `max_effort`, or a kinematic body, asks for the impossible: the bounds at which they give up.

The bounds are far above what any possible demand takes, and follow from the bodies that the demand would move. With
them every solve has a solution. A motor stalls first, a contact yields next, and a joint never does.
"""

import math
from typing import NamedTuple

import numpy as np

from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.joint_rows import JointConstraint
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.joints.mechanism import Mechanism

# A motor stalls at this many times the effort that holds all the loads, and brings all the bodies to its rate within
# one tick. That leaves room for leverage. More would take the contacts that stop it more sweeps.
_MOTOR = 30.0
_LEAST_RATE = 1.0  # rad/s, or extents a second: so that a motor that is to stand still is strong too
_CONTACT = 4.0  # the same for each point at which a kinematic body presses, with the motors' efforts among the loads
# Once a point has yielded by this part of its radius, it only holds the loads, and brings the bodies up to speed in so
# many seconds. At its full bound it would shoot out whatever is wedged.
CRUSHED, _COAXING = 0.05, 0.2


class Heft(NamedTuple):
    """Bounds on some bodies, taken together."""

    mass: float
    extent: float
    speed: float  # their mean, by mass
    driving: float  # the most speed that a kinematic body among them has at any of them
    force: float  # of their loads


@routine
def heft_of(bodies: Items[SolverBody], count: int) -> Heft:
    mass = extent = momentum = driving = force = torque = 0.0
    for k in range(count):
        body = bodies[k]
        if body.inverse_mass > 0.0:
            gyration = np.sqrt((body.moments.e23 + body.moments.e31 + body.moments.e12) * body.inverse_mass)
            mass, extent = mass + body.mass, larger(extent, abs(body.position - bodies[0].position) + gyration)
            momentum += body.mass * (abs(body.motion) + gyration * abs(body.omega))
            force, torque = force + abs(body.force), torque + abs(body.torque) + abs(body.wheel_torque)
            torque += body.drag * (abs(body.omega) + _LEAST_RATE)
    for k in range(count):
        body = bodies[k]
        if body.inverse_mass == 0.0:
            reach = abs(body.position - bodies[0].position) + extent
            driving = larger(driving, abs(body.motion) + abs(body.omega) * reach)
    force += torque / extent if torque > 0.0 else 0.0
    return Heft(mass, extent, momentum / larger(mass, 1e-300), driving, force)


@formula
def _lever(joint: JointConstraint, heft: Heft) -> float:
    """From a force to the joint's effort, and from its rate to a speed."""
    return where(linkage.turns(joint), heft.extent + joint.size, 1.0)


@formula
def _bounded_effort(joint: JointConstraint, rate: float) -> float:
    """The most that all else along a joint's travel gives."""
    given = where(joint.mode == linkage.EFFORT, smaller(abs(joint.goal), joint.max_effort), 0.0)
    held = where(drive.holds_rate(joint) & (joint.max_effort < math.inf), joint.max_effort, 0.0)
    return given + held + joint.friction + joint.damping * rate + joint.stiffness * abs(joint.rest - joint.travel)


@routine
def set_efforts(m: Mechanism, heft: Heft) -> float:
    """Set the `stall` of each motor. Returns the force that all the joints of the mechanism could give together."""
    others = total = 0.0
    for j in range(m.joint_count):
        joint = m.joints[j]
        rate = abs(drive.motor_rate(joint, m.dt, 0.0)) if drive.holds_rate(joint) else 0.0
        joint.stall = rate * _lever(joint, heft) + _LEAST_RATE * (heft.extent + joint.size) + heft.speed + heft.driving
        others += _bounded_effort(joint, joint.stall / _lever(joint, heft)) / _lever(joint, heft)
    for j in range(m.joint_count):
        joint = m.joints[j]
        force = _MOTOR * (heft.mass * joint.stall / m.dt + heft.force + others)
        joint.stall, total = force * _lever(joint, heft), total + force * drive.is_unlimited(joint)
    return total + others


@formula
def yield_forces(heft: Heft, motors: float, dt: float) -> tuple[float, float]:
    """The most that one point gives where a kinematic body drives it: while it holds, and once it is crushed."""
    momentum = heft.mass * heft.driving
    return _CONTACT * (momentum / dt + heft.force + motors), momentum / _COAXING + heft.force


@formula
def blow(a: SolverBody, b: SolverBody, speed: float) -> float:
    """What such a point may give besides, to stop its own two bodies if they approach at this speed."""
    return (
        _CONTACT
        * larger(0.0, speed)
        * (where(a.inverse_mass > 0.0, a.mass, 0.0) + where(b.inverse_mass > 0.0, b.mass, 0.0))
    )
