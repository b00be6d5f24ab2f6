"""Static colliders, meshes that collide by their triangles, and height fields."""

import sys
import warnings
from pathlib import Path

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crowds import BALL, CUBE, SHAPES, cloud, colliding, put
from levels import cup, fix, hills, lathe, ring, sheet, tiles
from polhode.engine import (
    Bivector,
    Box,
    Collider,
    Cylinder,
    Disk,
    Ellipsoid,
    Gravity,
    HeightField,
    Hinge,
    Kinematic,
    Mesh,
    Rotor,
    Sphere,
    Tube,
    Vector,
    World,
    read_mesh,
)
from polhode.systems import physics
from support import E12, E23, E31, X, Z, close, rotors, vectors

G = 9.81
FLOORS = {
    "triangles": lambda world, **material: fix(world, sheet(), **material),
    "slivers": lambda world, **material: fix(world, sheet(cells=60, jitter=0.24, flipped=True), **material),
    "height field": lambda world, **material: fix(world, HeightField(np.zeros((21, 21)), 0.2), **material),
    "boxes": tiles,
    "two meshes": lambda world, **material: [fix(world, sheet(3, 7), (x, 0, 0), **material) for x in (-2.2, 0.8)],
}
SLIDERS = {"ball": (BALL, 0.05), "box": (CUBE, 0.05), "puck": (Cylinder(0.06, 0.03), 0.015), "disk": (Disk(0.06), 0.0)}
FUNNEL = Mesh(
    [(1, 1, 1), (-1, 1, 1), (-1, -1, 1), (1, -1, 1), (0, 0, 0), (0, 0, -0.5)],
    [face for i in range(4) for face in ((i, (i + 1) % 4, 4), ((i + 1) % 4, i, 5))],
)


@pytest.mark.parametrize("floor", FLOORS)
@pytest.mark.parametrize("slider", SLIDERS)
@pytest.mark.parametrize(("dt", "velocity"), [(1 / 240, (3, 0, 0)), (1 / 60, (2.3, 1.1, 0))])
def test_a_frictionless_body_crosses_every_inner_edge_with_its_velocity_unchanged(floor, slider, dt, velocity):
    world, (shape, height) = colliding(dt=dt), SLIDERS[slider]
    FLOORS[floor](world, friction=0)
    body = world.body(put(world, shape, (-1.5, -velocity[1], height), Gravity(), velocity=velocity, friction=0))
    wobble = 1e-2 if slider in ("puck", "disk") and dt > 0.01 else 1e-7  # a rim on many points, at a coarse tick
    for _ in range(round(0.7 / dt)):
        world.step()
        assert abs((body.velocity - Vector(*velocity)) ^ Z) < 1e-8
        assert abs(body.velocity.z) < wobble and abs(body.position.z - height) < 5e-5 + wobble * dt


@pytest.mark.parametrize("floor", FLOORS)
def test_a_ball_bounces_beside_a_seam_as_on_one_slab(floor):
    for off in (0, 1e-4, 1e-3, 1e-2):
        world = colliding(dt=1 / 60)
        FLOORS[floor](world, friction=0)
        ball = world.body(
            put(
                world,
                Sphere(0.2),
                (off - 0.7 * (floor == "two meshes"), off / 3, 1.2),
                Gravity(),
                friction=0,
                restitution=0.8,
            )
        )
        world.step(45)
        landing = np.sqrt(2 / G)
        assert close(ball.velocity, G * (1.8 * landing - 0.75) * Z, 1e-3) and abs(ball.velocity ^ Z) < 1e-9


@pytest.mark.parametrize("floor", FLOORS)
def test_a_ball_that_slides_ends_rolling_at_five_sevenths_of_its_speed(floor):
    world = colliding()
    FLOORS[floor](world)
    ball = world.body(put(world, BALL, (-1.5, -0.3, 0.05), Gravity(), velocity=(2.1, 0.7, 0)))
    world.step(240)
    assert close(ball.velocity, Vector(1.5, 0.5, 0), 1e-6)


