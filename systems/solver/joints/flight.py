"""Takes a mechanism that touches nothing through one step, in equal substeps."""

import math

from polhode.engine import Bivector, Vector
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import CLOSING, OPENING, SolverBody, integrate_position
from polhode.systems.loads.held import Loads
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.joints import branches, joint_kicks, joint_solver, projection
from polhode.systems.solver.joints.mechanism import Mechanism

_FAILURES = 8  # substeps whose limits and motors find no solution. Finer ones are no use, so the rest is then one.


@formula
def _weigh(body: SolverBody, loads: Loads, weight: float) -> None:
    for name in ("force", "torque", "field_force", "field_torque"):
        value: Vector | Bivector = getattr(loads, name)
        setattr(body, name, weight * value)


def _weigh_all(m: Mechanism, loads: Group[Loads], at_ends: bool, weight: float) -> None:
    for k in range(m.size if at_ends else 0):
        _weigh(m.bodies[k], loads[m.bodies[k].place], weight)


def _may_hold(m: Mechanism) -> bool:
    """Whether a joint holds with an effort that has a bound, or as if it had."""
    for j in range(m.joint_count):
        joint = m.joints[j]
        limited = drive.holds_rate(joint) and joint.max_effort < math.inf
        if drive.is_rough(joint) or joint.damping > 0.0 or drive.is_spring(joint) or limited:
            return True
    return False


def _open(m: Mechanism, span: float, last_try: bool) -> bool:
    """The first half of a substep, and its free motion. Returns whether the joints close, or else were projected."""
    joint_kicks.begin(m, 0.5 * span, OPENING)
    closed = joint_solver.solve_positions(m, span)
    if not closed and not last_try:
        return False
    if not closed:
        joint_kicks.begin(m, 0.5 * span, OPENING)
        joint_solver.solve_loosely(m, span)
    joint_kicks.end(m, 0.5 * span, OPENING)
    for k in range(m.size):
        integrate_position(m.bodies[k], span)
    if not closed:
        projection.reassemble(m)
    return closed


@routine
def advance(m: Mechanism, loads: Group[Loads], span: float, count: int, taut: float, last_try: bool) -> bool:
    """Returns whether every substep closed the joints. If one does not, it stops there, unless this is the `last_try`.

    The loads act at the two ends of the step, which is symmetric whatever they are. But they must act throughout
    if joints hold against them, or are made taut by them.
    """
    h, at_ends, closed = span / count, count > 1 and taut * m.dt < 1.0 and not _may_hold(m), True
    left, failures = count, 0
    while left > 0 and not m.state.failed:
        if failures == _FAILURES:
            h, left = h * left, 1
        m.state.unsolved = False
        _weigh_all(m, loads, at_ends, 1.0 * count * (left == count))
        sound = _open(m, h, last_try)
        if not last_try and (m.state.unsolved or not sound):
            return False
        _weigh_all(m, loads, at_ends, (count if failures < _FAILURES else span / h) * (left == 1) * 1.0)
        joint_kicks.begin(m, 0.5 * h, CLOSING)
        joint_solver.solve_velocities(m)
        sound &= m.state.drives or not branches.has_lurched(m, h)  # a limit or a motor may give a real blow
        joint_kicks.end(m, 0.5 * h, CLOSING)
        if not last_try and (m.state.unsolved or not sound):
            return False
        left, failures, closed = left - 1, failures + m.state.unsolved, closed and sound and not m.state.unsolved
    return closed
