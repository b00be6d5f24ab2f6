"""Sleep and sensors change no answer; rest and contact forces hold wherever a body is."""

import numpy as np
import pytest

from crowds import BALL, CUBE, colliding, put
from polhode.engine import (
    BallJoint,
    Box,
    Collider,
    Drift,
    Force,
    Gravity,
    Hinge,
    Kinematic,
    RigidBody,
    Rotor,
    Slider,
    Sphere,
    Vector,
    World,
)
from polhode.systems import physics
from support import E12, E31, X, Z, close
from table import G


@pytest.mark.parametrize("push", [0.02, 1e-4])
def test_nothing_sleeps_while_it_gains_speed(push):
    world = colliding(ground=True, sleep=True)
    block = put(world, Box(1, 1, 1), (0, 0, 0.5), Gravity(), Force(), mass=50, friction=0)
    world.step(480)
    assert world.body(block).at_rest
    world.get(block, Force).space = push * X
    world.step(2400)
    assert world.body(block).velocity.x == pytest.approx(push / 50 * 10, rel=1e-6)


@pytest.mark.parametrize(
    "motor", [{"motor_rate": 1e-4}, {"motor_position": 1, "max_rate": 1e-4}], ids=["rate", "position"]
)
def test_nor_while_a_motor_has_somewhere_to_go(motor):
    world = colliding(ground=True, sleep=True)
    world.spawn(slider := Slider(put(world, CUBE, (0, 0, 0.05), Gravity()), direction=X, **motor))
    world.step(2400)
    assert slider.displacement == pytest.approx(1e-3, rel=1e-3)


@pytest.mark.parametrize("angle", np.linspace(0.4, 1.3, 7))
def test_a_swung_sensor_sees_what_it_passes_through(angle):
    world = colliding(dt=1 / 30)
    put(world, Box(3, 0.01, 0.05), (0, 0, 0), Kinematic(), omega=20 * E12, sensor=True)
    ball = put(world, Sphere(0.02), (1.4 * np.cos(angle), 1.4 * np.sin(angle), 0))
    put(world, Sphere(0.02), (1.55 * np.cos(angle), 1.55 * np.sin(angle), 0))
    world.step(2)
    assert [contact.second for contact in world.contacts] == [ball]


def test_a_sensor_sees_a_ball_that_rebounds_through_it_within_a_tick_and_changes_nothing():
    worlds = [colliding(dt=1 / 30) for _ in range(2)]
    for world in worlds:
        put(world, Box(0.1, 1, 1), (1.05, 0, 0), Kinematic())
        ball = put(world, BALL, (0, 0, 0), velocity=(57, 0, 0), restitution=1)
    gate = put(world, Box(0.01, 1, 1), (0.7, 0, 0), Kinematic(), sensor=True)
    for each in worlds:
        each.step()
    assert abs(world.body(ball).position.x) < 1e-5 and worlds[0].body(ball).position == world.body(ball).position
    assert (ball, gate) in [(contact.first, contact.second) for contact in world.contacts]


@pytest.mark.parametrize("collisions", [False, True])
def test_what_hangs_still_is_at_rest_but_not_at_the_end_of_a_swing(collisions):
    world = colliding(sleep=True) if collisions else World(systems=physics())
    lid, bob = put(world, Box(0.6, 0.4, 0.02), (0.3, 0, 0), Gravity()), put(world, BALL, (3, 0, -1), Gravity())
    swinging = put(world, BALL, (6.2, 0, -1), Gravity())
    world.spawn(Hinge(lid, point=Vector(), plane=E31, limits=(0, 0.4)))
    world.spawn(BallJoint(bob, point=3 * X))
    world.spawn(BallJoint(swinging, point=6 * X))
    for _ in range(480):
        world.step()
        assert not world.body(swinging).at_rest
    assert world.body(lid).at_rest and world.body(bob).at_rest


def test_the_force_of_a_collider_counts_every_contact():
    world, tilt = colliding(ground=True), Rotor.from_plane_angle(E31, 0.2)
    ramp = put(world, Box(2, 1, 0.1), (0, 0, 1), Kinematic(), rotor=tilt)
    block = put(world, CUBE, (Z + tilt.rotate(0.1 * Z)).to_array(), Gravity(), rotor=tilt, mass=3)
    put(world, Box(0.1, 1, 1), (5.1, 0, 0.5), Kinematic())
    pressed = put(world, BALL, (5, 0, 0.05), Gravity(), Force(space=7 * X))
    world.step(24)
    assert close(world.get(block, Collider).force, 3 * G * Z, 1e-6)
    assert close(world.get(ramp, Collider).force, -3 * G * Z, 1e-6)
    assert close(world.get(pressed, Collider).force, G * Z - 7 * X, 1e-6)


def test_the_work_of_a_kinematic_body_through_a_joint_is_counted():
    world = World(systems=physics(order=4))
    shaft = world.spawn(RigidBody.solid(CUBE, mass=1), Kinematic())
    weight = world.spawn(RigidBody.solid(BALL, mass=0.3, position=(0.2, 0, -0.3), velocity=(0, 1.8, 0)), Gravity())
    world.body(shaft).omega_space = world.body(weight).omega_space = 9 * E12
    world.spawn(Hinge(weight, shaft, point=Vector(), plane=E31))
    drift = Drift(world)
    world.step(50)
    assert abs(world.energy().work) > 0.1 and np.abs(drift.sample()).max() < 1e-6
