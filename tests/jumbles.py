"""Careless worlds: bodies that overlap, joints between any of them, unlimited motors and presses."""

from itertools import pairwise

import numpy as np

from crowds import SHAPES, colliding, put
from polhode.engine import (
    BallJoint,
    Bivector,
    Box,
    CylindricalJoint,
    Gear,
    Gravity,
    Hinge,
    Kinematic,
    PlanarJoint,
    Rod,
    Rope,
    Rotor,
    Slider,
    Spring,
    UniversalJoint,
    Vector,
    Weld,
)
from polhode.systems import physics


def jumble(seed, *, motors=False, press=False, count=8):
    """Its joints start closed and at rest, so that they can be assembled."""
    random, shapes = np.random.default_rng(seed), list(SHAPES.values())
    world, falls = colliding(ground=True, dt=random.choice([1 / 60, 1 / 240])), random.random() < 0.7
    jointed, bodies = random.integers(count), []
    for k in range(count):
        shape, moving = shapes[random.integers(len(shapes))], k > jointed
        omega = 5 * moving * random.normal(size=3) * (1, 1, not isinstance(shape, Rod))
        motion = {"velocity": moving * random.normal(size=3), "omega": Bivector.from_array(omega)}
        material = {"friction": random.choice([0, 0.5, 1.5]), "restitution": random.choice([0, 0, 0.5, 1])}
        place, rotor = random.uniform(-0.1, 0.1, 3) + np.array([0, 0, 0.1]), Rotor.from_array(random.normal(size=4))
        mass = 10 ** random.uniform(-1, 1)
        bodies.append(put(world, shape, place, *[Gravity()] * falls, rotor=rotor, mass=mass, **motion, **material))
    for k in range(jointed + (random.random() < 0.3)):
        body, other = (bodies[k + 1], bodies[random.integers(k + 1)]) if k < jointed else (bodies[0], None)
        world.spawn(_joint(random, world.body(body).position, body, other, motors))
    if press:
        put(world, Box(1, 1, 0.1), (0, 0, 0.3), Kinematic(), velocity=(0, 0, -random.uniform(0, 1)))
    return world


def _joint(random, point, body, other, driven):
    axis, motor = random.normal(size=3), {"motor_rate": random.normal()} if driven and random.random() < 0.7 else {}
    collide = {"collide": bool(random.random() < 0.5)}
    return [
        lambda: Hinge(body, other, point=point, plane=Bivector.from_dual(axis), **motor, **collide),
        lambda: Slider(body, other, direction=axis, limits=(-0.1, 0.1), **motor, **collide),
        lambda: BallJoint(body, other, point=point, **collide),
        lambda: Weld(body, other, **collide),
    ][random.integers(4)]()


def contraption(seed, count=6):
    """Bodies that overlap on the ground, tied by ropes, gears, limited balls, stiff springs and joints that break."""
    random, shapes = np.random.default_rng(seed), list(SHAPES.values())[:-2]
    world, bodies = colliding(ground=True, systems=physics(order=int(random.choice([2, 2, 4])))), []
    for _ in range(count):
        place, rotor = random.uniform(-0.15, 0.15, 3) + np.array([0, 0, 0.25]), Rotor.from_array(random.normal(size=4))
        shape, mass = shapes[random.integers(len(shapes))], 10 ** random.uniform(-1, 1)
        bodies.append(put(world, shape, place, Gravity(), rotor=rotor, mass=mass, velocity=random.normal(size=3)))
    for k in range(1, count):
        body, other = bodies[k], bodies[random.integers(k)]
        world.spawn(_coupling(random, world, body, other))
    driven = [joint for kind in (Hinge, Slider) for _, joint in world.find(kind)]
    for first, second in pairwise(driven):
        world.spawn(Gear(first, second, random.choice([-1, 1]) * 3 ** random.uniform(-1, 1)))
    return world


def _coupling(random, world, body, other):
    ends, axis = (world.body(body).position, world.body(other).position), Vector.from_array(random.normal(size=3))
    point, plane, length = (ends[0] + ends[1]) / 2, Bivector.from_dual(axis), abs(ends[0] - ends[1])
    stiffness = 10.0 ** random.integers(3, 12) if world.systems[0].order == 2 else 100.0
    return [
        lambda: Hinge(body, other, point=point, plane=plane, limits=(-1, 1), break_force=300),
        lambda: Hinge(body, other, point=point, plane=plane),
        lambda: Slider(body, other, direction=axis, limits=(-0.1, 0.1)),
        lambda: BallJoint(body, other, point=point, direction=axis, swing=0.5, twist=(-0.2, 0.3), friction=0.01),
        lambda: Rope(body, other, length=1.2 * length),
        lambda: UniversalJoint(body, other, point=point, plane=plane, other_plane=axis ^ ends[0]),
        lambda: CylindricalJoint(body, other, point=point, direction=axis),
        lambda: PlanarJoint(body, other, plane=plane),
        lambda: Spring(body, other=other, stiffness=stiffness, damping=stiffness / 1e3, rest_length=length),
    ][random.integers(9)]()
