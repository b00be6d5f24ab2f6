"""Each load against a closed form, and their sums against the change of p and L."""

import math
import pickle
from pathlib import Path

import numpy as np
import pygame
import pytest

from crowds import BALL, CUBE, colliding, put
from polhode.app.catalog import built_in
from polhode.app.scene import Scene
from polhode.engine import (
    AngularState,
    AttitudeController,
    BallJoint,
    Bivector,
    Box,
    CentralForce,
    Collider,
    Component,
    Cylinder,
    Damping,
    Drag,
    Force,
    Gravity,
    GravityGradient,
    Ground,
    Hinge,
    Kinematic,
    Load,
    Particle,
    RigidBody,
    Rope,
    Rotor,
    Slider,
    Spring,
    State,
    Thruster,
    Torque,
    TorqueProfile,
    Vector,
    World,
)
from polhode.engine.testing import assert_conserved
from polhode.scenes import heavy_top, ladder, spool
from polhode.systems import Sketch, law, physics
from polhode.systems.render import RenderSystem, show
from polhode.systems.render.system import views_of

BRICK = Box(0.3, 0.2, 0.1)


def named(world, entity=1):
    return {(each.name, each.source): each for each in world.body(entity).loads}


def misses(world, entity):
    """Of the sums, against the next tick's dp/dt and dL/dt, as parts of the largest force and torque."""
    body, mass = world.body(entity), world.bodies.mass[world.bodies.row(entity)]
    velocity, momentum = body.velocity, body.angular_momentum()
    world.step()
    loads = body.loads
    force = sum((each.force for each in loads), -mass * (body.velocity - velocity) / world.dt)
    torque = sum((each.torque for each in loads), -(body.angular_momentum() - momentum) / world.dt)
    largest = max((abs(each.force) for each in loads), default=0)
    turning = max(
        (abs(each.couple) + abs(each.force) * max(abs(each.point - body.position), 0.01) for each in loads), default=0
    )
    return abs(force) / (largest + 1e-6), abs(torque) / (turning + 1e-6)


class Sail(Component):
    area: float = 0.3


@law
def wind(body: State, sail: Sail) -> Load:
    tip = Vector(0.1, 0, 0.2)
    return Load(force=sail.area * (Vector(5, 1, 0) - body.point_velocity(tip)), at=tip, torque=Bivector(e12=0.05))


def everything(dt, order=2):
    def stir(world):
        world.body(1).apply_torque(space=Bivector(e31=0.2))

    world = World(dt, physics(order=order, torques=[wind, stir]))
    turned, plane = Rotor(scalar=1, e23=0.4, e12=-0.3), Bivector(e23=0.3, e31=-0.1, e12=0.2)
    first = world.spawn(
        RigidBody.solid(BRICK, mass=2, rotor=turned, velocity=Vector(1, 0, 1)),
        AngularState(3 * plane),
        Sail(),
        Gravity(),
        Drag(0.4, 0.1),
        Damping(0.05),
        Torque(body=plane, space=-0.5 * plane),
        Force(body=Vector(1, 2, 0), at=Vector(0, 0.1, 0)),
        CentralForce(9, center=Vector(2, 0, 0)),
        GravityGradient(90, center=Vector(2, 0, 0)),
        TorqueProfile([0, 1], Bivector.stack([plane, -plane]), frame="own"),
        AttitudeController(Rotor(), stiffness=0.5, damping=0.05, target_rate=plane),
    )
    second = world.spawn(RigidBody.solid(BRICK, mass=1, position=Vector(0.5, 0, 0)), Gravity())
    third = world.spawn(RigidBody.solid(BRICK, mass=1, position=Vector(1, 0.2, 0)), Gravity())
    bob = world.spawn(Particle(0.5, position=Vector(1.2, 0, -0.6)), Gravity())
    world.spawn(Thruster(first, force=(0, 3, 1), at=(0.15, 0, 0), throttle=0.7))
    world.spawn(Spring(third, other=first, stiffness=8, damping=0.5, point=Vector(0, 0.1, 0), anchor=Vector(0.1, 0, 0)))
    world.spawn(hinge := Hinge(second, first, point=Vector(0.25, 0, 0), plane=Bivector(e31=1), damping=0.1))
    hinge.motor_effort = 0.3
    world.spawn(Slider(third, second, direction=Vector(1, 0.3, 0), damping=0.5))
    world.spawn(BallJoint(third, point=Vector(1.1, 0.2, 0), direction=Vector(0, 0, 1), damping=0.1))
    world.spawn(Rope(bob, third, anchor=Vector(1.1, 0.1, 0)))
    return world


