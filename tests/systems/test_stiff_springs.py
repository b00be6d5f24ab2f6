"""Springs that ring or damp faster than the tick."""

import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ellipk

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Collider,
    Drift,
    Gravity,
    Ground,
    Particle,
    RigidBody,
    Sphere,
    Spring,
    Vector,
    World,
)
from polhode.systems import physics
from support import X, Z, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@given(
    stiffness=st.integers(0, 15), damping=st.integers(-1, 9), rest=st.sampled_from([0, 0.5]), seed=st.integers(0, 99)
)
def test_any_spring_is_stable_and_keeps_momentum(stiffness, damping, rest, seed):
    world, random = World(systems=physics()), np.random.default_rng(seed)
    for place in (Vector(), (0.4 + rest) * X):
        body = RigidBody.solid(Box(0.3, 0.2, 0.1), mass=1, position=place, velocity=0.3 * random.normal(size=3))
        world.spawn(body, AngularState(Bivector.from_array(random.normal(size=3))))
    constants = {"stiffness": 10.0**stiffness, "damping": 10.0**damping * (damping >= 0), "rest_length": rest}
    world.spawn(Spring(1, other=2, point=0.2 * X, anchor=-0.2 * X, **constants))
    momentum, spin, energy = world.momentum(), world.angular_momentum(), world.energy().mechanical
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*rings too fast")
        world.step(480)
    assert world.energy().mechanical < 1.1 * energy and close(world.momentum(), momentum, 1e-12)
    assert close(world.angular_momentum(), spin, 1e-11)


def hanging(stiffness, damping=0.0, stretch=0.0):
    world = World(systems=physics())
    world.spawn(Particle(1.0, position=-(1 + stretch) * Z), Gravity(-10 * Z))
    world.spawn(Spring(1, stiffness=stiffness, damping=damping, rest_length=1))
    return world


def test_one_that_rings_within_a_tick_keeps_its_energy_and_its_period():
    world = hanging(4e5, stretch=1e-3)
    drift, heights = Drift(world), world.record(2400).position[:, 0, 2]
    spectrum = np.abs(np.fft.rfft(heights - heights.mean()))
    assert spectrum.argmax() / 10 == pytest.approx(math.sqrt(4e5) / math.tau, rel=0.02) and drift.energy < 0.01


def test_an_overdamped_one_creeps_at_its_rate():
    world = hanging(1e6, 5e5)
    world.step(120)
    assert -1 - world.body(1).position.z == pytest.approx(1e-5 * (1 - 1 / math.e), rel=1e-2)


def test_a_very_stiff_one_swings_like_a_strut_and_says_that_it_will_not_ring():
    world = hanging(1e13)
    world.body(1).position = X
    with pytest.warns(UserWarning, match="rings too fast for dt=0.00416667, so it will not ring"):
        world.step(until=ellipk(0.5) * 4 / math.sqrt(10))
    assert close(world.body(1).position, X, 1e-3) and abs(world.energy().balance) < 1e-3


def test_one_that_becomes_stiff_when_its_body_is_lightened_stays_stable():
    world = hanging(1e3, 1)
    world.step(10)
    world.bodies.mass[:] = 1e-4
    world.step(2400)
    assert world.body(1).position.z == pytest.approx(-1 - 1e-6, abs=1e-9)


def test_a_stiff_suspension_bears_its_load_on_the_ground():
    world, wheel = World(systems=physics()), Sphere(0.1)
    world.spawn(RigidBody.solid(wheel, mass=1, position=0.1 * Z), Gravity(), Collider(wheel))
    world.spawn(Particle(50.0, position=0.6 * Z), Gravity())
    world.spawn(Spring(2, other=1, stiffness=1e6, damping=1e4, rest_length=0.5))
    world.spawn(Ground())
    world.step(240)
    assert world.body(2).position.z == pytest.approx(0.6 - 50 * 9.81e-6, abs=1e-7)
    assert world.get(1, Collider).force.z == pytest.approx(51 * 9.81, rel=1e-5)
