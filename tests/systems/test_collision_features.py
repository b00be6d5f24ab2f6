"""Contacts and events, layers, sensors, sleep and joints; and the determinism of all that."""

import math

import esper
import numba
import numpy as np
import pytest

from crowds import BALL, CUBE, SOLIDS, colliding, pile, put, tower
from polhode.engine import (
    AngularState,
    BallJoint,
    Box,
    Collider,
    Collisions,
    Force,
    Gravity,
    Ground,
    Hinge,
    Kinematic,
    Particle,
    ReactionWheels,
    RigidBody,
    Spring,
    Strut,
    Vector,
    World,
)
from polhode.systems import physics
from support import E12, E31, X, Y, Z, close

G = 9.81


def dropped(**options):
    world = colliding(ground=True, **options)
    return world, put(world, BALL, (0, 0, 0.25), Gravity(), restitution=0.7)


@pytest.mark.parametrize("ticks", [1, 4, 240])
def test_no_bounce_is_missed_between_frames(ticks):
    (world, ball), seen = dropped(), []
    for _ in range(240 // ticks):
        world.step(ticks)
        seen += world.contacts
    began, speed = [c for c in seen if c.began], math.sqrt(2 * G * 0.2)
    assert len(began) == sum(c.ended for c in seen) == 6
    assert [c.tick for c in began] == [
        math.ceil(240 * speed / G * (1 + 2 * sum(0.7**j for j in range(1, k + 1)))) for k in range(6)
    ]
    assert [c.impulse.z for c in began] == pytest.approx([1.7 * speed * 0.7**k for k in range(6)], rel=1e-3)
    assert {(c.first, c.second, c.normal) for c in seen} == {(ball, 2, Z)}


def test_a_lasting_contact_is_one_record_with_all_its_impulse(monkeypatch):
    monkeypatch.setattr("polhode.engine.storage.contacts._PENDING", 100)
    world = colliding(ground=True, sleep=True)
    low, high = tower(world, 2)
    for began in (True, False):
        world.step(240)
        assert [(c.first, c.second, c.began, c.ended) for c in world.contacts] == [
            (low, 2, began, False),
            (low, high, began, False),
        ]
        assert [c.impulse.z for c in world.contacts] == pytest.approx([2 * G, -G], rel=1e-5)
    world.despawn(high)
    world.step()
    assert [(c.second, abs(c.impulse)) for c in world.contacts if c.ended] == [(high, 0)]
    world.step(0)
    assert world.contacts == ()


def test_events_reach_the_game_and_may_change_the_world():
    world, ball = dropped()
    heard = []

    def began(contact):
        heard.append("began")
        world.despawn(contact.first)

    def ended(contact):
        heard.append(contact.first)

    esper.set_handler("contact_began", began)
    esper.set_handler("contact_ended", ended)
    for _ in range(30):
        world.step(4)
    esper.remove_handler("contact_began", began)
    esper.remove_handler("contact_ended", ended)
    assert heard == ["began", ball]


def test_a_failed_tick_takes_back_its_contacts():
    class Fails(esper.Processor):
        at = 50

        def process(self, world):
            if world.tick == self.at:
                raise RuntimeError

    fails, (whole, _) = Fails(), dropped()
    world, _ = dropped(systems=[*physics(), fails])
    for each in (world, whole):
        tower(each, 1)
        each.get(3, RigidBody).position = 0.35 * Z
    with pytest.raises(RuntimeError):
        world.step(60)
    whole.step(50)
    assert (world.digest(), world.contacts) == (whole.digest(), whole.contacts)
    fails.at = -1
    for each in (world, whole):
        each.step(20)
    assert world.digest() == whole.digest()


def test_without_collisions_bodies_pass_and_contacts_says_why():
    world = World(systems=physics())
    moving, _ = put(world, BALL, (-0.2, 0, 0), velocity=(1, 0, 0)), put(world, BALL, (0, 0, 0))
    world.step(100)
    with pytest.warns(UserWarning, match=r"spawn Collisions\(\)"):
        assert world.contacts == ()
    assert world.body(moving).velocity == X


@pytest.mark.parametrize(
    ("first", "second", "meet"),
    [
        ({}, {"layer": 2}, True),
        ({"mask": ~2}, {"layer": 2}, False),
        ({"layer": 4}, {"mask": 3}, False),
        ({"layer": 6, "mask": 8}, {"layer": 9, "mask": 2}, True),
    ],
)
def test_layers_and_masks(first, second, meet):
    world = colliding()
    put(world, BALL, (-0.2, 0, 0), velocity=(1, 0, 0), **first)
    other = put(world, BALL, (0, 0, 0), **second)
    world.step(100)
    assert world.body(other).velocity.x == pytest.approx(0.5 * meet)


@pytest.mark.parametrize("speed", [1, 500])
def test_a_sensor_reports_and_does_not_push(speed):
    world = colliding(ground=True)
    gate = put(world, Box(0.01, 1, 1), (0, 0, 0), Kinematic(), sensor=True)
    ball = put(world, BALL, (-0.2, 0, 0.2), velocity=(speed, 0, 0))
    world.step(100)
    (contact,) = world.contacts
    assert (contact.first, contact.second, contact.impulse, contact.began, contact.ended) == (
        gate,
        ball,
        Vector(),
        True,
        True,
    )
    assert contact.tick == math.ceil(0.145 / speed * 240) and close(contact.point, Vector(-0.005, 0, 0.2), 1e-6)
    assert world.body(ball).velocity == speed * X


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda w: w.spawn(Collisions()), "one Collisions, and entity 1"),
        (lambda w: Collisions(sleep=0), "sleep must be a bool, not 0"),
        (lambda w: Collider(BALL, layer=1 << 32), "layer must be a whole number of 32 bits"),
        (lambda w: Collider(BALL, mask="all"), "mask must be .* not 'all'"),
        (lambda w: w.spawn(Kinematic()), "needs a RigidBody"),
        (lambda w: w.raycast(X, Vector()), "needs a direction"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make(colliding())


def asleep():
    world = colliding(ground=True, sleep=True)
    shelf = put(world, Box(1, 1, 0.1), (0, 0, 0.3), Kinematic())
    cubes = [put(world, CUBE, (0, 0, 0.4 + 0.1 * k), Gravity()) for k in range(2)]
    assert not world.body(cubes[0]).at_rest
    world.step(120)
    assert all(world.body(cube).at_rest for cube in cubes) and not world.bodies.velocity.any()
    return world, shelf, *cubes


def test_a_sleeping_island_does_not_change():
    world, *_ = asleep()
    before = world.bodies.position.copy()
    world.step(500)
    assert (world.bodies.position == before).all()


def _nudge(world, entity):
    world.bodies.velocity[world.bodies.row(entity), 2] = 1


@pytest.mark.parametrize(
    "disturb",
    [
        lambda w, shelf, low, high: w.despawn(low),
        lambda w, shelf, low, high: w.despawn(shelf),
        lambda w, shelf, low, high: w.add(high, Force(space=8 * X)),
        lambda w, shelf, low, high: w.body(high).apply_force(2000 * Z),
        lambda w, shelf, low, high: _nudge(w, high),
        lambda w, shelf, low, high: _nudge(w, shelf),
        lambda w, shelf, low, high: setattr(w.get(high, Gravity), "acceleration", G * Z),
        lambda w, shelf, low, high: setattr(w.get(shelf, RigidBody), "position", 0.29 * Z),
        lambda w, shelf, low, high: setattr(w.get(low, Collider), "mask", 0),
        lambda w, shelf, low, high: setattr(w.get(low, Collider), "shape", Box(0.1, 0.1, 0.09)),
        lambda w, shelf, low, high: w.spawn(Spring(high, stiffness=50, anchor=2 * Z)),
        lambda w, shelf, low, high: put(w, BALL, (-0.15, 0, 0.5), velocity=(3, 0, 0)),
    ],
)
def test_anything_wakes_it(disturb):
    world, *bodies = asleep()
    start = world.body(bodies[-1]).position
    disturb(world, *bodies)
    world.step(24)
    assert abs(world.body(bodies[-1]).position - start) > 2e-3 and not world.body(bodies[-1]).at_rest


def test_what_is_slow_but_free_never_sleeps():
    world = colliding(ground=True, sleep=True)
    spinner = put(world, CUBE, (0, 0, 1), omega=1e-6 * E12)
    puck = put(world, CUBE, (1, 0, 0.05), Gravity(), Force(space=2e-3 * X), friction=0)
    world.step(2400)
    assert world.body(spinner).rotor.angle() == pytest.approx(1e-5) and not world.body(spinner).at_rest
    assert world.body(puck).velocity.x == pytest.approx(0.02)


def test_at_rest_needs_no_collisions():
    world = World(systems=physics())
    world.spawn(Ground())
    cube, resting = put(world, CUBE, (0, 0, 0.2), Gravity(), restitution=0.3), []
    for _ in range(150):
        resting.append(world.body(cube).at_rest)
        world.step()
    assert resting == sorted(resting) and 60 < resting.index(True) < 90


@pytest.mark.parametrize("collide", [False, True])
def test_jointed_neighbours_collide_if_asked(collide):
    world, bar = colliding(), Box(0.4, 0.05, 0.05)
    first, second = (
        put(world, bar, (-0.25, 0, 0)),
        put(world, bar, (0.25, 0, 0), omega=3 * E12, velocity=(0, 0.75, 0), restitution=1),
    )
    world.spawn(hinge := Hinge(second, first, point=Vector(), plane=E12, collide=collide))
    world.get(first, AngularState).omega, world.get(first, RigidBody).velocity = -3 * E12, 0.75 * Y
    start, angles = world.angular_momentum(), []
    for _ in range(60):
        world.step(4)
        angles.append(hinge.angle)
    assert max(angles) == pytest.approx(2 * math.atan(2), abs=0.1) if collide else max(angles) > math.pi
    assert abs(world.angular_momentum() - start) < 1e-12
    assert world.copy().find(Hinge)[0][1].collide == collide


def test_a_ballistic_pendulum():
    world = colliding()
    bob = put(world, BALL, (0, 0, -1), Gravity(), mass=3, friction=0)
    world.spawn(Strut(bob, anchor=Vector()))
    put(world, BALL, (-0.2, 0, -1), velocity=(4, 0, 0), friction=0, restitution=1)
    assert world.record(150).position[:, 0, 2].max() + 1 == pytest.approx(2**2 / (2 * G), rel=1e-3)


def test_a_seesaw_balances_its_riders_and_a_motor_wakes_it():
    world = colliding(ground=True, sleep=True)
    plank = put(world, Box(2, 0.3, 0.04), (0, 0, 0.5), Gravity())
    world.spawn(hinge := Hinge(plank, point=0.5 * Z, plane=E31, motor_rate=0.0))
    riders = [put(world, CUBE, (x, 0, 0.57), Gravity(), mass=mass) for x, mass in ((-0.8, 1), (0.5, 2))]
    world.step(240)
    assert hinge.effort == pytest.approx(-0.2 * G, rel=1e-3)
    assert all(world.body(rider).at_rest for rider in riders)
    hinge.motor_rate = 0.1
    world.step(240)
    assert world.body(riders[1]).position.z == pytest.approx(0.5 + 0.07 * math.cos(0.1) - 0.5 * math.sin(0.1), abs=1e-3)


def test_a_wheel_turns_a_cube_that_friction_cannot_hold():
    world = colliding()
    put(world, Box(1, 1, 0.1), (0, 0, -0.05), Kinematic(), friction=0)
    cube = put(world, CUBE, (0, 0, 0.05), Gravity(), ReactionWheels(max_torque=1, max_momentum=1, command=1e-3 * E12))
    world.step(240)
    assert abs(world.body(cube).omega.e12) == pytest.approx(1e-3 * 600, rel=1e-6)


def busy(shuffled=False):
    world = colliding(ground=True, sleep=True)
    extras = [world.spawn(Particle()) for _ in range(40)]
    for extra in extras if not shuffled else ():
        world.despawn(extra)
    pile(world, 100, layers=4, restitution=0.3)
    for k in range(60):
        for level in range(2):
            put(
                world,
                SOLIDS[(k + level) % 9],
                (-1 - 0.4 * (k % 8), 0.4 * (k // 8), 0.1 + 0.2 * level),
                Gravity(),
                omega=E31,
            )
    world.spawn(BallJoint(world.bodies.entity.max(), point=Vector(-2.2, 2.8, 0.4)))
    for extra in extras if shuffled else ():
        world.despawn(extra)
    return world


def test_threads_snapshots_and_storage_change_no_bit(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    whole = busy()
    whole.step(100)
    whole.save("pile")
    copy = whole.copy()
    whole.step(150)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    loaded, shuffled = World.load("pile", systems=physics()), busy(shuffled=True)
    assert not np.array_equal(shuffled.bodies.entity, whole.bodies.entity)
    for _ in range(100):
        shuffled.step()
    for other in (loaded, copy, shuffled):
        other.step(150)
        assert other.digest() == whole.digest()
        assert other.contacts == whole.contacts


def test_the_interpreter_gives_the_same_bits():
    from support import ROOT, python

    code = (
        f"import sys; sys.path.append({str(ROOT / 'tests')!r}); from crowds import *; w = colliding();"
        "cloud(w, 8, SOLIDS, spacing=0.13, inward=8, spin=3, speed=0, restitution=0.5);"
        "w.step(5); print(len(w.contacts), w.digest())"
    )
    assert python(code, NUMBA_DISABLE_JIT="1") == python(code) and not python(code).startswith("0")


def test_contacts_that_are_taken_eight_abreast_give_the_interpreters_bits():
    from support import ROOT, python

    code = (
        f"import sys; sys.path.append({str(ROOT / 'tests')!r}); from crowds import *; w = colliding(ground=True);"
        "[put(w, CUBE, (0.1 * k, 0, 0.05), Gravity(), velocity=(-0.01 * k, 0.02, 0)) for k in range(9)];"
        "w.step(); print(len(w.contacts), w.digest())"
    )
    assert python(code, NUMBA_DISABLE_JIT="1") == python(code) and int(python(code).split()[0]) >= 9
