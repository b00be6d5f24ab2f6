"""Mends joints that an edit, or the start, has left open or opening."""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import even_part
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints import joint as rows
from polhode.systems.constraints.body import IMPACT, ActiveBody, begin_kick
from polhode.systems.constraints.joint import put
from polhode.systems.constraints.response import larger
from polhode.systems.rotor import turned
from polhode.systems.runtime.inertia import clamp
from polhode.systems.solver import direct as matrix
from polhode.systems.solver import joint_kicks as kicks
from polhode.systems.solver import joint_solver as solver
from polhode.systems.solver.mechanism import Link, Mechanism


def still(m: Mechanism) -> None:
    """Ready the bodies and the matrix for a solve that is no kick, from rest and with every travel free."""
    for k in range(m.size):
        begin_kick(m.bodies[k], 0.0, 0.0, False)
        m.bodies[k].velocity, m.bodies[k].spin = Vector(), Bivector()
    matrix.notice_bodies(m)
    for j in range(m.joints):
        m.links[j].give = matrix.FREE


@formula
def _excess(link: Link) -> float:
    return link.travel - clamp(link.travel, link.lower, link.upper)


@formula
def _is_open(link: Link, first: ActiveBody, second: ActiveBody, allowed: float) -> bool:
    gaps = rows.gaps(link, link.kind, first.rotor, second.rotor, first.position - second.position)
    put(link.step, tuple(-gap for gap in gaps))
    rounding = 1e-29 * (first.position | first.position) / (link.size * link.size)
    return (rows.squared(link, gaps) > allowed * allowed + rounding) | (abs(_excess(link)) > 2.0 * drive.AT_LIMIT)


@formula
def _is_opening(link: Link, first: ActiveBody, second: ActiveBody) -> bool:
    speed = (first.motion | first.motion) / (link.size * link.size) - (first.omega | first.omega)
    return rows.squared(link, rows.rates_before(link, first, second)) > 1e-18 * (1.0 + speed)


@routine
def _open_link(m: Mechanism, allowed: float) -> int:
    found = -1
    for j in range(m.joints):
        link = m.links[j]
        found = j if _is_open(link, m.bodies[link.first], m.bodies[link.second], allowed) else found
    return found


@routine
def _close(m: Mechanism) -> int:
    """Gauss–Newton: the least move of the masses that closes the joints, within their limits."""
    for _ in range(200):
        culprit = _open_link(m, solver.CLOSED)
        if culprit < 0:
            break
        still(m)
        for j in range(m.joints):
            link = m.links[j]
            if abs(_excess(link)) > 0.0:
                link.give, link.step[link.axis] = 0.0, -_excess(link)
        matrix.solve(m)
        solver.apply(m)
        most = 0.3
        for k in range(m.size):
            most = larger(most, abs(m.bodies[k].spin))
        for k in range(m.size):
            body = m.bodies[k]
            body.position += 0.3 / most * body.velocity
            body.rotor = turned(body.rotor, even_part(1.0 - 0.15 / most * (~body.rotor).rotate(body.spin)))
        kicks.place(m, 1)
    return culprit


@routine
def mend(m: Mechanism) -> None:
    """A gap is closed by moving the bodies. Velocities are mended by an impulse through the joints."""
    if _open_link(m, 1e-10) >= 0:
        m.notes.failed = _close(m) + 1
    for j in range(m.joints):
        link = m.links[j]
        if not m.notes.failed and _is_opening(link, m.bodies[link.first], m.bodies[link.second]):
            kicks.begin(m, 0.0, IMPACT)
            solver.settle(m)
            kicks.end(m, 0.0, IMPACT)
            return
