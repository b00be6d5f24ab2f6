"""What a game developer or a student would try first."""

import copy
import math
import pickle
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from operator import methodcaller

import numpy as np
import pygame
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from polhode.engine import (
    AngularState,
    Bivector,
    Drag,
    Drift,
    Force,
    Gravity,
    Ground,
    Kinematic,
    Load,
    Moments,
    Multivector,
    Part,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rod,
    Rotor,
    Sphere,
    Spring,
    State,
    Strut,
    TickError,
    Torque,
    Trajectory,
    Vector,
    Visual,
    World,
)
from polhode.scenes import detumble, dice, double_pendulum
from polhode.systems import Camera, law, physics
from polhode.systems.render import RenderSystem
from support import E12, E23, E31, MOMENTS, OMEGA, X, Y, Z, bivectors, close, rotors, tumbler, vectors


def still(*components, **options):
    world = World(systems=physics(**options))
    return world, world.body(world.spawn(RigidBody(MOMENTS, 2.0), *components))


@given(rotors, vectors, vectors)
def test_an_impulse_changes_p_and_l_and_is_in_the_books(rotor, impulse, point):
    world = tumbler()
    body = world.body(1)
    body.rotor, body.position = rotor, Y
    drift, start, twin = Drift(world), world.angular_momentum(), world.copy()
    body.apply_impulse(impulse, at_space=point)
    twin.body(1).apply_impulse(impulse, at=(~rotor).rotate(point - Y))
    assert close(world.momentum(), impulse) and close(world.angular_momentum() - start, point ^ impulse)
    assert close(twin.body(1).omega, body.omega)
    body.apply_angular_impulse(space=-(point ^ impulse))
    assert close(world.angular_momentum(), start) and np.abs(drift.sample()).max() < 1e-12


def test_an_impulse_on_a_pivoted_rod_a_wall_and_a_particle():
    world = World(systems=physics())
    rod = world.body(world.spawn(RigidBody.solid(Rod(1), mass=3), Pivot(0.5 * Z)))
    wall, grain = (world.body(world.spawn(*parts)) for parts in ((RigidBody(MOMENTS), Kinematic()), (Particle(2),)))
    for body in (rod, wall, grain):
        body.apply_impulse(X, at=(0, 0, -0.5))
    assert close(rod.omega, -E31) and close(rod.velocity, 0.5 * X)
    assert (wall.velocity, wall.omega, grain.velocity) == (Vector(), Bivector(), 0.5 * X)


def test_a_torque_function_may_not_strike():
    world, _ = still(torques=[lambda world: world.body(1).apply_impulse(X)])
    with pytest.raises(ValueError, match="may only apply loads"):
        world.step()


def test_drag_gives_the_textbook_terminal_speeds():
    world = World(systems=physics(order=4))
    slow, fast = (world.body(world.spawn(Particle(2), Gravity(), drag)) for drag in (Drag(3), Drag(quadratic=0.5)))
    world.step(until=1)
    limit = math.sqrt(2 * 9.81 / 0.5)
    assert slow.velocity.z == pytest.approx(-2 * 9.81 / 3 * (1 - math.exp(-1.5)), rel=1e-9)
    assert fast.velocity.z == pytest.approx(-limit * math.tanh(9.81 / limit), rel=1e-9)


@given(st.lists(st.tuples(st.floats(0, 0.03), st.sampled_from([0, 1, -3])), min_size=1, max_size=20))
@example([(0.01, -3)])
def test_advance_gives_each_frames_load_for_all_of_it(frames):
    world, body = still()
    for seconds, force in frames:
        body.apply_force((force, 0, 0))
        world.advance(seconds)
        world = pickle.loads(pickle.dumps(world))
        body = world.body(1)
    assert world.time + world.remainder == pytest.approx(sum(seconds for seconds, _ in frames), abs=1e-10)
    assert 0 <= world.remainder < world.dt
    world.advance(world.dt - world.remainder)
    assert 2 * body.velocity.x == pytest.approx(sum(map(math.prod, frames)), abs=1e-10)


