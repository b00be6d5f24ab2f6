"""Own axes, wheels in any planes, a turning target and thrusters."""

import math
import warnings

import numpy as np
import pytest
from scipy.optimize import linprog

from polhode.engine import (
    AttitudeController,
    Bivector,
    CentralForce,
    Drag,
    Inertia,
    ReactionWheels,
    RigidBody,
    Rotor,
    Thruster,
    Torque,
    TorqueProfile,
    Trajectory,
    Vector,
    World,
)
from polhode.engine.testing import assert_conserved
from polhode.systems import physics
from support import E12, E23, E31, X, Y, Z, close, textbook

TENSOR = 0.002 * np.array([[1.0, 0.01, 0.01], [0.01, 1.005, 0.01], [0.01, 0.01, 0.99]])
PYRAMID = [Bivector(e23=x, e31=y, e12=1) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
AXLES = np.array(Bivector.stack(PYRAMID).normalized())


def cubesat(*components, dt=0.02, order=2, center=Vector()):
    world = World(dt, physics(order=order))
    inertia = Inertia.from_tensor(TENSOR, mass=1.3, off_diagonal="tensor").placed(center)
    world.spawn(RigidBody.from_inertia(inertia), *components)
    assert world.get(1, RigidBody).axes.angle() > 0.5
    return world


def pyramid(**options):
    return ReactionWheels(**{"max_torque": 1e-3, "max_momentum": 0.01, "planes": PYRAMID} | options)


@pytest.mark.parametrize("wheels", [[], [pyramid()], [pyramid(failed=[2])]], ids=["none", "four", "three"])
def test_a_target_in_own_axes(wheels):
    target = Rotor.from_plane_angle(E23 + E12, 2)
    world = cubesat(AttitudeController(target, stiffness=2e-3, damping=4e-3, own_axes=True), *wheels)
    assert_conserved(world, 2000, energy=1e-8)
    assert world.body(1).own_rotor.angle_to(target) < 1e-8
    assert not wheels or abs(world.angular_momentum()) < 1e-16


def test_holding_the_identity_in_principal_axes_is_pointed_out():
    with pytest.warns(UserWarning, match="from its own: pass own_axes=True"):
        cubesat(AttitudeController(Rotor(), stiffness=1e-3, damping=1e-3)).step()


@pytest.mark.parametrize("way", ["component", "profile", "applied", "wheels"])
def test_a_torque_in_own_axes_and_its_record(way):
    torque = Bivector(e23=1e-4, e31=-2e-4, e12=1e-4)
    profile = TorqueProfile([0, 9], Bivector.stack([torque] * 2), frame="own")
    parts = {"component": [Torque(own=torque)], "profile": [profile], "wheels": [pyramid(command=torque)]}
    world = cubesat(*parts.get(way, []), dt=0.01)
    if way == "applied":
        world.body(1).apply_torque(own=torque)
        world.advance(2)
    run = world.record(until=2, every=50, own_axes=True)
    rotor, omega = textbook(TENSOR, Bivector(), 2, lambda *_: torque.to_array())
    assert run.rotor[-1, 0].angle_to(rotor) < (1e-3 if way == "wheels" else 1e-7)
    exact = np.linalg.solve(TENSOR, 2 * torque.to_array()) if way == "wheels" else omega.to_array()
    assert run.omega[-1, 0] == pytest.approx(exact, abs=1e-7)


def test_own_axes_at_the_command_line(cli):
    assert cli("run mesh --seconds 0.1 --out a.csv --own-axes").status == 0
    from polhode.scenes import mesh

    assert np.array_equal(Trajectory.load("a.csv").omega, mesh.build().record(until=0.1, own_axes=True).omega)
    assert "needs --out" in cli("run mesh --own-axes").err


@pytest.mark.parametrize("failed", [(), (1,), (0, 2)])
def test_wheels_share_a_torque_by_the_pseudo_inverse(failed):
    command = Bivector(e23=2e-4, e31=1e-4, e12=-1e-4)
    world = cubesat(pyramid(command=command, failed=failed, momenta=[1e-3, 0, 0, 0]))
    world.step(50)
    working = AXLES * np.isin(range(4), failed, invert=True)[:, None]
    wheels = world.get(1, ReactionWheels)
    assert wheels.momenta == pytest.approx((1e-3, 0, 0, 0) - np.linalg.pinv(working.T) @ command.to_array(), abs=1e-10)
    assert close(
        world.get(1, RigidBody).axes.rotate(wheels.momentum), Bivector.from_array(wheels.momenta @ AXLES), 1e-16
    )


def test_the_others_make_up_for_a_wheel_at_its_limit():
    direction = np.array([1, 0.6, 0.5])
    best = linprog(
        [0, 0, 0, 0, -1], A_eq=np.c_[AXLES.T, -direction], b_eq=[0] * 3, bounds=[(-1e-3, 1e-3)] * 4 + [(0, 1)]
    )
    command = 0.999 * best.x[4] * direction
    assert np.abs(np.linalg.pinv(AXLES.T) @ command).max() > 1.1e-3
    world = cubesat(pyramid(command=Bivector.from_array(command)))
    world.step(50)
    momenta = world.get(1, ReactionWheels).momenta
    assert -momenta @ AXLES == pytest.approx(command, rel=1e-9) and np.abs(momenta).max() < 1e-3 + 1e-15
    world.step(2000)
    assert np.abs(world.get(1, ReactionWheels).momenta).max() == pytest.approx(0.01, abs=1e-15)
    assert abs(world.angular_momentum()) < 1e-14


def test_wheels_are_set_copied_and_stored():
    world = cubesat(pyramid(command=1e-4 * E12), Drag(0.1), order=4)
    wheels = world.get(1, ReactionWheels)
    wheels.momenta, wheels.failed = [1e-3] * 4, [3]
    assert close(world.angular_momentum(), 4e-3 / math.sqrt(3) * E12, 1e-16)
    world.spawn(Thruster(1, force=0.01 * X, at=0.1 * Y, throttle=0.5))
    world.step(10)
    world.save("w")
    twins = world, world.copy(), World.load("w", systems=physics(order=4))
    for twin in twins:
        twin.step(10)
    assert len({twin.digest() for twin in twins}) == 1 and twins[2].get(1, ReactionWheels).failed == (3,)
    assert wheels.momenta == pytest.approx([1e-3 - 0.2e-4 * math.sqrt(3), 1e-3, 1e-3 - 0.2e-4 * math.sqrt(3), 1e-3])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: pyramid(planes=[X]), "must be a Bivector"),
        (lambda: pyramid(planes=[Bivector()]), "no direction"),
        (lambda: pyramid(planes=PYRAMID * 5), "1 to 16 planes"),
        (lambda: pyramid(failed=[4]), r"of the 4 planes given, from 0, not \[4\]"),
        (lambda: pyramid(momenta=[0, 1]), "There are 4 wheels"),
        (lambda: pyramid(momenta=[1] * 4), "exceeds"),
        (lambda: setattr(pyramid(), "momentum", E12), "set those"),
        (lambda: Thruster(1, force=X, throttle=2), "from 0 to 1, not 2"),
        (lambda: World().spawn(Thruster(1, force=X)), "entity 1 is none"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("order", [2, 4])
def test_nadir_pointing_does_not_lag(order):
    rate, radius = 1.1e-3, 6.9e6
    controller = AttitudeController(Rotor(), stiffness=2e-4, damping=2e-3, own_axes=True, target_rate=rate * E12)
    world = cubesat(controller, pyramid(), CentralForce(rate**2 * radius**3), dt=0.2, order=order)
    body = world.body(1)
    body.position, body.velocity = radius * X, rate * radius * Y
    with warnings.catch_warnings(action="error"):
        world.step(until=1500)
    assert abs(body.own_rotor.rotate(X) - body.position.normalized()) < 1e-6


def test_thrusters_add_up_and_follow_their_throttles():
    world = cubesat(center=0.02 * Z, dt=0.01)
    pair = [Thruster(1, force=side * 0.01 * Y, at=side * 0.05 * X + 0.02 * Z) for side in (1, -1)]
    main = Thruster(1, force=0.13 * Z, at=-0.1 * Z, throttle=0)
    for thruster in (*pair, main):
        world.spawn(thruster)
    world.step(100)
    rotor, _ = textbook(TENSOR, Bivector(), 1, lambda *_: np.array([0, 0, 1e-3]))
    assert world.body(1).own_rotor.angle_to(rotor) < 1e-6 and abs(world.momentum()) < 1e-16
    world.body(1).omega, main.throttle, pair[0].throttle, pair[1].throttle = Bivector(), 0.5, 0, 0
    world.step(100)
    assert close(world.body(1).velocity, world.body(1).own_rotor.rotate(0.05 * Z)) and close(
        world.body(1).omega, 0 * E31
    )