@pytest.mark.parametrize("level", ["mesh", "boxes"])
def test_a_ball_loses_at_a_crease_only_its_speed_into_the_ramp(level):
    world, angle = colliding(), 0.4
    if level == "mesh":
        points = [(x, y, max(0, x) * np.tan(angle)) for x in (-2, 0, 2) for y in (-1, 1)]
        fix(world, Mesh(points, [(0, 2, 3), (0, 3, 1), (2, 4, 5), (2, 5, 3)], solid=False), friction=0)
    else:
        tilt = Rotor.from_plane_angle(E31, -angle)
        fix(world, Box(4, 2, 0.2), (0, 0, -0.1), friction=0)
        fix(world, Box(2, 2, 0.2), tilt.rotate(Vector(1, 0, -0.1)), tilt, friction=0)
    ball = world.body(put(world, BALL, (-0.5, 0.1, 0.05), Gravity(), velocity=(3, 0, 0), friction=0))
    world.step(until=lambda world: ball.velocity.z < -1e-3)
    assert ball.position.z - 0.05 == pytest.approx((3 * np.cos(angle)) ** 2 / (2 * G), rel=1e-3)


def test_a_ball_rolls_off_the_rim_of_a_fine_mesh_where_it_would_off_any_edge():
    """It lets go at cos θ = 10/17, with v² = g r cos θ."""
    world = colliding(dt=1 / 960)
    fix(world, sheet(0.4, 40), (-0.2, 0, 0), friction=1e3)
    ball = world.body(put(world, BALL, (1e-4, 0.003, 0.05), Gravity(), friction=1e3))
    world.step(until=0.9)
    assert ball.velocity.x == pytest.approx(np.sqrt(G * 0.05 * 10 / 17) * 10 / 17, rel=0.01)


@pytest.mark.parametrize("name", SHAPES)
def test_every_shape_comes_to_rest_on_a_terrain_and_never_gains_energy(name):
    world, field = colliding(), hills(21, 0.08, 0.06)
    fix(world, field, friction=1)
    turn, material = Rotor.from_array([3, 1, 2, 0.5]), {"friction": 1, "rolling_resistance": 0.02, "patch_radius": 0.01}
    body = world.body(put(world, SHAPES[name], (0.03, 0.01, 0.3), Gravity(), rotor=turn, **material))
    start = world.energy().mechanical
    for _ in range(20):
        world.step(24)
        assert world.energy().mechanical < start + 1e-3 and world.stats.overlap < 2e-3
    assert abs(body.velocity) < 0.02 or name in ("rod", "disk")
    position = body.position
    world.despawn(body.entity)  # or the ray meets the body, wherever that is
    assert -2e-3 < position.z - world.raycast(position + Z, -Z).point.z < 0.1


@settings(max_examples=25)
@given(name=st.sampled_from(list(SHAPES)), rotor=rotors, direction=vectors, bounce=st.sampled_from([0.0, 0.9]))
def test_nothing_leaves_a_closed_room_of_triangles_however_fast(name, rotor, direction, bounce):
    world = colliding(dt=1 / 60)
    fix(world, Mesh.hull(np.random.default_rng(2).uniform(-1, 1, (60, 3))), concave=True)
    velocity = (80 * direction.normalized()).to_array()
    body = world.body(put(world, SHAPES[name], (0, 0, 0), rotor=rotor, velocity=velocity, restitution=bounce))
    with warnings.catch_warnings(action="ignore"):
        world.step(10)
    assert np.abs(body.position.to_array()).max() < 1 and world.energy().kinetic <= 3200 * (1 + 1e-6)


@pytest.mark.parametrize("thin", [sheet(60, 1), Box(60, 60, 1e-6)])
def test_a_rod_that_slaps_down_on_something_thin_stays_on_its_side(thin):
    for seed in range(10):
        world, random = colliding(dt=1 / 60), np.random.default_rng(seed)
        fix(world, thin)
        rotor = Rotor.from_array(random.normal(size=4))
        rod = world.body(put(world, SHAPES["rod"], (3, 0, 0.1), rotor=rotor, velocity=(20 * random.normal(), 0, -20)))
        world.step(3)
        assert rod.position.z > -1e-4


