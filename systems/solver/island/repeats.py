"""Makes a tick again for the islands that missed a pair in it. Every other island keeps its result."""

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import Ledger, Record
from polhode.systems.collision.world import Proxy
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.tile import Lane

_OF_LEDGER, _OF_COLLIDER = ("work", "dissipated", "angular_impulse"), ("rest", "seal", "island_seal", "gaining", "pace")


class Start(Record):
    """What a tick changes of a body, as it began. Its proxy has its pose and Ω."""

    velocity: Vector
    work: float
    dissipated: float
    angular_impulse: Bivector
    rest: float
    seal: int
    island_seal: int
    gaining: float
    pace: float


@formula
def keep(start: Start, lane: Lane, ledger: Ledger, collider: Collider) -> None:
    for source, names in ((lane, ("velocity",)), (ledger, _OF_LEDGER), (collider, _OF_COLLIDER)):
        for name in names:
            setattr(start, name, getattr(source, name))


@formula
def go_back(start: Start, proxy: Proxy, lane: Lane, ledger: Ledger, collider: Collider) -> None:
    lane.position, lane.rotor, lane.omega = proxy.position, proxy.rotor, proxy.omega
    for target, names in ((lane, ("velocity",)), (ledger, _OF_LEDGER), (collider, _OF_COLLIDER)):
        for name in names:
            setattr(target, name, getattr(start, name))
    proxy.stray = 0.0
