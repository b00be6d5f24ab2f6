"""The scenes with collisions, each against its physics."""

import math

import numpy as np
import pytest

from polhode.engine import Drift, Hinge, Kinematic
from polhode.scenes import asteroids, billiards, bowl, dice, dominoes, golf_ball, newtons_cradle, terrain


def test_dice_meet_stay_in_the_tray_and_are_fair():
    world = dice.build(count=196)
    world.step(960)
    assert sum(contact.second <= 196 for contact in world.contacts) > 200
    assert all(world.body(die).at_rest for die in range(1, 197))
    assert np.mean(np.abs(world.bodies.position[:196, :2]).max(axis=1) < 0.775) > 0.97
    assert dice.metrics(world)["total"] == pytest.approx(3.5 * 196, abs=3 * 1.71 * 14)


def test_a_sliding_ball_rolls_off_at_five_sevenths_of_its_speed():
    world = billiards.build(speed=1, aim=0, balls=0)
    world.step(48)
    slowing = 9.81 * 4e-4 / billiards.BALL.radius * 5 / 7
    assert world.body(1).velocity.x == pytest.approx(5 / 7 - 0.2 * slowing, rel=1e-3)


def test_a_break_spreads_the_balls_and_leaves_them_at_rest():
    world = billiards.build()
    start, drift = world.bodies.position.copy(), Drift(world)
    world.step(240 * 20)
    balls = ~world.bodies.has(Kinematic)
    assert np.median(np.linalg.norm(world.bodies.position - start, axis=1)[balls]) > 0.15
    assert not world.bodies.velocity.any() and world.bodies.position[balls, 2].min() > -0.1
    assert abs(drift.sample()[0]) < 0.01


@pytest.mark.parametrize("lifted", [1, 2, 3])
def test_the_cradle_sends_out_as_many_as_came_in(lifted):
    world = newtons_cradle.build(lifted=lifted)
    energy, heights = world.energy().mechanical, world.record(150).position[70:, :5, 2].max(axis=0) + 0.2
    rise = 0.2 * (1 - math.cos(0.7))
    assert heights == pytest.approx([0] * (5 - lifted) + [rise] * lifted, abs=1e-3 * rise)
    world.step(2400)
    assert abs(world.energy().mechanical - energy) < 0.01 * lifted * world.bodies.mass[0] * 9.81 * rise


def test_the_wave_of_dominoes_is_steady_and_reaches_the_end():
    world = dominoes.build()
    world.step(240 * 5)
    struck = {c.second: c.tick for c in reversed(world.contacts) if c.second == c.first + 1}
    speeds = [15 * 0.055 * 240 / (struck[k + 15] - struck[k]) for k in (25, 40)]
    assert speeds[0] == pytest.approx(speeds[1], rel=0.05)
    assert 0.7 < speeds[1] / math.sqrt(9.81 * 0.1) < 1.6  # of the order of √(g h)
    assert dominoes.metrics(world) == {"fallen": 60}


def test_asteroids_lose_energy_but_no_angular_momentum():
    world = asteroids.build()
    start, energy = world.angular_momentum(), world.energy().kinetic
    world.step(2400)
    assert abs(world.angular_momentum() - start) < 1e-12 * abs(start)
    assert world.energy().kinetic < 0.4 * energy


def _period(times, values):
    """Between the first two least values."""
    least = np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]))
    return times[least[1]] - times[least[0]]


@pytest.mark.parametrize("friction", [0.0, 1.0])
def test_the_ball_in_the_bowl_has_the_period_that_the_scene_says(friction):
    world = bowl.build(angle=0.05, swirl=0, friction=friction)
    motion = world.record(720)
    assert _period(motion.t, motion.position[:, 0, 0]) == pytest.approx(bowl.metrics(world)["period"], abs=world.dt)


def test_the_golf_ball_climbs_back_out_when_the_scene_says():
    world = golf_ball.build()
    expected, motion = golf_ball.metrics(world)["down_and_up"], world.record(1200)
    heights = motion.position[:, 0, 2]
    assert _period(motion.t, heights) == pytest.approx(expected, abs=2 * world.dt)
    assert heights.min() < -0.2 and heights[240:].max() > 0


def test_the_rover_drives_over_the_hills_on_rockers_that_turn_opposite_ways():
    world = terrain.build(turn=0)
    left, right = (hinge for _, hinge in world.find(Hinge) if hinge.limits)
    swing = 0
    for _ in range(30):
        world.step(48)
        assert left.angle == pytest.approx(-right.angle, abs=1e-9) and world.stats.overlap < 2e-3
        swing = max(swing, abs(left.angle))
    assert 0.85 * 4.2 < math.hypot(*world.bodies.position[0, :2]) < 4.3 and swing > 0.03
