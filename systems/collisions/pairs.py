"""Puts the pairs in the order of their entities, gives each its memory, and sorts them into islands."""

from polhode.engine.internal import Pair
from polhode.systems.collision.convex_parts import SEGMENT
from polhode.systems.collisions import ahead
from polhode.systems.collisions.broad import Sweep
from polhode.systems.collisions.crowd import BodyPiece, Couple, Crowd, is_scenery, pairs_of, points_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import smaller


@routine
def _sort_by(crowd: Crowd, sweep: Sweep, count: int, side: int, by_body: bool) -> None:
    """A stable counting sort, from one half of `found` into the other: the first pieces sort back."""
    found, tally, pieces = sweep.found, sweep.tally, crowd.pieces
    source, target = (0, crowd.room) if side else (crowd.room, 0)
    for key in range(len(tally)):
        tally[key] = 0
    for k in range(source, source + count):
        tally[(pieces[found[k, side]].body if by_body else found[k, side]) + 1] += 1
    for key in range(1, len(tally)):
        tally[key] += tally[key - 1]
    for k in range(source, source + count):
        key = pieces[found[k, side]].body if by_body else found[k, side]
        at = target + tally[key]
        found[at, 0], found[at, 1], tally[key] = found[k, 0], found[k, 1], tally[key] + 1


@formula
def _precedes(pair: Pair, first: int, second: int, parts: int) -> bool:
    within = (pair.second < second) | ((pair.second == second) & (pair.parts < parts))
    return (pair.first < first) | ((pair.first == first) & within)


@formula
def _describe(crowd: Crowd, couple: Couple, a: BodyPiece, b: BodyPiece) -> None:
    couple.body, couple.other_body, couple.size = a.body, b.body, smaller(a.reach, b.reach)
    couple.far, couple.other_far = a.far, b.far
    couple.rod, couple.other_rod = ((piece.kind == SEGMENT) & (piece.skin == 0.0) for piece in (a, b))
    couple.senses = crowd.entrants[a.body].sensor | crowd.entrants[b.body].sensor


def recall(crowd: Crowd, sweep: Sweep, count: int) -> None:
    for turn in range(2 if crowd.single else 0, 4):
        _sort_by(crowd, sweep, count, 1 - (turn & 1), turn > 1)
    pairs, points, census = pairs_of(crowd), points_of(crowd), crowd.census[0]
    old, end = census.before, census.before + census.remembered
    for k in range(count):
        couple, pair = crowd.couples[k], pairs[k]
        couple.piece, couple.other_piece = sweep.found[k, 0], sweep.found[k, 1]
        a, b = crowd.pieces[couple.piece], crowd.pieces[couple.other_piece]
        _describe(crowd, couple, a, b)
        first, second = crowd.entrants[a.body].key, crowd.entrants[b.body].key
        parts, shapes = (a.part << 24) + b.part, (a.key << 16) + b.key
        while old < end and _precedes(crowd.all_pairs[old], first, second, parts):
            old += 1
        ahead.remembered(crowd, old, k)
        was = crowd.all_pairs[min(old, 2 * crowd.room - 1)]
        if old < end and was.first == first and was.second == second and was.parts == parts and was.shapes == shapes:
            pairs.take(k, crowd.all_pairs, old)
            for each in range(was.count):
                points.take(k + 2 * crowd.room * each, crowd.all_points, old + 2 * crowd.room * each)
        else:
            pairs.clear(k)
            pair.first, pair.second, pair.parts, pair.shapes = first, second, parts, shapes


def _root(crowd: Crowd, k: int) -> int:
    while crowd.entrants[k].root != k:
        parent = crowd.entrants[k].root
        crowd.entrants[k].root, k = crowd.entrants[parent].root, parent
    return k


@formula
def _takes_part(crowd: Crowd, k: int) -> bool:
    entrant = crowd.entrants[k]
    return (entrant.mechanism >= 0) | ((is_scenery(entrant) | entrant.sensor) == 0)


def form_islands(crowd: Crowd, count: int, heads: Sweep) -> None:
    """Each has its bodies and its pairs in the order of their entities."""
    census, entrants, isles, first_of = crowd.census[0], crowd.entrants, crowd.isles, heads.tally
    for k in range(crowd.size - 1, -1, -1):
        isles.clear(k)
        first_of[entrants[k].mechanism + 1] = k
    for k in range(crowd.size):
        entrants[k].root = k if entrants[k].mechanism < 0 else first_of[entrants[k].mechanism + 1]
    for k in range(count):
        if not crowd.couples[k].senses and not is_scenery(entrants[crowd.couples[k].other_body]):
            a, b = _root(crowd, crowd.couples[k].body), _root(crowd, crowd.couples[k].other_body)
            entrants[max(a, b)].root = min(a, b)
    for k in range(crowd.size):
        entrants[k].root = entrants[entrants[k].root].root  # each points to an earlier one, which is settled
        isles[entrants[k].root].size += _takes_part(crowd, k)
    for k in range(count):
        isles[entrants[crowd.couples[k].body].root].links += not crowd.couples[k].senses
    members = links = largest = census.islands = 0
    for k in range(crowd.size):
        isle = isles[k]
        crowd.roots[census.islands], census.islands = k, census.islands + (isle.size > 0)
        isle.first_member, isle.first_link, largest = members, links, max(largest, isle.size + 8 * isle.links)
        members, links, isle.size, isle.links = members + isle.size, links + isle.links, 0, 0
    census.spare_work = members + 8 * links - largest
    for k in range(crowd.size):
        if _takes_part(crowd, k):
            isle = isles[entrants[k].root]
            crowd.members[isle.first_member + isle.size], isle.size = k, isle.size + 1
    for k in range(count):
        if not crowd.couples[k].senses:
            isle = isles[entrants[crowd.couples[k].body].root]
            crowd.links[isle.first_link + isle.links], isle.links = k, isle.links + 1
