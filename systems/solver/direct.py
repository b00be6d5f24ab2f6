"""G M⁻¹ Gᵀ = L D Lᵀ, in blocks of one joint. A tree's factor has no fill, so its cost is linear.

Where rows may depend on others, the largest pivot of each block goes first. A row that depends on those before it is
left out, and gets no impulse.
"""

from typing import Any

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage, parts_of, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints import gear
from polhode.systems.constraints.body import SolverBody, angular_response
from polhode.systems.constraints.joint_rows import FREE, JointConstraint, held, is_geared, put, six
from polhode.systems.runtime.arithmetic import dot, either, larger, smaller
from polhode.systems.solver.elimination import BLOCKS, JOINTS, SHARES, UPDATE_END, UPDATE_START, UPDATES
from polhode.systems.solver.mechanism import Block, Mechanism, Stamp, is_redundant

_TREE_NOISE = 1e-15  # a pivot below this part of its diagonal is rounding
# In a loop, where rows may depend on others, so is one below either of these parts: of the response of its own two
# bodies, were they as stout as the joint is large; and of the largest response in the mechanism.
_LOOP_NOISE, _CANCELLED = 1e-10, 2e-14
_STOUT = 10.0  # such a body's response to an impulse at its edge, over that at its centre
# In a loop, friction or a motor may fight the joints. With this little compliance, its own row shows that.
_LOOP_COMPLIANCE = 1e-8
_SIX = range(6)
_STAMPED = ("rotor", "position", "inverse_mass", "inverse23", "inverse31", "inverse12")


def _matrix(strip: Any) -> list[list[float]]:
    return [[strip[6 * i + j] for j in _SIX] for i in _SIX]


def _store(strip: Any, rows: list[list[float]]) -> None:
    put(strip, tuple(entry for row in rows for entry in row))


def _product(a: Any, b: Any) -> float:
    terms = [x * y for x, y in zip(a, b, strict=True)]
    return (terms[0] + terms[1]) + (terms[2] + terms[3]) + (terms[4] + terms[5])


def _angular_impulses(joint: JointConstraint, reach: Vector) -> list[Bivector]:
    """What a unit impulse in each row adds to a body's L."""
    axes = joint.u, joint.v, joint.w
    return [reach ^ axis for axis in axes] + [Bivector.from_dual(axis) for axis in axes]


def _responses(
    body: SolverBody, joint: JointConstraint, reach: Vector, other: JointConstraint, other_reach: Vector
) -> list[list[float]]:
    turns = [angular_response(body, angular) for angular in _angular_impulses(other, other_reach)]
    rows = [[dot(angular, turn) for turn in turns] for angular in _angular_impulses(joint, reach)]
    for i, axis in enumerate((joint.u, joint.v, joint.w)):
        for j, other_axis in enumerate((other.u, other.v, other.w)):
            rows[i][j] += body.inverse_mass * (axis | other_axis)
    return rows


@formula
def _set_diagonal(block: Block, joint: JointConstraint, first: SolverBody, second: SolverBody, softness: float) -> None:
    a, b = (_responses(body, joint, r, joint, r) for body, r in ((first, joint.reach), (second, joint.other_reach)))
    upper = [[joint.copies * a[i][j] + joint.other_copies * b[i][j] for j in _SIX] for i in _SIX]
    rows = [[upper[min(i, j)][max(i, j)] for j in _SIX] for i in _SIX]
    for k, holds in enumerate(held(joint)):
        driven = (joint.axis == k) & (joint.compliance != FREE)
        rows[k][k] += where(driven, joint.compliance + softness * rows[k][k], 0.0)
        block.scale[k] = where(holds | driven, abs(rows[k][k]), 0.0)
    _store(block.entries, rows)
    block.compliance = joint.compliance


@formula
def _fold_diagonal(block: Block, joint: JointConstraint) -> None:
    """The half of a gear that leads has the last row. The shares add what the other half gives it."""
    own = joint.weight * joint.weight * where(linkage.turns(joint), block.entries[35], block.entries[14])
    put(block.entries, (*(0.0,) * 35, own))
    put(block.scale, (*(0.0,) * 5, where(joint.follows, 0.0, own + 1e-300)))


@formula
def _clear(block: Block) -> None:
    put(block.entries, (0.0,) * 36)


