"""A loop may close in several ways, and a substep must not pass from one of those branches to another.

Near a singular pose they lie close together. But the joints would have to do work to change between them, and on one
branch they do next to none.
"""

from polhode.engine.internal import summed, where
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints import joint_rows
from polhode.systems.constraints.body import SolverBody, trial_energy
from polhode.systems.constraints.joint_rows import JointConstraint, six
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.solver.joints.mechanism import Mechanism, has_loops

# Radians by which a half kick turns a body from its course in a substep: the most allowed, and what may be rounding.
_LEAP, _NUDGE = 0.02, 1e-7
# The parts of the kinetic energy that the joints may change: in the first half kick, and in both, which nearly cancel.
_HALF_WORK, _NET_WORK = 0.02, 1e-3


@formula
def _work(joint: JointConstraint, first: SolverBody, second: SolverBody) -> float:
    """Of the rows that it holds, at the mean of their rates before and after the trial's half kick."""
    before, after = joint_rows.rates_before(joint, first, second), joint_rows.rates(joint, first, second)
    rows = zip(joint_rows.held(joint), before, after, six(joint.impulse), strict=True)
    return 0.5 * summed(where(holds, (was + now) * impulse, 0.0) for holds, was, now, impulse in rows)


def _measure(m: Mechanism, span: float) -> tuple[float, float, float]:
    """The most that the trial turns a body from its course, its kinetic energy, and the joints' work."""
    turn = energy = work = 0.0
    for k in range(m.size):
        body = m.bodies[k]
        turn = larger(turn, abs(span * (body.spin - body.rotor.rotate(body.omega))))
        energy += trial_energy(body)
    for j in range(m.joint_count):
        work += _work(m.joints[j], m.bodies[m.joints[j].first], m.bodies[m.joints[j].second])
    return turn, energy, work


def has_leapt(m: Mechanism, span: float) -> bool:
    """Call it after a position solve."""
    if not has_loops(m):
        return False
    turn, energy, m.state.opening_work = _measure(m, span)
    return turn > _LEAP or (turn > _NUDGE and abs(m.state.opening_work) > _HALF_WORK * energy)


def has_lurched(m: Mechanism, span: float) -> bool:
    """Call it after the velocity solve that follows. The substep may have ended on another branch, moving across it."""
    if not has_loops(m):
        return False
    turn, energy, work = _measure(m, span)
    return turn > _NUDGE and abs(work + m.state.opening_work) > _NET_WORK * energy
