"""Contact against closed forms and SciPy, and its properties over random shapes, starts and loads."""

import esper
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from polhode.engine import (
    AngularState,
    AttitudeController,
    Bivector,
    Box,
    Collider,
    Compound,
    Cylinder,
    Damping,
    Disk,
    Drift,
    Ellipsoid,
    EnergyDamper,
    Force,
    Gravity,
    Load,
    Part,
    ReactionWheels,
    Rod,
    Rotor,
    Sphere,
    Spring,
    State,
    Torque,
    Torus,
    Vector,
)
from polhode.systems import law
from support import E12, E23, E31, X, Y, Z, bivectors, close, rotors, vectors
from table import BALL, CUBE, PRISM, SHAPES, G, clearance, table

RATES = pytest.mark.parametrize("hz", [60, 240])
ON_ITS_SIDE = Rotor.between(Z, Y)
STICK = Box(1, 0.05, 0.02)
EVERY = [*SHAPES, Box(0.016, 0.016, 0.016), STICK, Rod(0.3)]
shapes, rates = st.sampled_from(EVERY), st.sampled_from([60, 240])


def solved(rate, start, seconds):
    return solve_ivp(rate, (0, seconds), start, "DOP853", rtol=1e-11, atol=1e-13).y[:, -1]


@law
def shove(body: State) -> Load:
    return Load(force=12 * X, torque_space=body.rotor.rotate(Vector(-0.1, 0, 0.1)) ^ (12 * X))


