import numpy as np
import pytest
from hypothesis import given

from polhode.engine import AngularState, Bivector, FreeMotion, Moments, RigidBody, TickError, Torque, World
from polhode.engine.testing import assert_conserved, assert_same_rotation
from polhode.systems import physics
from reference import CASES, FREE
from support import E12, MOMENTS, OMEGA, bivectors, close, moments, rotors, tumbler


def error(case, order, ticks=None):
    world = case.world(order, ticks)
    world.step(ticks or case.ticks)
    return world.body(1).rotor.angle_to(case.final_rotor), world.body(1).omega


@pytest.mark.parametrize(
    ("name", "order"), [(name, order) for name, case in CASES.items() for order in case.tolerances]
)
def test_reference_cases(name, order):
    angle, omega = error(CASES[name], order)
    assert angle < CASES[name].tolerances[order]
    assert close(
        omega, Bivector.from_array(CASES[name].final_omega), CASES[name].tolerances[order] * 3 * omega.modulus()
    )


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", sorted(CASES.keys() - FREE.keys()))
def test_order_under_torque(name, order):
    ticks = 2400 if name == "heavy top" else 400
    coarse, fine = (error(CASES[name], order, count)[0] for count in (ticks, 2 * ticks))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.25)


def test_free_motion_has_order_6():
    start, errors = Bivector(e23=0.5, e31=6, e12=0.5), []
    for rate in (205, 307):  # both without substeps
        world = World(1 / rate, physics())
        world.spawn(RigidBody(MOMENTS), AngularState(start))
        world.step(rate)
        errors.append(world.body(1).rotor.angle_to(FreeMotion(MOMENTS, start).at(1)[0]))
    assert np.log(errors[0] / errors[1]) / np.log(307 / 205) == pytest.approx(6, abs=0.3)


@pytest.mark.parametrize("name", FREE)
def test_energy_and_momentum_stay_to_rounding(name):
    assert_conserved(FREE[name].world(), 14_400, energy=1e-12, angular_momentum=1e-12)


def test_a_million_ticks():
    assert_conserved(FREE["middle plane flips"].world(), 1_000_000, energy=1e-10, angular_momentum=1e-10)


@given(moments, bivectors, rotors)
def test_any_body_follows_the_closed_form(inertia, omega, rotor):
    world = World(1 / 60, physics())
    world.spawn(RigidBody(inertia, rotor=rotor), AngularState(omega))
    assert_conserved(world, 100, energy=1e-13, angular_momentum=1e-13)
    assert_same_rotation(world.body(1).rotor, FreeMotion(inertia, omega, rotor).at(world.time)[0], tolerance=1e-10)


@pytest.mark.parametrize(
    ("inertia", "omega", "dt"),
    [
        ((1, 2, 3), (1, 2, 3), 0.01),  # a flat plate
        ((1, 1, 0), (1, 2, 0), 0.01),
        ((1e-12, 1, 1 + 5e-13), (3, 1, 2), 0.01),
        ((1e-200, 2e-200, 2.5e-200), (1, 2, 3), 0.01),
        ((8.0101e37, 8.0103e37, 8.0365e37), (1e-9, 0, 7.29e-5), 3600),  # the Earth
    ],
)
def test_extreme_bodies(inertia, omega, dt):
    world = World(dt, physics())
    world.spawn_many(moments=[inertia], omega=omega)
    world.step(500)
    assert_same_rotation(world.body(1).rotor, FreeMotion(inertia, Bivector.from_array(omega)).at(500 * dt)[0])


def test_too_fast_a_spin_stops_at_the_last_good_tick():
    def build():
        world = World(1.0, physics())
        world.spawn_many(moments=Moments(i23=1, i31=1, i12=1), omega=np.tile(OMEGA.to_array(), (70, 1)))
        world.add(70, Torque(body=3000 * E12))
        return world

    world, good = build(), build()
    with pytest.raises(TickError, match=r"tick 4: entity 70 would turn 1050\d") as stop:
        world.step(50)
    good.step(3)
    assert (stop.value.entity, stop.value.tick) == (70, 4) and world.digest() == good.digest()


@pytest.mark.parametrize(("column", "cause"), [("torque", "torque"), ("force", "force"), ("omega", "state")])
def test_a_non_finite_value_names_the_entity_and_the_tick(column, cause):
    def spoil(world):
        if world.tick == 5:
            getattr(world.bodies, column)[0] = np.nan

    world, good = tumbler(torques=[spoil]), tumbler()
    if column == "omega":
        world = tumbler()
        world.step(5)
        spoil(world)
    with pytest.raises(TickError, match=f"tick 6: entity 1 has a {cause} that is not finite"):
        world.step(10)
    good.step(5)
    assert world.tick == 5 and world.body(1).rotor == good.body(1).rotor


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_within_a_tick_rolls_it_back(kind):
    def fail(world):
        if world.time > 2.5 * world.dt:
            raise kind

    world, good = tumbler(Torque(body=E12), torques=[fail]), tumbler(Torque(body=E12))
    with pytest.raises(kind):
        world.step(10)
    good.step(2)
    assert world.digest() == good.digest() and world.time == good.time
