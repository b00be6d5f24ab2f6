"""A CubeSat in low orbit stops its tumble with magnetic coils, by the B-dot method.

Ten times a second it reads the Earth's field, and drives its coils against the change since the last reading.
The part of the spin round the field itself changes no reading, so that goes last, as the orbit turns the field.
The view travels with the satellite. The coils are several times stronger than usual.
"""

import math

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Component,
    Load,
    RigidBody,
    State,
    Vector,
    Visual,
    World,
)
from polhode.systems import Sketch, law, physics, rule

SECONDS = 6000.0
OVERLAYS = ("omega", "plots")
RANGES = {"spin": (0.0, 3.0), "gain": (0.0, 3e5), "inclination": (0.0, 1.57)}

RADIUS = 6.771e6  # of an orbit 400 km up
RATE = math.sqrt(3.986e14 / RADIUS**3)
DIPOLE = Vector(0, 0, -7.7e15)  # the Earth's, in T m³
PERIOD = 0.1
CUBESAT = Box(0.1, 0.1, 0.2)


class Orbit(Component):
    inclination: float


class Coils(Component):
    gain: float  # A m² for each T/s
    limit: float  # A m², on each axis
    moment: Vector = Vector()  # in the body frame
    reading: Vector = Vector()  # the field at the last reading


def earth_field(orbit: Orbit, time: float) -> Vector:
    ahead = Vector(0, math.cos(orbit.inclination), math.sin(orbit.inclination))
    up = math.cos(RATE * time) * Vector(1, 0, 0) + math.sin(RATE * time) * ahead
    along: float = DIPOLE | up
    return (3 * along * up - DIPOLE) / RADIUS**3


def clipped(value: float, limit: float) -> float:
    return max(-limit, min(value, limit))


@law
def magnetic(body: State, coils: Coils, orbit: Orbit) -> Load:
    """T = m∧B"""
    return Load(torque_space=body.rotor.rotate(coils.moment) ^ earth_field(orbit, body.time))


@rule(every=PERIOD)
def b_dot(body: State, coils: Coils, orbit: Orbit) -> None:
    """m = −k Ḃ. It needs no gyroscope, and no knowledge of the attitude."""
    reading = (~body.rotor).rotate(earth_field(orbit, body.time))
    if body.time > 0:
        m = -coils.gain * (reading - coils.reading) / PERIOD
        coils.moment = Vector(clipped(m.x, coils.limit), clipped(m.y, coils.limit), clipped(m.z, coils.limit))
    coils.reading = reading


def build(*, spin: float = 1.0, gain: float = 8e4, limit: float = 2.0, inclination: float = 1.5) -> World:
    world = World(dt=1 / 60, systems=[b_dot, *physics(torques=[magnetic])])
    world.spawn(
        RigidBody.solid(CUBESAT, mass=2.0),
        AngularState(spin * Bivector(e23=6, e31=-3, e12=2) / 7),
        Orbit(inclination),
        Coils(gain, limit),
        Visual(CUBESAT),
    )
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for entity, coils in world.find(Coils):
        rotor, position = sketch.pose(entity)
        field = earth_field(world.get(entity, Orbit), sketch.time)
        sketch.arrow(position, position + 0.18 * field.normalized(), sketch.PINK, label="B")
        sketch.arrow(
            position, position + 0.15 * rotor.rotate(coils.moment) / (coils.limit or 1), sketch.WHITE, label="m"
        )
        sketch.note(f"the Earth's field, {abs(field) * 1e6:.0f} µT", sketch.PINK)
        sketch.note(f"the coils' moment, {abs(coils.moment):.2f} A m²", sketch.WHITE)


def metrics(world: World) -> dict[str, float]:
    return {"spin": abs(world.body(world.find(Coils)[0][0]).omega)}
