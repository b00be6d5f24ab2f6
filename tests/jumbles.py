"""Careless worlds: bodies that overlap, joints between any of them, unlimited motors and presses."""

import numpy as np

from crowds import SHAPES, colliding, put
from polhode.engine import BallJoint, Bivector, Box, Gravity, Hinge, Kinematic, Rod, Rotor, Slider, Weld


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