@formula
def _add_share(
    block: Block, joint: JointConstraint, side: int, other: JointConstraint, other_side: int, body: SolverBody
) -> None:
    reach, other_reach = (
        either(side == 0, joint.reach, joint.other_reach),
        either(other_side == 0, other.reach, other.other_reach),
    )
    factor = where(side == other_side, 1.0, -1.0) * where(side == 0, joint.copies, joint.other_copies)
    rows = [gear.folded(other, tuple(row)) for row in _responses(body, joint, reach, other, other_reach)]
    columns, old = [gear.folded(joint, column) for column in zip(*rows, strict=True)], _matrix(block.entries)
    _store(block.entries, [[old[i][j] + factor * columns[j][i] for j in _SIX] for i in _SIX])


@formula
def _factor_in_order(block: Block) -> None:
    """A tree has no row that depends on others, unless it can move nothing."""
    rows, lower = _matrix(block.entries), [[1.0 * (i == j) for j in _SIX] for i in _SIX]
    for k in _SIX:
        kept = (block.scale[k] > 0.0) & (abs(rows[k][k]) > _TREE_NOISE * block.scale[k])
        block.inverse[k] = inverse = where(kept, 1.0, 0.0) / where(kept, rows[k][k], 1.0)
        scaled = [entry * inverse for entry in rows[k]]
        for i in range(k + 1, 6):
            rows[i][i:] = [rows[i][j] - rows[k][i] * scaled[j] for j in range(i, 6)]
            lower[i][: k + 1] = [lower[i][j] - scaled[i] * lower[k][j] for j in range(k + 1)]
    _store(block.factor, lower)


@formula
def _start_factor(block: Block) -> None:
    _store(block.factor, [[1.0 * (i == j) for j in _SIX] for i in _SIX])
    put(block.inverse, (0.0,) * 6)


@formula
def _eliminate(block: Block, k: int) -> None:
    """One step of Gauss's elimination, on the rows of a diagonal block that are still to come, and on its L⁻¹."""
    rows, lower = _matrix(block.entries), _matrix(block.factor)
    block.inverse[k] = inverse = 1.0 / block.entries[7 * k]
    column = [where(block.inverse[i] == 0.0, block.entries[6 * k + i], 0.0) for i in _SIX]
    scaled, source = [entry * inverse for entry in column], [block.factor[6 * k + j] for j in _SIX]
    _store(block.entries, [[rows[i][j] - column[min(i, j)] * scaled[max(i, j)] for j in _SIX] for i in _SIX])
    _store(block.factor, [[lower[i][j] - scaled[i] * source[j] for j in _SIX] for i in _SIX])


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
    _start_factor(block)
    for _ in range(6):
        best, most = -1, 0.0
        for k in range(6):
            pivot, scale = abs(block.entries[7 * k]) * _lever(joint, k), block.scale[k] * _lever(joint, k)
            noise = larger(_LOOP_NOISE * smaller(scale, stout), _CANCELLED * largest)
            if block.inverse[k] == 0.0 and scale > 0.0 and pivot > larger(noise, most):
                best, most = k, pivot
        if best < 0:
            break
        _eliminate(block, best)


@formula
def _divide(block: Block, diagonal: Block) -> None:
    """B ← B L⁻ᵀ, and its factor is that times D⁻¹. The diagonal block's whole inverse would square the rounding."""
    lower, inverse = _matrix(diagonal.factor), six(diagonal.inverse)
    rows = [[_product(row, each) for each in lower] for row in _matrix(block.entries)]
    _store(block.entries, rows)
    _store(block.factor, [[entry * scale for entry, scale in zip(row, inverse, strict=True)] for row in rows])


@formula
def _update(target: Block, left: Block, right: Block) -> None:
    a, b, old = _matrix(left.factor), _matrix(right.entries), _matrix(target.entries)
    _store(target.entries, [[old[i][j] - _product(a[i], b[j]) for j in _SIX] for i in _SIX])


@routine
def _factor(m: Mechanism) -> None:
    plan, blocks, joints, loops = m.plan, m.blocks, m.joints, is_redundant(m)
    first_block, first_link = plan.mechanisms[m.number, BLOCKS], plan.mechanisms[m.number, JOINTS]
    for j in range(m.joint_count):
        _set_diagonal(
            blocks[j], joints[j], m.bodies[joints[j].first], m.bodies[joints[j].second], loops * _LOOP_COMPLIANCE
        )
        if is_geared(joints[j]):
            _fold_diagonal(blocks[j], joints[j])
    for n in range(m.joint_count, plan.mechanisms[m.number + 1, BLOCKS] - first_block):
        _clear(blocks[n])
        blocks[n].row = plan.blocks[first_block + n, 0]
    for at in range(plan.mechanisms[m.number, SHARES], plan.mechanisms[m.number + 1, SHARES]):
        joint, side = joints[plan.shares[at, 1]], plan.shares[at, 2]
        body = m.bodies[joint.second if side else joint.first]
        _add_share(blocks[plan.shares[at, 0]], joint, side, joints[plan.shares[at, 3]], plan.shares[at, 4], body)
    largest = _largest_response(m) if loops else 0.0
    for j in range(m.joint_count):
        if loops:
            _factor_with_pivoting(m, j, largest)
        else:
            _factor_in_order(blocks[j])
        for n in range(joints[j].start, joints[j].end):
            _divide(blocks[n], blocks[j])
        for k in range(plan.joints[first_link + j, UPDATE_START], plan.joints[first_link + j, UPDATE_END]):
            at = plan.mechanisms[m.number, UPDATES] + k
            _update(blocks[plan.updates[at, 2]], blocks[plan.updates[at, 0]], blocks[plan.updates[at, 1]])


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