def test_advance_at_sixty_frames_is_four_ticks_and_draws_smoothly():
    world, body = still()
    for _ in range(600):
        body.apply_force(X)
        assert world.advance(1 / 60) == 4
    assert body.velocity.x == pytest.approx(5)
    shown = []
    render = RenderSystem(pygame.Surface((9, 9)), overlays=[lambda w, sketch: shown.append(sketch.pose(1)[1].x)])
    world = World(0.1, [*physics(), render])
    world.spawn(Particle(velocity=X))
    for _ in range(30):
        world.advance(0.037)
    assert shown[3:] == pytest.approx(0.037 * np.arange(4, 31) - 0.1)


def test_until():
    world, body = still(Gravity())
    world.step(until=lambda world: world.body(1).position.z < -1)
    assert world.tick == math.ceil(240 * math.sqrt(2 / 9.81))
    world.step(5, until=lambda: False)
    world.step(until=0.5)
    run = world.record(every=50, until=lambda world: world.time >= 1)
    assert (run.t * 240).round().tolist() == [120, 170, 220, 240] and body.velocity.z == pytest.approx(-9.81)
    assert len(world.record(until=lambda world: world.tick == 500).t) == 261
    with pytest.raises(ValueError, match="until=1 has passed"):
        world.step(until=1)


def test_further_quantities_in_arrays_files_and_tables():
    world = tumbler(Torque(space=E12))
    world.spawn(Particle())
    extra = {"torque": Torque.space, "L": World.angular_momentum, "energy": lambda world: world.energy().kinetic}
    run = world.record(48, every=24, extra=extra)
    assert run["torque"][2, 0].tolist() == [0, 0, 1] and np.isnan(run["torque"][:, 1]).all()
    assert np.diff(run["L"][:, 2]) == pytest.approx([0.1, 0.1]) and run["energy"].shape == (3,)
    run.save("a.csv")
    run.save("a.npz")
    import pandas

    table = run.to_pandas()
    assert table.equals(pandas.read_csv("a.csv", engine="python"))
    assert table.L_12.tolist() == np.repeat(run["L"][:, 2], 2).tolist() and table.entity.tolist() == [1, 2] * 3
    assert np.array_equal(Trajectory.load("a.npz")["torque"], run["torque"], equal_nan=True)
    for wrong, message in (({"x": len}, "name of its own"), ({"a": 3}, "or a function"), ({"a": repr}, "numbers")):
        with pytest.raises(ValueError, match=message):
            world.record(1, extra=wrong)


@pytest.mark.parametrize("make", [tuple, list, np.array, pygame.Vector3, lambda v: Multivector() + Vector(*v)])
def test_what_serves_as_a_vector(make):
    given, exact = make((1, 2, 3)), Vector(1, 2, 3)
    world = World(systems=physics())
    body = world.body(world.spawn(RigidBody(MOMENTS, position=given), Gravity(given), Force(at=given)))
    body.velocity = given
    assert body.position == body.velocity == world.get(1, Gravity).acceleration == exact
    assert Ground(given, given) == Ground(exact, exact) and Spring(1, stiffness=1, anchor=given).anchor == exact
    assert Part(Sphere(1), given).position == Camera(target=given).target == Strut(1, anchor=given).anchor == exact
    assert close(Rotor.between(given, X).rotate(given), abs(exact) * X) and X.project(given) == X.project(exact)


@pytest.mark.parametrize("wrong", [(1, 2, 3), np.ones(3), pygame.Vector3(), X, X + E12])
def test_nothing_but_planes_serves_as_a_bivector(wrong):
    for use in (AngularState, lambda b: tumbler().body(1).apply_torque(space=b), Rotor.exp):
        with pytest.raises(ValueError, match=r"Bivector|only grade 2"):
            use(wrong)


@pytest.mark.parametrize(
    "use",
    [
        lambda: Bivector.from_array(X),
        lambda: World().spawn_many(moments=(1, 1, 1), omega=[X, Y]),
        lambda: Gravity(E12),
        lambda: Gravity((1, 2)),
        lambda: Gravity("123"),
        lambda: Gravity((1, 2, math.nan)),
        lambda: Vector(X, Y, Z),
        lambda: RigidBody(MOMENTS, rotor=(1, 0, 0, 0)),
        lambda: RigidBody(MOMENTS, rotor=2 * X * Y),
        lambda: Rotor.stack([Rotor(), X]),
    ],
)
def test_kinds_are_still_not_mixed_up(use):
    with pytest.raises(ValueError):
        use()


