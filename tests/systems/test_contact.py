import numpy as np
import pytest

from polhode.engine import (
    AngularState,
    Collider,
    Cylinder,
    Disk,
    Ellipsoid,
    Force,
    Ground,
    RigidBody,
    Rod,
    Rotor,
    Torus,
)
from polhode.engine.testing import assert_conserved
from support import E12, E31, OMEGA, X, Y, Z, close
from table import BALL, CUBE, SHAPES, G, clearance, table


@pytest.mark.parametrize(
    ("shape", "rotor", "share"), [(BALL, Rotor(), 5 / 7), (Cylinder(0.1, 0.3), Rotor.between(Z, Y), 2 / 3)]
)
def test_rolling_down_a_slope(shape, rotor, share):
    world = table(shape, slope=0.3, rotor=rotor)
    assert_conserved(world, 480, energy=1e-7)
    assert world.body(1).velocity.modulus() == pytest.approx(share * G * np.sin(0.3) * 2, rel=1e-5)
    assert world.get(1, Collider).force | world.get(2, Ground).normal == pytest.approx(2 * G * np.cos(0.3), rel=1e-4)


@pytest.mark.parametrize("shape", [CUBE, Cylinder(0.1, 0.05)])
@pytest.mark.parametrize("ratio", [0.98, 1.02, 1.5])
def test_a_block_holds_below_the_friction_angle_and_slides_above(shape, ratio):
    slope = np.arctan(0.4 * ratio)
    world = table(shape, slope=slope, friction=0.4, rotor=Rotor.from_plane_angle(E12, 0.3))
    start = world.body(1).position
    world.step(480)
    expected = max(0, 2 * G * (np.sin(slope) - 0.4 * np.cos(slope)))
    assert (world.body(1).position - start).modulus() == pytest.approx(expected, rel=1e-3, abs=1e-6)


@pytest.mark.parametrize("shape", [BALL, CUBE])
@pytest.mark.parametrize("restitution", [0, 0.3, 0.8, 1])
def test_a_bounce_returns_e_squared_of_its_height(shape, restitution):
    world = table(shape, height=1.0, restitution=restitution)
    world.step(112)
    body = world.body(1)
    assert clearance(world) + body.velocity.z**2 / (2 * G) == pytest.approx(restitution**2, abs=1e-4)


def test_the_time_of_a_bounce_converges():
    for dt in (1e-2, 1e-3, 1e-4):
        world, after = table(BALL, height=1.0, restitution=0.8, dt=dt), 0.6 - np.sqrt(2 / G)
        world.step(round(0.6 / dt))
        assert clearance(world) == pytest.approx(0.8 * np.sqrt(2 * G) * after - G * after**2 / 2, abs=3 * dt)


def test_a_sliding_ball_ends_up_rolling_and_the_loss_is_booked():
    world = table(BALL, velocity=7 * X)
    world.step(240)
    assert world.body(1).velocity.x == pytest.approx(5, rel=1e-5) and world.energy().dissipated == pytest.approx(
        14, rel=1e-3
    )


def test_spin_friction_and_rolling_resistance():
    world = table(BALL, AngularState(50 * E12), patch_radius=0.01)
    world.step(240)
    assert world.body(1).omega.e12 == pytest.approx(50 - 0.5 * G * (3 * np.pi / 16 * 0.01) / 0.004)
    world = table(BALL, AngularState(10 * E31), velocity=X, rolling_resistance=0.002)
    world.step(240)
    assert world.body(1).velocity.x == pytest.approx(1 - 5 / 7 * G * 0.02, rel=1e-4)
    world.step(2400)
    assert world.body(1).velocity.modulus() < 1e-9


def test_a_held_push_does_no_work():
    world = table(CUBE, Force(space=3 * X))
    world.step(2400)
    assert abs(world.energy().work) < 1e-6 and abs(world.body(1).position.x) < 1e-7


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: type(shape).__name__)
def test_every_shape_comes_to_rest(shape):
    rotor = Rotor.from_rotation_vector([0.5, 0.2, 0.1])
    world = table(
        shape,
        AngularState(OMEGA),
        height=0.1,
        rotor=rotor,
        restitution=0.3,
        patch_radius=0.01,
        rolling_resistance=0.003,
    )
    world.step(2400)
    place = world.body(1).position
    world.step(2400)
    slop = 2e-5  # 1e-4 of the radius. A ring that lies flat may shift within that, from one arc to another.
    within = slop if isinstance(shape, Torus) else 1e-7
    assert close(world.body(1).position, place, within) and -slop < clearance(world) < within
    assert world.body(1).omega.modulus() < 1e-6


def test_a_rod_falls_flat():
    world = table(Rod(0.2), rotor=Rotor.between(Z, Z + X))
    world.step(480)
    assert world.body(1).position.z == pytest.approx(1)


def test_curved_shapes_are_exact():
    tilt = Rotor.from_plane_angle(E31, 0.4)
    c, s = np.cos(0.4), np.sin(0.4)
    for shape, height in (
        (Ellipsoid(3, 2, 1), np.hypot(3 * s, c)),
        (Cylinder(2, 1), 2 * s + c / 2),
        (Torus(2, 1), 2 * s + 1),
    ):
        body = RigidBody.solid(shape, mass=1, rotor=tilt)
        assert Ground().clearance(body, shape) == pytest.approx(-height, rel=1e-14)


def test_flight_is_exactly_free_motion():
    near, free = (
        table(CUBE, AngularState(OMEGA), height=0.01, velocity=2 * Z),
        table(CUBE, AngularState(OMEGA), height=0.01, velocity=2 * Z),
    )
    free.remove(1, Collider)
    for world in (near, free):
        world.step(80)
    assert near.body(1).rotor == free.body(1).rotor and near.body(1).position == free.body(1).position
    assert near.get(1, Collider).point is None


def test_refusals():
    with pytest.raises(ValueError, match=r"friction must be 0 or more, not -0\.1"):
        Collider(BALL, friction=-0.1)
    with pytest.raises(ValueError, match=r"restitution must be from 0 to 1, not 1\.1"):
        Collider(BALL, restitution=1.1)
    with pytest.raises(ValueError, match="one Ground"):
        table(BALL).spawn(Ground())


def test_a_colliders_shape_and_the_ground_can_change_between_ticks():
    world = table(BALL)
    world.step(10)
    world.get(1, Collider).shape = CUBE
    world.step(120)
    assert world.body(1).position.z == pytest.approx(1.05)
    world.add(2, Ground())
    world.step(240)
    assert world.body(1).position.z == pytest.approx(0.05)
    world.despawn(2)
    world.step(24)
    assert world.body(1).velocity.z == pytest.approx(-0.981) and world.get(1, Collider).point is None


def test_a_body_set_a_little_too_low_is_lifted_without_speed_and_that_shows_as_drift():
    world = table(CUBE, height=-0.001)
    before = world.energy().balance
    world.step(2)
    assert -1e-5 < clearance(world) <= 0 and world.energy().kinetic < 1e-12
    assert world.energy().balance - before == pytest.approx(2 * G * 0.001, rel=0.01)


@pytest.mark.parametrize("shape", [BALL, CUBE, Disk(0.1)])
def test_a_resting_body_is_carried_by_the_ground(shape):
    world = table(shape)
    for k in range(100):
        world.add(2, Ground(Rotor.from_plane_angle(E31, k * 1e-3).rotate(Z), (1 + k * 4e-4) * Z))
        world.step()
        assert clearance(world) > -2e-5
