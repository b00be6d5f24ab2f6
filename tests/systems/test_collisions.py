"""Collisions against closed forms and the conservation laws."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from crowds import BALL, CUBE, SHAPES, cloud, colliding, pile, put, pyramid, tower, walls
from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Capsule,
    Collider,
    Cylinder,
    Disk,
    Drift,
    Gravity,
    Ground,
    Kinematic,
    Pivot,
    RigidBody,
    Rod,
    Rotor,
    Sphere,
    Spring,
    Torus,
    Vector,
    World,
)
from support import E12, E31, X, Z, close, rotors

G, R = 9.81, BALL.radius
TABLE = Box(4, 4, 0.2)


def table(world, **options):
    return put(world, TABLE, (0, 0, -0.1), Kinematic(), **options)


@given(st.floats(0, 0.95), st.floats(0.1, 1), st.floats(0.2, 5), st.floats(0.5, 300))
def test_an_oblique_impact_of_smooth_balls(offset, e, mass, speed):
    world = colliding()
    cue = put(world, BALL, (-0.3, 2 * R * offset, 0), velocity=(speed, 0, 0), friction=0, restitution=e)
    other = put(world, BALL, (0, 0, 0), mass=mass, friction=0, restitution=e)
    world.step(150)
    n = Vector(-math.sqrt(1 - offset**2), offset, 0)
    impulse = -(1 + e) * speed * n.x * mass / (1 + mass) * n
    assert close(world.body(cue).velocity, speed * X + impulse, 1e-6 * speed)
    assert close(world.body(other).velocity, -impulse / mass, 1e-6 * speed)
    (contact,) = world.contacts
    assert close(contact.impulse, impulse, 1e-6 * speed)
    assert close(contact.point, R * n, 1e-6) and close(contact.normal, n, 1e-6)


@pytest.mark.parametrize("friction", [0.05, 1.0])
def test_rough_balls_slide_throughout_or_end_up_rolling_on_each_other(friction):
    world = colliding()
    cue = put(world, BALL, (-0.2, 0, 0), velocity=(1, 0, 0), omega=20 * E12, friction=friction, restitution=0.5)
    other = put(world, BALL, (0, 0, 0), friction=friction, restitution=0.5)
    world.step(48)
    sideways = min(friction * 0.75, 20 * R / 7)
    assert close(world.body(other).velocity, Vector(0.75, sideways, 0), 1e-6)
    assert close(world.body(cue).omega, (20 - 2.5 * sideways / R) * E12, 1e-4)


@pytest.mark.parametrize("shape", [Rod(1), Capsule(0.02, 1), Box(0.04, 0.04, 1), Cylinder(0.02, 1)], ids=repr)
def test_an_off_centre_hit_on_a_rod(shape):
    world, arm = colliding(), 0.3
    rod = put(world, shape, (0, 0, 0), mass=2, friction=0)
    ball = put(world, BALL, (-0.2, 0, arm), velocity=(3, 0, 0), mass=0.5, friction=0, restitution=0.8)
    moment = world.get(rod, RigidBody).moments.i31
    world.step(15)
    impulse = 1.8 * 3 / (1 / 0.5 + 1 / 2 + arm**2 / moment)
    assert close(world.body(ball).velocity, (3 - impulse / 0.5) * X, 1e-6)
    assert close(world.body(rod).omega, impulse * arm / moment * E31, 1e-6)


@pytest.mark.parametrize("moving", [1, 2, 3])
def test_as_many_balls_leave_a_row_as_hit_it(moving):
    world = colliding()
    places = [2 * R * k - 0.03 * (k < moving) for k in range(5)]
    balls = [
        put(world, BALL, (x, 0, 0), velocity=(k < moving, 0, 0) * np.ones(3), restitution=1)
        for k, x in enumerate(places)
    ]
    world.step(24)
    assert [world.body(ball).velocity.x for ball in balls] == pytest.approx([0] * (5 - moving) + [1] * moving, abs=1e-7)


@pytest.mark.parametrize(("spin", "left"), [(0, 0), (1, 2 / 7), (-1, -2 / 7)], ids=["stun", "follow", "draw"])
def test_billiard_shots(spin, left):
    """The balls are all but smooth against each other, and the cloth is rough."""
    world, material = colliding(), {"friction": 1e-6, "restitution": 1}
    table(world, friction=0.2**2 / 1e-6)
    cue = put(world, BALL, (-2 * R - 1e-5, 0, R), Gravity(), velocity=(1, 0, 0), omega=spin / R * E31, **material)
    other = put(world, BALL, (0, 0, R), Gravity(), **material)
    world.step(120)
    assert world.body(cue).velocity.x == pytest.approx(left, abs=1e-4)
    assert world.body(other).velocity.x == pytest.approx(5 / 7, abs=1e-4)
    assert world.body(other).omega_space.e31 * R == pytest.approx(5 / 7, abs=1e-4)


@pytest.mark.parametrize("restitution", [0, 0.6])
@pytest.mark.parametrize("count", [27, 125])
def test_momentum_and_l_hold_through_rough_collisions(count, restitution):
    world = colliding()
    cloud(
        world,
        count,
        list(SHAPES.values()),
        inward=4,
        speed=0.2,
        spin=5,
        restitution=restitution,
        patch_radius=0.002 * (count < 30),
    )
    momentum, spin, energy = world.momentum(), world.angular_momentum(), world.energy()
    orbits = np.cross(world.bodies.position, world.bodies.velocity)  # they nearly cancel in L
    world.step(120)
    assert len(world.contacts) > 2 * count
    assert abs(world.momentum() - momentum) < 1e-12 * abs(momentum)
    assert abs(world.angular_momentum() - spin) < 1e-13 * np.abs(orbits).sum()
    assert world.energy().kinetic < 0.3 * energy.kinetic
    assert world.energy().balance == pytest.approx(energy.balance, rel=0.03)


@pytest.mark.parametrize(("count", "restitution"), [(27, 0), (27, 0.9), (125, 0.3)])
def test_ideal_rods_keep_l_among_themselves(count, restitution):
    world = colliding()
    cloud(world, count, [SHAPES["rod"]], spacing=0.18, inward=4, speed=0.1, spin=5, restitution=restitution)
    spin, energy = world.angular_momentum(), world.energy().kinetic
    world.step(120)
    assert len(world.contacts) > count and world.energy().kinetic < energy
    assert abs(world.angular_momentum() - spin) < 1e-12 * abs(spin)


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 2])
def test_two_elastic_rods_that_meet_at_their_middles_swap_velocities(angle):
    world = colliding()
    put(world, Rod(1), (-0.1, 0, 0), velocity=(1, 0, 0), restitution=1)
    other = put(world, Rod(1), (0, 0, 0), rotor=Rotor.exp(Bivector(e23=-angle / 2)), restitution=1)
    world.step(60)
    assert close(world.body(other).velocity, Vector(1, 0, 0), 1e-6) and abs(world.body(other).omega) < 1e-5


@pytest.mark.parametrize("restitution", [0, 1])
@pytest.mark.parametrize("ground", [False, True])
def test_pucks_with_no_thickness_meet_in_their_plane(restitution, ground):
    world, material = colliding(ground=ground), {"restitution": restitution, "friction": 0}
    put(world, Disk(0.1), (-0.4, 0.1, 0), *[Gravity()] * ground, velocity=(1, 0, 0), **material)
    other = put(world, Disk(0.1), (0, 0, 0), *[Gravity()] * ground, **material)
    world.step(160)
    normal = Vector(3**0.5 / 2, -0.5, 0)
    assert close(world.body(other).velocity, (1 + restitution) / 2 * normal.x * normal, 1e-4)


def test_a_rod_strikes_another_end_on_in_their_plane():
    world, material = colliding(), {"restitution": 1, "friction": 0}
    put(world, Rod(0.4), (-0.4, 0, 0.2), velocity=(1, 0, 0), rotor=Rotor.exp(-np.pi / 4 * E31), **material)
    other = put(world, Rod(1), (0, 0, 0), **material)
    world.step(160)
    assert close(world.body(other).velocity, Vector(2 / (2 + 12 * 0.2**2), 0, 0), 1e-5)


@pytest.mark.parametrize("speed", [1, 30])
def test_a_ball_that_just_clears_a_hoop_passes_untouched(speed):
    world = colliding()
    ball = put(world, Sphere(0.0299), (0, 0, -0.25), velocity=(0, 0, speed))
    put(world, SHAPES["torus"], (0, 0, 0))
    world.step(120 // speed)
    assert not world.contacts and world.body(ball).velocity == Vector(0, 0, speed)


def test_an_elastic_gas_keeps_its_energy_and_shares_it():
    """Smooth shapes with an axis of symmetry never spin about it, so those here have none."""
    world, shapes = colliding(dt=1 / 120), [SHAPES[name] for name in ("box", "ellipsoid", "mesh", "compound")]
    walls(world, 0.9, friction=0)
    cloud(world, 200, shapes, speed=0.6, friction=0, restitution=1)
    start, shares = world.energy().kinetic, []
    for _ in range(60):
        world.step(120)
        shares.append(world.energy().rotational / start)
        assert world.energy().kinetic == pytest.approx(start, rel=0.01)
    assert np.mean(shares[5:]) == pytest.approx(0.5, abs=0.02)
    assert np.abs(world.bodies.position[6:]).max() < 0.9


@pytest.mark.parametrize(
    ("stack", "seconds"), [(lambda w: tower(w, 20), 60), (lambda w: pyramid(w, 20), 6)], ids=["tower", "pyramid"]
)
def test_stacks_stand(stack, seconds):
    world = colliding(ground=True)
    cubes = stack(world)
    start = world.bodies.position.copy()
    world.step(240 * seconds)
    assert np.abs(world.bodies.position - start).max() < 1e-3
    assert np.abs(world.bodies.velocity).max() < 1e-4
    assert sum(world.get(cube, Collider).force.z for cube in cubes) == pytest.approx(len(cubes) * G, rel=1e-4)


def test_a_stack_too_large_for_many_sweeps_does_not_begin_to_sway():
    world = colliding(ground=True)
    pyramid(world, 40)
    start = world.bodies.position.copy()
    world.step(240 * 3)
    assert np.abs(world.bodies.position - start).max() < 1e-3 and np.abs(world.bodies.velocity).max() < 5e-3


def test_a_body_rests_on_one_a_hundredth_of_its_mass():
    world = colliding(ground=True)
    light, heavy = put(world, CUBE, (0, 0, 0.05), Gravity()), put(world, CUBE, (0.02, 0, 0.16), Gravity(), mass=100)
    world.step(2400)
    assert close(world.body(heavy).position, Vector(0.02, 0, 0.15), 1e-4)
    world.step()
    under, between = sorted(world.contacts, key=lambda contact: contact.point.z)
    assert under.impulse.z / world.dt == pytest.approx(101 * G, rel=1e-5)
    assert (under.point.x, between.point.x) == pytest.approx((0.02 * 100 / 101, 0.02), abs=1e-4)
    assert [world.get(body, Collider).force.z for body in (light, heavy)] == pytest.approx([G, 100 * G], rel=1e-4)


def test_a_pile_settles_with_little_overlap():
    world = colliding(ground=True, sleep=True)
    cubes = pile(world, 144, layers=9)
    world.step(1200)
    assert all(world.body(cube).at_rest for cube in cubes)
    for cube in cubes[::6]:
        assert world.overlaps(Box(0.099, 0.099, 0.099), world.body(cube).position, world.body(cube).rotor) == [cube]


@pytest.mark.parametrize("name", SHAPES)
def test_any_shape_comes_to_rest_on_a_table_as_on_the_ground(name):
    world, shape = colliding(sleep=True), SHAPES[name]
    table(world)
    body = put(
        world,
        shape,
        (0, 0, 0.1),
        Gravity(),
        rotor=Rotor(scalar=3, e23=1, e31=0.5),
        rolling_resistance=2e-3,
        patch_radius=2e-3,
    )
    drift = Drift(world)
    world.step(1440)
    assert world.body(body).at_rest
    assert abs(Ground().clearance(world.get(body, RigidBody), shape)) < 3e-5
    assert abs(drift.sample()[0]) < 0.02 and drift.angular_momentum < 1e-3


@pytest.mark.parametrize(
    ("shape", "share"), [(BALL, 5 / 7), (Cylinder(R, 0.1), 2 / 3), (CUBE, 1 - 0.2 / math.tan(0.3))], ids=repr
)
def test_rolling_and_sliding_down_a_slope(shape, share):
    world, pull = colliding(), G * Vector(math.sin(0.3), 0, -math.cos(0.3))
    table(world, friction=0.8)
    body = put(world, shape, (-1, 0, R), Gravity(pull), rotor=Rotor.between(Z, Vector(0, 1, 0)), friction=0.05)
    world.step(240)
    assert close(world.body(body).velocity, share * pull.x * X, 1e-5)


def test_a_rocking_ellipsoid_keeps_its_energy_on_a_table():
    world, shape = colliding(), SHAPES["ellipsoid"]
    table(world, friction=1)
    body = put(world, shape, (0, 0, shape.z), Gravity(), omega=3 * E31, velocity=(3 * shape.z, 0, 0), friction=1)
    rest, start = G * shape.z, world.energy().mechanical
    world.step(1200)
    assert 0.99 < (world.energy().mechanical - rest) / (start - rest) < 1.01
    assert world.body(body).position.z > shape.z - 2e-5


def test_a_ball_bounces_off_a_light_crate_as_off_the_ground():
    world = colliding(ground=True)
    put(world, CUBE, (0, 0, 0.05), Gravity(), mass=0.3)
    ball = put(world, BALL, (0, 0, 0.65), Gravity(), restitution=0.8)
    heights = world.record(200).position[80:, 1, 2] - 0.15
    assert heights.max() == pytest.approx(0.64 * 0.5, rel=1e-3)
    assert world.body(ball).position.x == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("wall", [Box(0.001, 1, 1), Disk(0.5)], ids=repr)
@pytest.mark.parametrize("bullet", [Sphere(0.002), Box(0.004, 0.003, 0.002)], ids=repr)
@given(speed=st.floats(5, 2000), rotor=rotors, restitution=st.sampled_from([0, 0.5]))
def test_a_bullet_does_not_pass_through_a_sheet(wall, bullet, speed, rotor, restitution):
    world = colliding()
    put(world, wall, (0, 0, 0), Kinematic(), rotor=Rotor.between(Z, X) if isinstance(wall, Disk) else Rotor())
    body = put(world, bullet, (-0.031, 0, 0), velocity=(speed, 0, 0), rotor=rotor, restitution=restitution, friction=0)
    world.step(3)
    assert world.body(body).position.x < 0 and world.contacts


def test_nor_does_what_it_hits():
    world = colliding()
    put(world, Box(0.001, 1, 1), (0.3, 0, 0), Kinematic())
    struck = put(world, Sphere(0.005), (0, 0, 0), restitution=1)
    put(world, Sphere(0.005), (-0.02, 0, 0), velocity=(100, 0, 0), restitution=1)
    world.step()
    assert world.body(struck).position.x == pytest.approx(2 * 0.2945 - (100 / 240 - 0.01), abs=1e-6)


def test_a_platform_carries_its_load_and_a_paddle_does_work():
    world = colliding(ground=True)
    lift = put(world, TABLE, (0, 0, 0), Kinematic(), Gravity(), velocity=(0.2, 0, 0.1), omega=0.3 * E12)
    crate = put(world, CUBE, (0.5, 0, 0.15), Gravity(), velocity=(0.2, 0.15, 0.1), omega=0.3 * E12)
    drift = Drift(world)
    world.step(480)
    assert (world.body(lift).velocity, world.body(lift).omega) == (Vector(0.2, 0, 0.1), 0.3 * E12)
    assert close(world.body(crate).position, world.body(lift).point_position(Vector(0.5, 0, 0.15)), 1e-3)
    assert world.energy().work == pytest.approx(G * 0.2 + 0.2 * (world.body(crate).velocity.x - 0.2), rel=1e-3)
    assert np.abs(drift.sample()).max() < 1e-4


def test_a_bat_on_a_pivot_sends_a_ball_off_at_twice_its_speed():
    world = colliding()
    put(world, Capsule(0.02, 1), (0, 0, 0.5), Kinematic(), Pivot(Vector(0, 0, -0.5)), omega=5 * E31, friction=0)
    ball = put(world, BALL, (0.3, 0, 0.6), restitution=1)
    world.step(30)
    assert abs(world.body(ball).velocity) == pytest.approx(10 * math.sqrt(0.45 - 0.07**2), rel=1e-3)


@pytest.mark.parametrize("shape", [CUBE, BALL], ids=repr)
def test_nothing_catches_on_the_seams_between_tiles(shape):
    world = colliding()
    for k in range(6):
        put(world, Box(0.3, 1, 0.2), (0.3 * k, 0, -0.1), Kinematic())
    body = put(world, shape, (0, 0, 0.05), Gravity(), velocity=(2, 0, 0), friction=0)
    world.step(170)
    assert close(world.body(body).velocity, 2 * X, 1e-3)


def test_a_ring_has_a_hole():
    world = colliding()
    put(world, Torus(0.2, 0.02), (0, 0, 0), Kinematic())
    world.step()
    small, large = (
        put(world, Sphere(0.17), (0, 0, 0.3), Gravity()),
        put(world, Sphere(0.2), (0.01, 0, 0.7), Gravity(), friction=0),
    )
    world.step(480)
    assert world.body(small).position.z < -1
    assert close(world.body(large).position, math.sqrt(0.22**2 - 0.2**2) * Z, 1e-4)


@pytest.mark.parametrize("name", [name for name in SHAPES if name not in ("rod", "disk")])
def test_bodies_that_start_overlapped_part_with_no_speed(name):
    world, shape = colliding(), SHAPES[name]
    first, turn = put(world, shape, (0, 0, 0)), Rotor(scalar=2, e23=1, e12=0.4)
    center = turn.rotate(shape.inertia(mass=1).center)
    x = next(x for x in np.arange(0.2, 0, -0.002) if world.overlaps(shape, Vector(x, 0.01, 0) - center, turn))
    second = put(world, shape, (x - 0.005, 0.01, 0), rotor=turn)
    world.step(60)
    assert world.energy().kinetic == 0
    assert abs(world.body(first).position) < 0.006
    assert first not in world.overlaps(shape, world.body(second).position - center + 2e-5 * X, turn)


def test_a_free_collider_keeps_the_free_map_and_its_loads_their_order():
    def run(world, *more):
        body = RigidBody.solid(SHAPES["box"], mass=1)
        spring = Spring(
            world.spawn(body, AngularState(Bivector(e23=1, e31=9)), *more), stiffness=3, point=0.05 * X, anchor=Z
        )
        world.spawn(spring)
        world.step(240)
        return body.rotor

    from polhode.systems import physics

    assert run(colliding(), Collider(CUBE)).angle_to(run(World(systems=physics()))) < 2e-3
