"""How exactly a pair is solved depends on its bodies and what they touch, and the work of a tick is bounded."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crowds import BALL, CUBE, cloud, colliding, pile, put, tower
from levels import fix
from polhode.engine import (
    Bivector,
    Box,
    Cylinder,
    Gravity,
    HeightField,
    Hinge,
    Mesh,
    Rotor,
    SolverSettings,
    Sphere,
    TickError,
    Vector,
    World,
)
from polhode.engine.internal import store_of
from polhode.systems import physics
from support import E12, Z

G = 9.81
SLAB = Box(3, 3, 0.2)


def tossed(rate, seed, *, slabs=1, mass=1000, spin=0.0):
    """Where a box is soon after it lands on a stack of loose slabs, from the top one's face."""
    world, random = colliding(ground=True, dt=1 / rate), np.random.default_rng(seed)
    for k in range(slabs):
        put(world, SLAB, (0, 0, 0.1 + 0.2 * k), Gravity(), mass=mass)
    top, turn, omega = 0.2 * slabs, Rotor.from_array(random.normal(size=4)), 5 * random.normal(size=3)
    turning = {"rotor": turn, "omega": Bivector.from_array(omega)}
    box = put(world, Box(0.12, 0.08, 0.06), (0, 0, top + 0.12), Gravity(), velocity=(0.5, 0, 0), **turning)
    put(world, Sphere(0.1), (1, 1, top + 0.1), Gravity(), omega=spin * E12, friction=0)
    world.step(round(0.2 * rate))
    return world.body(box).position - top * Z


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(1, 6), st.floats(0, 200))
def test_a_busy_neighbour_and_heavy_bodies_beneath_leave_a_landing_as_it_was(seed, slabs, spin):
    assert abs(tossed(240, seed, slabs=slabs, spin=spin) - tossed(240, seed)) < 5e-5


@settings(max_examples=5)
@given(st.integers(0, 10**6), st.integers(2, 6), st.floats(0, 200))
def test_in_a_crowd_they_change_it_by_an_error_that_shrinks_with_the_tick(seed, slabs, spin):
    """Slabs that are little heavier than the box put it in a crowd. They do not move, so the truth is the same.

    It is the median, since a box that slaps down flat has no one outcome by Coulomb's law, at any tick.
    """
    truths = {each: tossed(3840, each) for each in range(seed, seed + 9)}
    coarse, fine = (
        np.median([abs(tossed(rate, each, slabs=slabs, mass=7, spin=spin) - at) for each, at in truths.items()])
        for rate in (120, 3840)
    )
    assert fine < coarse / 8 and fine < 3e-4


@pytest.mark.parametrize("count", [1, 16, 25])
def test_a_ball_bounces_off_a_stack_of_any_height_as_off_the_ground(count):
    world = colliding(ground=True)
    tower(world, count)
    world.step(120)
    rest = 0.1 * count + 0.05
    ball = world.body(put(world, BALL, (0, 0, rest + 0.2), Gravity(), mass=5, restitution=0.8))
    world.step(60)
    assert ball.position.z - rest + ball.velocity.z**2 / (2 * G) == pytest.approx(0.8**2 * 0.2, rel=0.01)


def test_a_tower_of_forty_stands_at_60_hz():
    world = colliding(ground=True, dt=1 / 60)
    tower(world, 40)
    start = world.bodies.position.copy()
    world.step(600)
    assert np.abs(world.bodies.position - start).max() < 5e-3 and not world.stats.limited


def test_a_tower_that_is_owed_more_sweeps_than_it_may_have_says_so():
    world = colliding(ground=True, dt=1 / 60)
    tower(world, 60)
    with pytest.warns(UserWarning, match="max_iterations=200"):
        world.step(3)
    assert world.stats.limited


@pytest.mark.filterwarnings("ignore:.*deep in")
@pytest.mark.parametrize("seed", range(3))
def test_coins_settle_at_60_hz(seed):
    world = colliding(ground=True, dt=1 / 60)
    coins = cloud(world, 27, [Cylinder(0.012, 0.002)], seed=seed, spacing=0.03, speed=0)
    for coin in coins:
        world.add(coin, Gravity())
    world.bodies.position[:, 2] += 0.08
    world.step(180)
    world.step(60)
    assert world.stats.overlap < 5e-4 and world.bodies.position[:, 2].min() > 0.0009
    assert np.median(np.linalg.norm(world.bodies.velocity, axis=1)) < 2e-3


