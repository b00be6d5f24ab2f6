"""Joints against reference motions, closed forms and Lagrange's equations under SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.special import ellipk

from mechanisms import CASES, add_chain, case, crossed_hinge, gap_meter
from polhode.engine import (
    AngularState,
    AttitudeController,
    BallJoint,
    Bivector,
    Box,
    Component,
    Compound,
    Damping,
    Drift,
    EnergyDamper,
    Force,
    Gravity,
    Hinge,
    Load,
    Moments,
    Part,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rod,
    Rotor,
    Slider,
    Spring,
    State,
    Strut,
    Torque,
    Vector,
    Weld,
    World,
)
from polhode.systems import law, physics
from support import E12, E23, E31, MOMENTS, OMEGA, X, Y, Z, bivectors, close, rotors, vectors

G = 9.81


def solved(slope, start, seconds):
    return solve_ivp(slope, (0, seconds), start, method="DOP853", rtol=1e-12, atol=1e-13).y[:, -1]


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("name", CASES)
def test_the_reference_motions(name, order):
    (world, bodies, hinges), (_, seconds, tolerance, listed) = case(name, order), CASES[name]
    gap = gap_meter(world, hinges)
    world.step(240 * seconds)
    for entity, (*_, final) in zip(bodies, listed, strict=True):
        assert world.body(entity).rotor.angle_to(Rotor.from_quaternion(final, scalar_first=True)) < tolerance[order]
    assert gap() < 3e-13


@pytest.mark.parametrize("motors", [False, True])
@pytest.mark.parametrize("order", [2, 4])
def test_a_floating_chain_keeps_its_momenta(order, motors):
    world, _, hinges = case("floating chain", order)
    if motors:
        hinges[0].motor_rate, hinges[1].motor_effort, hinges[1].damping = 2.0, 0.02, 0.005
    momentum, spin, drift = world.momentum(), world.angular_momentum(), Drift(world)
    world.step(14_400)
    assert abs(world.momentum() - momentum) < 1e-12 * abs(momentum)
    assert abs(world.angular_momentum() - spin) < 1e-12 * abs(spin)
    assert abs(drift.sample()[0]) < 1e-3


def test_the_energy_has_no_trend_in_an_hour():
    world, *_ = case("double pendulum")
    errors = []
    for _ in range(1800):
        world.step(480)
        errors.append(world.energy().mechanical / (2 * G))
    assert np.abs(errors).max() < 2e-3 and abs(np.mean(errors[900:]) - np.mean(errors[:900])) < 2e-5


@pytest.mark.parametrize(("count", "last_mass"), [(100, 1.0), (3, 1000.0), (10, 1000.0)])
@pytest.mark.parametrize("joint", [crossed_hinge, lambda a, b, point, k: BallJoint(a, b, point=point)])
def test_long_chains_and_heavy_ends_hold(count, last_mass, joint):
    world = World(systems=physics())
    _, joints = add_chain(world, count, joint, components=[Gravity], last_mass=last_mass)
    gap, drift = gap_meter(world, joints), Drift(world)
    for _ in range(12):
        world.step(60)
        drift.sample()
        assert gap() < 5e-14
    assert drift.energy < 0.02


def test_a_particle_on_a_strut_is_a_pendulum():
    world = World(systems=physics(order=4))
    bob = world.spawn(Particle(3.0, position=2 * X), Gravity())
    world.spawn(strut := Strut(bob, anchor=Vector()))
    quarter = math.sqrt(2 / G) * ellipk(0.5)
    world.step(int(quarter * 240))
    left = quarter - world.time
    assert world.body(bob).position.x == pytest.approx(2 * math.sqrt(G) * left, rel=1e-4)
    assert strut.force.z == pytest.approx(3 * 3 * G, rel=1e-3) and strut.length == 2


def test_a_bead_flies_out_along_a_turning_wire():
    world = World(systems=physics(order=4))
    wire, bead = world.spawn(RigidBody(MOMENTS)), world.spawn(Particle(position=0.1 * X, velocity=0.2 * Y))
    world.body(wire).omega = 2 * E12
    world.spawn(Hinge(wire, point=Vector(), plane=E12, motor_rate=2))
    world.spawn(slider := Slider(bead, wire, direction=X))
    world.step(240)
    assert slider.displacement == pytest.approx(0.1 * (math.cosh(2) - 1), rel=1e-8)
    assert slider.rate == pytest.approx(0.2 * math.sinh(2), rel=1e-8)
    assert world.energy().work == pytest.approx(0.04 * math.sinh(2) ** 2, rel=1e-7)


def test_welded_bodies_tumble_as_one():
    parts = [Part(Box(1, 2, 3), X, mass=2.0), Part(Box(2, 1, 1), Vector(-1, 1, 0.5), Rotor.between(X, Y + Z), mass=1.0)]
    world, whole = World(systems=physics(order=4)), Compound(*parts).inertia()
    one = world.spawn(RigidBody.from_inertia(whole))
    pieces = [
        world.spawn(
            RigidBody.solid(
                p.shape, mass=p.mass, rotor=p.rotor, position=p.position, velocity=(p.position - whole.center) | OMEGA
            )
        )
        for p in parts
    ]
    for entity in (one, *pieces):
        world.body(entity).omega_space = OMEGA
    world.spawn(Weld(*pieces))
    world.step(720)
    assert world.get(pieces[0], RigidBody).own_rotor.angle_to(world.get(one, RigidBody).own_rotor) < 1e-7


def test_a_cantilevers_reaction():
    world = World(systems=physics())
    beam = world.spawn(RigidBody(MOMENTS, 3.0, position=2 * X), Gravity())
    world.spawn(weld := Weld(beam, point=Vector()))
    world.step(3)
    assert close(weld.force, 3 * G * Z, 1e-9) and close(weld.torque, (2 * X) ^ (3 * G * Z), 1e-9)


def test_starting_velocities_are_mended_by_an_impulse_through_the_joint():
    world = World(systems=physics())
    door = world.spawn(RigidBody(MOMENTS, 2.0, position=X, velocity=Vector(5, 3, 1)), AngularState(E23))
    world.spawn(hinge := Hinge(door, point=Vector(), plane=E12))
    drift = Drift(world)
    world.step()
    assert hinge.rate == pytest.approx(2 * 3 / 4.5, rel=1e-9) and abs(drift.sample()[0]) < 1e-9


def test_a_body_that_is_moved_takes_its_mechanism_along():
    world = World(systems=physics())
    bodies, joints = add_chain(world, 4, crossed_hinge)
    gap = gap_meter(world, joints)
    world.get(bodies[-1], RigidBody).position += Vector(-0.1, 0.1, 0.1)
    world.step()
    assert gap() < 5e-14 and world.energy().kinetic < 1e-18 and world.body(bodies[-1]).position.z > 0.02


def four_bar(world, points, tilt=Rotor(), floating=False, components=()):
    """Bars from each point to the next. The last is the fixed world, unless it floats."""
    points = [tilt.rotate(Vector(x, y, 0)) for x, y in points]
    bars = [
        world.spawn(RigidBody(Moments(i23=0.1, i31=0.1, i12=0.1), position=(a + b) / 2), *(c() for c in components))
        for a, b in list(zip(points, [*points[1:], points[0]], strict=True))[: 4 if floating else 3]
    ]
    ends = bars if floating else [*bars, None]
    pairs = [(ends[k], ends[k - 1]) if ends[k] else (ends[k - 1], None) for k in range(4)]
    hinges = [Hinge(*pair, point=point, plane=tilt.rotate(E12)) for pair, point in zip(pairs, points, strict=True)]
    for hinge in hinges:
        world.spawn(hinge)
    return bars, hinges


@pytest.mark.parametrize("tilt", [0.0, 1e-5, 0.7])
def test_a_crank_and_rocker_follows_its_geometry(tilt):
    world, rotor = World(systems=physics()), Rotor.from_plane_angle(E23 + 0.3 * E31, tilt)
    _, hinges = four_bar(world, [(0, 0), (1, 0), (3, 2), (3, 0)], rotor)
    hinges[0].motor_rate = 3.0
    for hinge in hinges:
        hinge.friction = 0.1
    gap = gap_meter(world, hinges)
    world.step(1000)
    pin = np.exp(3j * world.time) - 3
    rocker = np.angle(pin) % math.tau - math.acos((abs(pin) ** 2 + 4 - 8) / (4 * abs(pin)))
    assert hinges[3].angle == pytest.approx(rocker - math.pi / 2, abs=1e-9) and gap() < 1e-12


def test_a_parallelogram_swings_through_its_flat_position():
    world = World(systems=physics())
    bars, hinges = four_bar(world, [(0, 0), (0, 1), (2, 1), (2, 0)])
    for bar, omega, speed in zip(bars, (2, 0, 2), (1, 2, 1), strict=True):
        world.body(bar).omega, world.get(bar, RigidBody).velocity = omega * E12, -speed * X
    world.step(2400)
    assert hinges[0].angle == pytest.approx(20, rel=1e-3) and hinges[3].angle == pytest.approx(20, rel=1e-3)


def test_a_loop_tumbles_in_space():
    world = World(systems=physics())
    bars, hinges = four_bar(world, [(0, 0), (1, 0), (3, 2), (3, 0)], floating=True)
    world.body(bars[0]).omega = 10 * OMEGA
    gap, spin = gap_meter(world, hinges), world.angular_momentum()
    world.step()
    drift = Drift(world)
    world.step(7200)
    assert close(world.angular_momentum(), spin, 1e-12 * abs(spin)) and gap() < 1e-12 and abs(drift.sample()[0]) < 1e-3


def test_two_hinges_on_a_door_act_as_one():
    angles = []
    for heights in ([0.0], [-0.8, 0.8]):
        world, axis = World(systems=physics()), Vector(0.1, 0.3, 1)
        door = world.spawn(RigidBody.solid(Box(1, 0.04, 2), mass=20, position=X / 2), Gravity())
        hinges = [Hinge(door, point=height * axis, plane=Bivector.from_dual(axis)) for height in heights]
        for hinge in hinges:
            world.spawn(hinge)
        world.step(1200)
        angles.append(hinges[-1].angle)
    assert abs(angles[0]) > 0.1 and angles[1] == pytest.approx(angles[0], abs=1e-9)


def test_ideal_rods_can_be_hinged_out_of_their_plane():
    world = World(systems=physics())
    hub = world.spawn(RigidBody(MOMENTS), AngularState(OMEGA))
    rod = world.spawn(RigidBody.solid(Rod(1.0), mass=1.0, position=Vector(1, 0, 0.5)))
    world.spawn(Hinge(rod, hub, point=X, plane=E31))
    spin = world.angular_momentum()
    world.step(2400)
    assert close(world.angular_momentum(), spin, 1e-6)


class Paddle(Component):
    drag: float = 0.8


@law
def paddle(body: State, blade: Paddle) -> Load:
    return Load(force=-blade.drag * abs(body.velocity) * body.velocity + math.sin(3 * body.time) * Y)


def python_drag(world):
    world.body(1).apply_torque(body=-0.5 * world.body(1).omega)


def spring_torque(angle, rate):
    point = np.exp(1j * angle)
    along = (2j - point) / abs(2j - point)
    arm = (along / point).imag
    return (3 * abs(2j - point) - 0.4 * rate * arm) * arm


# A body of 2 kg at 1 m from an upright hinge: its components, torques, and the torque about the hinge.
LOADS = {
    "force": (lambda: [Force(space=2 * Y)], [], lambda t, q, w: 2 * math.cos(q)),
    "torque": (lambda: [Torque(body=OMEGA)], [], lambda t, q, w: 3.0),
    "damping": (lambda: [Damping(1.5)], [], lambda t, q, w: -1.5 * w),
    "law": (lambda: [Paddle()], [paddle], lambda t, q, w: -0.8 * abs(w) * w + math.sin(3 * t) * math.cos(q)),
    "function": (list, [python_drag], lambda t, q, w: -0.5 * w),
    "spring": (list, [], lambda t, q, w: spring_torque(q, w)),
    "controller": (
        lambda: [AttitudeController(Rotor(), stiffness=4, damping=2)],
        [],
        lambda t, q, w: -8 * math.sin(q / 2) - 2 * w,
    ),
    "wheels": (lambda: [ReactionWheels(max_torque=9, max_momentum=99, command=OMEGA)], [], lambda t, q, w: 3.0),
    "damper": (lambda: [EnergyDamper(moment=1.0, coupling=2.0), Torque(body=3 * E12)], [], None),
}


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", LOADS)
def test_every_load_keeps_the_order(name, order):
    components, torques, torque = LOADS[name]

    def slope(t, y):
        if torque is None:
            return y[1], (3 + 2 * (y[2] - y[1])) / 4.5, 2 * (y[1] - y[2])
        return y[1], torque(t, y[0], y[1]) / 4.5, 0

    errors, exact = [], solved(slope, (0, 1, 1), 2.0)[0]
    for ticks in (480, 960) if name == "wheels" else (60, 120):  # until then, wheels take substeps
        world = World(2 / ticks, physics(order=order, torques=torques))
        body = world.spawn(RigidBody(MOMENTS, 2.0, position=X, velocity=Y), AngularState(E12), *components())
        world.spawn(hinge := Hinge(body, point=Vector(), plane=E12))
        if name == "spring":
            world.spawn(Spring(body, anchor=2 * Y, stiffness=3, damping=0.4))
        drift = Drift(world)
        world.step(ticks)
        errors.append(abs(hinge.angle - exact))
        assert abs(drift.sample()[0]) < 2e-3 and drift.angular_momentum < 1e-12
    assert errors[1] < (1e-3 if order == 2 else 1e-6) and errors[0] > 0.8 * 2**order * errors[1]


@pytest.mark.parametrize("order", [2, 4])
def test_a_pivot_in_a_mechanism_is_a_ball_joint(order):
    def swung(pivoted):
        world = World(systems=physics(order=order))
        top = world.spawn(RigidBody(MOMENTS, position=X + Z, velocity=X | OMEGA), AngularState(OMEGA), Gravity())
        bob = world.spawn(Particle(position=2 * X + Z), Gravity())
        world.spawn(Strut(bob, top, point=2 * X + Z, anchor=X + Y))
        world.add(top, Pivot(-X)) if pivoted else world.spawn(BallJoint(top, point=Z))
        world.step()
        drift = Drift(world)
        world.step(480)
        assert abs(drift.sample()[0]) < 1e-3 and drift.angular_momentum < 1e-12
        return world.body(bob).position

    assert close(swung(True), swung(False), 1e-9)


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 9), vectors, rotors, bivectors), min_size=1, max_size=6))
def test_any_floating_tree_keeps_its_momenta(links):
    world = World(systems=physics())
    bodies = [world.spawn(RigidBody(MOMENTS), AngularState(OMEGA))]
    for kind, parent, position, rotor, plane in links:
        other = bodies[parent % len(bodies)]
        body = world.spawn(RigidBody(MOMENTS, 0.5, rotor=rotor, position=position), AngularState(plane))
        makers = (
            lambda: Hinge(body, other, point=position / 2, plane=plane, friction=0.1, limits=(-0.3, 0.4)),  # noqa: B023
            lambda: Slider(body, other, direction=plane.dual(), stiffness=20, damping=1),  # noqa: B023
            lambda: BallJoint(body, other, point=position / 2),  # noqa: B023
            lambda: Weld(body, other),  # noqa: B023
            lambda: Strut(body, other, anchor=position + plane.dual()),  # noqa: B023
        )
        world.spawn(makers[kind]())
        bodies.append(body)
    spin, drift = world.angular_momentum(), Drift(world)
    world.step(240)
    assert close(world.angular_momentum(), spin) and close(world.momentum(), Vector())
    assert abs(drift.sample()[0]) < 0.01
