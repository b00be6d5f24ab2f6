"""Gives a body the solver's result, and accounts for the energy and the angular impulse."""

import math

from polhode.engine.algebra.triples import Triple, add, add_scaled, cross, dot, each, rotate, scale, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.layout import BEFORE, OMEGA, POSITION, ROTOR, TALLY, VELOCITY
from polhode.systems.kernels.contact.impulses import ANGULAR, LINEAR, across
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.rows import read
from polhode.systems.kernels.tile import clamp, get, get3, get4, put, put3


@inline
def kinetic_energy(t: Array, i: int, velocity: Triple, omega: Triple) -> float:
    return 0.5 * (
        get(t, layout.MASS, i) * dot(velocity, velocity) + dot(each(get3(t, layout.MOMENTS, i), omega), omega)
    )


@routine
def _set_motion(t: Array, i: int, velocity: Triple, omega: Triple) -> None:
    twist = rotate(get4(t, ROTOR, i), each(get3(t, layout.MOMENTS, i), sub(omega, get3(t, OMEGA, i))))
    push = scale(get(t, layout.MASS, i), sub(velocity, get3(t, VELOCITY, i)))
    put3(t, layout.IMPULSE, i, add(get3(t, layout.IMPULSE, i), add(twist, cross(get3(t, POSITION, i), push))))
    put3(t, VELOCITY, i, velocity)
    put3(t, OMEGA, i, omega)


@routine
def commit(t: Array, i: int, movers: Array, opening: bool) -> None:
    """Give the body the mover's velocities, and enter the change in the books.

    The kick before this moved nothing: its loads do their work at the velocities of the free motion.
    """
    rotor, mass, moments = get4(t, ROTOR, i), get(t, layout.MASS, i), get3(t, layout.MOMENTS, i)
    v0, w0, v1, w1 = get3(t, BEFORE, i), get3(t, BEFORE + 3, i), get3(t, VELOCITY, i), get3(t, OMEGA, i)
    turns = (1.0 * (moments[0] > 0.0), 1.0 * (moments[1] > 0.0), 1.0 * (moments[2] > 0.0))
    v2, w2 = (
        read(movers, 0, LINEAR),
        add(w1, each(turns, unrotate(rotor, sub(read(movers, 0, ANGULAR), rotate(rotor, w1))))),
    )
    v, w = (v2, w2) if opening else (v0, w0)
    loads_work = mass * dot(sub(v1, v0), v) + dot(each(moments, sub(w1, w0)), w)
    put(t, TALLY, i, get(t, TALLY, i) + (kinetic_energy(t, i, v2, w2) - kinetic_energy(t, i, v0, w0) - loads_work))
    correction = dot(get3(t, layout.PUSH, i), add_scaled(v, -0.5, add(v0, v1)))
    correction += dot(get3(t, layout.PUSH + 3, i), add_scaled(w, -0.5, add(w0, w1)))
    put(t, layout.WORK, i, get(t, layout.WORK, i) + correction)
    _set_motion(t, i, v2, w2)


@inline
def work_of_friction(normal: Triple, push: Triple, twist: Triple, arm: Triple, velocity: Triple, spin: Triple) -> float:
    return dot(across(normal, push), add(velocity, cross(spin, arm))) + dot(twist, spin)


@routine
def settle_books(t: Array, i: int) -> None:
    """Make the tick's change of energy what friction or an impact took, and never a gain.

    The scheme's own error swings to and fro. Cutting off only its gains would damp every rocking motion.
    """
    added, friction_work, impact = get3(t, TALLY, i)
    due = min(0.0, added if impact else friction_work)
    velocity, omega = get3(t, VELOCITY, i), get3(t, OMEGA, i)
    kinetic = kinetic_energy(t, i, velocity, omega)
    if kinetic > 0.0:
        factor = math.sqrt(clamp(1.0 + (due - added) / kinetic, 0.0, 1.01))
        _set_motion(t, i, scale(factor, velocity), scale(factor, omega))
    put(t, layout.DISSIPATED, i, get(t, layout.DISSIPATED, i) - due)