@RATES
@pytest.mark.parametrize("way", ["force", "law", "function"])
def test_a_cube_pushed_at_its_top_edge_tips(hz, way):
    at, r = Vector(-0.1, 0, 0.1), 0.1 * np.sqrt(2)
    torques = {"law": [shove], "function": [lambda world: world.body(1).apply_force(12 * X, at=at)]}.get(way, [])
    extra = [Force(space=12 * X, at=at)] * (way == "force")
    world = table(Box(0.2, 0.2, 0.2), *extra, dt=1 / hz, torques=torques, friction=1)
    world.step(hz // 5)
    tilt = solved(
        lambda _, y: (y[1], r * (12 * np.sin(np.pi / 4 + y[0]) - G * np.sin(np.pi / 4 - y[0])) / (0.08 / 3)),
        (0, 0),
        0.2,
    )
    assert world.body(1).rotor.angle() == pytest.approx(tilt[0], rel=10 / hz**2)


@RATES
@pytest.mark.parametrize("shape", [CUBE, BALL, Cylinder(0.1, 0.05)])
def test_lifting_and_dragging_from_rest(hz, shape):
    world = table(shape, Force(), dt=1 / hz, friction=0.2 * (shape != BALL))
    world.step(hz)
    start, world.get(1, Force).space = world.body(1).position, 2 * (G + 1) * Z
    world.step(hz)
    assert close(world.body(1).position - start, 0.5 * Z, 1e-9)
    world = table(shape, Force(space=8 * X), dt=1 / hz, friction=0.2 * (shape != BALL))
    world.step(hz)
    assert world.body(1).position.x == pytest.approx((4 - 0.2 * G * (shape != BALL)) / 2, rel=1e-5)


AXLE = Compound(*(Part(Cylinder(0.02, 0.01), z * Z) for z in (-0.1, 0.1)))


@RATES
@pytest.mark.parametrize(
    ("shape", "radius"),
    [(Cylinder(0.02, 0.1), 0.02), (Sphere(0.01), 0.01), (Disk(0.02), 0.02), (Torus(0.02, 0.005), 0.025), (AXLE, 0.02)],
)
def test_anything_round_rolls_as_fast_as_it_should(hz, shape, radius):
    world = table(shape, slope=0.35, rotor=ON_ITS_SIDE, dt=1 / hz)
    world.step(4 * hz)
    share = 1 / (1 + shape.inertia(mass=1).tensor()[2, 2] / radius**2)
    assert abs(world.body(1).velocity) == pytest.approx(share * G * np.sin(0.35) * 4, rel=1e-4)


@RATES
def test_rolling_resistance_stops_two_wheels_on_an_axle(hz):
    world = table(AXLE, rotor=ON_ITS_SIDE, velocity=X, dt=1 / hz, rolling_resistance=4e-4)
    world.body(1).omega_space = 50 * E31
    world.step(10 * hz)
    assert world.body(1).position.x == pytest.approx(0.75 * 0.02 / (4e-4 * G), rel=1e-3)
    assert world.energy().dissipated == pytest.approx(1.5, rel=1e-3)


@law
def drag(body: State) -> Load:
    return Load(torque=-0.02 * body.omega)


@RATES
@pytest.mark.parametrize(("c", "as_law"), [(0.02, True), (0.02, False), (1, False), (100, False)])
def test_a_pushed_ball_against_drag(hz, c, as_law):
    world = table(BALL, Force(space=X), *[Damping(c)] * (not as_law), torques=[drag] * as_law, dt=1 / hz)
    drift = Drift(world)
    world.step(2 * hz)
    assert world.body(1).velocity.x == pytest.approx(0.01 / c * (1 - np.exp(-2 * c / 0.028)), rel=1e-3)
    assert abs(drift.sample()[0]) < 1e-3


@RATES
def test_a_ball_with_a_wheel_inside(hz):
    def rate(_, y):
        turn = np.cross(y[:3], y[3:6])
        return np.r_[-turn / (0.028, 0.028, 0.008), turn, 0.1 * y[1], -0.1 * y[0]]

    wheels = ReactionWheels(max_torque=0, max_momentum=1, momentum=0.4 * E23)
    world = table(BALL, AngularState(3 * E31), wheels, velocity=0.3 * X, dt=1 / hz, friction=5)
    before = world.energy().kinetic
    world.step(2 * hz)
    assert world.energy().kinetic == pytest.approx(before, rel=1e-3)
    assert world.body(1).position.to_array()[:2] == pytest.approx(
        solved(rate, (0, 3, 0, 0.4, 0, 0, 0, 0), 2)[6:], abs=1e-3
    )


@RATES
def test_a_wheel_drives_a_ball_and_a_spring_swings_one(hz):
    world = table(BALL, ReactionWheels(max_torque=1, max_momentum=1, command=0.056 * E31), dt=1 / hz)
    world.step(hz)
    assert world.body(1).velocity.x == pytest.approx(0.2, rel=1e-4)
    world = table(BALL, dt=1 / hz)
    world.spawn(Spring(1, anchor=Vector(0.5, 0, 1.1), stiffness=2.8))
    world.step(30 * hz)
    assert world.body(1).position.x == pytest.approx(0.5 - 0.5 * np.cos(30), abs=1e-3)


@RATES
def test_a_grippy_cube_trips_over_its_edge(hz):
    world = table(Box(0.2, 0.2, 0.2), velocity=3 * X, dt=1 / hz, friction=2)
    world.step(1)
    assert world.energy().dissipated == pytest.approx(9 - 0.08 / 3 * 11.25**2, rel=0.02)  # L about the edge is kept
    assert world.record(2 * hz).rotor.angle().max() > 1.57


def test_the_end_of_a_spinning_plank_strikes_within_a_tick():
    world = table(Box(1, 0.05, 0.02), AngularState(200 * E31), height=0.3, dt=1 / 60, friction=0)
    world.remove(1, Gravity)
    world.step(12)
    arm = np.sqrt(0.5**2 + 0.01**2 - 0.31**2)
    assert world.body(1).velocity.z == pytest.approx(200 * arm / (1 + arm**2 / (1.0004 / 12)), rel=1e-5)


@RATES
@pytest.mark.parametrize(("width", "height"), [(0.1, 0.4), (0.2, 1.0), (0.02, 0.06)])
def test_a_rocking_block_has_housners_peaks(hz, width, height):
    alpha = np.arctan(width / height)
    world = table(Box(width, width, height), rotor=Rotor.from_plane_angle(E31, 0.8 * alpha), dt=1 / hz, friction=1)
    tilt = world.record(6 * hz).rotor.to_rotation_vector()[:, 0, 1]
    peaks = [np.abs(swing).max() for swing in np.split(tilt, np.flatnonzero(np.diff(np.sign(tilt))) + 1)[1:6]]
    kept = (1 - 1.5 * np.sin(alpha) ** 2) ** (2 * np.arange(1, 6))
    housner = alpha - np.arccos(np.cos(alpha) + kept * (np.cos(0.2 * alpha) - np.cos(alpha)))
    assert peaks == pytest.approx(housner, rel=0.02 if height > 0.1 else 0.05)


@RATES
@pytest.mark.parametrize("shape", [Cylinder(0.1, 0.3), Box(0.2, 0.2, 0.3)])
@pytest.mark.parametrize("ratio", [0.97, 1.03])
def test_it_tips_on_a_slope_only_past_its_edge(hz, shape, ratio):
    turned = Rotor.from_plane_angle(E12, 0.3 * isinstance(shape, Cylinder))
    world = table(shape, slope=np.arctan(ratio / 1.5), rotor=turned, dt=1 / hz, friction=1.5)
    start = world.body(1).rotor
    world.step(3 * hz)
    assert world.body(1).rotor.angle_to(start) < 1e-4 if ratio < 1 else world.body(1).rotor.angle_to(start) > 0.5


def thrown(shape, hz, rotor, omega, velocity, *extra, **options):
    omega = Bivector(e23=omega.e23, e31=omega.e31) if isinstance(shape, Rod) else omega
    return table(
        shape, AngularState(4 * omega), *extra, height=0.2, rotor=rotor, velocity=velocity, dt=1 / hz, **options
    )


def size_of(shape):
    return np.sqrt(np.trace(shape.inertia(mass=1).tensor()) / 2)  # the radius of gyration, less than any reach


INNER = {
    "nothing": lambda i: [],
    "wheels": lambda i: [ReactionWheels(max_torque=i, max_momentum=9 * i, momentum=5 * i * E23, command=i * E31)],
    "damper": lambda i: [EnergyDamper(moment=i / 5, coupling=i)],
}


@given(shapes, rates, rotors, bivectors, vectors, st.sampled_from([0, 0.5, 1]), st.sampled_from(list(INNER)))
def test_ice_keeps_the_level_momentum_and_the_upright_l(shape, hz, rotor, omega, velocity, restitution, inner):
    extra = INNER["nothing" if isinstance(shape, Rod) else inner](size_of(shape) ** 2)
    world = thrown(shape, hz, rotor, omega, velocity, *extra, friction=0, restitution=restitution)
    before = world.body(1).angular_momentum()
    world.step(3 * hz)
    assert close(world.body(1).velocity.reject(Z), velocity.reject(Z), 1e-15)
    assert world.body(1).angular_momentum().e12 == pytest.approx(before.e12, abs=1e-11 * abs(before))


@given(shapes, rates, rotors, bivectors, vectors)
def test_elastic_bounces_on_ice_keep_the_energy(shape, hz, rotor, omega, velocity):
    world = thrown(shape, hz, rotor, omega, velocity, friction=0, restitution=1)
    before = world.energy().mechanical - 2 * G
    world.step(10 * hz)
    assert world.energy().mechanical - 2 * G == pytest.approx(before, rel=1e-4)


LOADS = {
    **INNER,
    "force": lambda i: [Force(space=Vector(3, 0, -9), body=2 * Y, at=np.sqrt(i) * X)],
    "torque": lambda i: [Torque(body=9 * i * E23, space=9 * i * E12), Damping(i)],
    "controller": lambda i: [AttitudeController(Rotor(), stiffness=20 * i, damping=3 * i)],
}


@pytest.mark.parametrize("name", LOADS)
@given(shapes, rates, rotors, bivectors, vectors, st.sampled_from([0, 0.4, 2]), st.sampled_from([0, 0.5, 1]))
def test_under_any_load_nothing_sinks_and_no_energy_appears(name, shape, hz, rotor, omega, velocity, mu, restitution):
    size = size_of(shape)
    assume(name != "controller" or shape is not STICK)  # too stiff about its length for these ticks, as a warning says
    world = thrown(shape, hz, rotor, omega, velocity, *LOADS[name](size**2), friction=mu, restitution=restitution)
    world.spawn(Spring(1, anchor=1.5 * Z, stiffness=5, damping=0.5))
    start = world.energy()
    for _ in range(12):
        world.step(hz // 6 + 1)
        now = world.energy()
        # The slop is 1e-4 r, and no r here is twice the radius of gyration. But four points leave 0.29 r of a face of
        # 64 corners uncovered, and a substep may turn that by 0.05 rad: a third of the product is allowed.
        assert clearance(world) > -(5e-3 if shape is PRISM else 2e-4) * size
        assert now.mechanical - now.work < start.mechanical + 0.01 * (start.mechanical - 2 * G + abs(now.work))


@pytest.mark.parametrize("friction", [0, 3])
@pytest.mark.parametrize("shape", [Ellipsoid(0.2, 0.1, 0.05), Ellipsoid(0.02, 0.015, 0.001), Cylinder(0.1, 0.15)])
def test_long_rocking_and_rolling_gain_nothing(shape, friction):
    world = table(
        shape, AngularState(2 * E12), rotor=Rotor.from_rotation_vector([0.1, 0.2, 0]), dt=1 / 60, friction=friction
    )
    run = world.record(7200, every=7)
    kinetic = (world.bodies.moments * run.omega**2 / 2 + run.velocity**2).sum(axis=2)
    energy = kinetic + 2 * G * (run.position[..., 2] - 1)
    assert energy[-100:].mean() < 1.001 * energy[:100].mean()


def test_the_error_of_lasting_contact_shows_as_drift_and_falls_with_the_tick():
    errors = []
    for hz in (500, 1000):
        world = table(Ellipsoid(0.2, 0.1, 0.05), rotor=Rotor.from_rotation_vector([0.1, 0.2, 0]), dt=1 / hz, friction=0)
        drift = Drift(world)
        for _ in range(50):
            world.step(hz // 100)
            drift.sample()
        errors.append(drift.energy)
        assert world.energy().dissipated < 1e-7
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("place", range(1, 7))
def test_a_processor_within_the_tick_changes_no_bit(place):
    class Idle(esper.Processor):
        def process(self):
            pass

    plain, split = (thrown(CUBE, 240, Rotor(), E23 + E12, X, Force(body=X, at=0.01 * Y)) for _ in range(2))
    with split.active():
        for k, system in enumerate(split.systems):
            system.priority = -2 * k
        esper.add_processor(Idle(), 1 - 2 * place)
    for world in (plain, split):
        world.step(200)
    assert plain.digest() == split.digest() and plain.get(1, Collider).force == split.get(1, Collider).force
