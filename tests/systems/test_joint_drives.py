"""Limits, friction, damping, springs and motors, against closed forms."""

import copy
import math

import pytest

from mechanisms import add_chain, crossed_hinge
from polhode.engine import (
    Box,
    Component,
    Drift,
    Force,
    Gravity,
    Hinge,
    Moments,
    RigidBody,
    Slider,
    State,
    TickError,
    Torque,
    Vector,
    World,
)
from polhode.systems import physics, rule
from support import E12, MOMENTS, X, Y, Z

INERTIA = 2.5


@pytest.fixture(params=[Hinge, Slider])
def one(request):
    """One freedom, of inertia 2.5, under a steady `load`. Returns the world, the joint, and a reader of its travel."""

    def make(rate=0.0, load=0.0, order=2, dt=1 / 240, **settings):
        world = World(dt, physics(order=order))
        if request.param is Hinge:
            body = world.spawn(RigidBody(MOMENTS), Torque(body=load * E12))
            world.body(body).omega = rate * E12
            world.spawn(joint := Hinge(body, point=Vector(), plane=E12, **settings))
            return world, joint, lambda: joint.angle
        body = world.spawn(RigidBody(MOMENTS, INERTIA, velocity=rate * X), Force(space=load * X + Y))
        world.spawn(joint := Slider(body, direction=X, **settings))
        return world, joint, lambda: joint.displacement

    return make


@pytest.mark.parametrize(("order", "tolerance"), [(2, 2e-5), (4, 1e-10)])
def test_a_damped_spring(one, order, tolerance):
    world, _, travel = one(order=order, stiffness=10, damping=1, rest=0.5)
    drift = Drift(world)
    world.step(720)
    w = math.sqrt(4 - 0.04)
    assert travel() == pytest.approx(
        0.5 - 0.5 * math.exp(-0.6) * (math.cos(3 * w) + 0.2 / w * math.sin(3 * w)), abs=tolerance
    )
    assert abs(drift.sample()[0]) < 10 * tolerance and world.energy().dissipated > 0.5


def test_stiff_damping_and_stiff_springs_stay_stable(one):
    world, joint, _ = one(rate=1, load=3, damping=1e5)
    world.step(10)
    assert joint.rate == pytest.approx(3e-5, rel=1e-6)
    world, _, travel = one(rate=1, stiffness=1e8)
    world.step(240)
    assert abs(travel()) < 2e-4 and world.energy().mechanical == pytest.approx(1.25, rel=0.35)


def test_dry_friction_stops_and_holds(one):
    world, joint, travel = one(rate=2, load=1, friction=3.5)
    drift = Drift(world)
    world.step(600)
    stopped = travel()
    world.step(600)
    assert stopped == pytest.approx(2, abs=1e-4) and travel() == pytest.approx(stopped, abs=1e-12)
    assert abs(joint.rate) < 1e-12 and abs(drift.sample()[0]) < 1e-4
    joint.friction = 0.5
    world.step(240)
    assert joint.rate == pytest.approx(0.2)


def test_limits_stop_it_and_let_it_leave(one):
    world, joint, travel = one(rate=4, load=-1, limits=(-0.25, 1))
    drift, seen = Drift(world), []
    for _ in range(960):
        world.step()
        seen.append(travel())
    assert (min(seen), max(seen), seen[-1]) == pytest.approx((-0.25, 1, -0.25), abs=1e-11)
    assert world.energy().dissipated == pytest.approx(20.25, rel=1e-3) and abs(drift.sample()[0]) < 1e-3
    joint.limits = (0.5, math.inf)
    world.step()
    assert travel() == pytest.approx(0.5) and abs(joint.rate) < 1e-9


@pytest.mark.parametrize("order", [2, 4])
def test_motors(one, order):
    world, joint, travel = one(order=order, motor_effort=20, max_effort=5)
    world.step(240)
    assert (travel(), joint.effort, world.energy().work) == pytest.approx((1, 5, 5))
    joint.motor_rate = 4
    world.step(120)
    assert joint.rate == pytest.approx(3) and joint.motor_effort is None
    world.step(240)
    assert (joint.rate, joint.effort, world.energy().work) == pytest.approx((4, 0, 20), abs=1e-3)
    joint.motor_position, seen = -2.0, []
    for _ in range(120):
        world.step(24)
        seen.append(travel())
    assert (seen[-1], min(seen), world.energy().work) == pytest.approx((-2, -2, 0), abs=2e-3)


