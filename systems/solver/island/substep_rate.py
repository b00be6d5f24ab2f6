"""How many substeps a second an island's contacts need. Only a body that bears on another asks for any.

Substeps that followed each swing would make the energy wander. So a body's rate falls only as its motion dies.
"""

import math

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.engine.internal import MAX_POINTS, summed, where
from polhode.systems.collision.convex_parts import ARC, DOME, ELLIPSOID, HULL
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.support import FLAT, facing, stretched
from polhode.systems.collision.world import BodyPart
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import JOINTED_TURN, SolverBody, jointed_turn_rate, kinetic_energy, turn_rate
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.contact.prepare import circling, is_jostled
from polhode.systems.solver.impacts.motion import present
from polhode.systems.solver.island.records import Island, IslandPair, point_of

# The most, in radians, that a substep may take of each motion. The energy of a swing wavers by a quarter of the square.
_JOSTLED_TURN = 0.6  # of any body. It keeps contact sound, and is all that one in a jostling crowd asks for.
_TURN = 0.05  # of any other
_RUN = 0.1  # of the way of its lowest point round an ellipsoid or a rim
_RIM = 0.99  # of its radius, past which a point of a round face is on the rim
_SWING = 0.15  # of a toppling, or of an ellipsoid's rocking

_KEPT = 2000.0  # a need for more substeps a second than this is not kept once it has passed
_CALM = 0.25  # seconds after a body was last bumped, from which it is followed closely again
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
    stiffness = summed(inverse * _curving(part, down, down | plane)[1] for inverse, plane in inverses)
    return larger(np.sqrt(stiffness * body.mass * pull) / _SWING, _curving(part, down, down | omega)[0] / _RUN)


@formula
def _is_on_rim(part: BodyPart, anchor: Vector) -> bool:
    return abs(part.attitude.rotate(Vector(0, 0, 1)) ^ (anchor - part.place)) > _RIM * part.half.x


@formula
def _rim_rate(axis: Vector, down: Vector, omega: Bivector) -> float:
    """The lowest point of a rim that is nearly level runs round it for the least tilt."""
    tilt = abs(axis ^ down)
    return abs(down | omega) / where(tilt < FLAT, FLAT, _RUN * tilt)


@routine
def _bear(
    island: Island, body: SolverBody, part: BodyPart, pair: IslandPair, anchor: Vector, down: Vector, other: SolverBody
) -> None:
    """A part bears on another body at this anchor, in the direction `down`."""
    if is_jostled(island, body):
        body.turn_limit, body.substep_rate = _JOSTLED_TURN, turn_rate(body, body.omega) / _JOSTLED_TURN
        return
    rate = 0.0
    if body.inverse_mass > 0.0:
        rate = np.sqrt(body.pull / body.size) / _SWING
    if ELLIPSOID <= part.kind <= ARC or (part.kind == HULL and body.inverse_mass > 0.0):
        spin = body.start_spin - (other.swing > 0.0) * other.start_spin
        down, omega = (~body.rotor).rotate(down), (~body.rotor).rotate(spin)
        if part.kind == ELLIPSOID or (part.kind == DOME and down | part.attitude.rotate(Vector(0, 0, 1)) < 0.0):
            rate = larger(rate, _ellipsoid_rate(body, part, down, omega, pair.pull))
        elif part.kind == HULL:  # a face with more corners than a manifold has points is as good as a rim
            hulls = island.narrow.hulls
            face = hulls.faces[facing(hulls, part.first_face, part.last_face, (~part.attitude).rotate(down))]
            if face.count > MAX_POINTS:
                rate = larger(rate, _rim_rate(part.attitude.rotate(face.normal), down, omega))
        elif part.kind == ARC or _is_on_rim(part, anchor):
            rate = larger(rate, _rim_rate(part.attitude.rotate(Vector(0, 0, 1)), down, omega))
    body.turn_limit = _TURN
    body.substep_rate = larger(body.substep_rate, larger(body.fineness * rate, turn_rate(body, body.omega) / _TURN))


def _go_round(island: Island, body: SolverBody, rate: float) -> None:
    """It and another go round each other at this rate, one within the other's lining."""
    if rate > 0.0:
        body.substep_rate = larger(
            body.substep_rate, body.fineness * rate / (_JOSTLED_TURN if is_jostled(island, body) else _TURN)
        )
        body.turn_limit = body.turn_limit or math.inf


@formula
def _minds_turning(body: SolverBody) -> bool:
    """A plain ball's spin moves no contact, and changes nothing in its equations."""
    uneven = abs(body.coupling.e23) + abs(body.coupling.e31) + abs(body.wheels)
    return (body.swing > 0.0) | ((body.inverse_mass > 0.0) & (uneven > 0.0))


@routine
def needed(island: Island) -> tuple[float, int]:
    """The rate, and the body that needs it."""
    world, rate, culprit = island.world, 0.0, 0
    for k in range(island.state.size):
        island.bodies[k].turn_limit = 0.0
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        if pair.held and (pair.loaded or pair.closed):
            a, b, ends = island.bodies[pair.first], island.bodies[pair.second], world.pairs[pair.index]
            roams = pair.curved or pair.wobbles
            n = normal_of(world.manifolds[pair.index], a.rotor, b.rotor) if roams else Vector()
            if _minds_turning(a) and (roams or not a.turn_limit):
                _bear(island, a, world.parts[ends.part], pair, point_of(island, pair, 0).anchor, -n, b)
            if _minds_turning(b) and (roams or not b.turn_limit):
                _bear(island, b, world.parts[ends.other_part], pair, point_of(island, pair, 0).other_anchor, n, a)
            if pair.curved:
                _go_round(island, a, circling(island, pair, present(a), present(b))[0])
    for k in range(island.state.size):
        body = island.bodies[k]
        own = body.substep_rate if body.turn_limit else 0.0
        if body.mechanism >= 0:
            own = larger(own, jointed_turn_rate(body, body.omega) / JOINTED_TURN)
        rate, culprit = (own, k) if own > rate else (rate, culprit)
        body.substep_rate = smaller(body.substep_rate, _KEPT)
    return rate, culprit


@formula
def jostled_for(body: SolverBody, left: float, dt: float) -> float:
    """The seconds for which a body counts as jostled, after this tick."""
    return where(body.bumped, _CALM, larger(0.0, left - dt))


@formula
def faded(body: SolverBody, dt: float) -> float:
    """The rate that a body keeps for its next tick."""
    fading = (larger(0.0, body.lost) + larger(0.0, -body.work)) / (kinetic_energy(body) + 1e-300) + dt / _FORGOTTEN
    moves = kinetic_energy(body) > 1e-12 * body.mass * body.pull * body.size
    return where(moves, body.substep_rate * larger(0.0, 1.0 - fading), 0.0)
