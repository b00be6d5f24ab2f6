"""Each scene with joints against its known physics."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from polhode.engine import BallJoint, Bivector, Collider, Drift, Ground, Hinge, RigidBody
from polhode.scenes import (
    atwood,
    bicycle,
    cardan,
    cmg,
    double_pendulum,
    falling_cat,
    gimbal,
    governor,
    maxwell_wheel,
    ragdoll,
    robot,
    skater,
    turntable,
)
from support import X, Y, Z, close

G = 9.81


def moment(world, entity, axis):
    """About a line through the origin."""
    body = world.get(entity, RigidBody)
    plane = (~body.rotor).rotate(Bivector.from_dual(axis))
    return (body.moments(plane) | ~plane) + body.mass * abs(body.position ^ axis) ** 2


def angles(world, seconds, every=1):
    hinges, rows = [hinge for _, hinge in world.find(Hinge)], []
    for _ in range(round(seconds / world.dt / every)):
        world.step(every)
        rows.append([hinge.angle for hinge in hinges])
    return np.array(rows).T


def test_the_gimbal_precesses_and_nods():
    world = gimbal.build(spin=100, weight=0.02)
    spin = 100 * moment(world, 3, X)
    nodding = spin / math.sqrt(sum(moment(world, e, Z) for e in (1, 2, 3)) * sum(moment(world, e, Y) for e in (2, 3)))
    outer, inner, _ = angles(world, 5)
    lows = np.flatnonzero((inner[1:-1] < inner[:-2]) & (inner[1:-1] < inner[2:]))
    assert outer[-1] / 5 == pytest.approx(0.02 * G * gimbal.ARM / spin, rel=5e-3)
    assert math.tau / (np.diff(lows).mean() * world.dt) == pytest.approx(nodding, rel=2e-3)


def test_a_pushed_gimbal_climbs_until_it_locks():
    world = gimbal.build(weight=0, push=0.05)
    upright = 40 * moment(world, 3, X) / 0.05  # when the push has given it all the wheel's momentum
    outer, inner, _ = angles(world, upright + 3, 8)
    halfway = round(upright / 2 * 30)
    assert inner[halfway] == pytest.approx(math.pi / 6, abs=0.03) and outer[halfway] < 0.1
    assert inner[-1] == pytest.approx(math.pi / 2, abs=0.15) and outer[-1] > 10
    assert world.angular_momentum().e12 == pytest.approx(0.05 * world.time, rel=1e-10)


def test_the_turntable_takes_twice_the_wheels_momentum():
    world = turntable.build()
    spin = world.angular_momentum().e12
    world.step(1200)
    orbiting = world.get(3, RigidBody).mass * abs(world.body(3).position ^ Z) ** 2
    inertia = moment(world, 1, Z) + moment(world, 2, Z) + orbiting
    assert turntable.metrics(world)["stool_rate"] == pytest.approx(2 * spin / inertia, rel=1e-6)
    world.step(1680)
    assert abs(turntable.metrics(world)["stool_rate"]) < 1e-6


@pytest.mark.parametrize("given", [{}, {"bend": 1.0}])
def test_the_cat_turns_by_kane_and_schers_angle(given):
    world, bend = falling_cat.build(**given), given.get("bend")
    along = world.find(Hinge)[0][1].plane.dual()
    center = world.bodies.mass @ world.bodies.position[:, 2] / 4.2
    whole = sum(moment(world, e, X) for e, _ in world.find(RigidBody)) - 4.2 * center**2
    world.step(960)
    turn = falling_cat.metrics(world)["turn"]
    assert turn == pytest.approx(math.tau * 2 * 0.0036 * along.x / whole, abs=1e-6)
    assert close(world.angular_momentum(), Bivector(), 1e-14) and (bend or turn == pytest.approx(math.pi, abs=1e-3))


def test_the_skater_spins_up_by_the_work_of_her_arms():
    world = skater.build()
    out, close_in = (moment(world, 1, Z) + 6 * reach**2 for reach in (skater.OUT, skater.IN))
    world.step(1200)
    found = skater.metrics(world)
    assert found["spin"] == pytest.approx(2 * out / close_in, rel=1e-8)
    assert found["work"] == pytest.approx(2 * out * (out / close_in - 1), rel=1e-3)


def test_the_double_pendulum_follows_lagranges_equations():
    own, length = (0.05**2 + 0.5**2) / 12, 0.5

    def slope(_, y):
        coupling, apart = length**2 / 2, y[0] - y[1]
        mass = [[own + 1.25 * length**2, coupling * math.cos(apart)], [coupling * math.cos(apart), own + length**2 / 4]]
        upper = -coupling * math.sin(apart) * y[3] ** 2 - 1.5 * G * length * math.sin(y[0])
        lower = coupling * math.sin(apart) * y[2] ** 2 - 0.5 * G * length * math.sin(y[1])
        return [*y[2:], *np.linalg.solve(mass, [upper, lower])]

    upper, lower = solve_ivp(slope, (0, 2), [2, 2.6, 0, 0], method="DOP853", rtol=1e-12, atol=1e-12).y[:2, -1]
    assert angles(double_pendulum.build(), 2, 480)[:, -1] == pytest.approx([upper - 2, lower - upper - 0.6], abs=1e-4)


def test_the_gyroscopes_slew_the_craft_with_their_momentum():
    world = cmg.build()
    wheel = 60 * world.get(3, RigidBody).moments.i12
    world.step(360)
    tilt, rate = world.find(Hinge)[0][1].angle, world.body(1).omega_space.e12
    inertia = sum(moment(world, e, Z) for e, _ in world.find(RigidBody)) - 2 * wheel / 60 * math.sin(tilt) ** 2
    assert rate * inertia == pytest.approx(2 * wheel * math.sin(tilt), rel=1e-3) and tilt > 0.9
    world.step(4440)
    assert cmg.metrics(world)["pointing_error"] < 1e-4 and close(world.angular_momentum(), Bivector(), 1e-12)


@pytest.mark.parametrize("fixed", [True, False])
def test_the_arm_holds_its_pose_or_sags(fixed):
    held, limp = robot.build(fixed=fixed, hold=True), robot.build(fixed=fixed)
    drift = Drift(limp)
    held.step(480)
    limp.step(2400)
    assert max(abs(hinge.angle) for _, hinge in held.find(Hinge)) < 1e-4
    assert limp.find(Hinge)[1][1].angle > 1.5 and abs(drift.sample()[0]) < 0.01


def test_atwoods_pulley_takes_half_its_mass_and_the_difference_of_the_tensions():
    world, a = atwood.build(heavy=0.7, light=0.4, pulley=3), G * 0.3 / (1.1 + 1.5)
    world.step(120)
    right = {"speed": a / 2, "heavy_tension": 0.7 * (G - a), "light_tension": 0.4 * (G + a)}
    assert atwood.metrics(world) == pytest.approx(right, rel=1e-6)


def test_maxwells_wheel_falls_slowly_and_climbs_back_but_for_the_jerk():
    world, inertia = maxwell_wheel.build(), maxwell_wheel.wheel(0.005).inertia()
    mass, turning = inertia.mass + 1e-3, inertia.tensor()[0, 0] / 0.005**2
    heights = world.record(1900).position[:, 0, 2]
    assert heights[480] == pytest.approx(-2 * G * mass / (mass + turning), rel=1e-5)
    kept = ((turning - mass) / (turning + mass)) ** 2  # L about the thread's end is kept through the jerk
    assert heights[heights.argmin() :].max() == pytest.approx((1 - kept) * heights.min(), rel=1e-3)


def test_the_cardan_shaft_follows_its_tangent_law():
    world = cardan.build(bend=0.7)
    for _ in range(30):
        world.step(17)
        given, got, ratio = cardan.metrics(world).values()
        assert math.sin(got) * math.cos(given) == pytest.approx(
            math.cos(0.7) * math.sin(given) * math.cos(got), abs=1e-11
        )
        assert ratio == pytest.approx(math.cos(0.7) / (1 - (math.sin(0.7) * math.sin(given)) ** 2), rel=1e-9)
    assert abs(world.energy().dissipated) < 1e-12


def test_the_governor_settles_where_virtual_work_says_and_hunts_without_damping():
    world, arm = governor.build(), governor.ARM.inertia()
    world.step(7200)
    speed, lift = governor.metrics(world).values()
    assert 0.6 * (1 - lift / governor.SHUT) == pytest.approx(0.05 * speed, rel=1e-3)
    cos = math.cos(governor.START) - lift / (2 * governor.LINK)
    sin, reach, (across, _, along) = math.sqrt(1 - cos**2), abs(arm.center), arm.tensor().diagonal()
    flinging = arm.mass * (governor.OFFSET + reach * sin) * reach * cos + (across - along) * sin * cos
    assert speed**2 * flinging == pytest.approx(G * sin * (arm.mass * reach + 0.2 * governor.LINK), rel=1e-3)
    world = governor.build(damping=0)
    world.step(3600)
    assert np.ptp(world.record(720).position[:, 1, 2]) > 0.03


@pytest.mark.filterwarnings("error")
def test_the_ragdoll_keeps_within_its_limits_and_comes_to_rest_on_the_ground():
    world, worst = ragdoll.build(), -1.0
    drift, balls = Drift(world), [ball for _, ball in world.find(BallJoint)]
    own = [(~world.body(ball.body).rotor).rotate(ball.direction) for ball in balls]
    for _ in range(200):
        world.step(6)
        for ball, direction in zip(balls, own, strict=True):
            cosine = world.body(ball.body).rotor.rotate(direction) | ball.direction
            worst = max(worst, math.acos(min(cosine, 1)) - ball.swing)
    heights = [Ground().clearance(world.get(e, RigidBody), each.shape) for e, each in world.find(Collider)[:11]]
    assert abs(worst) < 1e-8 and world.energy().kinetic < 1e-6 and min(heights) > -1e-4
    assert world.body(1).position.z < 0.6 and drift.energy < 0.01


@pytest.mark.parametrize(("speed", "stable"), [(4.1, False), (4.5, True), (5.8, True), (6.4, False)])
def test_the_bicycle_rights_itself_only_between_its_two_speeds(speed, stable):
    world, leans = bicycle.build(speed=speed, push=0.01), []
    for _ in range(140):
        world.step(48)
        leans.append(abs(bicycle.metrics(world)["lean"]))
    assert (max(leans[110:]) < max(leans[50:80])) == stable
