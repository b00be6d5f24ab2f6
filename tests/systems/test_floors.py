"""One law on any floor, and beside any bystander."""

import itertools

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from crowds import BALL, colliding, put
from polhode.engine import (
    Box,
    Collider,
    Collisions,
    Compound,
    Cylinder,
    Ellipsoid,
    Gravity,
    Ground,
    Kinematic,
    Mesh,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Torus,
    Vector,
)
from polhode.scenes import rattleback, rolling_coin, tippe_top
from support import E12, E31, X, Y, Z
from table import G, table

SLAB = Box(8, 8, 1)
HULL = Mesh.hull(
    [(r * np.cos(a), r * np.sin(a), z) for a in np.arange(7) * np.pi / 3.5 for r, z in ((5, 0.5), (5, -0.5))]
)
EGG = Ellipsoid(0.03, 0.022, 0.02)


def egg(friction=1):
    return table(EGG, rotor=Rotor.from_rotation_vector([0.2, 0.4, 0]), friction=friction)


def ring():
    """It leans as it rolls, and so goes round."""
    lean = Rotor.from_rotation_vector([1.3, 0, 0])
    world = table(Torus(0.1, 0.01), rotor=lean, friction=2)
    body, spin = world.body(1), lean.rotate(-9 * E12)
    lowest = 0.1 * (-Z).reject(lean.rotate(Z)).normalized() - 0.01 * Z
    body.omega_space, body.velocity = spin, -(lowest | spin)
    return world


def on(floor, world):
    """Move a world whose entity 1 is on its Ground to another floor."""
    ((entity, ground),), friction = world.find(Ground), world.get(1, Collider).friction
    world.spawn(Collisions(sleep=False))
    if floor == "bystanders":
        put(world, Box(0.1, 8, 1), (ground.point + 1.5 * X).to_array(), Kinematic())
        for k in range(140):
            put(world, BALL, (ground.point + Vector(0.1 * (k % 14), 2 + 0.1 * (k // 14), 0.05)).to_array(), Gravity())
    elif floor != "ground":
        world.despawn(entity)
        put(
            world, {"box": SLAB, "hull": HULL}[floor], (ground.point - Z / 2).to_array(), Kinematic(), friction=friction
        )
    return world


TOPS = {"tippe": tippe_top.build, "rattleback": rattleback.build, "coin": rolling_coin.build, "egg": egg, "ring": ring}


@pytest.mark.parametrize("floor", ["ground", "box", "hull", "bystanders"])
@pytest.mark.parametrize("top", TOPS)
def test_a_top_moves_the_same_on_any_floor(top, floor):
    """Each has a test against a closed form or a reference on the bare Ground."""
    plain, other = TOPS[top](), on(floor, TOPS[top]())
    start = plain.body(1).rotor
    for world in (plain, other):
        world.step(until=0.6 if floor == "bystanders" else 1.5)
    assert plain.body(1).rotor.angle_to(start) > 0.03
    assert other.body(1).rotor.angle_to(plain.body(1).rotor) < 1e-3
    assert abs(other.body(1).position - plain.body(1).position) < 2e-5


@pytest.mark.parametrize("floor", ["ground", "box", "hull"])
@pytest.mark.parametrize(
    "build",
    [egg, lambda: egg(0), ring, lambda: rattleback.build(dt=1 / 240)],
    ids=["egg", "smooth", "ring", "rattleback"],
)
def test_lossless_rolling_and_rocking_keep_their_energy(build, floor):
    world, kinetic, mechanical = on(floor, build()), [], []
    for _ in range(200):
        kinetic.append(world.energy().kinetic)
        mechanical.append(world.energy().mechanical)
        world.step(12)
    assert np.abs(np.subtract(mechanical, mechanical[0])).max() < 0.01 * max(kinetic)


@pytest.mark.parametrize("count", [0, 150])
def test_an_egg_rocks_on_a_loose_table_whatever_else_lies_on_it(count):
    world, tilt = colliding(ground=True), Rotor.from_plane_angle(E31, 0.25)
    put(world, Box(5, 5, 0.2), (0, 0, 0.1), Gravity(), mass=2000, friction=1)
    for x, y in itertools.islice(itertools.product(np.linspace(-2.3, -0.5, 13), repeat=2), count):
        put(world, BALL, (x, y, 0.25), Gravity())
    rocker = world.body(put(world, EGG, (1, 1, 1), Gravity(), rotor=tilt, friction=1))
    Ground(point=0.2 * Z).place(world.get(rocker.entity, RigidBody), EGG)
    start = G * (rocker.position.z - 0.22)
    world.step(720)
    assert rocker.kinetic_energy + G * (rocker.position.z - 0.22) == pytest.approx(start, rel=0.01)


@pytest.mark.parametrize(
    ("hill", "roller", "share"),
    [
        (Sphere(0.5), Sphere(0.1), 5 / 7),
        (Cylinder(0.5, 1), Cylinder(0.1, 0.2), 2 / 3),
        (Ellipsoid(0.5, 0.5, 0.8), Sphere(0.1), 5 / 7),
    ],
    ids=["balls", "cylinders", "ellipsoid"],
)
def test_curved_on_curved_has_order_2(hill, roller, share):
    """It rolls off a fixed hill of round section, as θ'' = share · g sin θ / (R + r)."""
    side, errors = Rotor.between(Z, Y), []
    angle = solve_ivp(
        lambda _, y: (y[1], share * G / 0.6 * np.sin(y[0])), (0, 0.5), (0.1, 0), rtol=1e-12, atol=1e-13
    ).y[0, -1]
    for hz in (240, 480):
        world = colliding(dt=1 / hz)
        put(world, hill, (0, 0, 0), Kinematic(), rotor=side, friction=2)
        body = world.body(
            put(world, roller, (0.6 * np.sin(0.1), 0, 0.6 * np.cos(0.1)), Gravity(), rotor=side, friction=2)
        )
        world.step(hz // 2)
        errors.append(np.arctan2(body.position.x, body.position.z) - angle)
    assert abs(errors[0]) < 1e-4 and errors[0] / errors[1] == pytest.approx(4, rel=0.15)


def test_a_ball_stays_in_the_corner_of_a_spinning_tray():
    world, spin = colliding(dt=1 / 60), 5 * E12
    sides = [Part(Box(0.02, 1, 0.3), 0.5 * axis, Rotor.between(X, axis)) for axis in (X, Y)]
    opposite = [Part(side.shape, -side.position, side.rotor) for side in sides]
    world.body(put(world, Compound(*sides, *opposite), (0, 0, 0), Kinematic())).omega_space = spin
    corner = Vector(0.44, 0.44, 0)
    ball = world.body(put(world, BALL, corner.to_array(), velocity=(corner | spin).to_array(), omega=spin))
    world.step(until=8)
    assert abs(ball.position) == pytest.approx(abs(corner), abs=1e-3)
