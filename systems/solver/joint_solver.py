"""The two solves of RATTLE: impulses with which the joints end the step closed, and with which they stay so."""

import math

from polhode.engine.internal import linkage
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive
from polhode.systems.constraints import joint as rows
from polhode.systems.constraints.body import ActiveBody, fly_ahead
from polhode.systems.constraints.joint import Six, put, six
from polhode.systems.constraints.response import larger
from polhode.systems.solver import direct as matrix
from polhode.systems.solver.elimination import LOOPS
from polhode.systems.solver.mechanism import HISTORY, Block, Link, Mechanism, Step

CLOSED = 2e-13
"""The gap that a solve leaves, as a part of the joint's size."""

_ROUNDS = 50
_LEAP = 0.02  # radians by which the impulses may turn a body of a loop from its course, in one step
_SLOW = 2e-3  # a round that leaves more than this of the gap's square calls for Broyden's method
_ONE_BY_ONE = 16  # from this round on only one joint changes its stair at a time, which cannot go round in a circle


def _rounds(m: Mechanism) -> int:
    return _ROUNDS + 6 * m.joints * m.notes.drives


@formula
def _ask(link: Link, errors: Six) -> None:
    put(link.step, tuple(-error for error in errors))


@formula
def _biased(link: Link, first: ActiveBody, second: ActiveBody) -> Six:
    return tuple(a + b for a, b in zip(rows.rates(link, first, second), six(link.bias), strict=True))


@routine
def apply(m: Mechanism) -> None:
    for j in range(m.joints):
        link = m.links[j]
        rows.give(link, m.bodies[link.first], m.bodies[link.second], six(link.step))
        if link.axis >= 0:
            link.resisted += link.step[link.axis]


@routine
def _catch(m: Mechanism, turn: int) -> bool:
    """Also asks each row along a travel to obey its law. Before any impulse, `turn` is zero."""
    caught = False
    for j in range(m.joints):
        link = m.links[j]
        if link.axis >= 0:
            if turn and not (caught and turn >= _ONE_BY_ONE):
                caught |= drive.catch(link)
            link.step[link.axis] = -drive.error(link)
    return caught


@routine
def _release(m: Mechanism, turn: int) -> bool:
    released = False
    for j in range(m.joints):
        if m.links[j].axis >= 0 and not (released and turn >= _ONE_BY_ONE):
            released |= drive.release(m, m.links[j])
    return released


@routine
def settle(m: Mechanism) -> None:
    """Make the rates, with their biases, obey the joints."""
    applied = False
    for turn in range(_rounds(m)):
        for j in range(m.joints):
            link = m.links[j]
            _ask(link, _biased(link, m.bodies[link.first], m.bodies[link.second]))
            link.now = -link.step[link.axis if link.axis >= 0 else 0]
        if m.notes.drives and not _catch(m, turn * applied) and applied:
            return
        matrix.solve(m)
        applied = not (m.notes.drives and _release(m, turn))
        if applied:
            apply(m)
            if not m.notes.drives:
                return
    for j in range(m.joints):
        m.notes.failed = j + 1 if m.links[j].axis >= 0 else m.notes.failed


@formula
def _aim(link: Link, kind: float, first: ActiveBody, second: ActiveBody, span: float) -> float:
    """Returns the square of the gap, against what is allowed. Rounding allows more to a mechanism at great speed."""
    apart = first.position - second.position + span * (first.velocity - second.velocity)
    gaps = rows.gaps(link, kind, first.next_rotor, second.next_rotor, apart)
    _ask(link, tuple(gap * (1.0 / span) for gap in gaps))
    rounding = (span * span * (first.velocity | first.velocity) + (apart - link.anchor | apart - link.anchor)) * 1e-30
    rounding += (link.anchor | link.anchor) * 1e-30
    return rows.squared(link, gaps) / (CLOSED * CLOSED + rounding / (link.size * link.size))


@formula
def _mean_rate(link: Link, first: ActiveBody, second: ActiveBody, span: float) -> float:
    apart = first.position - second.position + span * (first.velocity - second.velocity)
    gap = linkage.offset(link, first.next_rotor, second.next_rotor, apart)
    travel = linkage.travel_of(link, first.next_rotor * link.frame, second.next_rotor * link.other_frame, gap)
    return (travel - link.travel) / span


@formula
def _inner(block: Block, a: Step, link: Link) -> float:
    return sum(w * x * y for w, x, y in zip(six(block.scale), six(a.impulse), six(link.step), strict=True))


