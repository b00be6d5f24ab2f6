"""Order 6, wheels, the estimate of a run's error, and the warnings about too long a tick."""

import json
import math
import warnings

import numpy as np
import pytest

from polhode.engine import (
    AngularState,
    AttitudeController,
    Bivector,
    Damping,
    Drag,
    FreeMotion,
    Gravity,
    Load,
    Moments,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rotor,
    Spring,
    State,
    Strut,
    Vector,
    World,
)
from polhode.engine.testing import assert_conserved, estimate_error
from polhode.systems import law, physics
from support import E12, E31, MOMENTS, OMEGA, X, Z, textbook, tumbler

TILT = Rotor.from_plane_angle(Bivector(e23=1), 0.5)


def top(order, *more, dt=1 / 240):
    world = World(dt, physics(order=order))
    body = RigidBody(Moments(i23=2e-3, i31=2e-3, i12=3e-3), 0.5, rotor=TILT)
    world.spawn(body, AngularState(40 * E12), Pivot(-0.06 * Z), Gravity(), *more)
    return world


def true_top(seconds, drag=0.0):
    def torque(t, matrix, w):
        return np.cross((0, 0, 0.06), matrix.T @ (0, 0, -0.5 * 9.81)) - drag * w

    return textbook((3.8e-3, 3.8e-3, 3e-3), 40 * E12, seconds, torque, TILT)[0]


def test_the_heavy_top_at_order_6():
    world = top(6)
    world.step(2400)
    assert world.energy().mechanical == pytest.approx(top(6).energy().mechanical, rel=1e-13)
    finer = top(6, dt=1 / 960)
    finer.step(9600)
    assert world.body(1).rotor.angle_to(finer.body(1).rotor) < 1e-10
    assert world.body(1).rotor.angle_to(true_top(10)) < 1e-9  # which is as far as SciPy can be trusted


def test_order_6_keeps_a_free_bodys_energy_to_rounding():
    assert_conserved(tumbler(order=6, dt=0.02), 10_000, energy=2e-13, angular_momentum=2e-13)


@law
def _brake(body: State) -> Load:
    return Load(torque=-0.3 * abs(body.omega) * body.omega, torque_space=math.sin(3 * body.time) * E12)


def _by_hand(world):
    load = _brake(State(omega=world.body(1).omega, time=world.time))
    world.body(1).apply_torque(body=load.torque, space=load.torque_space)


@law
def _needle(body: State) -> Load:
    return Load(torque_space=math.cos(body.time) * (body.rotor.rotate(Vector(9, 0, 0)) ^ Z))


def _braking(t, matrix, w):
    return -0.3 * np.linalg.norm(w) * w + math.sin(3 * t) * matrix[2]


@pytest.mark.parametrize(
    ("parts", "torques", "torque", "dt"),
    [
        ([], [_brake], _braking, 0.2),
        ([], [_by_hand], _braking, 0.2),
        ([], [_needle], lambda t, matrix, w: 9 * math.cos(t) * np.cross((1, 0, 0), matrix[2]), 0.25),
        ([Damping(0.8)], [], lambda t, matrix, w: -0.8 * w, 0.2),
    ],
    ids=["law", "function", "positional law", "damping"],
)
def test_order_6_holds_whatever_the_load(parts, torques, torque, dt):
    exact, errors = textbook(MOMENTS.to_array(), OMEGA, 2, torque)[0], []
    for step in (dt, dt / 2):
        world = tumbler(*parts, dt=step, order=6, torques=torques)
        world.step(until=2)
        errors.append(world.body(1).rotor.angle_to(exact))
    assert 40 < errors[0] / errors[1] < 130 and errors[1] < 1e-6


def test_a_damped_spring_on_an_offset_pivot_keeps_the_order():
    def run(dt):
        world = top(4, dt=dt)
        world.spawn(Spring(1, stiffness=3, damping=0.5, anchor=X))
        world.step(until=0.5)
        return world.body(1).rotor

    assert run(0.01).angle_to(run(0.001)) > 12 * run(0.005).angle_to(run(0.001))


def test_a_load_that_has_gone_leaves_no_trace_on_order_6():
    world = top(6, Damping(1e-3))
    world.remove(1, Damping)
    twin = top(6)
    for each in (world, twin):
        each.step(50)
    assert world.digest() == twin.digest()


@pytest.mark.parametrize("dt", [1, 0.02, 0.005])
def test_a_dual_spin_craft_nutates_as_the_closed_form_says(dt):
    world = World(dt, physics())
    wheels = ReactionWheels(max_torque=1, max_momentum=500, momentum=300 * E12)
    world.spawn(RigidBody(Moments(i23=100, i31=100, i12=60)), AngularState(Bivector(e23=0.02, e12=0.001)), wheels)
    world.step(until=100)
    angle = 300 - 40 * 0.001
    assert (
        abs(world.body(1).omega - Bivector(e23=0.02 * math.cos(angle), e31=0.02 * math.sin(angle), e12=0.001)) < 2e-12
    )