def test_a_motor_holds_a_load_only_within_its_effort(one):
    world, joint, travel = one(load=3, motor_position=0.3, max_effort=4, max_rate=0.1)
    world.step(240)
    assert joint.rate == pytest.approx(0.1)
    world.step(960)
    assert (travel(), joint.effort) == pytest.approx((0.3, -3))
    joint.max_effort = 2
    world.step(240)
    assert joint.rate == pytest.approx(0.4)


def test_a_motor_stalls_at_a_limit(one):
    for most in (6.0, math.inf):
        world, joint, travel = one(motor_rate=1, max_effort=most, limits=(-1, 0.5))
        world.step(480)
        assert (travel(), joint.rate) == pytest.approx((0.5, 0), abs=1e-10)


@pytest.mark.parametrize("settings", [{"friction": 3.0}, {"limits": (-0.2, 0.2), "damping": 0.1}])
def test_a_chain_of_rough_joints_comes_to_rest(settings):
    world = World(systems=physics())
    _, joints = add_chain(world, 12, lambda *given: crossed_hinge(*given, **settings), components=[Gravity])
    drift = Drift(world)
    world.step(240 * 25)
    assert world.energy().kinetic < 0.05 and abs(drift.sample()[0]) < 0.02
    assert "limits" not in settings or max(abs(joint.angle) for joint in joints) < 0.2 + 1e-9


class Servo(Component):
    target: float = 1.0
    ticks: int = 0


@rule
def servo(body: State, hinge: Hinge, gains: Servo) -> None:
    hinge.motor_effort = 10 * (gains.target - hinge.angle) - 10 * hinge.rate
    gains.ticks += 1


@rule(every=0.5)
def shuttle(body: State, slider: Slider) -> None:
    slider.motor_rate = 1.0 if slider.displacement < 0.75 else -1.0


def test_rules_drive_the_joints_whose_bodies_have_their_components():
    world = World(systems=[servo, shuttle, *physics()])
    bodies = [world.spawn(RigidBody(MOMENTS), *parts) for parts in ([Servo(2.0)], [], [])]
    joints = [*(Hinge(body, point=Vector(), plane=E12) for body in bodies[:2]), Slider(bodies[2], direction=Z)]
    for joint in joints:
        world.spawn(joint)
    world.step(360)
    assert joints[0].angle == pytest.approx(2 - 2 * math.exp(-3) * 4, abs=5e-3) and joints[1].angle == 0
    assert joints[2].displacement == pytest.approx(0.5) and world.get(bodies[0], Servo).ticks == 360


def test_a_rule_that_sets_nonsense_is_named_and_undone():
    @rule
    def wild(body: State, hinge: Hinge) -> None:
        hinge.motor_rate = 1.0 / (1.0 - body.time * 4)

    world = World(0.125, [wild, *physics()])
    body = world.spawn(RigidBody(Moments(i23=1, i31=1, i12=1)))
    world.spawn(hinge := Hinge(body, point=Vector(), plane=E12))
    with pytest.raises(TickError, match=r"Hinge\.motor_rate set to inf by <rule wild>"):
        world.step(5)
    assert (world.tick, hinge.motor_rate) == (2, 2.0)


@pytest.mark.parametrize("stiffness_dt2", [1e-3, 0.1, 0.75, 5, 1e3])
@pytest.mark.parametrize("law", [{}, {"damping": 0.1}, {"friction": 0.01}, {"limits": (-2, 2)}], ids=str)
@pytest.mark.parametrize(
    "load", [Torque(body=0.2 * E12), Torque(space=0.2 * E12), Force(body=0.2 * Y / 1.5, at=0.75 * X)], ids=repr
)
def test_a_panel_on_a_spring_hinge_swings_within_twice_its_deflection(load, law, stiffness_dt2):
    world = World(0.05, physics())
    stiffness = stiffness_dt2 / world.dt**2
    panel = world.spawn(RigidBody.solid(Box(1.5, 1, 0.02), mass=8, position=0.75 * X), copy.copy(load))
    world.spawn(hinge := Hinge(panel, point=Vector(), plane=E12, stiffness=stiffness, **law))
    angles = []
    for _ in range(100):
        world.step()
        angles.append(hinge.angle * stiffness / 0.2)
    assert min(angles) > -0.05 and 0.5 < max(angles) < 2.1
