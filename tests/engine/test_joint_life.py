"""Joints in a world's life: coming and going, copies, files, threads and errors."""

import copy
import math

import esper
import numba
import pytest

from mechanisms import add_case, add_chain, case, crossed_hinge
from polhode.engine import (
    BallJoint,
    Bivector,
    Box,
    Collider,
    Gravity,
    Ground,
    Hinge,
    Particle,
    RigidBody,
    Slider,
    Strut,
    TickError,
    Vector,
    Weld,
    World,
)
from polhode.systems import EulerSystem, RotorSystem, physics
from support import E12, MOMENTS, OMEGA, ROOT, X, Y, Z, close, tumbler


def busy(world=None):
    """Every kind of joint, with a motor, friction and the ground."""
    world = world or World(systems=physics())
    world.spawn(Ground(point=-0.15 * Z))
    makers = [
        lambda a, b, point: Hinge(a, b, point=point, plane=Bivector(e31=1), friction=0.05, limits=(-1, 1)),
        lambda a, b, point: Slider(a, b, direction=X, motor_position=0.05, max_effort=30),
        lambda a, b, point: BallJoint(a, b, point=point),
        lambda a, b, point: Weld(a, b),
        lambda a, b, point: Strut(a, b),
    ]
    parts = [Gravity, lambda: Collider(Box(0.1, 0.025, 0.025))]
    add_chain(world, 5, lambda a, b, point, k: makers[k](a, b, point), components=parts)
    add_case(world, "gimbal", Z)
    return world


def test_strides_copies_and_snapshots_change_no_bit():
    world, other = busy(), busy()
    world.step(50)
    world.save("a.snapshot")
    rest = [world.copy(), World.load("a.snapshot", systems=physics())]
    world.step(70)
    for _ in range(120):
        other.step()
    for each in rest:
        each.step(70)
    assert {each.digest() for each in (other, *rest)} == {world.digest()}
    assert rest[1].find(Hinge)[0][1].angle == world.find(Hinge)[0][1].angle != 0


def test_a_stored_mechanism_goes_on():
    stored, fresh = World.load(ROOT / "tests/data/version2_joints.snapshot", systems=physics()), busy()
    fresh.step(stored.tick + 10)
    stored.step(10)
    assert all(close(stored.body(e).position, fresh.body(e).position, 1e-3) for e in fresh.bodies.entity.tolist())
    assert stored.find(Slider)[0][1].motor_position == 0.05


def test_threads_neighbours_and_storage_change_no_bit(monkeypatch):
    def run(threads, crowd):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        world = World(systems=physics())
        spare = world.spawn(RigidBody(MOMENTS))
        bodies, _ = add_case(world, "floating chain")
        for k in range(crowd):
            add_case(world, "double pendulum", k * Y)
            world.spawn(RigidBody(MOMENTS), Gravity())
        world.despawn(spare)  # which moves the last body to the first slot
        world.step(100)
        return world.digest(), world.body(bodies[-1]).rotor

    assert run(1, 60) == run(2, 60) and run(1, 0)[1] == run(2, 60)[1]


def test_the_digest_covers_a_joints_settings():
    world, _, hinges = case("gimbal")
    before = world.digest()
    hinges[0].damping = 0.1
    assert world.digest() != before


def test_a_joint_is_added_and_removed_in_a_run():
    world = tumbler()
    other = world.spawn(RigidBody(MOMENTS, position=X))
    world.step(100)
    spin = world.angular_momentum()
    latch = world.spawn(weld := Weld(1, other))
    world.step(100)
    assert close(world.body(1).omega_space, world.body(other).omega_space) and close(world.angular_momentum(), spin)
    world.despawn(latch)
    velocity = world.body(other).velocity
    world.step(100)
    assert world.body(other).velocity == velocity
    world.spawn(weld)
    world.step()
    assert close(world.angular_momentum(), spin)


