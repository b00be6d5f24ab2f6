"""A world keeps plans and scratch memory while bodies and joints come and go. None of that may change a bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crowds import BALL, CUBE, put
from polhode.engine import BallJoint, Collisions, Gravity, Ground, Hinge, Spring, World
from polhode.systems import physics
from support import E31


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("colliding", [False, True])
@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_a_world_that_is_edited_in_each_frame_goes_on_as_a_fresh_copy_would(colliding, seed):
    world, random, bodies, joints = World(systems=physics()), np.random.default_rng(seed), [], []
    world.spawn(Ground())
    if colliding:
        world.spawn(Collisions())
    for frame in range(25):
        choice = random.integers(6) if frame > 5 else 0
        first, second = random.choice(bodies, 2, replace=False).tolist() if choice else (0, 0)
        if choice <= 1 or len(bodies) < 4:
            place = 0.12 * (frame % 5), 0.12 * (frame // 5), 0.05
            bodies.append(put(world, (CUBE, BALL)[frame % 2], place, Gravity(), velocity=random.normal(size=3) * 0.3))
        elif choice == 2:
            world.despawn(bodies.pop(bodies.index(first)))
        elif choice == 3:
            at = world.body(first).position
            joints.append(
                world.spawn(Hinge(first, second, point=at, plane=E31) if frame % 2 else BallJoint(first, point=at))
            )
        elif choice == 4:
            length = abs(world.body(first).position - world.body(second).position)
            world.spawn(Spring(first, other=second, stiffness=1e6, rest_length=length))
        elif joints and any(world.has(joints[-1], kind) for kind in (Hinge, BallJoint)):
            world.despawn(joints.pop())
        fresh = world.copy()
        for each in (world, fresh):
            each.step(2)
        assert world.digest() == fresh.digest()
