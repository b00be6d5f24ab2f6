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
    Gravity,
    Hinge,
    RigidBody,
    Rotor,
    Slider,
    Torque,
    Vector,
    Visual,
    Weld,
    World,
    spawn_robot,
)
from polhode.systems import physics
from support import E12, E31, X, Y, Z, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
BOX = '<geometry><box size="0.1 0.2 0.3"/></geometry>'


def link(name, mass=1.0, at="0 0 0", more="", rpy="0 0 0"):
    inertia = '<inertia ixx="0.02" iyy="0.03" izz="0.04"/>'
    inertial = f'<inertial><origin xyz="{at}" rpy="{rpy}"/><mass value="{mass}"/>{inertia}</inertial>' if mass else ""
    return f'<link name="{name}">{inertial}{more}</link>'


def joint(kind, parent, child, at="0 0 0", axis="0 1 0", more="", rpy="0 0 0"):
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{at}" rpy="{rpy}"/>'
    axis = f'<axis xyz="{axis}"/>' * (kind != "spherical")
    return f'<joint name="to_{child}" type="{kind}">{ends}{axis}{more}</joint>'


def written(*parts, path="a.urdf"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f'<robot name="r">{"".join(parts)}</robot>')
    return path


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
        (['<transmission name="t"/>'], "<transmission>"),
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
        ([joint("planar", "a", "b")], "Joint 'to_b'.*joint type planar"),
        ([joint("fixed", "a", "c")], "link 'c', which does not exist"),
        ([], "one link that is no joint's child, not 2: a, b"),
        ([joint("fixed", "b", "b")], "'to_b' is part of a loop"),
        ([joint("revolute", "a", "b", axis="0 0 0")], "axis is zero"),
        ([joint("revolute", "a", "b", more='<limit lower="1" upper="-1"/>')], "Joint 'to_b'.*lower to upper"),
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
