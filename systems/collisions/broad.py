"""The broad phase: which pieces may meet in this tick. It sweeps along one axis, in slabs across another."""

import math
from typing import Any, NamedTuple

from polhode.engine import Collider, Rotor, Vector
from polhode.engine.internal import ALL_LAYERS, Record, parts_of, where
from polhode.systems.collision.convex_parts import PLANE
from polhode.systems.collision.support import axes_of
from polhode.systems.collisions.crowd import KINEMATIC_KEY, BodyPiece, Crowd, Entrant
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.constraints.response import larger, smaller
from polhode.systems.loads.held import Loads
from polhode.systems.runtime.inertia import either
from polhode.systems.runtime.tile import Group, Items, Lane

SKIN = 0.02
"""Pieces within this part of their size are near, however slowly they move."""


class Span(Record):
    """A piece's box, with the axes in the order of the sweep."""

    low: Vector
    high: Vector
    radius: float
    piece: int
    first_slab: int
    last_slab: int


class Sweep(NamedTuple):
    order: Grid  # of the pieces along the sweep. It is kept, since it is then nearly sorted.
    spans: Items[Span]
    slab: Items[Span]
    found: Grid  # two pieces for each pair, and as many again to sort them into
    tally: Grid


@formula
def _each(function: Any, *vectors: Vector) -> Vector:
    return Vector(*map(function, *map(parts_of, vectors)))


@formula
def box_of(piece: BodyPiece, rotor: Rotor, position: Vector) -> tuple[Vector, Vector]:
    x, y, z = (_each(abs, axis) for axis in axes_of(rotor * piece.attitude))
    half = piece.half.x * x + piece.half.y * y + piece.half.z * z
    half, middle = _each(lambda h: smaller(h + piece.skin, piece.reach), half), position + rotor.rotate(piece.place)
    return middle - half, middle + half


@formula
def _note(entrant: Entrant, lane: Lane, collider: Collider, loads: Loads, dt: float) -> float:
    """Returns how far it may stray from its straight course."""
    entrant.position, entrant.rotor, entrant.travel = lane.position, lane.rotor, dt * lane.velocity
    entrant.layer, entrant.mask, entrant.sensor = collider.layer_change, collider.mask_change, collider.sensor
    turning = smaller(2.0, dt * abs(lane.omega)) * entrant.swing
    return turning + dt * dt * lane.inverse_mass * abs(loads.force) + entrant.slack


@formula
def _sweep_box(piece: BodyPiece, entrant: Entrant, margin: float) -> None:
    low, high = box_of(piece, entrant.rotor, entrant.position)
    margin += where(entrant.key < KINEMATIC_KEY, SKIN, 1e-6) * piece.reach
    piece.radius = piece.reach + margin + 0.5 * abs(entrant.travel)
    piece.low = _each(lambda at, move: at + smaller(move, 0.0) - margin, low, entrant.travel)
    piece.high = _each(lambda at, move: at + larger(move, 0.0) + margin, high, entrant.travel)


def bound(crowd: Crowd, lanes: Group[Lane], colliders: Group[Collider], early: Group[Loads]) -> None:
    for k in range(crowd.size):
        entrant = crowd.entrants[k]
        entrant.leeway, entrant.slack = -1.0, entrant.slack if crowd.census[0].retries else 0.0
        if entrant.slot >= 0:
            margin = _note(entrant, lanes[entrant.slot], colliders[entrant.slot], early[entrant.slot], crowd.dt)
            entrant.layer, entrant.mask = entrant.layer ^ 1, entrant.mask ^ ALL_LAYERS
            for p in range(entrant.first_piece, entrant.last_piece):
                _sweep_box(crowd.pieces[p], entrant, margin)


@formula
def _excess(piece: BodyPiece, lane: Lane) -> float:
    low, high = box_of(piece, lane.rotor, lane.position)
    out = _each(larger, piece.low - low, high - piece.high)
    beyond = 0.5 * abs(low + high - piece.low - piece.high) + piece.reach - piece.radius
    return larger(larger(out.x, beyond), larger(out.y, out.z))


def widen(crowd: Crowd, lanes: Group[Lane]) -> bool:
    """Give wider bounds to each body that a blow has sent out of its own. Returns whether there is any."""
    escaped = False
    for k in range(crowd.size):
        entrant, out = crowd.entrants[k], 0.0
        for p in range(entrant.first_piece, entrant.last_piece if entrant.leeway >= 0.0 else 0):
            excess = _excess(crowd.pieces[p], lanes[entrant.slot])
            out = larger(out, excess) if excess > entrant.leeway * crowd.pieces[p].reach else out
        if out > 0.0:
            escaped, entrant.slack = True, entrant.slack + 1.5 * out
            for p in range(entrant.first_piece, entrant.last_piece):
                piece, more = crowd.pieces[p], Vector(1.5, 1.5, 1.5) * out
                piece.low, piece.high, piece.radius = piece.low - more, piece.high + more, piece.radius + 1.5 * out
    return escaped


def _are_neighbours(neighbours: Grid, key: int) -> bool:
    low, high = 0, len(neighbours) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if neighbours[middle] < key else (low, middle)
    return neighbours[low] == key


