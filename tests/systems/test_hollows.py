"""Bowls and tubes, against closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from crowds import BALL, SHAPES, colliding, put
from levels import fix, lathe
from polhode.engine import (
    Bivector,
    Bowl,
    Box,
    Cylinder,
    Gravity,
    Ground,
    HeightField,
    RigidBody,
    Rotor,
    Sphere,
    Tube,
    Vector,
)
from support import E23, E31, X, Y, Z, close

G, R = 9.81, 0.3
BOWL, PIPE, LYING = Bowl(R, 0.01), Tube(R, 0.01, 2), Rotor.from_plane_angle(E23, np.pi / 2)


def test_their_inertias_are_those_of_fine_meshes():
    down = np.linspace(0, np.pi / 2, 80)
    arc = np.column_stack([np.sin(down), -np.cos(down)])
    for shape, mesh in (
        (Bowl(1, 0.3), lathe([*1.3 * arc, *arc[::-1]], 320)),
        (Tube(1, 0.3, 2), lathe([(1, -1), (1.3, -1), (1.3, 1), (1, 1)], 320)),
    ):
        ours, theirs = shape.inertia(density=2), mesh.inertia(density=2)
        assert ours.mass == pytest.approx(theirs.mass, rel=1e-3) and close(ours.center, theirs.center, 1e-4)
        assert np.allclose(ours.tensor(), theirs.tensor(), rtol=1e-3, atol=1e-9)


def swing(hollow, shape, radius, start, dt, seconds, turn=Rotor(), friction=1.0):
    """The angle from the bottom, at the end."""
    world = colliding(dt=dt)
    fix(world, *hollow, friction=friction)
    place = (R - radius) * np.sin(start), 0, -(R - radius) * np.cos(start)
    body = world.body(put(world, shape, place, Gravity(), rotor=turn, friction=friction))
    world.step(round(seconds / dt))
    return np.arctan2(body.position.x, -body.position.z)


def pendulum(length, start, seconds):
    return solve_ivp(
        lambda _, s: (s[1], -G / length * np.sin(s[0])), (0, seconds), (start, 0), rtol=1e-12, atol=1e-13
    ).y[0, -1]


@pytest.mark.parametrize(
    ("hollow", "shape", "turn", "inertia"),
    [
        ([BOWL], BALL, Rotor(), 7 / 5),
        ([PIPE, (0, 0, 0), LYING], BALL, Rotor(), 7 / 5),
        ([PIPE, (0, 0, 0), LYING], Cylinder(0.05, 0.2), LYING, 3 / 2),
    ],
)
def test_what_rolls_within_swings_as_a_pendulum(hollow, shape, turn, inertia):
    assert swing(hollow, shape, 0.05, 0.6, 1 / 240, 2, turn) == pytest.approx(
        pendulum(inertia * (R - 0.05), 0.6, 2), abs=5e-4
    )


def test_a_ball_in_a_bowl_has_order_2():
    right = pendulum(7 / 5 * (R - 0.05), 0.6, 0.9)
    coarse, fine = (abs(swing([BOWL], BALL, 0.05, 0.6, dt, 0.9) - right) for dt in (1 / 120, 1 / 240))
    assert 3.8 < coarse / fine < 4.2


def test_a_frictionless_box_or_puck_in_a_bowl_is_a_physical_pendulum():
    for shape, corner, half, spread in (
        (Box(0.1, 0.1, 0.04), 0.05 * np.sqrt(2), 0.02, 0.0116 / 12),
        (Cylinder(0.05, 0.04), 0.05, 0.02, 0.0091 / 12),
    ):
        arm = np.sqrt(R**2 - corner**2) - half
        angle = swing([BOWL], shape, R - arm, 0.5, 1 / 240, 1.5, Rotor.from_plane_angle(E31, -0.5), friction=0)
        assert angle == pytest.approx(pendulum(arm + spread / arm, 0.5, 1.5), abs=2e-3)


def test_a_ball_in_an_upright_tube_rises_and_falls_more_slowly_than_it_goes_round():
    """z'' = −(2/7) Ω² z − (5/7) g"""
    world, rate = colliding(), 20.0
    fix(world, PIPE, friction=2)
    speed = rate * (R - 0.05)
    ball = world.body(
        put(
            world,
            BALL,
            (R - 0.05, 0, 0),
            Gravity(),
            velocity=(0, speed, 0),
            omega=Bivector(e12=-speed / 0.05),
            friction=2,
        )
    )
    for _ in range(20):
        world.step(12)
        assert ball.position.z == pytest.approx(
            2.5 * G / rate**2 * (np.cos(np.sqrt(2 / 7) * rate * world.time) - 1), abs=5e-4
        )


@pytest.mark.parametrize("hollow", [Bowl(0.2, 0.002), Tube(0.2, 0.002, 3)])
@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_settles_within_a_thin_wall_or_falls_off_outside(hollow, name):
    world, turn = colliding(), Rotor.from_array([3, 1, 2, 0.5])
    fix(world, hollow, rotor=LYING if isinstance(hollow, Tube) else Rotor())
    inside = world.body(
        put(world, SHAPES[name], (0.06, 0, -0.02), Gravity(), rotor=turn, velocity=(3, 0, -2), rolling_resistance=0.01)
    )
    outside = world.body(put(world, SHAPES[name], (-0.3, 0, -0.1), Gravity(), rotor=turn, velocity=(4, 0, 0)))
    start = world.energy().mechanical
    for _ in range(15):
        world.step(24)
        assert world.energy().mechanical < start + 0.02 and world.stats.overlap < 3e-3
        assert np.hypot(inside.position.x, min(0, inside.position.z)) < 0.2 < abs(outside.position)
    assert -0.2 < inside.position.z < -0.08 and outside.position.z < -2


def test_a_ball_sits_in_a_mouth_that_is_too_small_and_a_plank_lies_across_one():
    for hollow, top in ((Bowl(0.03, 0.01), 0), (Tube(0.03, 0.01, 0.2), 0.1)):
        for shape, height in ((BALL, 0.04), (Box(0.3, 0.02, 0.02), 0.01), (Sphere(0.01), -1)):
            world = colliding()
            fix(world, hollow)
            body = world.body(put(world, shape, (0.002, 0.001, top + 0.08), Gravity(), rolling_resistance=0.003))
            world.step(360)
            assert body.position.z == pytest.approx(top + height, abs=2e-4) if height > 0 else body.position.z < -0.019


def test_a_bowl_rocks_on_the_ground_with_its_period():
    world, outer = colliding(ground=True), R + 0.01
    inertia, tilt = BOWL.inertia(mass=1), Rotor.from_plane_angle(E31, 0.02)
    bowl = put(world, BOWL, (outer * Z + tilt.rotate(inertia.center)).to_array(), Gravity(), rotor=tilt, friction=1)
    assert Ground().clearance(world.get(bowl, RigidBody), BOWL) == pytest.approx(0, abs=1e-12)
    depth = -inertia.center.z
    world.step(480)
    rate = np.sqrt(G * depth / (inertia.tensor()[0, 0] + (outer - depth) ** 2))
    assert world.body(bowl).own_rotor.rotate(Z).x == pytest.approx(0.02 * np.cos(2 * rate), abs=5e-5)


@pytest.mark.parametrize("ball_first", [True, False])
def test_a_ball_that_circles_in_a_free_tube_keeps_momentum_and_energy(ball_first):
    world = colliding()
    makers = [
        lambda: put(world, BALL, (R - 0.05, 0, 0), velocity=(0, 2, 0), friction=0),
        lambda: put(world, PIPE, (0, 0, 0), mass=3, friction=0),
    ]
    ball, pipe = [world.body(make()) for make in makers[:: 2 * ball_first - 1]][:: 2 * ball_first - 1]
    world.step(480)
    apart = ball.position - pipe.position
    assert close(world.momentum(), 2 * Y, 1e-12) and close(world.angular_momentum(), 0.5 * (X ^ Y), 1e-12)
    assert world.energy().kinetic == pytest.approx(2, rel=1e-6)
    assert close(apart, 0.25 * Vector(np.cos(16), np.sin(16), 0), 1e-3)


def test_an_elastic_ball_crosses_a_bowl_along_chords():
    world = colliding(dt=1 / 60)
    fix(world, Tube(R, 0.001, 1), friction=0)
    ball = world.body(put(world, BALL, (0.125, 0, 0), velocity=(0, 50, 0), friction=0, restitution=1))
    world.step(60)
    assert world.stats.impacts == int(50 / (0.25 * np.sqrt(3)) + 0.5)
    assert (ball.position ^ ball.velocity).e12 == pytest.approx(0.125 * 50, rel=1e-9)


def test_bowls_nest_and_an_upturned_one_hangs_on_a_peak():
    world = colliding()
    fix(world, BOWL)
    small = world.body(put(world, Bowl(0.1, 0.01), (0.02, 0, -0.2), Gravity(), rolling_resistance=0.01))
    heights = np.zeros((5, 5))
    heights[2, 2] = 1
    fix(world, HeightField(heights, 0.1), (3, 0, 0))
    hat = world.body(put(world, BOWL, (3, 0, 0.9), Gravity(), rotor=Rotor.from_plane_angle(E23, np.pi)))
    world.step(480)
    assert small.position.z == pytest.approx(0.11 - R + Bowl(0.1, 0.01).inertia(mass=1).center.z, abs=3e-3)
    assert hat.position.z == pytest.approx(1 - R - BOWL.inertia(mass=1).center.z, abs=1e-3)