def test_a_cylinder_slides_level_over_flat_triangles():
    world = colliding(dt=1 / 60)
    fix(world, HeightField(np.zeros((17, 17))), friction=0)
    put(world, Cylinder(0.25, 0.5), (-3, -2, 0.25), Gravity(), velocity=(3, 2, 0), friction=0)
    assert np.abs(world.record(110).position[:, 0, 2] - 0.25).max() < 1e-6


HULL = Mesh.hull(np.array(np.meshgrid(*[(-0.5, 0.5)] * 3)).reshape(3, -1).T * (1, 0.9, 1))


@pytest.mark.parametrize("shape", [Box(1, 1, 1), HULL, Cylinder(0.5, 1)], ids=["box", "hull", "cylinder"])
def test_a_crate_on_fine_terrain_has_few_pairs_and_rests_on_its_peaks(shape):
    world, heights = colliding(), np.random.default_rng(0).normal(0, 0.001, (101, 101))
    fix(world, HeightField(heights, spacing=0.02))
    crate = world.body(put(world, shape, (0, 0, 0.6), Gravity(), rotor=Rotor.from_rotation_vector((0.1, 0.05, 0.3))))
    for _ in range(300):
        world.step()
        assert len(store_of(world).contacts.now.manifolds) < 150 and world.stats.overlap < 2e-3
    x, y = np.meshgrid(*[np.linspace(-1, 1, 101)] * 2, indexing="ij")
    points = np.column_stack([x.ravel(), y.ravel(), heights.ravel()]) - crate.position.to_array()
    own = (~crate.own_rotor).rotate(Vector.from_array(points)).to_array()
    round_face = isinstance(shape, Cylinder)
    under = own[np.hypot(*own[:, :2].T) < 0.5 if round_face else (abs(own[:, :2]) < (0.5, 0.45)).all(axis=1)]
    assert -3e-4 < -0.5 - under[:, 2].max() < 1e-3 and abs(crate.velocity) < 1e-4


def test_a_crate_slides_down_a_finely_cut_slope_by_coulombs_law():
    world, angle = colliding(), 0.5
    x = np.linspace(-2, 2, 201)
    fix(world, HeightField(np.outer(-np.tan(angle) * x, np.ones(61)), spacing=0.02), friction=0.3)
    turn = Rotor.from_rotation_vector((0, angle, 0))
    start = turn.rotate(Vector(-1, 0, 0.2))
    crate = world.body(put(world, Box(0.8, 0.8, 0.4), start.to_array(), Gravity(), rotor=turn, friction=0.3))
    world.step(240)
    assert abs(crate.velocity) == pytest.approx(G * (np.sin(angle) - 0.3 * np.cos(angle)), rel=1e-3)
    assert abs((~turn).rotate(crate.position).z - 0.2) < 1e-4


def test_hundreds_of_bodies_in_one_place_are_refused_and_nothing_changes():
    world = colliding(ground=True)
    cubes = [put(world, CUBE, (0, 1e-5 * k, 1), Gravity()) for k in range(600)]
    before = world.digest()
    with pytest.raises(TickError, match=f"entity {cubes[0]} has its collider in the same place as 599 others"):
        world.step()
    assert world.digest() == before
    world.bodies.position[:, 0] = np.arange(600)
    world.step()
    assert world.tick == 1


def test_so_many_may_share_a_place_if_they_do_not_meet():
    world = colliding(ground=True)
    for _ in range(600):
        put(world, CUBE, (0, 0, 0.05), Gravity(), layer=2, mask=1)
    world.step(3)
    assert np.abs(world.bodies.position[:, 2] - 0.05).max() < 1e-6


