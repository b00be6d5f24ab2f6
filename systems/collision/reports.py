"""What the tick tells the user: which entities touched, and what the sensors met."""

from polhode.engine import Collider, Vector
from polhode.engine.internal import Report
from polhode.systems.collision import paths, separation
from polhode.systems.collision.convex_parts import LINING
from polhode.systems.collision.support import NarrowScratch
from polhode.systems.collision.world import AHEAD, GROUND_KEY, HIDDEN_STRIDE, KINEMATIC_KEY, CollisionWorld, entity_of
from polhode.systems.compiler.marks import routine
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.runtime.tile import Group, Items

_MET = 1e-7  # the gap at which a sensor has met a part, as a fraction of the smaller one's radius
_LOOKS = 256  # the most steps in a tick that turning makes a sensor take. Waypoints and straight approaches add some.


@routine
def _sense(world: CollisionWorld, scratch: NarrowScratch, k: int) -> None:
    """Conservative advancement along the two paths, so that nothing is too fast to be seen."""
    manifold, a, b = world.manifolds[k], scratch.placed[0], scratch.placed[1]
    part, other_part = world.parts[world.pairs[k].part], world.parts[world.pairs[k].other_part]
    manifold.touching, manifold.known, manifold.count, manifold.impulse = False, False, 0, Vector()
    time, n = 0.0, Vector(0, 0, 1)
    for _ in range(2 * _LOOKS):
        first, velocity, sweep, until = paths.course(world, part.proxy, time)
        second, other_velocity, other_sweep, other_until = paths.course(world, other_part.proxy, time)
        separation.place_pair(scratch, part, other_part, manifold.feature, first, second)
        gap, n, point, real = separation.clearance(scratch, n, False)
        gap = gap if real else larger(gap, HIDDEN_STRIDE * min(a.reach, b.reach))
        if gap <= _MET * min(a.reach, b.reach):
            manifold.touching, manifold.normal_impulse, manifold.facing = True, 1.0, n
            manifold.point = first.position + point
            return
        if time >= world.dt:
            return
        closing = (
            other_velocity - velocity | n if real and max(a.kind, b.kind) < LINING else abs(other_velocity - velocity)
        )
        step = gap / larger(closing + sweep + other_sweep, 1e-100)
        step = larger(step, world.dt / _LOOKS) if (sweep + other_sweep) * step > 0.5 * gap else step
        time = smaller(time + step, smaller(until, other_until))


def report(world: CollisionWorld, scratch: NarrowScratch, reports: Items[Report]) -> None:
    """The manifolds of two bodies stand together, and make one report."""
    manifolds, census, k = world.manifolds, world.census[0], 0
    census.reports = 0
    while k < census.pairs:
        first, second = manifolds[k].first, manifolds[k].second
        a = world.proxies[world.parts[world.pairs[k].part].proxy]
        b = world.proxies[world.parts[world.pairs[k].other_part].proxy]
        total, point, facing, impulse, some = 0.0, Vector(), Vector(), Vector(), Vector()
        while k < census.pairs and manifolds[k].first == first and manifolds[k].second == second:
            manifold = manifolds[k]
            manifolds.prefetch(k + AHEAD)
            if a.sensor or b.sensor:
                _sense(world, scratch, k)
            if manifold.touching:
                total, point, facing = total + manifold.normal_impulse, point + manifold.point, facing + manifold.facing
                impulse, some = impulse + manifold.impulse, manifold.facing
            k += 1
        if total > 0.0:
            row, ids = reports[census.reports], (entity_of(first), entity_of(second))
            side = 1.0 if ids[0] < ids[1] or second >= GROUND_KEY else -1.0
            row.first, row.second = ids if side > 0.0 else (ids[1], ids[0])
            facing = facing if abs(facing) > 1e-6 * total else some
            row.point, row.normal, row.impulse = point / total, side * facing / (abs(facing) + 1e-300), side * impulse
            census.reports += 1


def note_kinematic_forces(world: CollisionWorld, colliders: Group[Collider]) -> None:
    """Many islands may press on one kinematic body, so its force is summed once they are all done."""
    for k in range(world.size):
        proxy = world.proxies[k]
        if KINEMATIC_KEY <= proxy.key < GROUND_KEY:
            colliders[proxy.slot].last_force = colliders[proxy.slot].last_point = Vector()
            proxy.normal_impulse = 0.0
    for k in range(world.census[0].pairs):
        manifold = world.manifolds[k]
        if KINEMATIC_KEY <= manifold.second < GROUND_KEY and manifold.impulse | manifold.facing > 0.0:
            proxy = world.proxies[world.parts[world.pairs[k].other_part].proxy]
            collider, before = colliders[proxy.slot], proxy.normal_impulse
            proxy.normal_impulse += manifold.normal_impulse
            collider.last_force -= manifold.impulse / world.dt
            collider.last_point = (before * collider.last_point + manifold.point) / proxy.normal_impulse
