"""Gears, ropes, the joints of a line and of a plane, a ball's limits, and joints that break."""

import copy
import math
import pickle

import esper
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from polhode.engine import (
    AngularState,
    BallJoint,
    Bivector,
    Box,
    CylindricalJoint,
    Drift,
    Force,
    Gear,
    Gravity,
    Hinge,
    Kinematic,
    Load,
    Moments,
    Particle,
    PlanarJoint,
    RigidBody,
    Rope,
    Rotor,
    Slider,
    Sphere,
    State,
    Torque,
    UniversalJoint,
    Vector,
    Weld,
    World,
)
from polhode.systems import law, physics
from support import E12, E23, E31, X, Y, Z, bivectors, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
G, BALL = 9.81, Sphere(0.5)  # its moments are a tenth of its mass


def ball(world, position=Vector(), *parts, mass=1.0, omega=Bivector(), velocity=Vector()):
    return world.spawn(
        RigidBody.solid(BALL, mass=mass, position=position, velocity=velocity), AngularState(omega), *parts
    )


def added(world, joint):
    world.spawn(joint)
    return joint


def _rack(world, a, b, c):
    return Gear(added(world, Slider(c, a, direction=X + Y)), added(world, Hinge(b, a, point=0.5 * X, plane=E31)), 0.3)


def _train(world, a, b, c):
    return Gear(added(world, Hinge(c, b, point=Y, plane=E23)), added(world, Hinge(b, a, point=0.5 * X, plane=E31)), -2)


SMOOTH = {
    "universal": lambda w, a, b, c: UniversalJoint(a, b, point=0.5 * X, plane=E12, other_plane=E31),
    "cylindrical": lambda w, a, b, c: CylindricalJoint(a, b, point=0.5 * X, direction=X + Y),
    "planar": lambda w, a, b, c: PlanarJoint(a, b, plane=E12 + E23),
    "damped ball": lambda w, a, b, c: BallJoint(a, b, point=0.5 * X, damping=0.01),
    "rack": _rack,
    "train": _train,
}
ROUGH = {
    "rope": lambda w, a, b, c: Rope(a, b, point=0.1 * Y, length=1.1),
    "limited ball": lambda w, a, b, c: BallJoint(
        a, b, point=0.5 * X, direction=X, swing=0.3, twist=(-0.2, 0.1), friction=0.002
    ),
}
KINDS = SMOOTH | ROUGH


def floating(kind, seed=0, order=2, dt=1 / 240):
    world, random = World(dt, physics(order=order)), np.random.default_rng(seed)
    for place in (Vector(), X, Y):
        body = RigidBody.solid(Box(0.3, 0.2, 0.1), mass=random.uniform(1, 2), position=place)
        body.velocity = 0.3 * random.normal(size=3) + place.to_array()
        world.spawn(body, AngularState(Bivector.from_array(2 * random.normal(size=3))))
    return world, added(world, KINDS[kind](world, 1, 2, 3))


@given(kind=st.sampled_from(list(KINDS)), seed=st.integers(0, 999), order=st.sampled_from([2, 4]))
def test_a_floating_mechanism_keeps_its_momentum_and_its_balance(kind, seed, order):
    world = floating(kind, seed, order)[0]
    momentum, spin, energy = world.momentum(), world.angular_momentum(), world.energy()
    world.step(240)
    assert close(world.momentum(), momentum, 1e-13) and close(world.angular_momentum(), spin, 1e-12)
    assert world.energy().balance == pytest.approx(energy.balance, rel=3e-3 if kind in ROUGH else 3e-4)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("kind", SMOOTH)
def test_those_without_limits_keep_their_order(kind, order):
    ends = []
    for ticks in (24, 48, 96) if order < 6 else (9, 18, 36):
        world = floating(kind, order=order, dt=0.6 / ticks)[0]
        world.step(ticks)
        ends.append(world.bodies.rotor.copy())
    assert math.log2(np.abs(ends[0] - ends[1]).max() / np.abs(ends[1] - ends[2]).max()) > order - 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_copies_and_snapshots_go_on_with_the_same_bits(kind):
    world, joint = floating(kind)
    joint.break_force = 1e6
    world.step(50)
    world.save("a.snapshot")
    twins = [world.copy(), World.load("a.snapshot", systems=physics()), pickle.loads(pickle.dumps(world))]
    for each in (world, *twins):
        each.step(100)
    assert {each.digest() for each in twins} == {world.digest()}
    assert all(each.find(type(joint))[0][1].break_force == 1e6 for each in twins)
    assert close(copy.deepcopy(joint).point, joint.point)


