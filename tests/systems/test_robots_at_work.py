"""Robots that stand, trot, grip and drive, with collisions on and nothing tuned."""

import copy
import math
import pickle
import runpy
import warnings

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from polhode.engine import (
    Box,
    Collider,
    Collisions,
    Drift,
    Gravity,
    Ground,
    RigidBody,
    Rotor,
    Vector,
    World,
    spawn_robot,
)
from polhode.systems import physics
from robots import car, felt, gripper, joint, limit, link, quadruped, written
from support import E12, ROOT, X, Z, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STANCE = np.tile([0.7, -1.4], 4)
HEIGHT = 0.4 * math.cos(0.7) + 0.025


def placed(path, *, ground=True, order=2, collisions=True, **options):
    world = World(systems=physics(order=order))
    for each in [Ground()] * ground + [Collisions()] * collisions:
        world.spawn(each)
    return world, spawn_robot(world, path, components=[Gravity()], **options)


def trot(world, robot, frames):
    """Diagonal legs lift in turn, and swing forward while they are up."""
    for frame in range(frames):
        phases = frame * math.tau / 24 + np.array([0, math.pi, math.pi, 0])
        lift = 0.25 * np.maximum(0, np.sin(phases))
        robot.drive(position=STANCE + np.column_stack([lift + 0.15 * np.cos(phases), -2 * lift]).ravel())
        world.step(4)


def test_a_quadruped_stands_on_placeholder_feet_with_the_torques_of_statics():
    world, robot = placed(quadruped())
    robot.reset(joint_positions=STANCE, position=(HEIGHT + 0.02) * Z)
    robot.drive(position=STANCE)
    world.step(240)
    assert robot.pose("trunk")[1].z == pytest.approx(HEIGHT, abs=1e-5) and not world.stats.limited
    feet = [world.get(robot.links[f"{leg}_foot"], Collider).force for leg in ("fl", "fr", "hl", "hr")]
    assert sum(force.z for force in feet) == pytest.approx(12.0004 * 9.81, rel=1e-4)
    assert close(robot.joints["to_fl_foot"].force, 1e-4 * 9.81 * Z - feet[0], 1e-3)
    sin, cos = math.sin(0.7), math.cos(0.7)
    knee = feet[0].z * 0.2 * sin + feet[0].x * (0.2 * cos + 0.025) - (0.2 * 0.1 + 1e-4 * 0.2) * 9.81 * sin
    assert robot.joint_efforts[1] == pytest.approx(knee, rel=1e-3)


def test_it_trots_and_then_falls_limp():
    world, robot = placed(quadruped())
    robot.reset(joint_positions=STANCE, position=HEIGHT * Z)
    trot(world, robot, 240)
    rotor, origin = robot.pose("trunk")
    assert origin.x > 0.8 and origin.z > 0.27 and rotor.rotate(Z).z > 0.98
    robot.drive(effort=0)
    drift = Drift(world)
    world.step(480)
    assert robot.pose("trunk")[1].z < 0.15 and world.energy().kinetic < 1e-3 and drift.energy < 0.02


@pytest.mark.parametrize("collisions", [False, True])
def test_the_same_reset_and_commands_give_the_same_bits_whatever_ran_before(collisions):
    ends = []
    for before in (0, 37, 240):
        world, robot = placed(quadruped(), position=0.5 * Z, collisions=collisions)
        trot(world, robot, min(before, 37))
        world.step(4 * before)
        world.body(robot.links["trunk"]).apply_force(before * X)
        robot.reset(joint_positions=STANCE, joint_rates=np.linspace(-1, 1, 8), position=HEIGHT * Z)
        assert robot.joint_rates == pytest.approx(np.linspace(-1, 1, 8)) and robot.joint_positions == pytest.approx(
            STANCE
        )
        world.step(3)
        trot(world, robot, 30)
        ends.append(
            b"".join(each.tobytes() for each in (world.bodies.position, robot.joint_rates, robot.joint_efforts))
        )
    assert len(set(ends)) == 1


def test_a_gripper_picks_up_a_box_and_holds_it():
    world, robot = placed(gripper())
    cube = Box(0.05, 0.05, 0.05)
    box = world.body(world.spawn(RigidBody.solid(cube, mass=1, position=(0, 0.01, 0.025)), Gravity(), Collider(cube)))
    for goal in ((0, 0.05, 0), (0.3, 0.05, 0)):
        robot.joints["to_hand"].max_rate = robot.joints["to_left"].max_rate = 0.3
        robot.drive(position=goal)
        world.step(360)
    height = box.position.z
    world.step(1200)
    assert robot.joint_positions == pytest.approx([0.3, 0.03, -0.03], abs=1e-4) and robot.joint_efforts[
        1
    ] == pytest.approx(40)
    assert abs(box.position.y) < 1e-4 and height > 0.31 and box.position.z == pytest.approx(height, abs=1e-5)
    robot.joints["to_left"].max_effort = 15  # each finger presses with half of that, and μ is ½
    world.step(240)
    assert box.position.z < 0.03


