"""How many substeps a second an island's contacts need. Only a body that bears on another asks for any.

Substeps that followed each swing would make the energy wander. So a body's rate falls only as its motion dies.
"""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import where
from polhode.systems.collision.convex_parts import ARC, CYLINDER, ELLIPSOID
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.support import FLAT, stretched
from polhode.systems.collision.world import BodyPart
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import JOINTED_TURN, SolverBody, jointed_turn_rate, kinetic_energy, turn_rate
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.island import Island, IslandPair

# The most, in radians, that a substep may take of each motion. The energy of a swing wavers by a quarter of the square.
_TURN = 0.3  # of a body that stands on corners and edges
_CURVED_TURN = 0.05  # of one that rolls
_RUN = 0.1  # of the way of its lowest point round an ellipsoid or a rim
_SWING = 0.15  # of a toppling, or of an ellipsoid's rocking

_KEPT = 2000.0  # a need for more substeps a second than this is not kept once it has passed
_FORGOTTEN = 100.0  # the seconds in which a kept rate falls by e, with no loss at all


@formula
def _curving(part: BodyPart, down: Vector, moving: Vector) -> tuple[float, float]:
    """As `down` changes at the rate `moving`, in the body frame: how fast an ellipsoid's lowest point goes round it, in
    rad/s; and the second derivative of its height.
    """
    d, u = (stretched(part.half, (~part.attitude).rotate(v)) for v in (down, moving))
    rate = abs(u ^ d) / (d | d)
    return rate, rate * rate * abs(d)


@formula
def _ellipsoid_rate(body: SolverBody, part: BodyPart, down: Vector, omega: Bivector, pull: float) -> float:
    """A flat one rocks quickly, and its lowest point runs far."""
    planes = Bivector(e23=1), Bivector(e31=1), Bivector(e12=1)
    inverses = zip(vars(body.inverse).values(), planes, strict=True)
    stiffness = sum(inverse * _curving(part, down, down | plane)[1] for inverse, plane in inverses)
    return larger(np.sqrt(stiffness * body.mass * pull) / _SWING, _curving(part, down, down | omega)[0] / _RUN)


@formula
def _rim_rate(part: BodyPart, down: Vector, omega: Bivector) -> float:
    """The lowest point of a rim that is nearly level runs round it for the least tilt."""
    tilt = abs(part.attitude.rotate(Vector(0, 0, 1)) ^ down)
    return abs(down | omega) / where(tilt < FLAT, FLAT, _RUN * tilt)


@routine
def _bear(island: Island, body: SolverBody, part: BodyPart, pair: IslandPair, down: Vector, spin: Bivector) -> None:
    """A part bears on another, in the direction `down`, and has this `spin` against it."""
    limit, rate = _CURVED_TURN if pair.curved else island.settings.x1, 0.0
    if body.inverse_mass > 0.0:
        rate = np.sqrt(body.pull / body.size) / _SWING
    if ELLIPSOID <= part.kind <= ARC:
        down, omega = (~body.rotor).rotate(down), (~body.rotor).rotate(spin)
        if part.kind >= CYLINDER:
            rate = larger(rate, _rim_rate(part, down, omega))
        else:
            rate = larger(rate, _ellipsoid_rate(body, part, down, omega, pair.pull))
    body.turn_limit = smaller(body.turn_limit, limit) if body.turn_limit else limit
    body.substep_rate = larger(body.substep_rate, larger(body.fineness * rate, turn_rate(body, body.omega) / limit))


@routine
def needed(island: Island) -> tuple[float, int]:
    """The rate, and the body that needs it. A ball's spin asks for none, since it moves no contact."""
    world, rate, culprit = island.world, 0.0, 0
    for k in range(island.state.size):
        island.bodies[k].turn_limit = 0.0
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        if pair.held and (pair.loaded or pair.closed):
            a, b, ends = island.bodies[pair.first], island.bodies[pair.second], world.pairs[pair.index]
            n = normal_of(world.manifolds[pair.index], a.rotor, b.rotor) if pair.curved else Vector()
            if a.swing > 0.0 and (pair.curved or not a.turn_limit):
                _bear(island, a, world.parts[ends.part], pair, -n, a.start_spin - b.start_spin)
            if b.swing > 0.0 and (pair.curved or not b.turn_limit):
                _bear(island, b, world.parts[ends.other_part], pair, n, b.start_spin - a.start_spin)
    for k in range(island.state.size):
        body = island.bodies[k]
        own = body.substep_rate if body.turn_limit else 0.0
        if body.mechanism >= 0:
            own = larger(own, jointed_turn_rate(body, body.omega) / JOINTED_TURN)
        rate, culprit = (own, k) if own > rate else (rate, culprit)
        body.substep_rate = smaller(body.substep_rate, _KEPT)
    return rate, culprit


@formula
def faded(body: SolverBody, dt: float) -> float:
    """The rate that a body keeps for its next tick."""
    fading = (larger(0.0, body.lost) + larger(0.0, -body.work)) / (kinetic_energy(body) + 1e-300) + dt / _FORGOTTEN
    moves = kinetic_energy(body) > 1e-12 * body.mass * body.pull * body.size
    return where(moves, body.substep_rate * larger(0.0, 1.0 - fading), 0.0)