def test_a_gear_train_reflects_inertia_by_the_square_of_its_ratio():
    world = World(systems=physics())
    small, middle, large = (
        added(world, Hinge(ball(world, k * X, mass=k + 1), point=k * X, plane=E12)) for k in range(3)
    )
    first, _ = added(world, Gear(small, middle, -2)), added(world, Gear(middle, large, -3))
    small.motor_effort = 0.5
    world.step(240)
    rate = 0.5 / (0.1 + 0.2 / 4 + 0.3 / 36)
    assert (small.rate, large.rate) == pytest.approx((rate, rate / 6), rel=1e-4)
    assert small.angle == pytest.approx(6 * large.angle, abs=1e-11) and first.effort == pytest.approx(
        0.1 * rate - 0.5, rel=1e-3
    )


def test_a_gear_holds_for_thousands_of_turns_and_a_limit_or_a_motor_acts_through_it():
    world = World(systems=physics())
    screw = added(world, Hinge(ball(world), point=Vector(), plane=E12, motor_rate=200, max_effort=50))
    nut = added(world, Slider(ball(world, X, Gravity()), direction=Z, limits=(-1, 2)))
    world.spawn(Gear(nut, screw, 1e-4))
    world.step(25_000)
    assert (nut.displacement, screw.angle, screw.rate) == pytest.approx(
        (2, 2e4, 0), abs=1e-4
    ) and not world.stats.limited


def test_a_rope_falls_slack_then_jerks_and_swings():
    world = World(1 / 2000, physics())
    bob = world.spawn(Particle(1.0, position=0.6 * X), Gravity())
    rope, drift = added(world, Rope(bob, anchor=Vector(), length=1)), Drift(world)
    world.step(until=0.4)
    assert rope.force == Vector() and world.body(bob).position.z == pytest.approx(-G * 0.08)
    heights = world.record(4000).position[:, 0, 2]
    kept = 0.36 * 0.8  # of the drop, with the speed across the rope
    assert heights[1000:].max() == pytest.approx(kept - 0.8, abs=1e-3) and heights.min() >= -1 - 1e-9
    assert world.energy().dissipated == pytest.approx(G * (0.8 - kept), rel=2e-3) and drift.energy < 1e-3


def test_a_rope_goes_slack_where_its_tension_ends_and_can_be_wound_in():
    world = World(1 / 2000, physics())
    bob = world.spawn(Particle(1.0, position=-Z, velocity=math.sqrt(3.5 * G) * X), Gravity())
    rope = added(world, Rope(bob, anchor=Vector()))
    world.step()
    assert rope.length == 1 and abs(rope.force) == pytest.approx(4.5 * G, rel=1e-4)
    world.step(4000, until=lambda _: not abs(rope.force))
    assert world.body(bob).position.z == pytest.approx(0.5, abs=3e-3)
    rope.length = 0.5
    world.step()
    assert abs(world.body(bob).position) <= 0.5 + 1e-9


def test_a_sleeve_on_a_turning_rod_flies_out_as_cosh_and_keeps_its_own_spin():
    world = World(systems=physics(order=4))
    rod = ball(world, Vector(), Kinematic(), omega=2 * E12)
    sleeve = ball(world, X, omega=2 * E12 + 3 * E23, velocity=2 * Y)
    joint = added(world, CylindricalJoint(sleeve, rod, point=X, direction=X))
    world.step(240)
    assert close(world.body(sleeve).position, math.cosh(2) * joint.direction, 1e-7)
    assert world.body(sleeve).omega_space.dual() | joint.direction == pytest.approx(3, abs=1e-7)


def test_a_planar_joint_is_a_frictionless_slope():
    world, normal = World(systems=physics()), Vector(0.6, 0, 0.8)
    puck = ball(world, Vector(), Gravity(), omega=Bivector.from_dual(5 * normal))
    joint = added(world, PlanarJoint(puck, plane=Bivector.from_dual(normal)))
    world.step(240)
    assert close(world.body(puck).position, 0.3 * G * Vector(0.8, 0, -0.6)) and close(
        joint.force, 0.8 * G * normal, 1e-9
    )
    assert abs(world.body(puck).omega) == pytest.approx(5)


