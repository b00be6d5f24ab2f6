"""G M⁻¹ Gᵀ = L D Lᵀ, in blocks of one joint. A tree's factor has no fill, so its cost is linear.

Where rows may depend on others, the largest pivot of each block goes first. A row that depends on those before it is
left out, and gets no impulse.
"""

from polhode.engine.internal import parts_of, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import gear
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.joint_rows import JointConstraint, is_geared
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.joints.blocks import (
    DIAGONAL,
    add_share,
    clear,
    divide,
    eliminate,
    end_factor,
    factor_in_order,
    fold_diagonal,
    multiply,
    scale,
    set_diagonal,
    start_factor,
    subtract,
    take_product,
    untransform,
    update,
)
from polhode.systems.solver.joints.elimination import BLOCKS, JOINTS, SHARES, UPDATE_END, UPDATE_START, UPDATES
from polhode.systems.solver.joints.mechanism import Mechanism, Stamp, is_redundant

# In a loop, where rows may depend on others, a pivot is rounding below either of these parts: of the response of its
# own two bodies, were they as stout as the joint is large; and of the largest response in the mechanism.
_LOOP_NOISE, _CANCELLED = 1e-10, 2e-14
_STOUT = 10.0  # such a body's response to an impulse at its edge, over that at its centre
# In a loop, friction or a motor may fight the joints. With this little compliance, its own row shows that.
_LOOP_COMPLIANCE = 1e-8
_STAMPED = ("rotor", "position", "inverse_mass", "inverse23", "inverse31", "inverse12")


@formula
def _lever(joint: JointConstraint, k: int) -> float:
    """What makes a row's response that of a linear one."""
    return where(k < 3, 1.0, joint.size * joint.size)


def _largest_response(m: Mechanism) -> float:
    most = 0.0
    for j in range(m.joint_count):
        for k in range(6):
            if k != m.joints[j].axis:
                most = larger(most, m.blocks[j].scale[k] * _lever(m.joints[j], k))
    return most


def _factor_with_pivoting(m: Mechanism, j: int, largest: float) -> None:
    block, joint = m.blocks[j], m.joints[j]
    stout = _STOUT * (m.bodies[joint.first].inverse_mass + m.bodies[joint.second].inverse_mass)
    start_factor(block)
    for _ in range(6):
        best, most = -1, 0.0
        for k in range(6):
            pivot, whole = abs(block.entries[DIAGONAL * k]) * _lever(joint, k), block.scale[k] * _lever(joint, k)
            noise = larger(_LOOP_NOISE * smaller(whole, stout), _CANCELLED * largest)
            if block.inverse[k] == 0.0 and whole > 0.0 and pivot > larger(noise, most):
                best, most = k, pivot
        if best < 0:
            break
        eliminate(block, best)
    end_factor(block)


@routine
def _factor(m: Mechanism) -> None:
    plan, blocks, joints, loops = m.plan, m.blocks, m.joints, is_redundant(m)
    first_block, first_link = plan.mechanisms[m.number, BLOCKS], plan.mechanisms[m.number, JOINTS]
    for j in range(m.joint_count):
        set_diagonal(
            blocks[j], joints[j], m.bodies[joints[j].first], m.bodies[joints[j].second], loops * _LOOP_COMPLIANCE
        )
        if is_geared(joints[j]):
            fold_diagonal(blocks[j], joints[j])
    for n in range(m.joint_count, plan.mechanisms[m.number + 1, BLOCKS] - first_block):
        clear(blocks[n])
        blocks[n].row = plan.blocks[first_block + n, 0]
    for at in range(plan.mechanisms[m.number, SHARES], plan.mechanisms[m.number + 1, SHARES]):
        joint, side = joints[plan.shares[at, 1]], plan.shares[at, 2]
        body = m.bodies[joint.second if side else joint.first]
        add_share(blocks[plan.shares[at, 0]], joint, side, joints[plan.shares[at, 3]], plan.shares[at, 4], body)
    largest = _largest_response(m) if loops else 0.0
    for j in range(m.joint_count):
        if loops:
            _factor_with_pivoting(m, j, largest)
        else:
            factor_in_order(blocks[j])
        for n in range(joints[j].start, joints[j].end):
            divide(blocks[n], blocks[j])
        for k in range(plan.joints[first_link + j, UPDATE_START], plan.joints[first_link + j, UPDATE_END]):
            at = plan.mechanisms[m.number, UPDATES] + k
            update(blocks[plan.updates[at, 2]], blocks[plan.updates[at, 0]], blocks[plan.updates[at, 1]])


