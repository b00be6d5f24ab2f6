"""The life of a Static entity, and Kinematic bodies that are steered."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.spatial.transform import Rotation, Slerp

from crowds import BALL, CUBE, colliding, put
from levels import fix, hills, sheet
from polhode.engine import (
    Bowl,
    Box,
    Collider,
    Gravity,
    Hinge,
    Kinematic,
    RigidBody,
    Rotor,
    Static,
    Tube,
    Visual,
    World,
)
from polhode.systems import physics
from support import E12, E31, X, Z, close, rotors, vectors

G, SLAB = 9.81, Box(2, 2, 0.2)


def shelved(**options):
    world = colliding(**options)
    shelf = fix(world, SLAB, (0, 0, -0.1))
    return world, shelf, world.body(put(world, CUBE, (0, 0, 0.05), Gravity()))


def test_a_static_needs_no_collisions_is_no_body_and_bears_the_weight():
    world = World(systems=physics())
    shelf = fix(world, SLAB, (0, 0, -0.1))
    crate = put(world, CUBE, (0, 0, 0.3), Gravity(), mass=2)
    world.step(240)
    assert world.bodies.entity.tolist() == [crate] and world.body(crate).position.z == pytest.approx(0.05, abs=1e-4)
    assert {(each.first, each.second) for each in world.contacts} == {(crate, shelf)}
    assert close(world.get(shelf, Collider).force, -2 * G * Z, 1e-3)


@pytest.mark.parametrize(
    "edit",
    [
        lambda world, shelf: world.despawn(shelf),
        lambda world, shelf: world.remove(shelf, Collider),
        lambda world, shelf: setattr(world.get(shelf, Static), "position", (5, 0, 0)),
        lambda world, shelf: setattr(world.get(shelf, Collider), "mask", 0),
        lambda world, shelf: setattr(world.get(shelf, Collider), "sensor", True),
        lambda world, shelf: setattr(world.get(shelf, Collider), "shape", Tube(1, 0.1, 0.2)),
    ],
)
def test_what_sleeps_on_a_static_falls_when_that_is_edited_away(edit):
    world, shelf, crate = shelved(sleep=True)
    world.step(240)
    assert crate.at_rest
    edit(world, shelf)
    world.step(120)
    assert crate.velocity.z == pytest.approx(-G / 2, rel=1e-3)


def test_a_static_that_is_spawned_in_a_sleeping_body_moves_it_out():
    world, _, crate = shelved(sleep=True)
    world.step(240)
    fix(world, SLAB, (0, 0, -0.09))
    world.step(60)
    assert crate.position.z == pytest.approx(0.06, abs=1e-4)


def test_a_statics_material_counts_and_may_be_changed():
    world, shelf, crate = shelved()
    world.step(10)
    world.get(shelf, Collider).friction, crate.velocity = 0.02, (1, 0, 0)
    world.step(120)
    assert crate.velocity.x == pytest.approx(1 - np.sqrt(0.02 * 0.5) * G / 2, rel=1e-3)


def test_far_statics_change_nothing():
    def end(count):
        world, _, crate = shelved()
        for k in range(count):
            fix(world, CUBE, (3 + k % 30, k // 30, 0))
        crate.velocity = (1, 0.3, 1)
        world.step(120)
        return crate.position, crate.rotor

    assert end(0) == end(900)


def level():
    world = colliding(dt=1 / 120)
    world.add(fix(world, hills(15, 0.3, 0.1), (0, 0, -1), friction=0.8), Visual(hills(15, 0.3, 0.1), color=(9, 99, 9)))
    fix(world, sheet(0.6, 3), (1, 0, -0.3), Rotor.from_plane_angle(E31, 0.3))
    fix(world, Bowl(0.3, 0.02), (-1, 0, 0))
    fix(world, Tube(0.2, 0.02, 0.5), (0, 1, -0.3), sensor=True)
    lift = world.body(put(world, Box(0.5, 0.5, 0.1), (0, -1, -0.3), Kinematic()))
    lift.move_to((0, -1, 0.3), rotor=Rotor.from_plane_angle(E12, 1), seconds=0.7)
    for k, place in enumerate([(0, 0, 0), (1, 0, 0), (-1.1, 0, 0), (0.05, 1, 0), (0, -1, 0)]):
        put(world, (CUBE, BALL)[k % 2], place, Gravity())
    return world


def test_a_level_goes_on_the_same_from_a_snapshot_and_from_a_copy():
    world = level()
    world.step(60)
    world.save("level.snapshot")
    others = World.load("level.snapshot", systems=physics()), world.copy()
    for each in (world, *others):
        each.step(60)
    assert {each.digest() for each in others} == {world.digest()}
    assert {repr(each.find(Static)) for each in others} == {repr(world.find(Static))}
    others[1].get(2, Static).position = (0, 0, -2)
    assert others[1].digest() != world.digest() and world.get(2, Static).position == -Z


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda world, shelf, crate: world.spawn(Static(), RigidBody.solid(CUBE, mass=1)), "Static.*RigidBody"),
        (lambda world, shelf, crate: world.add(crate.entity, Static()), "Static.*RigidBody"),
        (lambda world, shelf, crate: world.add(shelf, Gravity()), "Static|RigidBody"),
        (lambda world, shelf, crate: world.body(shelf), "Entity 2 is no body"),
        (lambda world, shelf, crate: world.spawn(Hinge(crate.entity, shelf, point=Z, plane=E12)), "Static|RigidBody"),
        (lambda world, shelf, crate: world.spawn(Static(position=(0, np.nan, 0))), "position must be finite"),
        (lambda world, shelf, crate: crate.move_to(Z, seconds=1), "Kinematic"),
    ],
)
def test_a_misuse_is_refused_by_name_and_changes_nothing(act, words):
    world, shelf, crate = shelved()
    before = world.digest()
    with pytest.raises((ValueError, KeyError), match=words):
        act(world, shelf, crate)
    assert world.digest() == before


@settings(max_examples=15)
@given(start=rotors, end=rotors, way=vectors)
def test_a_steered_body_goes_the_short_way_at_a_steady_rate_and_stops(start, end, way):
    world = World(systems=physics())
    body = world.body(put(world, Box(1, 2, 3), (0, 0, 0), Kinematic(), Gravity(), rotor=start))
    body.move_to(way, rotor=end, seconds=0.2513)
    path = Slerp([0, 0.2513], Rotation.from_matrix([start.to_matrix(), end.to_matrix()]))
    world.step(24)
    assert close(body.position, 0.1 / 0.2513 * way, 1e-9)
    assert np.allclose(body.rotor.to_matrix(), path(0.1).as_matrix()) or abs((~start * end).scalar) < 1e-6
    world.step(100)
    assert close(body.position, way, 1e-9) and np.allclose(body.rotor.to_matrix(), end.to_matrix())
    assert abs(body.velocity) == abs(body.omega) == 0


def test_a_platform_that_is_steered_in_each_frame_carries_its_crate():
    world, random = colliding(), np.random.default_rng(0)
    deck = world.body(put(world, SLAB, (0, 0, -0.1), Kinematic(), friction=1))
    crate, time = world.body(put(world, CUBE, (0.5, 0, 0.05), Gravity(), friction=1)), 0.0
    for seconds in random.uniform(1 / 90, 1 / 40, 120):
        time += seconds
        far = 0.5 * (1 - np.cos(time))
        deck.move_to(far * (X + Z) - 0.1 * Z, rotor=Rotor.from_plane_angle(E12, far), seconds=seconds)
        world.advance(seconds)
    assert deck.position.x > 0.6 and close(crate.position, deck.point_position((0.5, 0, 0.15)), 2e-3)


def test_a_velocity_that_is_set_ends_a_journey():
    world = World(systems=physics())
    body = world.body(put(world, CUBE, (0, 0, 0), Kinematic()))
    body.move_to(X, seconds=0.5)
    world.step(60)
    body.velocity = Z
    world.step(240)
    assert close(body.position, 0.5 * X + Z, 1e-12)


def test_two_sensors_see_each_other():
    world = colliding()
    gate = fix(world, CUBE, sensor=True)
    ghost = put(world, BALL, (-1, 0, 0), Kinematic(), velocity=(300, 0, 0), sensor=True)
    world.step(3)
    assert [(each.first, each.second, each.began, each.ended) for each in world.contacts] == [(ghost, gate, True, True)]
