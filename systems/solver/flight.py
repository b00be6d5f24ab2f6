"""Takes a mechanism that touches nothing through one step, in equal substeps."""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints.body import CLOSING, OPENING, ActiveBody, drift
from polhode.systems.loads.held import Loads
from polhode.systems.runtime.tile import Group
from polhode.systems.solver import joint_kicks as kicks
from polhode.systems.solver import joint_solver as solver
from polhode.systems.solver.mechanism import Mechanism


@formula
def _weigh(body: ActiveBody, loads: Loads, weight: float) -> None:
    for name in ("force", "torque", "field_force", "field_torque"):
        value: Vector | Bivector = getattr(loads, name)
        setattr(body, name, weight * value)


def _may_hold(m: Mechanism) -> bool:
    """Whether a joint holds with an effort that has a bound, or as if it had."""
    for j in range(m.joints):
        link = m.links[j]
        if drive.is_rough(link) or link.damping > 0.0 or (drive.holds_rate(link) and link.max_effort < math.inf):
            return True
    return False


@routine
def advance(m: Mechanism, loads: Group[Loads], span: float, pace: float, taut: float) -> None:
    """The loads act at the two ends of the step, which is symmetric whatever they are. But they must act throughout
    if joints hold against them, or are made taut by them.
    """
    count = int(np.floor(pace * m.dt)) + 1
    h, at_ends = span / count, count > 1 and taut * m.dt < 1.0 and not _may_hold(m)
    for half in range(2 * count):
        kick = CLOSING if half & 1 else OPENING
        for k in range(m.size if at_ends else 0):
            _weigh(m.bodies[k], loads[m.bodies[k].place], 1.0 * count * (half == 0 or half == 2 * count - 1))
        kicks.begin(m, 0.5 * h, kick)
        if kick == OPENING:
            m.notes.failed = solver.land(m, h) + 1
        else:
            solver.settle(m)
        if m.notes.failed:
            return
        kicks.end(m, 0.5 * h, kick)
        for k in range(m.size if kick == OPENING else 0):
            drift(m.bodies[k], h)
