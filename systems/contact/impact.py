"""An impact: an instant in which only velocities change, by a law that cannot add energy."""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.systems.compiler.marks import routine
from polhode.systems.constraints.body import IMPACT, kinetic_energy
from polhode.systems.constraints.response import larger
from polhode.systems.contact import ties
from polhode.systems.contact.island import Island, begin, end
from polhode.systems.contact.solver import apply, solve


@routine
def _energy(island: Island) -> float:
    total = 0.0
    for k in range(island.size):
        total += kinetic_energy(island.bodies[k])
    return total


def is_striking(island: Island, count: int) -> bool:
    for c in range(count):
        touch = island.touches[c]
        if touch.start | touch.normal < -island.bodies[touch.first].slow:
            return True
    return False


def allowed_fraction(linear: float, square: float, allowed: float) -> float:
    """The largest λ ≤ 1 for which an expansion's energy, λ·linear + λ²·square, is within what is allowed."""
    if linear + square <= allowed:
        return 1.0
    return 2.0 * allowed / (linear + np.sqrt(linear * linear + 4.0 * square * allowed))


@routine
def strike(island: Island, count: int, bounces: int) -> None:
    """Poisson's law. Compression stops the approach, and takes energy. Expansion then gives e times each normal
    impulse back, with friction of its own, which only takes energy.

    With no friction that returns e² of what compression took. With friction it could return more, so that is also
    the law's limit, as in Stronge's.
    """
    bodies, touches = island.bodies, island.touches
    begin(island, count, 0.0, IMPACT)
    before, fastest, most = _energy(island), 0.0, 0.0
    for c in range(count):
        rebound = -touches[c].restitution * (touches[c].start | touches[c].normal)
        fastest, most = larger(fastest, rebound - bodies[touches[c].first].slow), larger(most, touches[c].restitution)
    solve(bodies, touches, count, 1, island.joints)
    compressed = _energy(island)
    end(island, count, 0.0, IMPACT)
    if not bounces or fastest <= 0.0 or compressed >= before:
        return

    linear = 0.0
    for c in range(count):
        touch = touches[c]
        expansion = touch.restitution * (touch.push | touch.normal) * touch.normal
        linear += expansion | touch.start
        touch.push, touch.twist = Vector(), Bivector()
        apply(bodies, touch, expansion, Bivector())
    ties.settle(island.joints)
    fraction = allowed_fraction(linear, _energy(island) - compressed - linear, most * most * (before - compressed))
    if fraction < 1.0:
        for c in range(count):
            apply(bodies, touches[c], (fraction - 1.0) * touches[c].push, Bivector())
    solve(bodies, touches, count, 0, island.joints)
    end(island, count, 0.0, IMPACT)