@pytest.mark.parametrize("order", [2, 4])
def test_the_sums_converge_on_the_rates_of_p_and_l(order):
    worst = []
    for dt in (1e-3, 1e-4):
        world = everything(dt, order)
        world.step(until=0.2)
        worst.append(np.max([misses(world, entity) for entity in (1, 2, 3, 4)]))
    assert worst[0] < 0.01 and worst[1] < worst[0] / 7
    assert {name for name, _ in named(world)} == {
        "weight",
        "wind",
        "applied",
        "Drag",
        "Damping",
        "Torque",
        "Force",
        "CentralForce",
        "GravityGradient",
        "TorqueProfile",
        "AttitudeController",
        "Thruster",
        "Spring",
        "Hinge",
    }
    body, loads = world.body(1), named(world)
    assert loads["wind", None].point == body.point_position(Vector(0.1, 0, 0.2))
    assert abs(loads["Thruster", 5].point - body.point_position(Vector(0.15, 0, 0))) < 1e-12
    assert abs(named(world, 3)["Rope", 10].point - world.body(3).point_position(Vector(0.1, -0.1, 0))) < 1e-12


@pytest.mark.parametrize("name", sorted(set(built_in()) - {"toss", "swarm", "terrain"}))
@pytest.mark.filterwarnings("ignore:The solver ran out")
def test_the_sums_hold_in_every_scene(name):
    world = Scene.open(name).build()
    world.step(130)
    entities = [e for e in sorted(world.bodies.entity)[:6] if not world.has(e, Kinematic)]
    assert np.median([misses(world, entity) for entity in entities * 3], axis=0).max() < 0.05


def test_a_crate_on_a_slope_and_the_one_on_it():
    world, tilt = colliding(), 0.3
    slope = Rotor.from_plane_angle(Bivector(e31=1), tilt)
    up, down = slope.rotate(Vector(0, 0, 1)), slope.rotate(Vector(1, 0, 0))
    ground = world.spawn(Ground(normal=up))
    low, high = (put(world, BRICK, tuple(z * up), Gravity(), rotor=slope, mass=m) for z, m in ((0.05, 3), (0.15, 1)))
    for _ in range(2):  # awake, and then asleep
        world.step(60)
        loads, upper = named(world, low), named(world, high)
        assert abs(loads["normal", ground].force - 4 * 9.81 * math.cos(tilt) * up) < 0.02
        assert abs(loads["friction", ground].force + 4 * 9.81 * math.sin(tilt) * down) < 0.02
        assert abs(loads["normal", ground].point - 0.075 * math.tan(tilt) * down) < 2e-4  # below the centre of both
        assert abs(loads["friction", high].force + upper["friction", low].force) < 1e-12
        assert abs(loads["normal", high].point - upper["normal", low].point) < 1e-6
        assert abs(sum((each.torque for each in loads.values()), Bivector())) < 1e-3
        world.step(600)
    world.save("a.snapshot")
    for twin in (World.load("a.snapshot", systems=physics()), pickle.loads(pickle.dumps(world))):
        assert twin.body(low).loads == world.body(low).loads


def test_blows_and_spin_friction_add_up():
    world = colliding(ground=True)
    ball = put(
        world,
        BALL,
        (0, 0, 0.3),
        Gravity(),
        velocity=(1, 0, -2),
        omega=Bivector(e12=300),
        patch_radius=0.01,
        restitution=0.5,
    )
    box = put(world, CUBE, (0.3, 0.02, 0.06), Gravity())
    worst = np.max([misses(world, entity) for entity in (ball, box) * 150], axis=0)
    assert worst[0] < 1e-9 and worst[1] < 0.1 and named(world, ball)["friction", 2].couple.e12 < 0


def test_a_load_that_python_applied_shows_for_its_tick():
    world = World(systems=physics())
    body = world.body(world.spawn(RigidBody.solid(BRICK, mass=1)))
    body.apply_force((0, 2, 0), at=(0.1, 0, 0))
    world.step()
    ((name, force, torque),) = [(each.name, each.force, each.torque) for each in body.loads]
    world.step()
    assert (name, force, torque) == ("applied", Vector(0, 2, 0), Bivector(e12=0.2)) and body.loads == ()


def test_a_laws_point_gives_its_torque_and_its_work():
    @law
    def hung(body: State) -> Load:
        point = Vector(0.1, 0.05, 0)
        there = body.point_position(point)
        return Load(force=-9.0 * there, at=point, potential=4.5 * (there | there))

    world = World(systems=physics(order=4, torques=[hung]))
    world.spawn(RigidBody.solid(BRICK, mass=1, position=Vector(0, 0.3, 0.2)))
    assert_conserved(world, 500, energy=1e-7)
    assert abs(world.body(1).omega) > 0.5