def test_a_fixed_robot_can_be_reset_elsewhere_and_its_mimic_follows():
    world, robot = placed(gripper(), ground=False)
    robot.reset(joint_positions=[0.2, 0.01, 9], position=X, rotor=Rotor.from_plane_angle(E12, math.pi / 2))
    robot.drive(rate=0)
    world.step(10)
    assert robot.moving == ("to_hand", "to_left", "to_right") and robot.joint_positions == pytest.approx(
        [0.2, 0.01, -0.01]
    )
    assert close(robot.pose("left")[1], Vector(1.05, 0, 0.25), 1e-9)
    robot.reset()
    world.step(10)
    assert close(robot.pose("left")[1], Vector(0, -0.06, 0.05), 1e-9) and robot.joints["to_hand"].motor_rate is None


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda pair: pickle.loads(pickle.dumps(pair))])
def test_a_copy_of_a_robot_drives_the_copy_of_its_world(twin_of):
    world, robot = placed(gripper())
    other, twin = twin_of((robot, world))
    for each, its_world in ((robot, world), (other, twin)):
        each.reset(joint_positions=[0.2, 0.01, 0])
        each.drive(position=[0.3, 0.02, 0])
        its_world.step(20)
    assert twin is not world and twin.digest() == world.digest() and other.joint_positions[0] > 0.25


def test_a_mimic_starts_where_both_limits_allow():
    mimic = limit(0.5, 2) + '<mimic joint="to_b" multiplier="2" offset="0.1"/>'
    joints = joint("revolute", "b", "c", more=mimic), joint("revolute", "a", "b", more=limit(-1, 1))
    world, robot = placed(written(link("a"), link("b", at="1 0 0"), link("c"), *joints), ground=False, fixed=True)
    assert robot.moving == ("to_c", "to_b") and robot.joint_positions == pytest.approx([0.5, 0.2])
    world.step(240)
    assert robot.joint_positions == pytest.approx([2, 0.95])


def test_a_car_drives_round_ackermanns_circle():
    world, robot = placed(car(), position=0.1 * Z)
    for name, y in (("left", 0.2), ("right", -0.2)):
        robot.joints[f"to_{name}_knuckle"].motor_position = math.atan(1 / (3 - y))
        robot.joints[f"to_{name}_rear"].max_effort = 2
        robot.joints[f"to_{name}_rear"].motor_rate = 10 * (3 - y) / 3
    world.step(720)
    body = world.body(robot.links["body"])
    assert body.omega_space.e12 == pytest.approx(1 / 3, rel=1e-3) and not world.stats.limited
    assert abs(body.velocity) == pytest.approx(math.hypot(1, 0.5 / 3), rel=1e-3)


def _folding(cover_at="0 0 0.1", hand_at="-0.3 0 0"):
    """A hip with a cover fixed to it, and an arm of two links whose hand can swing back onto the hip."""
    cube = felt('box size="0.1 0.1 0.1"')
    return written(
        *(link(name, more=cube) for name in ("hip", "cover", "thigh")),
        link("hand", more=felt('sphere radius="0.06"', hand_at)),
        joint("fixed", "hip", "cover", cover_at),
        joint("continuous", "hip", "thigh", "0 0 0.12"),
        joint("continuous", "thigh", "hand", "0.3 0 -0.12"),
    )


def test_links_pass_through_what_is_fixed_to_their_parent_and_what_they_start_in():
    with pytest.warns(UserWarning, match="overlap as it starts.*: hip and hand") as said:
        world, robot = placed(_folding(), ground=False)
        world.save("a.snapshot")
        for each in (world, World.load("a.snapshot", systems=physics())):
            each.step(10)
            assert not each.contacts and each.stats.overlap == 0
    assert len(said) == 1 and np.abs(robot.joint_positions).max() < 1e-12


def test_that_warning_waits_for_collisions():
    world, _ = placed(_folding(), ground=False, collisions=False)
    world.step()
    world.spawn(Collisions())
    with pytest.warns(UserWarning, match="hip and hand"):
        world.step(200)


@pytest.mark.parametrize("self_collide", [False, True])
def test_other_links_meet_unless_it_is_told_not_to(self_collide):
    world, robot = placed(_folding(hand_at="0.3 0 0"), ground=False, self_collide=self_collide)
    robot.joints["to_hand"].max_effort = 1
    robot.drive(position=[0, 3.1])
    world.step(480)
    assert (robot.joint_positions[1] < 2.9) == self_collide == bool(world.contacts)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: r.drive(position=[1, 2]), r"each of the 3 joints that move, not shape \(2,\)"),
        (lambda r: r.drive(position=0, rate=0), "not position and rate"),
        (lambda r: r.drive(effort=[0, math.nan, 0]), "effort"),
        (lambda r: r.reset(joint_positions=[0.1, 0.2, 0]), "0.2 is outside the limits of the joint 'to_left'"),
        (lambda r: r.reset(position="here"), "position"),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(call, message):
    world, robot = placed(gripper())
    digest = world.digest()
    with pytest.raises(ValueError, match=message):
        call(robot)
    assert world.digest() == digest


def test_the_example_passes_gymnasiums_checker(capsys):
    example = runpy.run_path(str(ROOT / "examples/cartpole_env.py"), run_name="__main__")
    assert "up for 600 steps" in capsys.readouterr().out
    with warnings.catch_warnings(action="error"):
        check_env(example["CartPole"](), skip_render_check=True)
