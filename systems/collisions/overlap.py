"""Parts bodies that overlap with no force between them, by moving them. That gives them no speed."""

from polhode.engine import Vector
from polhode.engine.internal import where
from polhode.systems.collisions.island import FREE, JOINTED, Island, Member, Spot
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import larger, smaller

GENTLY = 0.01
"""The most of an overlap that a tick mends, as a part of the smaller piece's radius."""

_LEFT = 2e-5  # of the same


@formula
def _shifts(island: Island) -> bool:
    return island.tally.precise | (island.tally.pull == 0.0)


@formula
def _may_shift(island: Island, spot: Spot) -> bool:
    """Of two ideal rods, neither could take the spin that keeps L."""
    a, b = island.members[spot.first], island.members[spot.second]
    return (a.role == FREE) & (b.role != JOINTED) & (island.couples[spot.pair].rods == 0)


@formula
def is_shifted(island: Island, spot: Spot) -> bool:
    """Whether its overlap is mended here. Else the impulses of the substeps do it."""
    return _may_shift(island, spot) & (island.couples[spot.pair].loaded == 0) & _shifts(island)


@formula
def _spin_up(body: Member, moment: Vector, velocity: Vector) -> None:
    body.omega -= body.inverse((~body.rotor).rotate(moment ^ (body.motion - velocity)))
    body.swirl = body.rotor.rotate(body.omega)


@formula
def _weight(body: Member) -> float:
    """The lighter body takes the more of that spin. An ideal rod could not take it."""
    return body.mass * where(body.moments.e23 * body.moments.e31 * body.moments.e12 > 0.0, 1.0, 1e30)


def _push(island: Island, spot: Spot) -> None:
    a, b, size = island.members[spot.first], island.members[spot.second], island.couples[spot.pair].size
    wanted = -larger(spot.gap, 0.0)
    if spot.gap < -_LEFT * size and is_shifted(island, spot):
        wanted = smaller(-spot.gap - 0.5 * _LEFT * size, GENTLY * size)
    step = larger(-spot.mended, (wanted - ((a.shift - b.shift) | spot.normal)) / (a.inverse_mass + b.inverse_mass))
    spot.mended += step
    a.shift, b.shift = a.shift + a.inverse_mass * step * spot.normal, b.shift - b.inverse_mass * step * spot.normal


@routine
def mend(island: Island) -> bool:
    """Returns whether it moved any body.

    A push and its undoing, along one line, shift two bodies by ±P/m. If they slide past each other meanwhile, that
    line passes their centres differently, and the difference stays as spin. So L is kept.
    """
    needed = False
    for s in range(island.tally.spots if _shifts(island) else 0):
        spot = island.spots[s]
        spot.mended = 0.0
        needed = needed or (spot.gap < -_LEFT * island.couples[spot.pair].size and is_shifted(island, spot))
    if not needed:
        return False
    for k in range(island.tally.size):
        island.members[k].shift = Vector()
    for _ in range(8):
        for s in range(island.tally.spots):
            spot = island.spots[s]
            if _may_shift(island, spot):
                _push(island, spot)
    for s in range(island.tally.spots):
        spot = island.spots[s]
        a, b, moment = island.members[spot.first], island.members[spot.second], spot.mended * spot.normal
        if b.role != FREE:
            a.angular_impulse += moment ^ a.motion
        elif spot.mended > 0.0:
            ours, theirs = _weight(a), _weight(b)
            common = (ours * a.motion + theirs * b.motion) / (ours + theirs)
            _spin_up(a, moment, common)
            _spin_up(b, -moment, common)
    for k in range(island.tally.size):
        island.members[k].position += island.members[k].shift
    return True
