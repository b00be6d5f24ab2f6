"""Elastic impacts, in any number."""

import numpy as np
import pytest

from crowds import BALL, cloud, colliding, put, walls
from polhode.engine import AttitudeController, Box, Gravity, Ground, Kinematic, Rotor, Slider, Sphere, Spring, World
from polhode.systems import physics
from support import OMEGA, X

ELASTIC = {"friction": 0, "restitution": 1}


@pytest.mark.parametrize(("count", "hz"), [(65, 240), (100, 10_000), (500, 240)])
def test_a_long_cradle_sends_one_ball_out(count, hz):
    world = colliding(dt=1 / hz)
    put(world, BALL, (-0.105, 0, 0), velocity=(2, 0, 0), **ELASTIC)
    for k in range(count - 1):
        put(world, BALL, (0.1 * k, 0, 0), **ELASTIC)
    world.step(until=0.02)
    assert world.bodies.velocity[:, 0] == pytest.approx([0] * (count - 1) + [2], abs=1e-9)
    assert world.stats.impacts == count - 1 and world.energy().dissipated == 0


@pytest.mark.parametrize(("half", "spacing", "falls"), [(0.45, 0.12, True), (0.38, 0.105, False)], ids=["bin", "gas"])
def test_300_elastic_balls_keep_their_energy_and_dissipate_none(half, spacing, falls):
    world = colliding()
    walls(world, half, **ELASTIC)
    for ball in cloud(world, 300, [BALL], spacing=spacing, **ELASTIC) * falls:
        world.add(ball, Gravity())
    start = world.energy()
    world.step(until=5)
    assert world.stats.impacts > 30_000 and not world.stats.limited and world.energy().dissipated == 0
    assert abs(world.energy().mechanical - start.mechanical) < 1e-6 * start.kinetic
    assert np.abs(world.bodies.position[6:]).max() < half - 0.0499


@pytest.mark.parametrize("wall", ["ground", "box"])
def test_a_ball_on_a_spring_gains_nothing_by_bouncing(wall):
    world = World(systems=physics()) if wall == "ground" else colliding()
    world.spawn(Ground(X)) if wall == "ground" else put(world, Box(1, 1, 1), (-0.5, 0, 0), Kinematic())
    ball = put(world, BALL, (0.4, 0, 0), mass=2, **ELASTIC)
    world.spawn(Spring(ball, anchor=-X, stiffness=500, rest_length=1))
    start = world.energy().mechanical
    world.step(until=40)
    assert world.stats.impacts > 100 and world.energy().mechanical == pytest.approx(start, rel=0.005)


def test_a_damping_that_a_bounce_changes_stays_in_the_balance():
    world = World(systems=physics())
    world.spawn(Ground())
    plank = put(world, Box(1, 0.05, 0.02), (0, 0, 0.6), Gravity(), omega=OMEGA, friction=2, restitution=1)
    world.add(plank, AttitudeController(Rotor(), stiffness=1, damping=0.2))
    start = world.energy().balance
    world.step(480)
    assert world.stats.impacts > 3 and world.energy().balance == pytest.approx(start, abs=1e-3)


@pytest.mark.filterwarnings("ignore:Entity .* deep")
@pytest.mark.parametrize(("speed", "gap"), [(2, 0.001), (25, 0.02)])
def test_a_bat_that_its_motor_starts_from_rest_does_not_pass_through_the_ball(speed, gap):
    world = colliding()
    bat = put(world, Box(0.01, 0.2, 0.2), (0, 0, 0))
    ball = put(world, Sphere(0.02), (0.025 + gap, 0, 0), mass=0.003, restitution=0.7)
    world.spawn(Slider(bat, direction=X, motor_rate=speed, max_effort=2e4))
    world.step(12)
    assert speed <= world.body(ball).velocity.x < 1.71 * speed
    assert world.body(ball).position.x > world.body(bat).position.x


def test_inelastic_collapse_ends_within_the_budgets():
    """A row of dull balls has infinitely many impacts in a finite time, and then moves as one."""
    world = colliding()
    for k in range(30):
        put(world, BALL, (0.1001 * k, 0, 0), velocity=(float(k == 0), 0, 0), friction=0, restitution=0.2)
    world.step(480)
    speeds = world.bodies.velocity[:, 0]
    assert not world.stats.limited and (np.diff(speeds) > -1e-4).all() and speeds.sum() == pytest.approx(1, abs=1e-13)
    assert world.energy().balance == pytest.approx(0.5, rel=0.01)
