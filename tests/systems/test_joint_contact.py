"""Joints and the ground, in one solve."""

import math

import pytest

from mechanisms import add_chain, crossed_hinge, gap_meter
from polhode.engine import (
    BallJoint,
    Box,
    Collider,
    Cylinder,
    Drift,
    Force,
    Gravity,
    Ground,
    Hinge,
    Pivot,
    RigidBody,
    Rotor,
    Slider,
    Sphere,
    Vector,
    Weld,
    World,
)
from polhode.systems import physics
from support import E31, X, Y, Z

G = 9.81


def grounded(dt=1 / 240, normal=Z):
    world = World(dt, physics())
    world.spawn(Ground(normal))
    return world


def solid(world, shape, mass, position, rotor=Rotor(), **surface):
    body = RigidBody.solid(shape, mass=mass, position=position, rotor=rotor)
    return world.spawn(body, Gravity(), Collider(shape, **surface))


def cart(world, **settings):
    """A body of 10 kg on four wheels of 1 kg and 0.1 m."""
    body, hinges = world.spawn(RigidBody.solid(Box(0.6, 0.3, 0.1), mass=10, position=0.1 * Z), Gravity()), []
    for at in (Vector(x, y, 0.1) for x in (-0.25, 0.25) for y in (-0.2, 0.2)):
        wheel = solid(world, Cylinder(0.1, 0.04), 1, at, Rotor.between(Z, Y), friction=1)
        hinges.append(Hinge(wheel, body, point=at, plane=E31, **settings))
        world.spawn(hinges[-1])
    return body, hinges


@pytest.mark.parametrize("dt", [1 / 60, 1 / 240])
def test_a_driven_cart(dt):
    world = grounded(dt)
    body, hinges = cart(world, motor_effort=0.4)
    gap, drift = gap_meter(world, hinges), Drift(world)
    world.step(round(2 / dt))
    assert world.body(body).position.x == pytest.approx(2.0, rel=2e-3) and gap() < 5e-14
    assert abs(world.body(body).position.z - 0.1) < 1e-5 and abs(drift.sample()[0]) < 5e-3


def test_brakes_hold_a_cart_against_a_push():
    world = grounded()
    body, hinges = cart(world, friction=0.5)
    world.add(body, Force(body=15 * X))
    world.step(480)
    assert abs(world.body(body).position.x) < 1e-4
    for hinge in hinges:
        hinge.friction = 0.175
    world.step(240)
    assert world.body(body).velocity.x == pytest.approx(0.5, rel=5e-3)


@pytest.mark.parametrize("pivoted", [False, True])
def test_a_trapdoor_falls_and_rests_on_its_end(pivoted):
    world, rotor = grounded(), Rotor.from_plane_angle(E31, -0.6)
    shape, point = Box(1, 0.4, 0.02), Vector(0, 0, 0.3)
    door = solid(world, shape, 4, point + rotor.rotate(X / 2), rotor, friction=0, restitution=0.3)
    world.add(door, Pivot(-X / 2)) if pivoted else world.spawn(Hinge(door, point=point, plane=E31))
    drift = Drift(world)
    world.step(960)
    end = world.get(door, Collider)
    assert end.force.z == pytest.approx(4 * G * world.body(door).position.x / end.point.x, rel=1e-4)
    assert abs(Ground().clearance(world.get(door, RigidBody), shape)) < 1e-4
    assert world.energy().kinetic < 1e-9 and abs(drift.sample()[0]) < 0.01 and drift.angular_momentum < 1e-9


def test_a_welded_pair_bounces_with_its_energy_and_its_momentum():
    world = grounded()
    balls = [
        solid(world, Sphere(0.1), 1, Vector(x, 0, z), friction=0, restitution=1) for x, z in ((0, 0.5), (0.4, 0.7))
    ]
    for ball in balls:
        world.get(ball, RigidBody).velocity = Vector(0.3, 0.2, 0)
    world.spawn(Weld(*balls))
    energy, spin = world.energy().mechanical, world.angular_momentum().e12
    world.step(1200)
    assert world.energy().mechanical == pytest.approx(energy, rel=0.01)
    assert (world.momentum().x, world.angular_momentum().e12) == pytest.approx((0.6, spin), abs=1e-11)


@pytest.mark.parametrize("ratio", [10, 1000])
def test_a_jack_lifts_a_heavy_load_on_a_light_foot(ratio):
    world = grounded()
    foot = solid(world, Box(0.4, 0.4, 0.1), 1, 0.05 * Z)
    load = world.spawn(RigidBody.solid(Box(0.3, 0.3, 0.3), mass=ratio, position=0.4 * Z), Gravity())
    world.spawn(jack := Slider(load, foot, direction=Z, motor_rate=0.1, max_effort=20 * ratio))
    world.step(480)
    assert world.body(load).position.z == pytest.approx(0.6, abs=1e-3)
    assert (jack.effort, world.get(foot, Collider).force.z) == pytest.approx((ratio * G, (ratio + 1) * G), rel=0.01)


@pytest.mark.parametrize(
    "joint", [lambda *given: crossed_hinge(*given, limits=(-1, 1)), lambda a, b, point, k: BallJoint(a, b, point=point)]
)
def test_a_chain_falls_in_a_heap_and_loses_energy(joint):
    world, shape = grounded(normal=Vector(0.3, 0.05, 1)), Box(0.1, 0.025, 0.025)
    parts = [Gravity, lambda: Collider(shape, friction=0.8, restitution=0.2)]
    bodies, joints = add_chain(world, 8, joint, components=parts, hung=False, start=0.2 * Z)
    gap, drift, ground = gap_meter(world, joints), Drift(world), world.find(Ground)[0][1]
    for _ in range(30):
        world.step(24)
        assert min(ground.clearance(world.get(body, RigidBody), shape) for body in bodies) > -1e-4 and gap() < 5e-14
    assert world.energy().kinetic < 1e-6 and abs(drift.sample()[0]) < 0.03 and math.isfinite(drift.energy)