def test_a_tumbling_gyrostat_is_as_exact_as_a_free_body():
    world = tumbler(ReactionWheels(max_torque=1, max_momentum=9, momentum=Bivector(e23=2, e31=-1, e12=3)))
    world.step(2400)
    assert world.body(1).rotor.angle_to(textbook(MOMENTS.to_array(), OMEGA, 10, held=(2, -1, 3))[0]) < 1e-10


def _pendulum():
    world = World(1 / 60, physics())
    world.spawn(Strut(world.spawn(Particle(position=X), Gravity()), anchor=Vector()))
    return world


def _swung(seconds):
    from scipy.special import ellipj, ellipk

    half = math.asin(math.sqrt(0.5) * ellipj(ellipk(0.5) - math.sqrt(9.81) * seconds, 0.5)[0])
    return Vector(math.sin(2 * half), 0, -math.cos(2 * half))


@pytest.mark.parametrize("order", [2, 4])
def test_the_estimate_for_a_top(order):
    world = top(order)
    assert 1 / 1.5 < estimate_error(world, 720).attitude / world.body(1).rotor.angle_to(true_top(3)) < 1.5


@pytest.mark.parametrize("dt", [1, 0.1, 0.005])
def test_the_estimate_sees_the_error_of_substeps_which_halving_dt_would_not(dt):
    world = tumbler(dt=dt)
    estimate = estimate_error(world, round(300 / dt))
    assert 1 / 3 < estimate.attitude / world.body(1).rotor.angle_to(FreeMotion(MOMENTS, OMEGA).at(300)[0]) < 3
    assert estimate.position == 0


def test_the_estimate_of_position_with_a_joint():
    run, estimate = _pendulum().record(600), estimate_error(_pendulum(), 600)
    truth = max(abs(Vector(*at) - _swung(t)) for t, at in zip(run.t, run.position[:, 0], strict=True))
    assert 1 / 1.5 < estimate.position / truth < 1.5


def test_the_estimate_in_contact_and_with_a_waiting_load():
    from polhode.scenes import rolling_coin

    world, fine = (rolling_coin.build(dt=dt) for dt in (1 / 250, 1 / 16_000))
    fine.step(until=1)
    assert 1 / 3 < estimate_error(world, 250).attitude / world.body(1).rotor.angle_to(fine.body(1).rotor) < 3
    pushed = tumbler()
    pushed.body(1).apply_force(X)
    assert estimate_error(pushed, 100).position < 1e-15


def test_check_at_the_command_line(cli):
    plain, checked = (json.loads(cli(f"run heavy_top --seconds 2 --json {more}").out) for more in ("", "--check"))
    assert checked["digest"] == plain["digest"] and "attitude_error" not in plain
    assert 1e-9 < checked["attitude_error"] < 1e-6 and 0 < checked["position_error"] < 1e-7
    assert "attitude error" in cli("run heavy_top --seconds 0.1 --check").out


def _stiff_spring(dt):
    world = World(dt, physics())
    world.spawn(Spring(world.spawn(Particle(0.01, position=X)), stiffness=1e4))
    return world, lambda: world.energy().potential / 5e3 + world.energy().kinetic / 5e3


def _slow_controller(dt):
    world, moments = World(dt, physics()), Moments(i23=2e-3, i31=2e-3, i12=2e-3)
    world.spawn(RigidBody(moments), AttitudeController(Rotor.from_plane_angle(E31, 0.1), stiffness=1.5, damping=30))
    return world, lambda: world.body(1).rotor.angle() / (0.1 * (1 - math.exp(-0.05 * world.time)))


def _thick_air(dt):
    world = World(dt, physics())
    world.spawn(Particle(1e-3, velocity=X), Drag(1))
    return world, lambda: world.body(1).position.x / 1e-3


@pytest.mark.parametrize("make", [_stiff_spring, _slow_controller, _thick_air])
def test_too_long_a_tick_is_reported_once_with_one_that_would_do(make):
    world = make(0.1)[0]
    with pytest.warns(UserWarning, match=r"Entity 1 has .* too fast for dt=0.1") as said:
        world.step()
        world.step(2)
    assert len(said) == 1 and said[0].filename == __file__
    world, ratio = make(float(str(said[0].message).split("dt=")[2].split()[0]))
    with warnings.catch_warnings(action="error"):
        world.step(until=0.5)
    assert ratio() == pytest.approx(1, abs=0.02)


def test_so_is_a_gain_that_is_raised_later():
    world = tumbler(AttitudeController(Rotor(), stiffness=1, damping=1))
    world.step(200)
    world.get(1, AttitudeController).stiffness = 1e5
    with pytest.warns(UserWarning, match="rings too fast"):
        world.step()