def test_a_body_on_a_cross_follows_lagranges_equations():
    world = World(systems=physics(order=4))
    body = world.spawn(RigidBody(Moments(i23=1, i31=2, i12=2.5)), AngularState(2 * E12 + E23))
    joint = added(world, UniversalJoint(body, point=Vector(), plane=E23, other_plane=E12))
    world.step(480)

    def rates(_, s):  # the yaw and the roll, and the rate of the roll
        inertia = 2 * np.sin(s[1]) ** 2 + 2.5 * np.cos(s[1]) ** 2
        return 5 / inertia, s[2], -0.5 * np.sin(s[1]) * np.cos(s[1]) * (5 / inertia) ** 2

    yaw, roll, _ = solve_ivp(rates, (0, 2), [0, 0, 1], rtol=1e-11, atol=1e-12).y[:, -1]
    assert world.body(body).rotor.angle_to(Rotor.from_plane_angle(E12, yaw) * Rotor.from_plane_angle(E23, roll)) < 1e-8
    assert close(joint.plane.dual(), Vector(math.cos(yaw), math.sin(yaw), 0), 1e-8) and close(joint.other_plane, E12)


@given(omega=bivectors)
def test_a_balls_friction_and_damping_are_alike_in_every_plane(omega):
    world = World(systems=physics())
    rubbing, damped = (ball(world, place, omega=omega) for place in (X, -X))
    joint = added(world, BallJoint(rubbing, point=X, friction=0.05 * abs(omega)))
    world.spawn(BallJoint(damped, point=-X, damping=0.1))
    drift = Drift(world)
    world.step(240)
    assert close(world.body(rubbing).omega_space, 0.5 * omega, 1e-4) and close(joint.torque, -0.05 * omega, 1e-5)
    assert close(world.body(damped).omega_space, omega / math.e, 1e-4)
    world.step(260)
    assert abs(world.body(rubbing).omega) < 1e-9 and drift.energy < 1e-3


@given(plane=bivectors, load=st.sampled_from([0.95, 1.1]))
def test_a_balls_friction_holds_up_to_its_torque_in_every_plane(plane, load):
    world = World(systems=physics())
    body = ball(world, Vector(), Torque(space=load * plane / abs(plane)))
    world.spawn(BallJoint(body, point=Vector(), friction=1))
    world.step(240)
    assert abs(world.body(body).omega) == pytest.approx(max(0, 10 * (load - 1)), rel=0.02, abs=1e-9)


@given(angle=st.floats(0, 6.28))
def test_a_ball_stops_at_its_cone_and_at_its_twist(angle):
    world, pull = World(systems=physics()), Vector(math.cos(angle), math.sin(angle), 0)
    limb = ball(world, Z, Force(space=5 * pull), Torque(body=0.2 * E12))
    joint = added(world, BallJoint(limb, point=Vector(), direction=Z, swing=0.6, twist=(-0.3, 0.4), damping=3))
    world.step(3000)
    body = world.body(limb)
    twist = ~Rotor.between(Z, body.position) * body.rotor
    assert (
        body.position.z == pytest.approx(math.cos(0.6), abs=1e-9)
        and twist.angle_to(Rotor.from_plane_angle(E12, 0.4)) < 1e-8
    )
    assert close(joint.torque + body.rotor.rotate(0.2 * E12) + (body.position ^ 5 * pull), 0, 1e-3)
    joint.swing = None
    world.step(960)
    assert body.position.z < 0.2


