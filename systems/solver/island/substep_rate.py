"""How many substeps a second an island's contacts need. Only a body that bears on another asks for any.

Substeps that followed each swing would make the energy wander. So a body's rate falls only as its motion dies.
"""

import math

import numpy as np

from polhode.engine import Vector
from polhode.engine.internal import where
from polhode.systems.collision import curves
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.collision.world import BodyPart
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import JOINTED_TURN, SolverBody, jointed_turn_rate, kinetic_energy, turn_rate
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.contact.prepare import circling
from polhode.systems.solver.impacts.motion import present
from polhode.systems.solver.island.records import Island, IslandPair, point_of

# The most, in radians, that a substep may take of each motion. The energy of a swing wavers by a quarter of the square.
_CROWD_TURN = 0.6  # of a body in a crowd, which keeps contact sound
_CROWD_SWING = 1.0  # of its rocking, which would grow without end past 2
_TURN = 0.05  # of a precise one
_SWING = 0.15  # of its toppling, or its rocking

_KEPT = 2000.0  # a need for more substeps a second than this is not kept once it has passed
_FORGOTTEN = 100.0  # the seconds in which a kept rate falls by e, with no loss at all


@formula
def _minds_turning(body: SolverBody) -> bool:
    """A plain ball's spin moves no contact, and changes nothing in its equations."""
    uneven = abs(body.coupling.e23) + abs(body.coupling.e31) + abs(body.wheels)
    return (body.swing > 0.0) | ((body.inverse_mass > 0.0) & (uneven > 0.0))


@routine
def _bear(
    island: Island, body: SolverBody, part: BodyPart, pair: IslandPair, anchor: Vector, down: Vector, other: SolverBody
) -> None:
    """A part of a precise pair bears on another body at this anchor, in the direction `down`."""
    if not _minds_turning(body):
        return
    rate = np.sqrt(body.pull / body.size) / _SWING if body.inverse_mass > 0.0 else 0.0
    if pair.curved or pair.wobbles:
        spin, inward = body.start_spin - (other.swing > 0.0) * other.start_spin, ~body.rotor
        down, omega = inward.rotate(down), inward.rotate(spin)
        rate = larger(rate, curves.running(part, island.narrow.hulls, anchor, down, omega, body.inverse_mass > 0.0))
        rate = larger(rate, np.sqrt(curves.rocking(part, down, body.inverse) * body.mass * pair.pull) / _SWING)
    body.turn_limit = _TURN
    body.substep_rate = larger(body.substep_rate, larger(body.fineness * rate, turn_rate(body, body.omega) / _TURN))


def _bear_in_crowd(body: SolverBody, part: BodyPart, pair: IslandPair, down: Vector) -> None:
    """The same for any other pair, which asks only for what keeps it stable."""
    if not _minds_turning(body):
        return
    if not body.turn_limit:
        body.turn_limit, body.substep_rate = _CROWD_TURN, turn_rate(body, body.omega) / _CROWD_TURN
    if pair.curved and pair.loaded:
        down = (~body.rotor).rotate(down)
        stiffness = curves.rocking(part, down, body.inverse) + curves.quivering(part, down, body.inverse)
        body.substep_rate = larger(body.substep_rate, np.sqrt(stiffness * body.mass * pair.pull) / _CROWD_SWING)


def _go_round(pair: IslandPair, body: SolverBody, rate: float) -> None:
    """It and another go round each other at this rate, one within the other's lining."""
    if rate > 0.0:
        body.substep_rate = larger(body.substep_rate, body.fineness * rate / (_TURN if pair.precise else _CROWD_TURN))
        body.turn_limit = body.turn_limit or math.inf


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
            n = normal_of(world.manifolds[pair.index], a.rotor, b.rotor) if pair.curved or pair.wobbles else Vector()
            point, part, other = point_of(island, pair, 0), world.parts[ends.part], world.parts[ends.other_part]
            if pair.precise:
                _bear(island, a, part, pair, point.anchor, -n, b)
                _bear(island, b, other, pair, point.other_anchor, n, a)
            else:
                _bear_in_crowd(a, part, pair, -n)
                _bear_in_crowd(b, other, pair, n)
            if pair.curved:
                _go_round(pair, a, circling(island, pair, present(a), present(b))[0])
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