@pytest.mark.filterwarnings("ignore:.*deep in")
def test_the_work_of_a_pile_is_bounded_in_each_tick():
    world, ticks = colliding(ground=True, dt=1 / 60), []
    pile(world, 400)
    for _ in range(180):
        world.step()
        ticks.append(world.stats)
    assert not any(each.limited for each in ticks) and max(each.overlap for each in ticks) < 0.03
    assert max(each.iterations for each in ticks) < 1500 and np.mean([each.iterations for each in ticks]) < 250
    assert sum(each.repeats for each in ticks) < 30 and sum(each.impacts for each in ticks) < 2 * 400


def test_real_time_keeps_to_its_budgets_and_says_nothing(recwarn):
    world, budgets, limited = colliding(ground=True, dt=1 / 60), SolverSettings.real_time(), 0
    world.spawn(budgets)
    pile(world, 400)
    for _ in range(240):
        world.step()
        limited += world.stats.limited
        assert world.stats.substeps <= budgets.max_substeps and world.stats.overlap < 0.1
        assert world.stats.iterations <= (3 * budgets.max_substeps + 1) * budgets.max_iterations
    assert limited and not recwarn and world.stats.overlap < 2e-3 and world.energy().kinetic < 1e-2


def test_real_time_has_the_same_law():
    world = colliding(ground=True, dt=1 / 60)
    world.spawn(SolverSettings.real_time())
    rolling = world.body(put(world, BALL, (0, 0, 0.05), Gravity(), velocity=(1.4, 0, 0)))
    bouncing = world.body(put(world, BALL, (0, 1, 1.05), Gravity(), restitution=0.8))
    world.step(45)
    assert rolling.velocity.x == pytest.approx(5 / 7 * 1.4, rel=1e-6)
    assert bouncing.position.z - 0.05 + bouncing.velocity.z**2 / (2 * G) == pytest.approx(0.8**2, rel=1e-3)
    free = colliding()
    free.spawn(SolverSettings.real_time())
    cloud(free, 64, [CUBE, BALL], inward=4, speed=0.2, spin=5, restitution=0.5)
    spin = free.angular_momentum()
    free.step(120)
    assert len(free.contacts) > 64 and abs(free.angular_momentum() - spin) < 1e-12 * abs(spin)


def test_real_time_takes_changes_and_is_stored():
    changed = SolverSettings.real_time(max_iterations=12)
    assert (changed.max_iterations, changed.precise, changed.warn) == (12, False, False)
    assert "precise=False" in repr(changed) and "precise" not in repr(SolverSettings())
    with pytest.raises(TypeError, match="SolverSettings warn"):
        SolverSettings(warn="no")
    world = colliding(ground=True)
    entity = world.spawn(changed)
    pile(world, 27, layers=3)
    world.step(60)
    world.save("pile.snapshot")
    again = World.load("pile.snapshot", systems=physics())
    world.step(30), again.step(30)
    assert again.get(entity, SolverSettings) == changed and again.digest() == world.digest()


def test_a_blow_makes_the_tick_again_only_for_the_islands_that_it_joins():
    """A bullet sends one ball into another within the tick. A pendulum and a sliding cube are far away."""

    def world_with(bullet):
        world = colliding(ground=True, dt=1 / 60)
        slider = put(world, CUBE, (0, 5, 0.05), Gravity(), velocity=(1, 0, 0))
        bob = put(world, CUBE, (0.5, 9, 2), Gravity())
        world.spawn(hinge := Hinge(bob, point=(0, 9, 2), plane=Bivector(e31=1)))
        elastic = {"restitution": 1, "friction": 0}
        balls = [put(world, BALL, (x, 0, 1), velocity=(bullet * (x == 0), 0, 0), **elastic) for x in (0, 0.15, 0.75)]
        world.spawn(Hinge(put(world, BALL, (0.75, 0, 1.101)), point=(0.75, 0, 2), plane=Bivector(e31=1)))
        world.step()
        others = [world.body(each).position for each in (slider, bob)], hinge.force, world.energy().dissipated
        return world, balls, others

    (quiet, _, expected), (struck, balls, others) = world_with(0), world_with(36)
    assert (quiet.stats.repeats, struck.stats.repeats, struck.stats.impacts) == (0, 2, 2) and others == expected
    assert [struck.body(each).velocity.x for each in balls] == pytest.approx([0, 0, 36], abs=1e-9)