@formula
def _subtract(target: Any, matrix: Any, source: Any, transposed: bool) -> None:
    rows, values, old = _matrix(matrix), six(source), six(target)
    columns = [[where(transposed, rows[j][i], rows[i][j]) for j in _SIX] for i in _SIX]
    put(target, tuple(old[i] - _product(columns[i], values) for i in _SIX))


@formula
def _multiply(target: Any, matrix: Any, transposed: bool) -> None:
    rows, values = _matrix(matrix), six(target)
    put(target, tuple(_product([where(transposed, rows[j][i], rows[i][j]) for j in _SIX], values) for i in _SIX))


@formula
def _scale(target: Any, scales: Any) -> None:
    put(target, tuple(value * scale for value, scale in zip(six(target), six(scales), strict=True)))


@routine
def solve(m: Mechanism) -> None:
    """Each joint's `step` holds changes of its rates. Put in their place the impulses that make them."""
    refresh(m)
    joints, blocks = m.joints, m.blocks
    for j in range(m.joint_count * m.state.geared):
        if joints[j].follows:
            gear.fold(joints[joints[j].mate], joints[j])
    for j in range(m.joint_count):
        _multiply(joints[j].step, blocks[j].factor, False)
        for n in range(joints[j].start, joints[j].end):
            _subtract(joints[blocks[n].row].step, blocks[n].factor, joints[j].step, False)
    for j in range(m.joint_count - 1, -1, -1):
        _scale(joints[j].step, blocks[j].inverse)
        for n in range(joints[j].start, joints[j].end):
            _subtract(joints[j].step, blocks[n].factor, joints[blocks[n].row].step, True)
        _multiply(joints[j].step, blocks[j].factor, True)
    for j in range(m.joint_count * m.state.geared):
        if joints[j].follows:
            gear.unfold(joints[joints[j].mate], joints[j])


@routine
def _take_product(target: Block, left: Block, right: Block, transposed: int) -> None:
    """target ← target − left · right, with the entries of the left or their transpose, and the factor of the right."""
    down, across = (1, 6) if transposed else (6, 1)
    for i in range(6):
        for k in range(6):
            entry = left.entries[down * i + across * k]
            for j in range(6):
                target.entries[6 * i + j] -= entry * right.factor[6 * k + j]


@formula
def _times_lower(block: Block, diagonal: Block, transposed: bool) -> None:
    """B ← B L⁻¹, and then its transpose if that is wanted."""
    columns = list(zip(*_matrix(diagonal.factor), strict=True))
    rows = [[_product(row, column) for column in columns] for row in _matrix(block.entries)]
    _store(block.entries, [[where(transposed, rows[j][i], rows[i][j]) for j in _SIX] for i in _SIX])


@routine
def _untransform(block: Block, diagonal: Block, transposed: int) -> None:
    _times_lower(block, diagonal, transposed != 0)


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
            _clear(blocks[n])
        for k in range(plan.joints[first_link + j, UPDATE_START], plan.joints[first_link + j, UPDATE_END]):
            at = plan.mechanisms[m.number, UPDATES] + k
            row, column, known = plan.updates[at, 0], plan.updates[at, 1], blocks[plan.updates[at, 2]]
            _take_product(blocks[row], known, blocks[column], 0)
            if row != column:
                _take_product(blocks[column], known, blocks[row], 1)
        _clear(blocks[j])
        for k in range(6):
            blocks[j].entries[7 * k] = blocks[j].inverse[k]
        for n in range(start, end):
            _take_product(blocks[j], blocks[n], blocks[n], 1)
            _untransform(blocks[n], blocks[j], 0)
        _untransform(blocks[j], blocks[j], 1)
        _untransform(blocks[j], blocks[j], 0)