@pytest.mark.parametrize("how", ["despawn", "esper", "component"])
def test_a_body_takes_its_joints_along(how):
    world = World(systems=physics())
    bodies, joints = add_chain(world, 4, crossed_hinge, components=[Gravity])
    entities = [entity for entity, _ in world.find(Hinge)]
    world.step(30)
    angle = joints[1].angle
    with world.active():
        actions = {"despawn": world.despawn, "esper": esper.delete_entity}
        actions.get(how, lambda body: world.remove(body, RigidBody))(bodies[1])
    world.step(30)
    assert [joint for _, joint in world.find(Hinge)] == [joints[0], joints[3]]
    assert not world.has(entities[1], Hinge) and joints[1].angle == pytest.approx(angle)


def test_a_joint_made_through_esper_or_on_its_body():
    world = tumbler()
    with world.active():
        body = esper.create_entity(RigidBody(MOMENTS, position=X))
        esper.create_entity(BallJoint(body, 1, point=X / 2))
    world.add(1, hinge := Hinge(1, point=Vector(), plane=E12))
    world.step(10)
    assert hinge.angle > 0 and close(world.body(1).position, Vector())
    assert copy.deepcopy(hinge).angle == hinge.angle


def test_a_hinges_angle_is_unwrapped_in_its_planes_sense():
    world = tumbler()
    world.body(1).omega = 300 * E12
    world.spawn(hinge := Hinge(1, point=Vector(), plane=-2 * E12))
    world.step(240)
    assert (hinge.angle, hinge.rate) == pytest.approx((-300, -300)) and close(hinge.plane, -E12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Weld(1, 1), "Weld cannot join entity 1 to itself"),
        (lambda: BallJoint(1, 9, point=X), r"BallJoint\(1, 9\) joins bodies.*entity 9 is none"),
        (lambda: Hinge(1, point=X, plane=Z), "Hinge plane must be a Bivector"),
        (lambda: Hinge(1, point=X, plane=Bivector()), "Hinge plane must not be zero"),
        (lambda: Hinge(2, point=X, plane=E12), "Entity 2 is a Particle"),
        (lambda: Hinge(1, point=X, plane=E12, limits=(1, 0)), r"lower to upper, not \(1, 0\)"),
        (lambda: Hinge(1, point=X, plane=E12, limits=1), "pair"),
        (lambda: Hinge(1, point=X, plane=E12, dampin=1), "has no dampin"),
        (lambda: Hinge(1, point=X, plane=E12, motor_rate=1, motor_effort=1), "not both"),
        (lambda: Slider(1, direction=X, friction=-1), "Slider friction.*-1"),
        (lambda: Slider(1, direction=X, motor_rate=math.nan), "Slider motor_rate.*nan"),
        (lambda: Slider(1, 2, direction=X), "Give it as the body"),
        (lambda: BallJoint(2, 1, point=Y), "A Strut keeps it"),
        (lambda: Strut(1), "needs an anchor"),
        (lambda: Strut(2, anchor=X), "needs a length"),
    ],
)
def test_bad_joints_are_refused(make, message):
    world = tumbler()
    world.spawn(Particle(position=X))
    before = world.digest()
    with pytest.raises(ValueError, match=message):
        world.spawn(make())
    assert world.digest() == before


def test_a_motor_stalls_against_another_joint():
    world = tumbler()
    world.spawn(slider := Slider(1, direction=X, motor_rate=1))
    world.spawn(Strut(1, anchor=X + Y))
    world.step(10)
    assert abs(slider.displacement) < 1e-10 and slider.effort > 1000
    slider.max_effort = 5
    world.step(10)
    assert abs(slider.displacement) < 1e-12 and slider.effort == pytest.approx(5)


def test_joints_that_cannot_be_assembled_are_named_and_the_state_stays():
    world = tumbler()
    world.spawn(Slider(1, direction=X))
    world.spawn(Strut(1, anchor=X + Y))
    world.find(Slider)[0][1].limits = 0.5, 1
    before = world.digest()
    with pytest.raises(TickError, match=r"has a (Slider \(entity 2|Strut \(entity 3)\) that cannot be solved"):
        world.step(10)
    assert world.digest() == before


def test_joints_need_the_torque_systems():
    world = tumbler(systems=[EulerSystem(), RotorSystem()])
    world.spawn(Weld(1))
    with pytest.raises(ValueError, match="Joints need an opening and a closing TorqueSystem"):
        world.step()
    assert world.body(1).omega == OMEGA
