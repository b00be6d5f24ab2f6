"""The two solves of RATTLE: impulses with which the joints end the step closed, and with which they stay so."""

import math

from polhode.engine.internal import linkage, summed
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import drive, gear, joint_rows
from polhode.systems.constraints.body import SolverBody, look_ahead, look_ahead_jointed
from polhode.systems.constraints.joint_rows import JointConstraint, Six, next_travel, only, put, six, travel_row
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.solver.joints import branches, direct
from polhode.systems.solver.joints.mechanism import HISTORY, Block, BroydenStep, Mechanism, is_redundant

CLOSED = 2e-13
"""The gap that a solve leaves, as a part of the joint's size."""

_SINGULAR = (1e-8 / CLOSED) ** 2  # at a singular pose no impulse reaches one row, and its gap may stay up to this
_STALLED = 16  # rounds, after which a solve that has not closed that last gap never will
_ROUNDS = 50
_REFINEMENTS = 12  # of a velocity solve. One is enough, but for a great leverage such as a screw's.
_SLOW = 2e-3  # a round that leaves more than this of the gap's square calls for Broyden's method
_ONE_BY_ONE = 16  # from this round on only one joint changes its stair at a time, which cannot go round in a circle


def _rounds(m: Mechanism) -> int:
    return _ROUNDS + 6 * m.joint_count * m.state.drives


@formula
def _ask(joint: JointConstraint, errors: Six) -> None:
    put(joint.step, tuple(-error for error in errors))


@formula
def _biased(joint: JointConstraint, first: SolverBody, second: SolverBody) -> Six:
    return tuple(a + b for a, b in zip(joint_rows.rates(joint, first, second), six(joint.bias), strict=True))


@routine
def apply(m: Mechanism) -> None:
    for j in range(m.joint_count):
        joint = m.joints[j]
        joint_rows.apply(joint, m.bodies[joint.first], m.bodies[joint.second], six(joint.step))


def _apply_in_kick(m: Mechanism) -> None:
    """Only a kick's impulses count as `resisted`, from which the change of the loads later goes on."""
    apply(m)
    for j in range(m.joint_count if m.state.drives else 0):
        joint = m.joints[j]
        if joint.axis >= 0:
            joint.resisted += joint.step[joint.axis]


@routine
def _catch(m: Mechanism, turn: int) -> bool:
    """Also asks each row along a travel to obey its law. Before any impulse, `turn` is zero."""
    caught = False
    for j in range(m.joint_count):
        joint = m.joints[j]
        if joint.axis >= 0:
            if turn and not (caught and turn >= _ONE_BY_ONE):
                caught |= drive.catch(joint)
            joint.step[joint.axis] = -drive.error(joint)
    return caught


@routine
def _release(m: Mechanism, turn: int) -> bool:
    released = False
    for j in range(m.joint_count):
        if m.joints[j].axis >= 0 and not (released and turn >= _ONE_BY_ONE):
            released |= drive.release(m.bodies, m.joints[j])
    return released


def _has_given(m: Mechanism) -> bool:
    """Whether a travel that is stuck still moves. Where rows may depend on others, the matrix lets it, very
    slightly.
    """
    given = False
    for j in range(m.joint_count if is_redundant(m) else 0):
        joint = m.joints[j]
        given |= joint.axis >= 0 and joint.low == joint.high and abs(joint.now - joint.low) > joint.slack
    return given


@routine
def solve_velocities(m: Mechanism) -> None:
    """Make the rates, with their biases, obey the joints."""
    applied, refined = False, 0
    for turn in range(_rounds(m)):
        for j in range(m.joint_count):
            joint = m.joints[j]
            _ask(joint, _biased(joint, m.bodies[joint.first], m.bodies[joint.second]))
            joint.now = -joint.step[joint.axis if joint.axis >= 0 else 0]
        if m.state.drives and not _catch(m, turn * applied) and applied:
            if refined == _REFINEMENTS or not _has_given(m):
                return
            refined += 1
        direct.solve(m)
        applied = not (m.state.drives and _release(m, turn))
        if applied:
            _apply_in_kick(m)
            if not m.state.drives:
                return
    if not applied:  # the joints themselves must hold all the same
        direct.solve(m)
        _apply_in_kick(m)
    m.state.unsolved = True


@formula
def _aim(joint: JointConstraint, kind: float, first: SolverBody, second: SolverBody, span: float) -> float:
    """Returns the square of the gap, against what is allowed. Rounding allows more to a mechanism at great speed."""
    apart = first.position - second.position + span * (first.velocity - second.velocity)
    gaps = joint_rows.gaps(joint, kind, first.next_rotor, second.next_rotor, apart)
    _ask(joint, tuple(gap * (1.0 / span) for gap in gaps))
    rounding = (span * span * (first.velocity | first.velocity) + (apart - joint.anchor | apart - joint.anchor)) * 1e-30
    rounding += (joint.anchor | joint.anchor) * 1e-30
    return joint_rows.squared(joint, gaps) / (CLOSED * CLOSED + rounding / (joint.size * joint.size))


@routine
def _travel_ahead(m: Mechanism, joint: JointConstraint, span: float) -> float:
    return next_travel(joint, m.bodies[joint.first], m.bodies[joint.second], span)


def _mean_rate(m: Mechanism, joint: JointConstraint, span: float) -> float:
    """Along the travel, in the trial's free motion."""
    first, second = m.bodies[joint.first], m.bodies[joint.second]
    if joint.kind == linkage.TURN:
        return joint_rows.next_turn(joint, first, second) / span
    if joint.kind == linkage.SPRING and joint.rest == 0.0:
        return joint_rows.next_stretch(joint, first, second, span) / span
    return (_travel_ahead(m, joint, span) - joint.travel) / span