def _may_meet(crowd: Crowd, j: int, k: int) -> bool:
    a, b = crowd.entrants[j], crowd.entrants[k]
    if j == k or not a.layer & b.mask or not b.layer & a.mask or (a.sensor and b.sensor):
        return False
    if a.key >= KINEMATIC_KEY and not (a.sensor or b.sensor):
        return False
    return a.mechanism < 0 or a.mechanism != b.mechanism or not _are_neighbours(crowd.neighbours, (j << 32) + k)


@formula
def _ordered(v: Vector, spread: Vector) -> Vector:
    """The components from the widest spread to the narrowest."""
    for _ in range(3):
        swap = spread.y > spread.x
        v, spread = (either(swap, Vector(w.y, w.x, w.z), w) for w in (v, spread))
        swap = spread.z > spread.y
        v, spread = (either(swap, Vector(w.x, w.z, w.y), w) for w in (v, spread))
    return v


@formula
def _squares(v: Vector) -> Vector:
    return _each(lambda x: x * x, v)


@formula
def _slab(at: float, start: float, density: float, slabs: int) -> float:
    place = (at - start) * density
    return where(place > 0.0, smaller(place, slabs - 1.0), 0.0)


def _lay_out(crowd: Crowd, sweep: Sweep, count: int) -> int:
    """Fill in the spans, and sort them by Shell's method. Returns the number of slabs."""
    total, squares, start, end, width = Vector(), Vector(), math.inf, -math.inf, 0.0
    for p in range(count):
        middle = crowd.pieces[p].low + crowd.pieces[p].high
        total, squares = total + middle, squares + _squares(middle)
    spread = count * squares - _squares(total)
    for p in range(count):
        span = sweep.spans[p]
        span.radius = crowd.pieces[p].radius
        span.piece, span.low, span.high = (
            p,
            _ordered(crowd.pieces[p].low, spread),
            _ordered(crowd.pieces[p].high, spread),
        )
        start, end, width = min(start, span.low.y), max(end, span.high.y), width + span.high.y - span.low.y
    slabs = int(smaller(count * (end - start) / (3.0 * width + 1e-300), smaller(count / 100, 64.0))) + 1
    for p in range(count):
        span, density = sweep.spans[p], slabs / (end - start + 1e-300)
        span.first_slab = int(_slab(span.low.y, start, density, slabs))
        span.last_slab = int(_slab(span.high.y, start, density, slabs))
    gap, order = count, sweep.order
    while gap > 1:
        gap = max(1, gap * 3 // 10) | 1
        for i in range(gap, count):
            piece, j = order[i], i
            while j >= gap and sweep.spans[order[j - gap]].low.x > sweep.spans[piece].low.x:
                order[j], j = order[j - gap], j - gap
            order[j] = piece
    return slabs


@formula
def _cross(a: Span, b: Span, slab: int) -> bool:
    """Two that share several slabs count in the first."""
    y, z = (a.low.y <= b.high.y) & (b.low.y <= a.high.y), (a.low.z <= b.high.z) & (b.low.z <= a.high.z)
    return y & z & ((a.first_slab == slab) | (b.first_slab == slab))


@formula
def _balls_meet(a: Span, b: Span) -> bool:
    apart = 0.5 * (a.low + a.high - b.low - b.high)
    return apart | apart <= (a.radius + b.radius) * (a.radius + b.radius)


@formula
def _lowest(piece: BodyPiece, normal: Vector) -> float:
    return _each(lambda n, low, high: where(n > 0.0, low, high), normal, piece.low, piece.high) | normal


def _add(crowd: Crowd, sweep: Sweep, found: int, piece: int, other: int) -> int:
    if found < crowd.room:
        sweep.found[found, 0], sweep.found[found, 1] = piece, other
    return found + 1


@routine
def overlapping(crowd: Crowd, sweep: Sweep) -> int:
    """List the pairs of pieces whose boxes overlap, in no set order, as far as there is room. Returns their number."""
    found, count, last = 0, len(sweep.order), crowd.pieces[max(crowd.piece_count - 1, 0)]
    for slab in range(_lay_out(crowd, sweep, count) if count > 1 else 0):
        size = 0
        for i in range(count):
            span = sweep.spans[sweep.order[i]]
            if span.first_slab <= slab <= span.last_slab:
                sweep.slab.take(size, sweep.spans, sweep.order[i])
                size += 1
        for i in range(size):
            a, j = sweep.slab[i], i + 1
            while j < size and sweep.slab[j].low.x <= a.high.x:
                if _cross(a, sweep.slab[j], slab) and _balls_meet(a, sweep.slab[j]):
                    p, q = min(a.piece, sweep.slab[j].piece), max(a.piece, sweep.slab[j].piece)
                    if _may_meet(crowd, crowd.pieces[p].body, crowd.pieces[q].body):
                        found = _add(crowd, sweep, found, p, q)
                j += 1
    for p in range(count if count < crowd.piece_count and last.kind == PLANE else 0):
        entrant, level = crowd.entrants[crowd.pieces[p].body], crowd.entrants[last.body].position | last.half
        if entrant.key < KINEMATIC_KEY and not entrant.sensor and _lowest(crowd.pieces[p], last.half) <= level:
            found = _add(crowd, sweep, found, p, count)
    return found