@pytest.mark.parametrize("strength", [{"break_force": 30}, {"break_torque": 15}])
@pytest.mark.parametrize("stride", [1, 240])
def test_a_joint_breaks_after_the_tick_that_overloads_it_and_says_so(strength, stride):
    @law
    def growing(body: State) -> Load:
        return Load(force=-60 * body.time * Z)

    world, heard = World(systems=physics(torques=[growing])), []
    weld = added(world, Weld(ball(world, 0.5 * X), point=Vector(), **strength))

    def hear(joint):
        heard.append(joint)

    with world.active():
        esper.set_handler("joint_broke", hear)
    for _ in range(240 // stride):
        world.step(stride)
    assert heard == [weld] and not world.find(Weld) and weld.force.z == pytest.approx(30.125)
    assert world.body(1).velocity.z == pytest.approx(-30 * (1 - (121 / 240) ** 2))


def test_a_broken_hinge_takes_its_gear_along_and_its_springs_energy_is_lost():
    world = World(systems=physics())
    first, second = (added(world, Hinge(ball(world, k * X, Gravity()), point=k * X, plane=E12)) for k in range(2))
    world.spawn(Gear(first, second))
    second.stiffness, second.rest, second.break_force = 4, 1, 5
    balance = world.energy().balance
    world.step(10)
    assert [each for _, each in world.find(Hinge)] == [first] and not world.find(Gear)
    assert world.energy().balance == pytest.approx(balance, abs=1e-6)


def test_after_a_frame_a_joints_reaction_is_its_mean_over_the_frame():
    def made():
        world = World(systems=physics())
        hinge = Hinge(ball(world, X, Gravity()), point=Vector(), plane=E31, motor_position=1, max_effort=30)
        return world, added(world, hinge)

    (world, hinge), (twin, ticking) = made(), made()
    for _ in range(5):
        world.advance(1 / 30)
        each = np.mean([(twin.step(), ticking.force.z, ticking.effort)[1:] for _ in range(8)], axis=0)
        assert (hinge.force.z, hinge.effort) == pytest.approx(each, rel=1e-12)
    world.step(), twin.step()
    assert hinge.force == ticking.force and world.digest() == twin.digest()


def test_a_hubs_spokes_turn_it_as_conservation_says():
    world, count = World(systems=physics()), 60
    hub = ball(world)
    for k in range(count):
        place = Rotor.from_plane_angle(E12, k * math.tau / count).rotate(X)
        world.spawn(Hinge(ball(world, place), hub, point=place, plane=E12, motor_position=1, max_effort=2))
    world.step(480)
    assert world.body(hub).rotor.angle_to(Rotor.from_plane_angle(E12, -0.1 * count / (0.1 + 1.1 * count))) < 1e-6
    assert close(world.angular_momentum(), 0) and not world.stats.limited


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda h, s: Gear(h, s, 0), "ratio must not be 0"),
        (lambda h, s: Gear(h, s, math.nan), "ratio"),
        (lambda h, s: Gear(h, h), "to itself"),
        (lambda h, s: Gear(h, Weld(1)), "second must be a Hinge or a Slider"),
        (lambda h, s: Gear(h, Slider(1, direction=X)), "is not in it, or has been deleted"),
        (lambda h, s: Rope(1, 2, length=0.5), "length 0.5 cannot join points 1 m apart"),
        (lambda h, s: Rope(1), "needs an anchor"),
        (lambda h, s: UniversalJoint(1, 2, point=X, plane=E12, other_plane=E12 + E23), "right angles, not at 45°"),
        (lambda h, s: UniversalJoint(1, 3, point=Y, plane=E12, other_plane=E23), "Entity 3 is a Particle"),
        (lambda h, s: CylindricalJoint(1, 2, point=X, direction=Vector()), "must not be zero"),
        (lambda h, s: PlanarJoint(1, 3, plane=E12), "Entity 3 is a Particle"),
        (lambda h, s: BallJoint(1, 2, point=X, swing=1), "needs a direction"),
        (lambda h, s: BallJoint(1, 2, point=X, direction=X, swing=45), "less than π, not 45"),
        (lambda h, s: BallJoint(1, 2, point=X, direction=X, twist=(1, 0)), "from lower to upper"),
        (lambda h, s: BallJoint(3, 2, point=Y, friction=1), "Entity 3 is a Particle"),
        (lambda h, s: Weld(1, break_force=-1), "break_force"),
    ],
)
def test_bad_geometry_is_refused_and_changes_nothing(make, message):
    world = World(systems=physics())
    ball(world), ball(world, X), world.spawn(Particle(1.0, position=Y))
    joints, digest = (added(world, Hinge(1, point=X, plane=E12)), added(world, Slider(2, direction=X))), world.digest()
    with pytest.raises(ValueError, match=message):
        world.spawn(make(*joints))
    assert world.digest() == digest


def test_a_gear_goes_with_either_joint_and_cannot_be_put_back():
    world, gear = floating("rack")
    world.despawn(2)
    assert not world.find(Gear) and len(world.find(Slider)) == 1
    with pytest.raises(ValueError, match=r"Hinge\(2, 1\) is not in it, or has been deleted"):
        world.spawn(gear)
    world.step()