def _aim_gear(m: Mechanism, joint: JointConstraint, span: float) -> float:
    """As `_aim`. The half that leads has all of the gap."""
    mate, gap = m.joints[joint.mate], 0.0
    if not joint.follows:
        gap = gear.gap(joint, mate, _travel_ahead(m, joint, span), _travel_ahead(m, mate, span))
    _ask(joint, only(travel_row(joint), gap / span))
    allowed = CLOSED * (gear.unit_of(joint) + gear.unit_of(mate))
    allowed += gear.rounding_of(joint, m.bodies[joint.first]) + gear.rounding_of(mate, m.bodies[mate.first])
    return gap * gap / (allowed * allowed)


@formula
def _inner(block: Block, a: BroydenStep, joint: JointConstraint) -> float:
    return summed(w * x * y for w, x, y in zip(six(block.scale), six(a.impulse), six(joint.step), strict=True))


@formula
def _combine(joint: JointConstraint, weight: float, other: BroydenStep, other_weight: float) -> None:
    pairs = zip(six(joint.step), six(other.impulse), strict=True)
    put(joint.step, tuple(weight * a + other_weight * b for a, b in pairs))


@routine
def _accelerate(m: Mechanism, known: int) -> int:
    """Broyden's update, from so many steps before (in Kelley's form). Returns how many are now remembered.

    The matrix is that of the start of the step. This learns how the turn has changed it.
    """
    known = known if known < HISTORY else 0
    for k in range(known):
        along = 0.0
        for j in range(m.joint_count):
            along += _inner(m.blocks[j], m.steps[k * m.joint_count + j], m.joints[j])
        along /= m.state.squares[k]
        if k == known - 1 and not abs(1.0 - along) > 0.01:
            known = 0
            break
        for j in range(m.joint_count):
            if k < known - 1:
                _combine(m.joints[j], 1.0, m.steps[(k + 1) * m.joint_count + j], along)
            else:
                _combine(m.joints[j], 1.0 / (1.0 - along), m.steps[j], 0.0)
    square = 0.0
    for j in range(m.joint_count):
        put(m.steps[known * m.joint_count + j].impulse, six(m.joints[j].step))
        square += _inner(m.blocks[j], m.steps[known * m.joint_count + j], m.joints[j])
    m.state.squares[known] = square
    return known + 1 if square > 0.0 else 0


@routine
def keep_aim(m: Mechanism) -> None:
    """Set the biases from the last look ahead, so that `solve_velocities` then acts much as `solve_positions` would."""
    for j in range(m.joint_count):
        joint = m.joints[j]
        rates = joint_rows.rates(joint, m.bodies[joint.first], m.bodies[joint.second])
        for k in range(6):
            joint.bias[k] = (joint.now if k == joint.axis else -joint.step[k]) - rates[k]


def _aim_all(m: Mechanism, span: float) -> tuple[float, bool]:
    """The square of the worst error against what is allowed, and whether the free motions are exact."""
    worst, exact = 0.0, True
    for k in range(m.size):
        if not look_ahead_jointed(m.bodies[k], span):
            return math.inf, False
        exact &= m.bodies[k].exact
    for j in range(m.joint_count):
        joint = m.joints[j]
        first, second = m.bodies[joint.first], m.bodies[joint.second]
        if joint.kind == linkage.HINGE:
            gap = _aim(joint, linkage.HINGE, first, second, span)
        elif joint_rows.is_geared(joint):
            gap = _aim_gear(m, joint, span)
        elif joint.holds:
            gap = _aim(joint, joint.kind, first, second, span)
        else:
            put(joint.step, joint_rows.NOTHING)
            gap = 0.0
        if joint.axis >= 0:
            joint.now = _mean_rate(m, joint, span)
            missed = drive.error(joint) / (joint.slack * (1.0 + abs(joint.compliance) / (joint.mobility + 1e-300)))
            gap = larger(gap, missed * missed)
        worst = worst if gap <= worst else gap
    return worst, exact


def _try_velocities(m: Mechanism) -> bool:
    """Within `solve_positions`, which judges the outcome itself. Returns whether it found a solution."""
    unsolved, m.state.unsolved = m.state.unsolved, False
    solve_velocities(m)
    solved, m.state.unsolved = not m.state.unsolved, unsolved
    return solved


@routine
def solve_positions(m: Mechanism, span: float) -> bool:
    """Find the impulses with which the free motion ends on the joints. Returns whether there are any."""
    known, last = 0, math.inf
    for turn in range(_ROUNDS):
        worst, exact = _aim_all(m, span)
        if not worst < math.inf:
            if turn:
                break
            _try_velocities(m)  # a load may have spun a light link, whose joints have yet to answer
            continue
        if m.state.drives:
            keep_aim(m)
        if m.state.drives and _catch(m, turn):
            known = 0
        elif turn and exact and worst <= (_SINGULAR if turn >= _STALLED and is_redundant(m) else 1.0):
            return not branches.has_leapt(m, span)
        direct.solve(m)
        if worst <= 1.0:  # what is left may be rounding, from which there is nothing to learn
            known = 0
        elif known or worst > _SLOW * last:
            known = _accelerate(m, known)
        last = worst
        if m.state.drives and _release(m, turn):
            if not _try_velocities(m):
                break
            known = 0
        else:
            _apply_in_kick(m)
    return False


@routine
def solve_loosely(m: Mechanism, span: float) -> None:
    """In place of `solve_positions`, when no substep is left to try a shorter one: only the rates obey the joints, and
    the gaps that the free motion then opens must be closed by projection.
    """
    solve_velocities(m)
    for k in range(m.size):
        look_ahead(m.bodies[k], span)
