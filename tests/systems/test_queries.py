"""Rays, overlaps and the distances between shapes, against their support functions and their meshes."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from crowds import BALL, CUBE, SHAPES, colliding, put
from levels import fix, hills, sheet
from polhode.engine import (
    Bowl,
    Box,
    Capsule,
    Kinematic,
    Mesh,
    Moments,
    RigidBody,
    Rotor,
    Sphere,
    Torus,
    Tube,
    Vector,
    World,
)
from polhode.engine.inertia.features import features, reach
from support import X, Z, close, rotors, vectors

CONVEX = [name for name in SHAPES if name not in ("compound", "torus")]


def test_a_capsules_inertia_is_that_of_its_hull():
    up, around = np.meshgrid(np.linspace(0, np.pi / 2, 40), np.linspace(0, 2 * np.pi, 160))
    cap = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up) + 1.5], axis=-1).reshape(-1, 3)
    hull = Mesh.hull(np.vstack([cap, -cap]))
    assert np.allclose(
        Capsule(1, 3).inertia(density=1).tensor(), hull.inertia(density=1).tensor(), rtol=2e-3, atol=1e-3
    )


@pytest.mark.parametrize(("first", "second"), list(itertools.combinations_with_replacement(CONVEX, 2)))
def test_every_pair_of_shapes_meets_where_their_support_functions_say(first, second):
    """One comes along x. It arrives at the least of (h₁(n) + h₂(−n) − n·offset)/n_x, and that n is the normal."""
    random, world = np.random.default_rng(len(first) * len(second)), colliding(dt=0.05)
    turns, offset = Rotor.from_array(random.normal(size=(2, 4))), Vector(0.3, *random.uniform(-0.005, 0.005, 2))
    still = put(world, SHAPES[first], (0, 0, 0), Kinematic(), rotor=turns[0], friction=0)
    moving = put(world, SHAPES[second], offset.to_array(), rotor=turns[1], velocity=(-1, 0, 0), restitution=1)
    shapes = [
        (features(SHAPES[name]), turn, SHAPES[name].inertia(mass=1).center)
        for name, turn in zip((first, second), turns, strict=False)
    ]

    def travel(slopes):
        n = Vector(1, *slopes)
        extents = [
            reach(rows, d) - (center | d)
            for (rows, turn, center), side in zip(shapes, (1, -1), strict=True)
            for d in [(~turn).rotate(side * n.normalized())]
        ]
        return (offset | n) - sum(extents) * abs(n)

    best = np.zeros(2)
    for _ in range(3):
        best = minimize(
            lambda s: -travel(s),
            best,
            method="Nelder-Mead",
            options={"xatol": 1e-7, "fatol": 1e-11, "initial_simplex": best + 0.3 * random.normal(size=(3, 2))},
        ).x
    if travel(best) > 0.5:  # two lines that miss
        world.step(10)
        assert not world.contacts
        return
    for nearer, expected in ((-2e-6, [moving]), (2e-6, [still, moving])):
        found = world.overlaps(
            SHAPES[second], offset - (travel(best) + nearer) * X - turns[1].rotate(shapes[1][2]), turns[1]
        )
        assert set(found) - {moving} == set(expected) - {moving} or {first, second} <= {"rod", "disk"}
    world.get(moving, RigidBody).moments = Moments(i23=1e6, i31=1e6, i12=1e6)  # so that it strikes only once
    world.step(10)
    normal = world.contacts[0].normal
    assert normal.x < 0 and travel((normal.y / normal.x, normal.z / normal.x)) > travel(best) - 2e-8
    assert world.energy().kinetic == pytest.approx(0.5, rel=1e-5)


@pytest.mark.parametrize("name", [name for name in SHAPES if name != "rod"])
@settings(max_examples=8)
@given(rotor=rotors, direction=vectors)
def test_a_ray_stops_where_a_grain_would(name, rotor, direction):
    world, along = colliding(), direction.normalized()
    body = put(world, SHAPES[name], (1, 2, 3), Kinematic(), rotor=rotor, friction=0)
    start = Vector(1.011, 2.013, 3.017) - 0.3 * along
    hit = world.raycast(start, direction)
    put(world, Sphere(1e-6), start.to_array(), velocity=(40 * along).to_array(), restitution=1)
    world.step(3)
    assert bool(hit) == bool(world.contacts)
    if hit:
        assert hit.entity == body and close(hit.point, start + hit.distance * along)
        assert name in ("torus", "compound") or close(hit.point, world.contacts[0].point, 1e-4)
        assert name in ("torus", "compound") or close(hit.normal, -world.contacts[0].normal, 1e-2)


def test_a_ray_takes_the_nearest_and_heeds_masks_sensors_and_its_length():
    world = colliding(ground=True)
    inside, far = put(world, CUBE, (0, 0, 3)), put(world, CUBE, (0, 0, 1))
    near = put(world, Torus(0.1, 0.02), (0.1, 0, 2), layer=2)
    put(world, BALL, (0, 0, 2.5), sensor=True)
    hits = [world.raycast(3 * Z, -2 * Z, mask=mask) for mask in (3, 1, 0)]
    assert [hit.entity for hit in hits] == [near, far, 2]
    assert [hit.distance for hit in hits] == pytest.approx([0.98, 1.95, 3])
    assert all(close(hit.normal, Z, 1e-6) for hit in hits)
    assert world.raycast(3 * Z, -Z, max_distance=0.9) is world.raycast(3 * Z, Z) is None
    assert world.overlaps(Capsule(0.01, 10)) == [2, inside, far, near]
    assert world.overlaps(BALL, Vector(0.1, 0, 2)) == world.overlaps(BALL, Z, mask=2) == []


def cluttered():
    world, random = colliding(ground=True), np.random.default_rng(5)
    for k, shape in enumerate([*SHAPES.values(), Bowl(0.1, 0.02), Tube(0.06, 0.02, 0.2), hills(9, 0.1, 0.1)] * 3):
        place, rotor = random.uniform(0, 0.8, 3), Rotor.from_array(random.normal(size=4))
        fix(world, shape, place, rotor) if k % 2 or k % 14 == 13 else put(world, shape, place, rotor=rotor)
    return world, random


def test_an_array_of_rays_gives_what_each_would_alone():
    world, random = cluttered()
    origins, directions = random.uniform(0, 0.8, (10, 30, 3)), random.normal(size=(10, 30, 3))
    hits = world.raycast(origins, directions, max_distance=0.7)
    assert len(np.unique(hits.entity)) > 15 and (hits.entity == 0).any()
    for at in np.ndindex(10, 30):
        if hit := world.raycast(origins[at], directions[at], max_distance=0.7):
            assert (hit.entity, hit.distance) == (hits.entity[at], hits.distance[at])
            assert np.array_equal(hit.normal.to_array(), hits.normal.to_array()[at])
        else:
            assert (hits.entity[at], hits.distance[at]) == (0, np.inf)
    assert world.raycast(np.zeros((0, 3)), Z).distance.shape == (0,)


def test_rays_meet_a_bowl_and_a_tube_on_their_circles():
    world, x = World(), np.linspace(-0.95, 0.95, 20)
    fix(world, Bowl(1, 0.1))
    fix(world, Tube(1, 0.1, 2), (0, 0, 10))
    for side, radius in ((1, 1), (-1, 1.1)):
        hits = world.raycast(np.column_stack([x, 0 * x, 0 * x + 2 * side]), -side * Z)
        assert np.allclose(hits.point.z, -np.sqrt(radius**2 - x * x))
        assert np.allclose(hits.normal.x, -side * x / radius)
    for y, expected in ((0, np.sqrt(1 - x * x)), (-3, -np.sqrt(1.21 - x * x))):
        assert np.allclose(world.raycast(np.column_stack([x, 0 * x + y, 10 + x]), (0, 1, 0)).point.y, expected)
    assert world.raycast((1.05, 0, 5), -Z).distance == pytest.approx(5)
    assert world.raycast((0.5, 0, 5), Z) is None


def test_a_cast_stops_where_the_shape_first_overlaps():
    (world, random), met = cluttered(), set()
    for shape in [SHAPES[name] for name in ("sphere", "box", "capsule", "cylinder", "ellipsoid", "compound")] * 6:
        rotor, start = Rotor.from_array(random.normal(size=4)), Vector(*random.uniform(0, 0.8, 2), 2)
        along = (Vector(*random.uniform(0, 0.8, 2), 0) - start).normalized()
        hit = world.cast(shape, start, along, rotor=rotor)
        assert hit.normal | along < 0
        assert hit.entity in world.overlaps(shape, start + (hit.distance + 1e-4) * along, rotor)
        assert not world.overlaps(shape, start + (hit.distance - 1e-4) * along, rotor)
        met.add(hit.entity)
    assert len(met) > 10


def test_a_cast_has_the_closed_forms_of_a_ball_in_a_bowl_and_a_box_on_its_edge():
    world = World()
    bowl, floor = fix(world, Bowl(1, 0.1)), fix(world, sheet(), (9, 0, 0))
    hit = world.cast(Sphere(0.2), (0.48, 0, 3), -Z)
    assert hit.entity == bowl and hit.distance == pytest.approx(3.64) and close(hit.point, Vector(0.6, 0, -0.8), 1e-5)
    hit = world.cast(Box(1, 1, 1), (9, 0, 3), -Z, rotor=Rotor.between(Z, X + Z))
    assert hit.entity == floor and hit.distance == pytest.approx(3 - 0.5**0.5) and close(hit.normal, Z)
    assert world.cast(BALL, (9, 0, 3), -Z, max_distance=2.9) is world.cast(BALL, (9, 0, 0.06), X) is None


def test_a_query_sees_each_edit_and_each_tick():
    world = colliding()
    wall, ball = fix(world, CUBE, (2, 0, 0)), put(world, BALL, (1, 0, 0), velocity=(0, 0, 48))
    assert world.raycast((0, 0, 0), X).entity == ball
    world.step()
    assert world.raycast((0, 0, 0), X).entity == wall
    world.body(ball).position = (0.5, 0, 0)
    assert world.raycast((0, 0, 0), X).distance == pytest.approx(0.45)
    world.despawn(ball)
    world.despawn(wall)
    assert world.raycast((0, 0, 0), X) is None


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda world: world.raycast(np.zeros((4, 3)), np.ones((3, 3))), r"not \(3, 3\) for \(4, 3\)"),
        (lambda world: world.raycast(Z, [(1, 0, 0), (0, 0, 0)]), "needs a direction.*index 1"),
        (lambda world: world.raycast([(0, 0, np.nan)], Z), "origin must be finite"),
        (lambda world: world.cast(hills(3), Z, Z), "needs a convex shape"),
        (lambda world: world.cast(BALL, Z, Z, max_distance=-1), "max_distance .* -1"),
    ],
)
def test_a_bad_query_is_refused_by_name(ask, words):
    with pytest.raises(ValueError, match=words):
        ask(World())