def test_a_bullet_stops_at_a_sheet_from_either_side():
    for side in (1, -1):
        world = colliding(dt=1 / 30)
        fix(world, sheet())
        bullet = world.body(put(world, Sphere(0.002), (0.1, 0.1, 3 * side), velocity=(20, 7, -900 * side)))
        world.step()
        assert bullet.position.z * side == pytest.approx(0.002, abs=1e-5)


def test_a_body_that_starts_under_a_height_field_is_lifted_out_with_one_warning():
    world = colliding()
    fix(world, hills(21))
    surface = world.raycast((1.7, 0, 5), -Z).point.z
    crate = world.body(put(world, CUBE, (1.7, 0, surface - 0.3), Gravity()))
    with pytest.warns(UserWarning, match="m deep in entity 2") as heard:
        world.step(240)
    assert len(heard) == 1 and crate.position.z > surface and abs(crate.velocity) < 0.5


def test_a_marble_falls_into_a_concave_funnel_and_a_hull_says_that_it_is_one():
    def height(**choice):
        world = colliding()
        fix(world, FUNNEL, **choice)
        marble = world.body(put(world, Sphere(0.1), (0, 0, 1.5), Gravity()))
        world.step(240)
        fix(world, FUNNEL, (5, 0, 0), **choice)
        world.step(240)
        return marble.position.z

    with warnings.catch_warnings(action="error"):
        assert height(concave=True) == pytest.approx(0.1 * np.sqrt(2), abs=1e-4)
        assert height(concave=False) == pytest.approx(1.1, abs=1e-4)
    with pytest.warns(
        UserWarning, match="Entity 2 collides as the convex hull of its mesh, of which 67% is empty"
    ) as heard:
        assert height() == pytest.approx(1.1, abs=1e-4)
    assert len(heard) == 1


