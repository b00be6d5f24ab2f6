"""Gives a body the solver's result, and accounts for the energy and the angular impulse."""

import math

from polhode.engine.internal import (
    Triple,
    add,
    add_scaled,
    cross,
    dot,
    each,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.rows import read
from polhode.systems.ground.impulses import ANGULAR, LINEAR, across
from polhode.systems.ground.touch import Touch, bivector, get3, parts, planes, vector
from polhode.systems.runtime.inertia import clamp


def kinetic_energy(t: Touch, velocity: Triple, omega: Triple) -> float:
    return 0.5 * (t.body.mass * dot(velocity, velocity) + dot(each(planes(t.body.moments), omega), omega))


@routine
def _set_motion(t: Touch, velocity: Triple, omega: Triple) -> None:
    twist = rotate(parts(t.body.rotor), each(planes(t.body.moments), sub(omega, parts(t.body.omega))))
    push = scale(t.body.mass, sub(velocity, parts(t.body.velocity)))
    t.ledger.angular_impulse = bivector(
        add(parts(t.ledger.angular_impulse), add(twist, cross(parts(t.body.position), push)))
    )
    t.body.velocity = vector(velocity)
    t.body.omega = bivector(omega)


@routine
def commit(t: Touch, movers: Grid, opening: bool) -> None:
    """Give the body the mover's velocities, and enter the change in the books.

    The kick before this moved nothing: its loads do their work at the velocities of the free motion.
    """
    rotor, mass, moments = parts(t.body.rotor), t.body.mass, planes(t.body.moments)
    v0, w0, v1, w1 = parts(t.last.velocity), parts(t.last.omega), parts(t.body.velocity), parts(t.body.omega)
    turns = (1.0 * (moments[0] > 0.0), 1.0 * (moments[1] > 0.0), 1.0 * (moments[2] > 0.0))
    v2, w2 = (
        read(movers, 0, LINEAR),
        add(w1, each(turns, unrotate(rotor, sub(read(movers, 0, ANGULAR), rotate(rotor, w1))))),
    )
    v, w = (v2, w2) if opening else (v0, w0)
    loads_work = mass * dot(sub(v1, v0), v) + dot(each(moments, sub(w1, w0)), w)
    t.work.tally[0] = t.work.tally[0] + (kinetic_energy(t, v2, w2) - kinetic_energy(t, v0, w0) - loads_work)
    correction = dot(parts(t.last.push), add_scaled(v, -0.5, add(v0, v1)))
    correction += dot(parts(t.last.twist), add_scaled(w, -0.5, add(w0, w1)))
    t.ledger.work = t.ledger.work + correction
    _set_motion(t, v2, w2)


def work_of_friction(normal: Triple, push: Triple, twist: Triple, arm: Triple, velocity: Triple, spin: Triple) -> float:
    return dot(across(normal, push), add(velocity, cross(spin, arm))) + dot(twist, spin)


@routine
def settle_books(t: Touch) -> None:
    """Make the tick's change of energy what friction or an impact took, and never a gain.

    The scheme's own error swings to and fro. Cutting off only its gains would damp every rocking motion.
    """
    added, friction_work, impact = get3(t.work.tally, 0)
    due = min(0.0, added if impact else friction_work)
    velocity, omega = parts(t.body.velocity), parts(t.body.omega)
    kinetic = kinetic_energy(t, velocity, omega)
    if kinetic > 0.0:
        factor = math.sqrt(clamp(1.0 + (due - added) / kinetic, 0.0, 1.01))
        _set_motion(t, scale(factor, velocity), scale(factor, omega))
    t.ledger.dissipated = t.ledger.dissipated - due
