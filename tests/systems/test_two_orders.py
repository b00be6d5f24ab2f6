"""Orders 4 and 6, in worlds with contact, limits or dry friction."""

import esper
import pytest

from crowds import BALL, CUBE, colliding, put
from polhode.engine import Box, Collider, Gravity, Ground, Hinge, Pivot, RigidBody, Spring, Vector, World
from polhode.systems import physics
from support import E12, E31, X, Y, Z, close

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ORDERS = pytest.mark.parametrize("order", [4, 6])


def pendulum(world, **settings):
    bar = world.spawn(RigidBody.solid(Box(1, 0.1, 0.1), mass=1, position=Vector(0.5, 9, 5)), Gravity())
    world.spawn(hinge := Hinge(bar, point=Vector(0, 9, 5), plane=E31, **settings))
    return hinge


@ORDERS
@pytest.mark.parametrize("collisions", [False, True])
def test_what_touches_moves_as_at_order_2_and_a_bystander_keeps_its_order(order, collisions):
    def made(order, dice=True, swinging=True):
        world = (
            colliding(ground=True, systems=physics(order=order)) if collisions else World(systems=physics(order=order))
        )
        world.spawn(*[Ground()] * (not collisions))
        box = put(world, CUBE, (0, 0, 0.05), Gravity(), velocity=(2, 0, 0), omega=5 * E12) if dice else None
        hinge = pendulum(world) if swinging else None
        world.step(240)
        return world, box, hinge

    (both, box, hinge), (low, _, _), (high, _, alone) = made(order), made(2, swinging=False), made(order, dice=False)
    assert both.body(box).position == low.body(box).position and hinge.angle == alone.angle
    assert both.stats.order_dropped and not high.stats.order_dropped and not low.stats.order_dropped


@ORDERS
def test_a_ball_drops_its_order_only_in_the_ticks_in_which_it_bounces(order):
    world = colliding(ground=True, systems=physics(order=order))
    put(world, BALL, (0, 0, 1.05), Gravity(), restitution=1)
    energy, dropped = world.energy().mechanical, 0
    for _ in range(480):
        world.step()
        dropped += world.stats.order_dropped
    assert 2 <= dropped <= 4 and world.energy().mechanical == pytest.approx(energy, rel=1e-9)


@ORDERS
def test_a_limit_costs_nothing_until_it_is_met(order):
    free, limited = World(systems=physics(order=order)), World(systems=physics(order=order))
    hinge, stopped = pendulum(free), pendulum(limited)
    limited.step(10), free.step(10)
    stopped.limits = (-1, 1.2)
    limited.step(60), free.step(60)
    assert stopped.angle == hinge.angle and not limited.stats.order_dropped
    limited.step(240)
    assert stopped.angle == pytest.approx(1.2) and limited.stats.order_dropped and stopped.limits == (-1, 1.2)
    assert limited.energy().balance == pytest.approx(free.energy().balance, abs=0.02)


def test_dry_friction_holds_at_order_4():
    world = World(systems=physics(order=4))
    hinge = pendulum(world, friction=6)
    world.step(60)
    assert abs(hinge.angle) < 1e-12 and world.stats.order_dropped


def test_what_a_spring_ties_to_a_collision_drops_with_it_and_momentum_holds():
    world = colliding(systems=physics(order=4))
    first, _ = put(world, BALL, (0, 0, 0), velocity=(1, 0.1, 0), restitution=0.5), put(world, CUBE, (0.3, 0, 0))
    world.spawn(Spring(first, other=put(world, BALL, (0, 1, 0)), stiffness=30, rest_length=0.9))
    momentum = world.momentum()
    world.body(first).apply_force(2.4 * Z)
    world.step(240)
    assert close(world.momentum(), momentum + 0.01 * Z, 1e-12) and world.stats.order_dropped and world.contacts


def test_a_run_is_the_same_by_steps_of_any_length_and_from_a_snapshot():
    world = colliding(ground=True, sleep=True, systems=physics(order=4))
    put(world, CUBE, (0, 0, 0.2), Gravity(), omega=3 * E31)
    world.spawn(RigidBody.solid(CUBE, mass=1, position=X + Y + Z), Pivot(0.2 * X), Gravity(), Collider(CUBE))
    pendulum(world, limits=(0, 1))
    world.step(40)
    world.save("a.snapshot")
    twin = World.load("a.snapshot", systems=physics(order=4))
    world.step(400)
    for _ in range(400):
        twin.step()
    assert twin.digest() == world.digest() and world.body(3).at_rest


def test_systems_that_are_parted_are_refused():
    class Between(esper.Processor):
        def process(self, world):
            pass

    systems = physics(order=4)
    world = colliding(ground=True, systems=[*systems[:3], Between(), *systems[3:]])
    put(world, BALL, (0, 0, 1))
    with pytest.raises(ValueError, match="must stand together"):
        world.step()
