"""Careless worlds go on: overlaps, teleports, presses and motors that meet something."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jumbles import contraption, jumble

from crowds import BALL, CUBE, colliding, put
from polhode.engine import (
    Box,
    Gravity,
    Hinge,
    Kinematic,
    RigidBody,
    Rotor,
    SolverSettings,
    Sphere,
    Vector,
    Weld,
)
from support import E12, E31, Z
from table import G, clearance, table

QUIET = pytest.mark.filterwarnings("ignore:Entity .* deep in entity", "ignore:The solver ran out", "ignore:A blow at")


def test_a_deep_overlap_warns_once_of_both_and_parts_with_no_speed():
    world = colliding()
    first, second = put(world, CUBE, (0, 0, 0)), put(world, BALL, (0.02, 0, 0), mass=3)
    with pytest.warns(UserWarning, match=f"Entity {first} is 0.08 m deep in entity {second}") as caught:
        for _ in range(60):
            world.step()
    assert len(caught) == 1 and world.energy().kinetic == 0
    assert world.bodies.position[:, 0] == pytest.approx([-0.06, 0.04], abs=1e-5)


@QUIET
def test_bodies_at_one_place_part():
    world = colliding()
    for shape in (BALL, BALL, CUBE, CUBE):
        put(world, shape, (0, 0, 0))
    world.step(240)
    world.step()
    assert world.energy().kinetic == 0 and world.stats.overlap < 1e-4


@pytest.mark.parametrize("depth", [0.1, 5])
def test_a_buried_body_comes_up_at_the_set_speed_and_stays_there(depth):
    world = table(CUBE, height=-depth)
    world.spawn(SolverSettings(max_depenetration_speed=2))
    with pytest.warns(UserWarning, match=f"Entity 1 is {depth} m deep in entity 2"):
        run = world.record(720)
    assert np.diff(run.position[:, 0, 2]).max() == pytest.approx(2 * world.dt, rel=0.03)
    assert np.abs(run.velocity).max() < 1e-6 and abs(clearance(world)) < 1e-5


def test_a_lift_that_is_moved_by_its_position_carries_its_crate():
    world = colliding()
    lift, crate = put(world, Box(1, 1, 0.1), (0, 0, 0), Kinematic()), put(world, CUBE, (0, 0, 0.1), Gravity())
    for _ in range(240):
        world.body(lift).position += 0.005 * Z
        world.step()
    assert world.body(crate).position.z == pytest.approx(1.3, abs=1e-3) and abs(world.body(crate).velocity) < 1e-6


@QUIET
def test_a_marble_rides_a_board_that_is_tilted_by_its_rotor():
    world = colliding()
    board = world.body(put(world, Box(2, 2, 0.1), (0, 0, 0), Kinematic()))
    marble = world.body(put(world, Sphere(0.02), (0.8, 0, 0.07), Gravity()))
    for frame in range(15):
        board.rotor = Rotor.from_plane_angle(E31, -0.015 * min(frame, 12))
        world.advance(1 / 60)
    assert (~board.rotor).rotate(marble.position).z == pytest.approx(0.07, abs=1e-4) and marble.velocity.x < 0


@QUIET
@pytest.mark.parametrize("restitution", [0, 1])
def test_a_crushed_crate_costs_an_ordinary_tick(restitution):
    world = colliding(ground=True)
    put(world, Box(1, 1, 0.1), (0, 0, 0.16), Kinematic(), velocity=(0, 0, -0.3))
    crate = world.body(put(world, CUBE, (0.1, 0, 0.05), Gravity(), restitution=restitution))
    world.step(60)
    assert world.stats.substeps < 3 * 60 and world.stats.impacts < 60 and world.stats.overlap > 0.03
    assert abs(crate.velocity) < 1


@QUIET
@pytest.mark.parametrize("motor", [{"motor_position": 1}, {"motor_rate": 2}], ids=["position", "rate"])
def test_a_motor_with_no_limit_stalls_on_the_ground(motor):
    world = colliding(ground=True)
    arm = put(world, Box(0.6, 0.06, 0.06), (0.3, 0, 0.15), mass=2)
    world.spawn(hinge := Hinge(arm, point=0.15 * Z, plane=E31, **motor))
    world.step(120)
    world.step(100)
    assert hinge.angle == pytest.approx(np.arcsin(0.15 / np.hypot(0.6, 0.03)) - np.arctan(0.05), abs=1e-3)
    assert world.stats.substeps < 1000 and not world.stats.limited and hinge.effort > 100


@QUIET
@pytest.mark.parametrize("depth", [0.001, 0.06])
def test_an_overlap_that_joints_hold_shut_stays_and_costs_no_more_with_time(depth):
    world = colliding()
    world.spawn(Weld(put(world, CUBE, (0, 0, 0)), put(world, CUBE, (0.1 - depth, 0, 0)), collide=True))
    world.step(200)
    assert world.stats.substeps == 200 and world.stats.overlap == pytest.approx(depth)
    assert world.energy().kinetic < 1e-20 and np.abs(world.bodies.position[0]).max() < 1e-9


def test_a_cart_whose_steered_wheels_graze_its_body_stays_parked():
    world = colliding(ground=True)
    body = put(world, Box(2, 0.8, 0.2), (0, 0, 0.3), Gravity(), mass=300)
    for hub in (Vector(x, y, 0.2) for x in (-0.7, 0.7) for y in (-0.57, 0.57)):
        knuckle = world.spawn(RigidBody.solid(Sphere(0.04), mass=1, position=hub), Gravity())
        world.spawn(Hinge(knuckle, body, point=hub, plane=E12, motor_position=0, max_effort=1000))
        world.spawn(Hinge(put(world, Sphere(0.2), hub.to_array(), Gravity(), mass=8), knuckle, point=hub, plane=E31))
    world.step(240)
    assert world.energy().kinetic < 0.01 and world.body(body).position.z == pytest.approx(0.3, abs=1e-3)


JAMMED = pytest.mark.xfail(strict=True, reason="sweeps through joints run out in a jam, which then gains energy")
BUDGETS = SolverSettings(max_substeps=32, max_iterations=60, max_impacts=16)


def tick_within_the_budgets(world):
    """A substep may solve again after its impacts, for a wedge, and for each of five halvings."""
    world.step()
    stats = world.stats
    assert stats.substeps <= 32 and stats.impacts <= 16 * 9 + 16 and stats.iterations <= 60 * (10 * stats.substeps + 1)
    assert np.isfinite(world.energy().kinetic)


@QUIET
@given(st.integers(0, 10**6))
def test_a_jumble_that_nothing_drives_gains_no_energy(seed):
    """Parting overlaps lifts bodies, so that they may fall again: each tick is judged by itself."""
    world = jumble(seed)
    world.spawn(BUDGETS)
    scale = world.energy().kinetic + world.bodies.mass.sum() * G * 0.25
    for _ in range(24):
        before = world.energy()
        tick_within_the_budgets(world)
        after = world.energy()
        assert min(after.kinetic - before.kinetic, after.mechanical - before.mechanical) < 0.02 * scale


@QUIET
@settings(max_examples=20)
@given(st.integers(0, 10**6))
def test_a_jumble_with_motors_under_a_press_goes_on(seed):
    world = jumble(seed, motors=True, press=True)
    world.spawn(BUDGETS)
    for _ in range(round(0.3 / world.dt)):
        tick_within_the_budgets(world)


@QUIET
@pytest.mark.filterwarnings("ignore:.*rings too fast")
@pytest.mark.parametrize("seed", [*range(40), *(pytest.param(seed, marks=JAMMED) for seed in (138, 273))])
def test_a_contraption_goes_on_and_gains_no_energy(seed):
    world = contraption(seed)
    world.spawn(SolverSettings(max_substeps=64))
    before = world.energy().mechanical
    world.step(100)
    assert world.energy().mechanical < 1.1 * before
