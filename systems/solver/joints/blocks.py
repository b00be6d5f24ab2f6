"""The arithmetic of the blocks of G M⁻¹ Gᵀ. Each has six rows and columns, and each column is one run of SIMD lanes."""

from collections.abc import Iterable, Sequence
from typing import Any

from polhode.engine import Bivector, Vector
from polhode.engine.internal import element_of, linkage, parts_of, where
from polhode.systems.compiler import runs
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.runs import lane, run_of
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.constraints import gear
from polhode.systems.constraints.body import SolverBody, angular_response
from polhode.systems.constraints.joint_rows import FREE, JointConstraint, held, six
from polhode.systems.runtime.arithmetic import either
from polhode.systems.solver.joints.mechanism import Block

DIAGONAL = WIDTH + 1
"""The words from one entry of the diagonal to the next."""
_NOISE = 1e-15  # a pivot below this part of its diagonal is rounding
_SIX = range(6)


def _run(strip: Any, k: int = 0) -> Any:
    return runs.load(strip.pointer.moved(strip.start + WIDTH * k))


def _columns(strip: Any) -> list[Any]:
    return [_run(strip, k) for k in _SIX]


def _store(strip: Any, columns: Iterable[Any]) -> None:
    for k, column in enumerate(list(columns)):
        runs.store(strip.pointer.moved(strip.start + WIDTH * k), column)


def _column(strip: Any, k: int) -> list[float]:
    return [strip[WIDTH * k + i] for i in _SIX]


def _transposed(columns: Sequence[Any]) -> list[Any]:
    return [run_of([lane(column, i) for column in columns]) for i in _SIX]


def _times(columns: Sequence[Any], values: Sequence[float]) -> Any:
    terms = [column * value for column, value in zip(columns, values, strict=True)]
    return (terms[0] + terms[1]) + (terms[2] + terms[3]) + (terms[4] + terms[5])


def _unit_impulses(joint: JointConstraint, reach: Vector, folded: bool) -> tuple[Vector, Bivector]:
    """What a unit impulse in each row adds to a body's p and to its L, with a row in each lane."""
    axes, none = list(zip(*map(parts_of, (joint.u, joint.v, joint.w)), strict=True)), (0.0,) * 3
    linear, angular = (
        element_of(Vector, [run_of(gear.folded(joint, row) if folded else row) for row in rows])
        for rows in ([(*each, *none) for each in axes], [(*none, *each) for each in axes])
    )
    return linear, (reach ^ linear) + Bivector.from_dual(angular)


def _responses(body: SolverBody, rows: tuple[Vector, Bivector], columns: tuple[Vector, Bivector]) -> list[Any]:
    """The rates in some rows that unit impulses in others give, through one body."""
    moved = *parts_of(body.inverse_mass * columns[0]), *parts_of(angular_response(body, columns[1]))
    return [_times((*parts_of(rows[0]), *parts_of(rows[1])), [lane(part, j) for part in moved]) for j in _SIX]


@formula
def set_diagonal(block: Block, joint: JointConstraint, first: SolverBody, second: SolverBody, softness: float) -> None:
    ours, theirs = (_unit_impulses(joint, reach, False) for reach in (joint.reach, joint.other_reach))
    pairs = zip(_responses(first, ours, ours), _responses(second, theirs, theirs), strict=True)
    columns, scales = [joint.copies * a + joint.other_copies * b for a, b in pairs], []
    for k, holds in enumerate(held(joint)):
        driven, own = (joint.axis == k) & (joint.compliance != FREE), lane(columns[k], k)
        more = where(driven, joint.compliance + softness * own, 0.0)
        columns[k] = columns[k] + run_of([*[0.0] * k, more])
        scales.append(where(holds | driven, abs(own + more), 0.0))
    _store(block.entries, columns)
    _store(block.scale, [run_of(scales)])
    block.compliance = joint.compliance


@formula
def clear(block: Block) -> None:
    for word in range(6 * WIDTH):
        block.entries[word] = 0.0


@formula
def fold_diagonal(block: Block, joint: JointConstraint) -> None:
    """The half of a gear that leads has the last row. The shares add what the other half gives it."""
    along = where(linkage.turns(joint), block.entries[5 * DIAGONAL], block.entries[2 * DIAGONAL])
    own = joint.weight * joint.weight * along
    clear(block)
    block.entries[5 * DIAGONAL] = own
    _store(block.scale, [run_of([*[0.0] * 5, where(joint.follows, 0.0, own + 1e-300)])])