@pytest.mark.parametrize("colliding_too", [False, True])
def test_the_pivot_of_a_top_in_steady_precession(colliding_too):
    tilt, spin, across, weight = 0.5, 60.0, 0.002 + 0.5 * 0.06**2, 0.5 * 9.81
    rate = min(np.roots([across * math.cos(tilt), -0.003 * spin, weight * 0.06]))
    world = heavy_top.build(spin=spin, tilt=tilt, precession=rate)
    if colliding_too:
        world.add(1, Collider(Cylinder(0.05, 0.01)))
    assert [each.name for each in world.body(1).loads] == ["weight"]
    world.step(100)
    pivot, center = named(world)["Pivot", None], world.body(1).position
    inward = -0.5 * rate**2 * Vector(center.x, center.y, 0)
    assert abs(pivot.force - (Vector(0, 0, weight) + inward)) < 0.01 * abs(inward) and abs(pivot.point) < 1e-12


@pytest.mark.parametrize("angle", [0.9, 1.3])
def test_a_ladder_stands_with_just_enough_friction(angle):
    needed = ladder.wall_force(angle) / (ladder.MASS * ladder.G)
    standing, slipping = (ladder.build(angle=angle, friction=share * needed) for share in (1.02, 0.98))
    for world in (standing, slipping):
        world.step(600)
    loads = named(standing)
    assert set(loads) == {("weight", None), ("normal", 2), ("friction", 2), ("normal", 3)}
    assert loads["normal", 3].force.x == pytest.approx(ladder.wall_force(angle), rel=2e-3)
    assert needed == pytest.approx(0.5 / math.tan(angle), rel=0.02) and ladder.metrics(slipping)["angle"] < angle - 0.1
    miss = loads["normal", 3].point - Vector(0, 0, ladder.RADIUS + ladder.LENGTH * math.sin(angle))
    # Statics does not say how the two rails share the wall's force: the feet's spare 2% of friction can shift it.
    assert math.hypot(miss.x, miss.z) < 1e-3 and abs(miss.y) < 0.02


def test_a_smooth_ladder_leaves_the_wall_at_two_thirds_of_its_height():
    world = ladder.build(angle=1.2, friction=0)
    world.step(10)
    world.step(1000, until=lambda world: ("normal", 3) not in named(world))
    assert math.sin(ladder.metrics(world)["angle"]) / math.sin(1.2) == pytest.approx(2 / 3, abs=0.012)


@pytest.mark.parametrize("angle", [0.2, math.acos(spool.HUB / spool.RIM), 1.4])
def test_a_spool_rolls_toward_the_hand_stays_or_rolls_away(angle):
    world, (big, small, mass) = spool.build(angle=angle, tension=0.5), (spool.RIM, spool.HUB, spool.MASS)
    world.step(240)
    volumes = small**2 * 0.06, 2 * big**2 * 0.008
    moment = mass * (volumes[0] * small**2 + volumes[1] * big**2) / (2 * sum(volumes))
    acceleration = 0.5 * (math.cos(angle) - small / big) / (mass + moment / big**2)
    loads = named(world)
    assert world.body(1).position.x == pytest.approx(acceleration / 2, abs=1e-5)
    assert loads["friction", 2].force.x == pytest.approx(mass * acceleration - 0.5 * math.cos(angle), abs=1e-3)
    assert loads["normal", 2].force.z == pytest.approx(mass * 9.81 - 0.5 * math.sin(angle), abs=1e-3)


def test_the_arrows_share_a_scale_and_show_through_the_body(monkeypatch, cli):
    arrows, arrow = {}, Sketch.arrow
    monkeypatch.setattr(
        Sketch, "arrow", lambda s, a, b, c, **more: (arrows.update({more["label"]: (a, b)}), arrow(s, a, b, c, **more))
    )
    world = spool.build()
    world.step(20)
    render = RenderSystem(pygame.Surface((400, 300), depth=32), overlays=["forces"], legend=False)
    render.draw(world)
    loads = world.body(1).loads
    scales = [abs(arrows[each.name][1] - arrows[each.name][0]) / abs(each.force) for each in loads]
    assert len(scales) == 4 and np.ptp(scales) < 1e-9 and all(abs(arrows[e.name][0] - e.point) < 1e-9 for e in loads)
    inside = views_of(render)[0].project((world.body(1).position - Vector(0, 0, 0.02)).to_array()[None])[0][0]
    assert np.allclose(render.surface.get_at(inside.astype(int))[:3], Sketch.YELLOW, atol=60)
    assert show(world, 0, overlays=["forces"])._repr_png_()
    arrows.clear()
    assert not cli("run heavy_top --seconds 0.1 --video a.gif --overlay forces").status and Path("a.gif").exists()
    assert set(arrows) == {"weight", "Pivot"} and "needs --video" in cli("run ladder --overlay forces").err
