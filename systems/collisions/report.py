"""What the tick tells the user: which entities touched, and what the sensors met."""

from polhode.engine import Vector
from polhode.systems.collision.distance import distance
from polhode.systems.collision.support import Bench, place
from polhode.systems.collisions.crowd import GROUND_KEY, KINEMATIC_KEY, Crowd, Entrant, pairs_of
from polhode.systems.compiler.marks import routine
from polhode.systems.runtime.tile import Group, Lane


def _travel(entrant: Entrant, lanes: Group[Lane]) -> Vector:
    return lanes[entrant.slot].position - entrant.position if entrant.leeway >= 0.0 else entrant.travel


@routine
def _sense(crowd: Crowd, lanes: Group[Lane], bench: Bench, k: int) -> None:
    """It follows the straight line between the tick's ends, so that nothing is too fast to be seen."""
    couple, pair, first, second = crowd.couples[k], pairs_of(crowd)[k], bench.solids[0], bench.solids[1]
    a, b = crowd.entrants[couple.body], crowd.entrants[couple.other_body]
    place(first, crowd.pieces[couple.piece], a.rotor, Vector())
    place(second, crowd.pieces[couple.other_piece], b.rotor, b.position - a.position)
    move, done, n = _travel(a, lanes) - _travel(b, lanes), 0.0, first.z
    pair.touching, pair.known, pair.count, pair.gap, pair.impulse = False, False, 0, 0.0, Vector()
    for _ in range(32):
        gap, n, point = distance(bench, n, False)
        gap -= first.skin + second.skin
        if gap <= 1e-7 * couple.size:
            pair.touching, pair.pressed, pair.facing = True, 1.0, n
            pair.point = a.position + point - first.skin * n + done * _travel(b, lanes)
            return
        if not gap < -(1.0 - done) * (move | n):
            return
        first.center, done = first.center - gap / (move | n) * move, done - gap / (move | n)


def report(crowd: Crowd, lanes: Group[Lane], bench: Bench) -> None:
    """The pairs of two bodies stand together, and make one report."""
    pairs, census, k = pairs_of(crowd), crowd.census[0], 0
    census.reports = 0
    while k < census.pairs:
        first, second = pairs[k].first, pairs[k].second
        pressed, point, facing, impulse, some = 0.0, Vector(), Vector(), Vector(), Vector()
        while k < census.pairs and pairs[k].first == first and pairs[k].second == second:
            pair = pairs[k]
            if crowd.couples[k].senses:
                _sense(crowd, lanes, bench, k)
            if pair.touching:
                pressed, point, facing = pressed + pair.pressed, point + pair.point, facing + pair.facing
                impulse, some = impulse + pair.impulse, pair.facing
            k += 1
        if pressed > 0.0:
            row, ids = crowd.reports[census.reports], (first % KINEMATIC_KEY, second % KINEMATIC_KEY)
            side = 1.0 if ids[0] < ids[1] or second >= GROUND_KEY else -1.0
            row.first, row.second = ids if side > 0.0 else (ids[1], ids[0])
            facing = facing if abs(facing) > 1e-6 * pressed else some
            row.point, row.normal, row.impulse = point / pressed, side * facing / (abs(facing) + 1e-300), side * impulse
            census.reports += 1