def test_elements_go_out_as_arrays_and_colours_come_in():
    assert np.asarray(OMEGA).tolist() == [1, 2, 3] and np.asarray([X, Y]).shape == (2, 3)
    assert pygame.Vector3(*Y) == (0, 1, 0) and type(np.float64(2) * X) is Vector and Vector()
    assert Visual(Sphere(1), color=pygame.Color("orange")).color == (255, 165, 0)
    world = World()
    world.spawn_many(moments=(1, 1, 1), position=[X, (0, 2, 0)], omega=[E12, E23], rotor=[Rotor(), -Rotor()])
    assert world.body(2).position == 2 * Y and world.body(2).omega == E23


@given(rotors, vectors, bivectors, st.floats(-6, 6))
def test_the_papers_notation(r, v, b, angle):
    assert close(Particle(position=r * v * ~r).position, r.rotate(v))
    assert close(AngularState(r * b * ~r).omega, r.rotate(b))
    assert close(Rotor.exp(-(X * Y) * angle / 2), Rotor.from_plane_angle(E12, angle))
    n1, n2 = v.normalized(), r.rotate(v).normalized()
    assert close((n2 * n1).rotate(b), Rotor.from_reflections(n1, n2).rotate(b))
    assert close(RigidBody(MOMENTS, rotor=n2 * n1).rotor, n2 * n1) and float(v * v) == pytest.approx(abs(v) ** 2)


@law
def _sandwich(body: State) -> Load:
    return Load(force=body.rotor * X * ~body.rotor + (body.time > 0.1) * E12, torque_space=X * Y)


def test_the_same_in_a_law_where_a_stray_grade_stops_the_tick():
    world, body = still(torques=[_sandwich])
    world.step(12)
    assert close(body.angular_momentum(), 0.05 * E12) and body.velocity.x == pytest.approx(0.025)
    with pytest.raises(TickError, match="force that is not finite"):
        world.step(24)


def test_powers_batches_and_means():
    turns = Rotor.from_scipy(Rotation.from_rotvec(np.random.default_rng(0).normal(0.5, 0.3, (9, 3))))
    batch = Rotor.stack([turn if k % 2 else -turn for k, turn in enumerate(turns)])
    assert len(batch) == 9 and batch[1] == turns[1]
    assert batch.mean(range(9)).angle_to(Rotor.from_scipy(turns.to_scipy().mean(np.arange(9)))) < 1e-12
    assert close(turns**3, turns * turns * turns) and close(turns**0.5 * turns**0.5, turns) and close(turns**-1, ~turns)
    with pytest.raises(TypeError, match="no batch"):
        len(Rotor())


def test_moments_change_with_l_kept_and_l_can_be_set():
    world = tumbler(ReactionWheels(max_torque=0, max_momentum=1, momentum=E23))
    body, start, drift = world.body(1), world.angular_momentum(), Drift(world)
    body.change_moments(Moments(i23=1, i31=1, i12=0.5))
    assert body.omega == Bivector(e23=1, e31=4, e12=15) and world.angular_momentum() == start
    assert world.energy().work == pytest.approx(64.75 - 15.75) and abs(drift.sample()[0]) < 1e-15
    with pytest.raises(ValueError, match="angular momentum"):
        body.change_moments(Moments(i23=1, i31=1, i12=0))
    body.spin_momentum = E12
    assert body.omega == Bivector(e23=-1, e12=2) and world.get(1, RigidBody).moments.i12 == 0.5


@pytest.mark.parametrize("scene", [detumble, dice, double_pendulum])
def test_a_world_pickles(scene):
    world = scene.build()
    world.step(100)
    twins = [world, pickle.loads(pickle.dumps(world)), copy.copy(world)]
    for twin in twins:
        twin.step(100)
    assert len({(twin.digest(), twin.energy()) for twin in twins}) == 1


def test_worlds_go_to_other_processes():
    world = tumbler(Torque(body=E12), order=6)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        run = pool.submit(methodcaller("record", 10, extra={"torque": Torque.body}), world).result()
    assert np.array_equal(run.omega, world.record(10).omega) and run["torque"].shape == (11, 1, 3)


def test_no_systems_and_setting_dt_say_what_to_do():
    world = World()
    world.spawn(RigidBody(MOMENTS))
    with pytest.warns(UserWarning, match=r"systems=physics\(\)"):
        world.step()
    with pytest.raises(AttributeError, match=r"World\(dt=0.01\)"):
        world.dt = 0.01
