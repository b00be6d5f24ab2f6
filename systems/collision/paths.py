"""The path that each body takes within a tick: how far it strays from its bounds, and its waypoints for sensors."""

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Diagonal, even_part
from polhode.systems.collision.world import CollisionWorld, Proxy, Transform, Waypoint
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.euler import free_turn
from polhode.systems.rotor import turned
from polhode.systems.runtime.arithmetic import clamp, larger

WAYPOINTS = 32
"""The most that a path has. When it is full, every other one is dropped."""


@formula
def _stray(proxy: Proxy, pose: Transform) -> float:
    moved, travel = pose.position - proxy.position, proxy.travel
    aside = moved - clamp((moved | travel) / ((travel | travel) + 1e-300), 0.0, 1.0) * travel
    return abs(aside) + 2.0 * abs((pose.rotor * ~proxy.rotor).grade(2)) * proxy.swing


@formula
def _set(waypoint: Waypoint, time: float, pose: Transform, omega: Bivector) -> None:
    waypoint.time, waypoint.position, waypoint.rotor, waypoint.omega = time, pose.position, pose.rotor, omega


def begin(world: CollisionWorld, k: int) -> None:
    """Keep the waypoints of this proxy, unless it is static or its tick has been made."""
    if k >= world.size or not world.proxies[k].pending:
        return
    proxy = world.proxies[k]
    _set(world.waypoints[k * WAYPOINTS], 0.0, Transform(proxy.rotor, proxy.position), proxy.omega)
    proxy.waypoints = 1


@routine
def visit(world: CollisionWorld, k: int, time: float, pose: Transform, omega: Bivector) -> None:
    """A body has come here, and goes on with this Ω."""
    proxy, path = world.proxies[k], world.waypoints.after(k * WAYPOINTS)
    proxy.stray = larger(proxy.stray, _stray(proxy, pose))
    if proxy.waypoints == WAYPOINTS:
        proxy.waypoints = WAYPOINTS >> 1
        for each in range(proxy.waypoints):
            path.copy(each, 2 * each)
    if proxy.waypoints:
        _set(path[proxy.waypoints], time, pose, omega)
        proxy.waypoints += 1


def spun(rotor: Rotor, omega: Bivector, span: float) -> Rotor:
    """R exp(−½ Ω t)"""
    none = Diagonal(0.0, 0.0, 0.0)
    return turned(rotor, free_turn(omega, none, none, Bivector(), span, 1.0)[1])


@routine
def course(world: CollisionWorld, k: int, time: float) -> tuple[Transform, Vector, float, float]:
    """A body's pose at some time; and up to its next waypoint, its velocity, the most speed that turning gives its
    cores, and the time of that waypoint. It turns as it did at the last one, and by a share of what that misses.
    """
    proxy, at = world.proxies[k], k * WAYPOINTS
    if k >= world.size:
        return Transform(proxy.rotor, proxy.position), Vector(), 0.0, world.dt
    while at + 2 < k * WAYPOINTS + proxy.waypoints and world.waypoints[at + 1].time <= time:
        at += 1
    start, end = world.waypoints[at], world.waypoints[at + 1]
    span, gone = larger(end.time - start.time, 1e-300), time - start.time
    missed = ~spun(start.rotor, start.omega, span) * end.rotor
    share = gone / span if missed.scalar >= 0.0 else -gone / span
    rotor = turned(spun(start.rotor, start.omega, gone), even_part((1.0 - gone / span) + share * missed))
    velocity, rate = (end.position - start.position) / span, abs(start.omega) + 4.0 * abs(missed.grade(2)) / span
    return Transform(rotor, start.position + gone * velocity), velocity, rate * proxy.swing, end.time
