"""Shares a ball joint's dry friction among its three planes, so that it is the same whichever way the ball turns."""

import numpy as np

from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CLOSING, SolverBody
from polhode.systems.constraints.joint_rows import JointConstraint, rates_before
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.runtime.tile import Items

_STILL = 1e-6  # rad/s: what a solve may leave of a turning that it has stopped
_SPENT = 1 - 1e-6  # of the friction, at which a torque has met it


@formula
def _most_mobility(body: SolverBody) -> float:
    return larger(body.inverse.e23, larger(body.inverse.e31, body.inverse.e12))


def _rate(bodies: Items[SolverBody], joint: JointConstraint, kick: int) -> float:
    return joint.mean if kick == CLOSING else rates_before(joint, bodies[joint.first], bodies[joint.second])[5]


@routine
def share(bodies: Items[SolverBody], joints: Items[JointConstraint], j: int, span: float, kick: int) -> float:
    """The bound in one plane. While the ball slips, it is that plane's part of a torque against the slip. While the
    ball holds, it is what the other two have left.
    """
    joint = joints[j]
    second = joints[joint.mate]
    third, friction = joints[second.mate], joint.friction
    own, b, c = _rate(bodies, joint, kick), _rate(bodies, second, kick), _rate(bodies, third, kick)
    others = second.load[5] * second.load[5] + third.load[5] * third.load[5]
    speed, torque = np.sqrt(own * own + b * b + c * c), np.sqrt(others + joint.load[5] * joint.load[5])
    stoppable = 2.0 * span * friction * (_most_mobility(bodies[joint.first]) + _most_mobility(bodies[joint.second]))
    if speed > _STILL and (torque >= _SPENT * friction or speed > stoppable):
        return friction * abs(own) / speed
    most = larger(friction, torque)
    return friction * np.sqrt(larger(0.0, 1.0 - others / (most * most)))