@formula
def _combine(link: Link, weight: float, other: Step, other_weight: float) -> None:
    pairs = zip(six(link.step), six(other.impulse), strict=True)
    put(link.step, tuple(weight * a + other_weight * b for a, b in pairs))


@routine
def _accelerate(m: Mechanism, known: int) -> int:
    """Broyden's update, from so many steps before (in Kelley's form). Returns how many are now remembered.

    The matrix is that of the start of the step. This learns how the turn has changed it.
    """
    known = known if known < HISTORY else 0
    for k in range(known):
        along = 0.0
        for j in range(m.joints):
            along += _inner(m.blocks[j], m.steps[k * m.joints + j], m.links[j])
        along /= m.notes.squares[k]
        if k == known - 1 and not abs(1.0 - along) > 0.01:
            known = 0
            break
        for j in range(m.joints):
            if k < known - 1:
                _combine(m.links[j], 1.0, m.steps[(k + 1) * m.joints + j], along)
            else:
                _combine(m.links[j], 1.0 / (1.0 - along), m.steps[j], 0.0)
    square = 0.0
    for j in range(m.joints):
        put(m.steps[known * m.joints + j].impulse, six(m.links[j].step))
        square += _inner(m.blocks[j], m.steps[known * m.joints + j], m.links[j])
    m.notes.squares[known] = square
    return known + 1 if square > 0.0 else 0


@routine
def keep_aim(m: Mechanism) -> None:
    """Set the biases from the last look ahead, so that `settle` answers further impulses much as `land` would."""
    for j in range(m.joints):
        link = m.links[j]
        rates = rows.rates(link, m.bodies[link.first], m.bodies[link.second])
        for k in range(6):
            link.bias[k] = (link.now if k == link.axis else -link.step[k]) - rates[k]


def _look_ahead(m: Mechanism, span: float) -> tuple[float, int, bool]:
    """The square of the worst error against what is allowed, its link, and whether the free motions are exact."""
    worst, culprit, exact = 0.0, 0, True
    for k in range(m.size):
        if not fly_ahead(m.bodies[k], span):
            return math.inf, 0, False
        exact &= m.bodies[k].exact
    for j in range(m.joints):
        link = m.links[j]
        first, second = m.bodies[link.first], m.bodies[link.second]
        if link.kind == linkage.HINGE:
            gap = _aim(link, linkage.HINGE, first, second, span)
        else:
            gap = _aim(link, link.kind, first, second, span)
        if link.axis >= 0:
            link.now = _mean_rate(link, first, second, span)
            missed = drive.error(link) / (link.slack * (1.0 + abs(link.give) / (link.mobility + 1e-300)))
            gap = larger(gap, missed * missed)
        worst, culprit = (worst, culprit) if gap <= worst else (gap, j)
    return worst, culprit, exact


def _has_leapt(m: Mechanism, span: float) -> bool:
    """A loop may close in several ways, and the solve must not pass from one to another."""
    leapt = False
    for k in range(m.size if m.plan.mechanisms[m.number, LOOPS] else 0):
        body = m.bodies[k]
        leapt |= abs(span * (body.spin - body.rotor.rotate(body.omega))) > _LEAP
    return leapt


def _try_to_settle(m: Mechanism) -> None:
    """Within `land`, which judges the outcome itself."""
    failed = m.notes.failed
    settle(m)
    m.notes.failed = failed


@routine
def land(m: Mechanism, span: float) -> int:
    """Find the impulses with which the free motion ends on the joints. Returns −1, or a link that would not close."""
    known, culprit, last = 0, 0, math.inf
    for turn in range(_ROUNDS):
        worst, found, exact = _look_ahead(m, span)
        if not worst < math.inf:
            if turn:
                break
            _try_to_settle(m)  # a load may have spun a light link, whose joints have yet to answer
            continue
        culprit = found
        if m.notes.drives:
            keep_aim(m)
        if m.notes.drives and _catch(m, turn):
            known = 0
        elif turn and exact and worst <= 1.0:
            return culprit if _has_leapt(m, span) else -1
        matrix.solve(m)
        if worst <= 1.0:  # what is left may be rounding, from which there is nothing to learn
            known = 0
        elif known or worst > _SLOW * last:
            known = _accelerate(m, known)
        last = worst
        if m.notes.drives and _release(m, turn):
            _try_to_settle(m)
            known = 0
        else:
            apply(m)
    return culprit