@formula
def add_share(
    block: Block, joint: JointConstraint, side: int, other: JointConstraint, other_side: int, body: SolverBody
) -> None:
    rows, columns = (
        _unit_impulses(each, either(end == 0, each.reach, each.other_reach), True)
        for each, end in ((joint, side), (other, other_side))
    )
    factor = where(side == other_side, 1.0, -1.0) * where(side == 0, joint.copies, joint.other_copies)
    pairs = zip(_columns(block.entries), _responses(body, rows, columns), strict=True)
    _store(block.entries, (old + factor * share for old, share in pairs))


def _identity(block: Any) -> list[Any]:
    return [runs.constant(block.entries.pointer, [*[0.0] * k, 1.0]) for k in _SIX]


@formula
def factor_in_order(block: Block) -> None:
    """A tree has no row that depends on others, unless it can move nothing."""
    columns, lower, inverses = _columns(block.entries), _identity(block), []
    for k in _SIX:
        pivot = lane(columns[k], k)
        kept = (block.scale[k] > 0.0) & (abs(pivot) > _NOISE * block.scale[k])
        inverses.append(where(kept, 1.0, 0.0) / where(kept, pivot, 1.0))
        for i in range(k + 1, 6):
            scaled = lane(columns[k], i) * inverses[k]
            columns[i], lower[i] = columns[i] - columns[k] * scaled, lower[i] - lower[k] * scaled
    _store(block.inverse, [run_of(inverses)])
    _store(block.factor_rows, lower)
    _store(block.factor, _transposed(lower))


@formula
def start_factor(block: Block) -> None:
    _store(block.factor_rows, _identity(block))
    for k in _SIX:
        block.inverse[k] = 0.0


@formula
def eliminate(block: Block, k: int) -> None:
    """One step of Gauss's elimination, on the rows of a diagonal block that are still to come, and on its L⁻¹."""
    block.inverse[k] = inverse = 1.0 / block.entries[DIAGONAL * k]
    column = [where(block.inverse[i] == 0.0, block.entries[WIDTH * k + i], 0.0) for i in _SIX]
    scaled = [entry * inverse for entry in column]
    for strip, source in ((block.entries, run_of(column)), (block.factor_rows, _run(block.factor_rows, k))):
        _store(strip, (old - source * each for old, each in zip(_columns(strip), scaled, strict=True)))


@formula
def end_factor(block: Block) -> None:
    _store(block.factor, _transposed(_columns(block.factor_rows)))


@formula
def divide(block: Block, diagonal: Block) -> None:
    """B ← B L⁻ᵀ, and its factor is that times D⁻¹. The diagonal block's whole inverse would square the rounding."""
    old = _columns(block.entries)
    columns = [_times(old, _column(diagonal.factor_rows, k)) for k in _SIX]
    factor = [column * inverse for column, inverse in zip(columns, six(diagonal.inverse), strict=True)]
    _store(block.entries, columns)
    _store(block.factor, factor)
    _store(block.factor_rows, _transposed(factor))


def _take(target: Block, columns: Sequence[Any], weights: Iterable[Sequence[float]]) -> None:
    pairs = zip(_columns(target.entries), weights, strict=True)
    _store(target.entries, (old - _times(columns, each) for old, each in pairs))


@formula
def update(target: Block, left: Block, right: Block) -> None:
    _take(target, _columns(left.factor), ([right.entries[WIDTH * k + j] for k in _SIX] for j in _SIX))


@formula
def subtract(target: Any, matrix: Any, source: Any) -> None:
    _store(target, [_run(target) - _times(_columns(matrix), six(source))])


@formula
def multiply(target: Any, matrix: Any) -> None:
    _store(target, [_times(_columns(matrix), six(target))])


@formula
def scale(target: Any, scales: Any) -> None:
    _store(target, [_run(target) * _run(scales)])


@formula
def _take_product(target: Block, left: Block, right: Block, transposed: bool) -> None:
    columns = _columns(left.entries)
    columns = [where(transposed, *pair) for pair in zip(_transposed(columns), columns, strict=True)]
    _take(target, columns, (_column(right.factor, j) for j in _SIX))


@routine
def take_product(target: Block, left: Block, right: Block, transposed: int) -> None:
    """target ← target − left · right, with the entries of the left or their transpose, and the factor of the right."""
    _take_product(target, left, right, transposed != 0)


@formula
def _times_lower(block: Block, diagonal: Block, transposed: bool) -> None:
    old = _columns(block.entries)
    columns = [_times(old, _column(diagonal.factor, j)) for j in _SIX]
    _store(block.entries, (where(transposed, *pair) for pair in zip(_transposed(columns), columns, strict=True)))


@routine
def untransform(block: Block, diagonal: Block, transposed: int) -> None:
    """B ← B L⁻¹, and then its transpose if that is wanted."""
    _times_lower(block, diagonal, transposed != 0)
