"""`spawn_robot`, on files that the tests write."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.integrate import solve_ivp

from polhode.engine import (
    BallJoint,
    Collider,
    Collisions,
    Gravity,
    Hinge,
    RigidBody,
    Rotor,
    Slider,
    Sphere,
    Torque,
    Vector,
    Visual,
    Weld,
    World,
    spawn_robot,
)
from polhode.systems import physics
from robots import BOX, joint, link, written
from support import E12, E31, X, Y, Z, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_cart_and_pole_follows_lagranges_equations():
    path = written(
        link("world", 0),
        link("cart", 2.0),
        link("pole", 0.5, "0 0 0.4", rpy=f"0 0 {math.pi / 2}"),
        link("tip", 0),
        joint("prismatic", "world", "cart", axis="2 0 0", more='<dynamics damping="0.7"/>'),
        joint("continuous", "cart", "pole", rpy="0 0.3 0"),
        joint("fixed", "pole", "tip", "0 0 0.8"),
    )
    world = World(systems=physics(order=4))
    robot = spawn_robot(world, path, components=[Gravity()])
    world.step(480)

    def slope(_, y):
        mass = [[2.5, 0.2 * math.cos(y[1])], [0.2 * math.cos(y[1]), 0.1]]
        loads = [0.2 * math.sin(y[1]) * y[3] ** 2 - 0.7 * y[2], 0.2 * 9.81 * math.sin(y[1])]
        return [*y[2:], *np.linalg.solve(mass, loads)]

    x, angle = solve_ivp(slope, (0, 2), [0, 0.3, 0, 0], rtol=1e-12, atol=1e-12).y[:2, -1]
    assert (robot.joints["to_cart"].displacement, robot.joints["to_pole"].angle) == pytest.approx(
        (x, angle - 0.3), abs=1e-6
    )
    assert robot.links["tip"] == robot.links["pole"]
    assert close(robot.pose("tip")[1], Vector(x + 0.8 * math.sin(angle), 0, 0.8 * math.cos(angle)), 1e-6)


def test_a_massless_link_between_two_hinges():
    path = written(
        *(link("base"), link("cross", 0), link("bob", 1, "0.3 0.2 -0.5")),
        *(joint("continuous", "base", "cross", axis="1 0 0"), joint("continuous", "cross", "bob")),
    )
    world = World(systems=physics())
    robot = spawn_robot(world, path, fixed=True, components=[Gravity()])
    energy = world.energy().mechanical
    world.step(2400)
    rotor, origin = robot.pose("bob")
    assert world.energy().mechanical == pytest.approx(energy, rel=1e-4) and close(origin, Vector())
    assert abs(rotor.rotate(Y) | X) < 1e-12 < rotor.angle()


def test_each_kind_of_joint_and_a_start_within_limits():
    limits = '<limit lower="0.5" upper="7" effort="3" velocity="2"/><dynamics friction="0.1"/>'
    path = written(
        *(link(name, more=f"<collision>{BOX}</collision>") for name in "abcdef"),
        joint("revolute", "a", "b", "1 0 0", more=limits),
        joint("prismatic", "b", "c", "1 0 0", "1 0 0", '<limit lower="-3" upper="-1" effort="0"/>'),
        *(joint("fixed", "a", "d"), joint("floating", "a", "e", "0 5 0"), joint("spherical", "c", "f")),
    )
    world, turn = World(systems=physics()), Rotor.from_plane_angle(E12, math.pi / 2)
    robot = spawn_robot(world, path, fixed=True, position=Z, rotor=turn, components=[Torque()])
    world.step()
    hinge, slider = robot.joints["to_b"], robot.joints["to_c"]
    assert [type(each) for each in robot.joints.values()] == [Hinge, Weld, Slider, BallJoint]
    assert (hinge.limits, hinge.max_effort, hinge.max_rate, hinge.friction) == ((0.5, 7), 3, 2, 0.1)
    assert (hinge.angle, slider.displacement, slider.max_effort) == pytest.approx((0.5, -1, math.inf))
    assert robot.pose("c")[0].angle_to(turn * Rotor.from_plane_angle(E31, 0.5)) < 1e-12
    assert close(robot.pose("c")[1], Y + Z) and close(robot.pose("e")[1], Z - 5 * X)
    assert [name for name, entity in robot.links.items() if not world.has(entity, Collider)] == ["a", "d"]


def test_meshes_are_found_in_their_package_and_need_not_be_closed():
    mesh = '<geometry><mesh filename="package://arm/meshes/part.stl" scale="0.1 -0.2 0.3"/></geometry>'
    paint = '<material name="red"><color rgba="1 0 0.2 1"/></material>'
    shapes = f'<visual>{mesh}<material name="red"/></visual><collision><origin xyz="0 0 1"/>{mesh}</collision>'
    path, cube = written(paint, link("a", more=shapes), path="arm-main/urdf/a.urdf"), trimesh.creation.box()
    Path("arm-main/meshes").mkdir()
    trimesh.Trimesh(cube.vertices, cube.faces[1:]).export("arm-main/meshes/part.stl")
    world = World()
    entity = spawn_robot(world, path).links["a"]
    seen, (felt,) = world.get(entity, Visual), world.get(entity, Collider).shape.parts
    assert seen.color == (255, 0, 51) and len(seen.shape.parts[0].shape.faces) == 11
    assert felt.shape.volume == pytest.approx(0.006) and felt.position == Z


@pytest.mark.parametrize(
    ("parts", "named"),
    [
        ([link("b"), joint("continuous", "a", "b", more='<mimic joint="x"/>')], "<mimic> is ignored"),
        ([link("b"), joint("continuous", "a", "b", more='<dynamics stiffness="1"/>')], "<dynamics stiffness>"),
        ([link("b", i=(1e-20,) * 3), joint("continuous", "a", "b")], "no moments is taken as a ball"),
        (['<transmission name="t"/>'], "<transmission>"),
        (['<gazebo><sensor:camera name="a & b"/></gazebo>'], "<gazebo>"),
        (["<!-- ---- <xacro:arm/> ---- -->", "<drake:group/>"], "<drake:group>"),
        ([link("b"), joint("continuous", "a", "b", more='<origin xyz="1 0 0"/>')], "a second <origin>"),
        ([link("b", i=(1, 1, 3)), joint("continuous", "a", "b")], "'b' has an impossible tensor"),
        ([link("b", i=(0, 0, 0)), joint("continuous", "a", "b")], "no moments is taken as a ball of radius 1 mm: b"),
        (
            [link("b", 0, more=f"<collision>{BOX}</collision>"), joint("continuous", "a", "b")],
            "'b' moves but has no mass",
        ),
        (
            [
                link("b", more='<visual><geometry><mesh filename="no.stl"/></geometry></visual>'),
                joint("fixed", "a", "b"),
            ],
            "no.stl was not found",
        ),
        ([link("b", more="<collision><geometry><plane/></geometry></collision>"), joint("fixed", "a", "b")], "<plane>"),
    ],
)
def test_what_is_left_out_is_named(parts, named):
    with pytest.warns(UserWarning, match=named):
        spawn_robot(World(), written(link("a"), *parts))


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([joint("screw", "a", "b")], "Joint 'to_b'.*joint type screw"),
        ([joint("fixed", "a", "c")], "link 'c', which does not exist"),
        ([], "one link that is no joint's child, not 2: a, b"),
        ([joint("fixed", "b", "b")], "'to_b' is part of a loop"),
        ([joint("revolute", "a", "b", axis="0 0 0")], "axis is zero"),
        ([joint("revolute", "a", "b", more='<dynamics damping="-1"/>')], "Joint 'to_b'.*damping"),
        ([link(f"c{k}") for k in range(2000)], "2,002 links, and the limit is 2,000"),
    ],
)
def test_a_bad_robot_is_refused_and_leaves_nothing(parts, message):
    world = World()
    with pytest.raises(ValueError, match=f"a.urdf: .*{message}"):
        spawn_robot(world, written(link("a"), link("b"), *parts))
    assert not world.find(RigidBody)


def test_the_command_runs_a_urdf_file(cli):
    path = written(link("a"), link("b", at="1 0 0"), joint("continuous", "a", "b"))
    result = json.loads(cli(f"run {path} --seconds 1 --json").out)
    assert result["bodies"] == 2 and result["energy_drift"] < 1e-4 and result["energy"]["translational"] > 1


@pytest.mark.parametrize(
    ("limit", "named"),
    [
        (
            'lower="0" upper="-1" effort="1" velocity="1"',
            "lower limit above the upper is taken as free travel, in to_b",
        ),
        ('effort="1" velocity="1"', "lack of lower and upper limits is taken as free travel, in to_b"),
        ('lower="-9" upper="9" effort="-1" velocity="1"', "negative effort is taken as no limit, in to_b"),
    ],
)
def test_a_limit_that_is_not_taken_at_its_word_is_named(limit, named):
    with pytest.warns(UserWarning, match=named):
        path = written(link("a"), link("b"), joint("revolute", "a", "b", more=f"<limit {limit}/>"))
        hinge = spawn_robot(World(), path).joints["to_b"]
    assert (hinge.limits, hinge.max_effort) in ((None, 1), ((-9, 9), math.inf))


def test_a_file_with_no_mass_is_scenery():
    world = World(systems=physics())
    with pytest.warns(UserWarning, match="no link has a mass"):
        table = spawn_robot(world, written(link("a", 0, more=f"<collision>{BOX}</collision>")), components=[Gravity()])
    world.spawn(Collisions())
    ball = world.spawn(RigidBody.solid(Sphere(0.05), mass=1, position=0.3 * Z), Gravity(), Collider(Sphere(0.05)))
    world.step(120)
    assert table.pose("a")[1] == Vector() and world.body(ball).position.z == pytest.approx(0.2, abs=1e-5)


def _with_mesh(name, path="a.urdf"):
    return written(link("a", more=f'<collision><geometry><mesh filename="{name}"/></geometry></collision>'), path=path)


def _package(folder, name):
    Path(folder).mkdir(parents=True, exist_ok=True)
    Path(folder, "package.xml").write_text(f"<package><name>{name}</name></package>")
    trimesh.creation.box().export(f"{folder}/part.stl")


def test_a_gltf_mesh_stands_upright():
    trimesh.creation.box((0.1, 1, 0.2)).export("post.glb")
    world = World()
    (part,) = world.get(spawn_robot(world, _with_mesh("post.glb")).links["a"], Collider).shape.parts
    assert np.ptp(part.shape.vertices, axis=0) == pytest.approx([0.1, 0.2, 1])


@pytest.mark.parametrize("entry", ["ws", "ws/vendor", "ws/vendor/any_name"])
def test_an_entry_of_the_ros_path_may_be_a_package_or_hold_it_at_any_depth(entry, monkeypatch):
    _package("ws/vendor/any_name", "grip")
    monkeypatch.setenv("ROS_PACKAGE_PATH", entry)
    world = World()
    assert world.has(spawn_robot(world, _with_mesh("package://grip/part.stl")).links["a"], Collider)


def test_another_packages_mesh_is_never_taken_and_a_guess_is_named():
    _package("arm", "arm")
    path, world = _with_mesh("package://grip/part.stl", "arm/urdf/a.urdf"), World()
    with pytest.warns(UserWarning, match="package://grip/part.stl was not found"):
        assert not world.has(spawn_robot(world, path).links["a"], Collider)
    Path("arm/package.xml").unlink()
    with pytest.warns(UserWarning, match="'grip' was not found, so .*arm stands for it"):
        assert world.has(spawn_robot(world, path).links["a"], Collider)


def test_a_planar_joint_slides_and_turns_in_its_plane():
    path, world = (
        written(link("world", 0), link("a"), joint("planar", "world", "a", axis="0 3 4")),
        World(systems=physics()),
    )
    robot = spawn_robot(world, path, components=[Gravity(-10 * Z), Torque(space=0.01 * E12)])
    world.step(240)
    rotor, origin = robot.pose("a")
    assert close(origin, 3 * Vector(0, 0.8, -0.6)) and close(rotor.rotate(Vector(0, 3, 4)), Vector(0, 3, 4))
    assert rotor.angle() == pytest.approx(0.5 * 0.008 / (0.36 * 0.03 + 0.64 * 0.04), rel=1e-5)
