"""Setting the position and the rate of a hinge or a slider."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polhode.engine import Box, Gear, Hinge, Particle, RigidBody, Rotor, Slider, Vector, Weld, World
from polhode.systems import physics
from support import E12, E31, X, Y, Z, close


def arm(fixed=True):
    """Three links along x: on a hinge, a slider and another hinge."""
    world = World(systems=physics())
    base, a, b, c = (world.spawn(RigidBody.solid(Box(0.9, 0.1, 0.2), mass=1, position=k * X)) for k in range(4))
    joints = Hinge(a, base, point=0.5 * X, plane=E12), Slider(b, a, direction=X), Hinge(c, b, point=2.5 * X, plane=E31)
    for joint in (*joints, *[Weld(base)] * fixed):
        world.spawn(joint)
    return world, *joints


@given(values=st.lists(st.floats(-9, 9), min_size=6, max_size=6), order=st.permutations(range(6)), fixed=st.booleans())
def test_each_setting_moves_what_hangs_on_it_and_leaves_the_others(values, order, fixed):
    world, shoulder, reach, wrist = arm(fixed)
    names = [
        (shoulder, "angle"),
        (reach, "displacement"),
        (wrist, "angle"),
        *((j, "rate") for j in (shoulder, reach, wrist)),
    ]
    for k in order:
        setattr(*names[k], values[k])
    assert [getattr(*name) for name in names] == pytest.approx(values, abs=1e-11)
    turn, bend = Rotor.from_plane_angle(E12, values[0]), Rotor.from_plane_angle(E31, values[2])
    assert close(world.body(4).position, 0.5 * X + turn.rotate((2 + values[1]) * X + bend.rotate(0.5 * X)))
    world.step()
    assert abs(world.energy().dissipated) < 1e-12 and shoulder.angle == pytest.approx(values[0], abs=0.1)


def test_the_other_side_moves_if_the_body_is_held():
    world, shoulder, _, _ = arm(fixed=False)
    world.spawn(Weld(4))
    shoulder.angle = math.pi / 2
    assert close(world.body(1).position, 0.5 * X + 0.5 * Y) and world.body(4).position == 3 * X


def test_geared_joints_follow_and_a_bead_keeps_no_attitude():
    world, shoulder, reach, _ = arm()
    bead = world.spawn(Particle(1.0, position=X + Z))
    world.spawn(Slider(bead, 2, direction=Z))
    world.spawn(Gear(reach, shoulder, 0.1))
    shoulder.angle, reach.rate = 20, 0.3
    assert (reach.displacement, shoulder.rate) == pytest.approx((2, 3)) and world.bodies.rotor[4].tolist() == [
        1,
        0,
        0,
        0,
    ]
    world.step()
    assert shoulder.angle == pytest.approx(20 + 3 / 240, abs=1e-4)


def test_what_cannot_be_set_is_refused_and_changes_nothing():
    world, shoulder, reach, wrist = arm()
    world.spawn(Gear(reach, shoulder, 0.1))
    reach.limits = (0, 0.1)
    world.spawn(Weld(4, 3))
    digest = world.digest()
    for joint, value, message in (
        (shoulder, 2, r"0.2 is outside the limits of Slider\(3, 2\)"),
        (shoulder, math.inf, "Hinge angle"),
        (wrist, 1, "part of a loop"),
        (Hinge(1, point=X, plane=E12), 1, "in no world"),
    ):
        with pytest.raises(ValueError, match=message):
            joint.angle = value
    assert world.digest() == digest


def test_a_link_that_is_posed_within_its_limits_stays_there():
    world = World(systems=physics())
    link = world.body(world.spawn(RigidBody.solid(Box(1, 0.1, 0.1), mass=1)))
    world.spawn(hinge := Hinge(link.entity, point=Vector(), plane=E12, limits=(-2.9, 2.9)))
    hinge.angle = 2
    link.rotor = Rotor.from_plane_angle(E12, -2)
    assert hinge.angle == pytest.approx(-2)
    world.step()
    assert hinge.angle == pytest.approx(-2) and link.rotor.angle() == pytest.approx(2)