def test_degenerate_and_doubled_triangles_change_nothing():
    def end(mesh):
        world = colliding()
        fix(world, mesh)
        put(world, CUBE, (0.1, 0, 0.3), Gravity(), velocity=(1, 0.4, 0), omega=Bivector(e23=3))
        world.step(120)
        return world.bodies.position

    clean = sheet()
    junk = [*clean.faces, *clean.faces[::2, ::-1], *clean.faces[::3], (0, 0, 5), (7, 7, 7), (210, 220, 230)]
    assert np.array_equal(end(Mesh(clean.vertices, junk, solid=False)), end(clean))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: HeightField([[0, 1], [np.nan, 0]]), r"heights must be finite, not nan \(at index 1, 0\)"),
        (lambda: HeightField([0, 1, 2]), r"at least 2 × 2 heights, not an array of shape \(3,\)"),
        (lambda: HeightField(np.broadcast_to(0.0, (10**5, 10**5))), "100,000 × 100,000 heights .* limit is 5,000,000"),
        (lambda: HeightField(np.zeros((3, 3)), 0), "spacing must be positive, not 0"),
        (lambda: HeightField(np.zeros((3, 3)), (1, 2, 3)), r"one for x and y, not \(1, 2, 3\)"),
        (lambda: Mesh([(0, 0, 0), (1, 0, 0), (0, np.inf, 0)], [(0, 1, 2)], solid=False), "must be finite, not inf"),
        (
            lambda: Mesh([(0, 0, 0), (1, 0, 0), (2, 0, 0)], [(0, 1, 2)], solid=False),
            "none of its triangles has an area",
        ),
        (lambda: Mesh(np.eye(3), np.broadcast_to([0, 1, 2], (5_000_001, 3)), solid=False), "5,000,001 triangles"),
        (lambda: Mesh(np.eye(3), [(0, 1, 2)]), "solid=False"),
        (lambda: Collider(BALL, concave="yes"), "Collider concave must be a bool, not 'yes'"),
    ],
)
def test_a_bad_level_is_refused_by_name(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_height_field_has_its_heights_where_it_says():
    world, heights = World(), np.random.default_rng(0).normal(size=(4, 7))
    fix(world, HeightField(heights, (0.5, 0.2)), (10, 0, 1))
    x, y = np.meshgrid(10 + 0.5 * (np.arange(4) - 1.5), 0.2 * (np.arange(7) - 3), indexing="ij")
    hits = world.raycast(np.stack([x, y, 9 + 0 * x], axis=-1), -Z)
    assert np.allclose(hits.point.z, heights + 1, atol=1e-12)


def test_a_sheets_inertia_is_a_plates():
    assert np.allclose(sheet(2, 3).inertia(mass=3).tensor(), np.diag([1, 1, 2]))


def test_a_height_field_that_could_be_pushed_is_refused():
    world = colliding()
    put(world, hills(4), (0, 0, 0))
    with pytest.raises(ValueError, match="Entity 2 collides as a HeightField, so it must be Static or Kinematic"):
        world.step()


@pytest.mark.parametrize("marble_first", [True, False])
def test_a_cup_that_falls_and_slides_holds_its_marble(marble_first):
    world, mug = colliding(ground=True), cup()
    makers = [
        lambda: put(world, Sphere(0.02), (0.01, 0, 0.3), Gravity(), mass=0.02, rolling_resistance=0.002),
        lambda: put(world, mug, (0, 0, 0.2), Gravity(), velocity=(1, 0, 0), concave=True),
    ]
    marble, holder = [world.body(make()) for make in makers[:: 2 * marble_first - 1]][:: 2 * marble_first - 1]
    world.step(480)
    assert marble.position.z == pytest.approx(0.03, abs=2e-4) and holder.position.x > 0.1
    assert abs((marble.position - holder.position) ^ Z) < 0.081


def test_a_rattle_in_free_space_keeps_its_momentum_and_its_elastic_energy():
    world, elastic = colliding(), {"friction": 0, "restitution": 1}
    shell = lathe([(0, -0.2), (0.2, -0.1), (0.15, 0.2), (0, 0.15)], 7, solid=False)
    put(world, BALL, (0, 0, 0), velocity=(2, 1, 0.5), mass=0.3, **elastic)
    put(world, shell, (0, 0, 0), omega=Bivector(e23=2, e12=1), **elastic)
    before = world.momentum(), world.angular_momentum(), world.energy().kinetic
    world.step(480)
    assert world.stats.impacts > 10 and np.ptp(world.bodies.position, axis=0).max() < 0.2
    assert close(world.momentum(), before[0], 1e-12) and close(world.angular_momentum(), before[1], 1e-12)
    assert world.energy().kinetic == pytest.approx(before[2], rel=1e-4)


def chain(links):
    world, link, upright = colliding(), ring(), Rotor.from_plane_angle(E23, np.pi / 2)
    fix(world, link, rotor=upright, concave=True)
    for k in range(1, links + 1):
        turn = Rotor.from_plane_angle(E12, k * np.pi / 2) * upright
        put(world, link, (0, 0, -0.15 * k), Gravity(), rotor=turn, concave=True)
    return world


def test_a_chain_of_mesh_rings_hangs_and_its_snapshot_needs_no_library(monkeypatch):
    world = chain(3)
    world.save("chain.snapshot")
    world.step(360)
    assert np.allclose(world.bodies.position[:, 2], -0.16 * np.arange(1, 4), rtol=0.06)
    assert world.get(2, Collider).force.z == pytest.approx(-3 * G, rel=0.1)
    monkeypatch.setitem(sys.modules, "coacd", None)
    stored = World.load("chain.snapshot", systems=physics())
    stored.step(360)
    assert stored.digest() == world.digest()
    fresh = chain(1)
    with pytest.raises(ValueError, match=r'needs convex pieces .* pip install "\.\[concave\]"'):
        fresh.step()
    assert fresh.tick == 0


def test_a_jointed_wheel_rolls_down_a_terrain_as_down_the_same_plane():
    def run(floor):
        world, axle = colliding(), Rotor.from_plane_angle(E23, np.pi / 2)
        fix(world, *floor, friction=1)
        wheel = put(world, Cylinder(0.1, 0.2), (0, 0.03, 0.1), Gravity((2, 0, -G)), rotor=axle, friction=1)
        rider = put(world, Ellipsoid(0.02, 0.03, 0.02), (0, 0.03, 0.1), Gravity((2, 0, -G)))
        world.spawn(Hinge(wheel, rider, point=(0, 0.03, 0.1), plane=E31))
        world.step(240)
        return world.body(wheel).velocity

    assert close(run([HeightField(np.zeros((41, 9)), 0.13)]), 2 * 2 / 2.5 * X, 1e-3)
    assert close(run([Box(6, 2, 1), (0, 0, -0.5)]), 2 * 2 / 2.5 * X, 1e-3)


def test_a_kinematic_mesh_and_a_sensor_mesh_work_by_their_triangles():
    world = colliding()
    put(world, FUNNEL, FUNNEL.inertia(mass=1).center.to_array(), Kinematic(), velocity=(0, 0, 0.5), concave=True)
    gate = fix(world, sheet(), (0, 0, 0.9), sensor=True)
    marble = put(world, Sphere(0.1), (0.2, 0, 0.6), Gravity(), rolling_resistance=0.02)
    world.step(480)
    assert world.body(marble).position.z == pytest.approx(1 + 0.1 * np.sqrt(2), abs=1e-3)
    (passage,) = (each for each in world.contacts if (each.first, each.second) == (marble, gate))
    assert passage.began and passage.ended and not abs(passage.impulse)


def test_a_crowd_on_a_terrain_has_one_digest_on_any_number_of_threads(monkeypatch):
    def digest(threads):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        world = colliding()
        fix(world, hills(31, 0.2, 0.1), (0, 0, -1.2))
        for entity in cloud(world, 125, [BALL, CUBE, SHAPES["capsule"]], spacing=0.45, speed=0.3):
            world.add(entity, Gravity())
        world.step(170)
        return world.digest()

    assert digest(1) == digest(2)


def test_a_levels_loose_edges_are_passed_over_but_a_cut_file_is_refused():
    text = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2\nf 1 2 3\n"
    Path("level.obj").write_text(text)
    assert len(read_mesh("level.obj", solid=False).faces) == 1
    Path("level.obj").write_text(text + "f 3 2")
    with pytest.raises(ValueError, match="'f 3 2' needs three corners"):
        read_mesh("level.obj", solid=False)


def thrown(level, name, seed):
    """Where a shape is, half a second after it was thrown from the origin at up to 80 m/s."""
    world, random = colliding(dt=1 / 60), np.random.default_rng(seed)
    fix(world, level, concave=True)
    velocity = random.normal(size=3)
    velocity *= (4, 20, 80)[seed % 3] / np.linalg.norm(velocity)
    rotor, bounce = Rotor.from_array(random.normal(size=4)), (0, 0.9)[seed % 2]
    put(world, SHAPES[name], (0, 0, 0), rotor=rotor, velocity=velocity, restitution=bounce)
    with warnings.catch_warnings(action="ignore"):
        world.step(30)
    return world.bodies.position[0]


@pytest.mark.parametrize("seed", [2, 8, 14, 20, 22, 45, 110, 152, 194, 200])
def test_a_rod_that_skids_along_a_rooms_walls_stays_in_at_its_creases(seed):
    assert np.abs(thrown(Mesh.hull(np.random.default_rng(2).uniform(-1, 1, (60, 3))), "rod", seed)).max() < 1


def test_an_ellipsoid_that_grazes_a_tube_as_it_spins_stays_in():
    assert np.hypot(*thrown(Tube(0.4, 0.01, 4000), "ellipsoid", 92)[:2]) < 0.4