@formula
def _restamp(stamp: Stamp, body: SolverBody) -> bool:
    """Returns whether that changed it."""
    changed = stamp.inverse_mass != body.inverse_mass
    for name in _STAMPED:
        old, new = getattr(stamp, name), getattr(body, name)
        if name != "inverse_mass":
            for a, b in zip(parts_of(old), parts_of(new), strict=True):
                changed = changed | (a != b)
        setattr(stamp, name, new)
    return changed


def notice_bodies(m: Mechanism) -> None:
    """Call this when they may have moved. A step's closing factor then serves the next one's opening."""
    for k in range(m.size):
        if _restamp(m.stamps[k], m.bodies[k]):
            m.state.factored = 0


@routine
def refresh(m: Mechanism) -> None:
    """Factor the matrix, unless that would change nothing."""
    stale = m.state.factored != m.number + 1
    for j in range(m.joint_count):
        stale |= m.blocks[j].compliance != m.joints[j].compliance
    if stale:
        _factor(m)
        m.state.factored = m.number + 1


@routine
def solve(m: Mechanism) -> None:
    """Each joint's `step` holds changes of its rates. Put in their place the impulses that make them."""
    refresh(m)
    joints, blocks = m.joints, m.blocks
    for j in range(m.joint_count * m.state.geared):
        if joints[j].follows:
            gear.fold(joints[joints[j].mate], joints[j])
    for j in range(m.joint_count):
        multiply(joints[j].step, blocks[j].factor)
        for n in range(joints[j].start, joints[j].end):
            subtract(joints[blocks[n].row].step, blocks[n].factor, joints[j].step)
    for j in range(m.joint_count - 1, -1, -1):
        scale(joints[j].step, blocks[j].inverse)
        for n in range(joints[j].start, joints[j].end):
            subtract(joints[j].step, blocks[n].factor_rows, joints[blocks[n].row].step)
        multiply(joints[j].step, blocks[j].factor_rows)
    for j in range(m.joint_count * m.state.geared):
        if joints[j].follows:
            gear.unfold(joints[joints[j].mate], joints[j])


@routine
def invert(m: Mechanism) -> None:
    """Put in each block's `entries` the same block of the matrix's inverse, by Takahashi's recurrence. That costs about
    as much as the factor.
    """
    refresh(m)
    plan, blocks, first_link = m.plan, m.blocks, m.plan.mechanisms[m.number, JOINTS]
    for j in range(m.joint_count - 1, -1, -1):
        start, end = m.joints[j].start, m.joints[j].end
        for n in range(start, end):
            clear(blocks[n])
        for k in range(plan.joints[first_link + j, UPDATE_START], plan.joints[first_link + j, UPDATE_END]):
            at = plan.mechanisms[m.number, UPDATES] + k
            row, column, known = plan.updates[at, 0], plan.updates[at, 1], blocks[plan.updates[at, 2]]
            take_product(blocks[row], known, blocks[column], 0)
            if row != column:
                take_product(blocks[column], known, blocks[row], 1)
        clear(blocks[j])
        for k in range(6):
            blocks[j].entries[DIAGONAL * k] = blocks[j].inverse[k]
        for n in range(start, end):
            take_product(blocks[j], blocks[n], blocks[n], 1)
            untransform(blocks[n], blocks[j], 0)
        untransform(blocks[j], blocks[j], 1)
        untransform(blocks[j], blocks[j], 0)
