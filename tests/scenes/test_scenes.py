"""Each scene against its known physics."""

import ast

import numpy as np
import pytest
import trimesh
from scipy.optimize import brentq

from polhode.app.catalog import built_in
from polhode.engine import Bivector, Box, Collider, Particle, ReactionWheels, RigidBody, Rotor, Vector
from polhode.engine.testing import assert_conserved, assert_same_rotation
from polhode.scenes import (
    detumble,
    dice,
    double_cover,
    dzhanibekov,
    explorer1,
    gravity_gradient,
    heavy_top,
    mesh,
    orbit,
    rattleback,
    rolling_coin,
    rotating_frames,
    satellite_slew,
    spinning_disk,
    swarm,
    tippe_top,
    two_reflections,
)
from reference import CASES
from support import E12, X, Z, close, textbook


def run(world, seconds, step=0.002):
    """Times, and the first body's trajectory."""
    return world.record(round(seconds / world.dt), every=max(1, round(step / world.dt)))


def axis(trajectory):
    return trajectory.rotor.rotate(Z)[:, 0]


def azimuth(vectors):
    return np.unwrap(np.arctan2(vectors.y, vectors.x))


def crossings(t, values):
    k = np.flatnonzero(values[:-1] * values[1:] < 0)
    return t[k] + (t[k + 1] - t[k]) * values[k] / (values[k] - values[k + 1])


def test_scenes_use_only_public_names():
    for path in built_in().values():
        modules = {node.module for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)}
        assert {name for name in modules if "polhode" in name} <= {"polhode.engine", "polhode.systems"}


def test_dzhanibekov_flips_at_the_closed_forms_period():
    world = dzhanibekov.build()
    motion = run(world, 20)
    flips = np.diff(crossings(motion.t, motion.omega[:, 0, 1]))
    assert len(flips) >= 5 and flips == pytest.approx(dzhanibekov.metrics(world)["flip_period"], rel=1e-6)


def test_the_disk_follows_its_two_rotors():
    world = spinning_disk.build(tilt=1.0)
    start, momentum = world.body(1).rotor, world.angular_momentum()
    world.step(4800)
    across = world.get(1, RigidBody).moments.i23
    assert_same_rotation(world.body(1).rotor, Rotor.exp(-10 * momentum / across) * start * Rotor.exp(10 * 4 * E12))
    assert spinning_disk.metrics(world)["closed_form_error"] < 1e-10


@pytest.mark.parametrize("order", [2, 4])
def test_the_heavy_top_is_the_reference_one(order):
    world, case = heavy_top.build(order=order), CASES["heavy top"]
    world.step(2400)
    assert_same_rotation(world.body(1).rotor, case.final_rotor, tolerance=case.tolerances[order])


def test_the_heavy_top_precesses_nods_and_sleeps():
    across, along, weight, u = 0.002 + 0.5 * 0.06**2, 0.003 * 40, 0.5 * 9.81 * 0.06, np.cos(0.5)
    steady = min(np.roots([across * u, -along, weight]))
    tip = axis(run(heavy_top.build(precession=steady), 3))
    assert tip.z == pytest.approx(u, abs=1e-6) and np.ptp(azimuth(tip)) == pytest.approx(3 * steady, rel=1e-5)
    lowest = brentq(lambda z: 2 * weight * across * (1 - z * z) - along**2 * (u - z), -1, u)
    assert axis(run(heavy_top.build(), 3)).z.min() == pytest.approx(lowest, abs=1e-5)
    critical = 2 * np.sqrt(across * weight) / 0.003
    assert critical == pytest.approx(22.3, abs=0.05)
    assert axis(run(heavy_top.build(spin=1.05 * critical, tilt=1e-3), 8, 0.02)).z.min() > 0.9999
    assert axis(run(heavy_top.build(spin=0.9 * critical, tilt=1e-3), 8, 0.02)).z.min() < 0.7


def test_explorer1_ends_in_a_flat_spin():
    world = explorer1.build()
    momentum = world.angular_momentum()
    assert explorer1.metrics(world)["cone_angle"] < 0.1
    assert_conserved(world, 240 * 90)
    assert explorer1.metrics(world)["cone_angle"] == pytest.approx(np.pi / 2, abs=1e-3) and close(
        world.angular_momentum(), momentum
    )
    assert world.energy().kinetic == pytest.approx(momentum.modulus() ** 2 / (2 * 1.35))


def test_the_satellite_slews_within_its_limits():
    world = satellite_slew.build()
    held = []
    for _ in range(400):
        world.step(24)
        held.append(world.get(1, ReactionWheels).momentum.to_array())
    assert np.abs(held).max() == 6 and np.abs(np.diff(held, axis=0)).max() == pytest.approx(0.2)
    assert satellite_slew.metrics(world)["pointing_error"] < 1e-6 and close(world.angular_momentum(), 0)


def test_the_gravity_gradient_swings_at_its_rate():
    world = gravity_gradient.build(pitch=0.02)
    motion, (i23, i31, i12) = run(world, 40, 0.02), world.get(1, RigidBody).moments.to_array()
    pitch = azimuth(motion.rotor.rotate(X)[:, 0]) - azimuth(Vector.from_array(motion.position[:, 0]))
    assert np.pi / np.diff(crossings(motion.t, pitch)).mean() == pytest.approx(
        0.5 * np.sqrt(3 * (i31 - i23) / i12), rel=0.03
    )


def test_the_orbit_sweeps_equal_areas_and_closes():
    r = Vector.from_array(run(orbit.build(), 8).position[:, 0])
    sectors = (r[:-1] ^ r[1:]).to_array().reshape(12, -1, 3).sum(axis=1) / 2
    np.testing.assert_allclose(sectors, np.tile((0, 0, np.pi * 0.8 / 12), (12, 1)), rtol=1e-4)
    assert close(r[-1], r[0], 1e-8)


def test_the_frames_follow_their_point():
    world = rotating_frames.build()
    world.step(500)
    point, frames = world.get(1, Particle), []
    assert close(
        point.position, Vector(1, 0, 0.7) * np.cos(0.6 * world.time) + Vector(0, np.sin(0.6 * world.time), 0), 1e-5
    )
    for _ in range(3):
        world.step()
        frames.append(rotating_frames.frames(point.position, point.velocity))
    assert close(frames[2][1].basis[2], point.position.normalized())
    for before, now, after in zip(*frames, strict=True):
        assert all(close(now.basis_rates[k], (after.basis[k] - before.basis[k]) * 120, 1e-5) for k in range(3))


def test_the_two_mirrors_make_the_bodys_rotation():
    world = two_reflections.build()
    world.step(240)
    first, second = two_reflections.mirrors(world.body(1).rotor)
    assert close(Rotor.from_reflections(first, second), world.body(1).rotor) and (first | second) == pytest.approx(
        np.cos(0.8)
    )


def test_the_double_cover():
    world = double_cover.build()
    for sign in (-1, 1):
        world.step(1440)
        assert close(world.body(1).rotor, sign)


def test_every_member_of_the_swarm_keeps_its_momentum():
    world = swarm.build()
    motion = world.record(480, every=480)
    momentum = motion.rotor.rotate(Bivector.from_array(world.bodies.moments * motion.omega))
    assert momentum.shape == (2, 4000) and close(momentum[1], momentum[0], 1e-14)


def test_a_mesh_is_spun_in_its_middle_plane():
    trimesh.creation.box((100, 300, 200)).export("part.stl")
    world = mesh.build(path="part.stl", unit="mm")
    assert world.get(1, RigidBody).moments.to_array() == pytest.approx(
        np.diag(Box(0.1, 0.3, 0.2).inertia(mass=6).tensor())
    )
    assert run(world, 5, 0.02).omega[:, 0, 2].min() < -3.9


@pytest.mark.parametrize(("dt", "within"), [(1 / 500, 0.05), (1 / 4000, 0.003), (1 / 16000, 0.002)])
def test_the_tippe_top_turns_over(dt, within):
    world = tippe_top.build(dt=dt)
    motion = run(world, 3)
    assert crossings(motion.t, axis(motion).z)[0] == pytest.approx(0.973, rel=within)
    assert axis(motion).z[-1] < -0.98 and motion.position[-1, 0, 2] > 0.0205  # on its stem, with the ball clear


def test_jelletts_invariant_with_no_patch():
    motion = run(tippe_top.build(patch_radius=0), 3)
    momentum = motion.rotor.rotate(Vector.from_array(motion.omega * (8e-7, 8e-7, 7e-7)))[:, 0]
    jellett = momentum | (0.003 * axis(motion) - 0.015 * Z)
    assert axis(motion).z.min() > -0.7 and jellett == pytest.approx(jellett[0], rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("spin", "dt", "time", "within"),
    [(5, 1 / 500, 2.8, 0.05), (5, 1 / 2000, 2.8, 0.005), (5, 1 / 8000, 2.8, 0.003), (-5, 1 / 2000, 11.55, 0.002)],
)
def test_the_rattleback_reverses(spin, dt, time, within):
    motion = run(rattleback.build(spin=spin, dt=dt), time + 0.2)
    vertical = motion.rotor.rotate(Bivector.from_array(motion.omega)).e12[:, 0]
    assert crossings(motion.t, vertical)[0] == pytest.approx(time, rel=within)


def test_the_coin_rolls_at_its_closed_form_rate_to_order_2():
    rate = np.sqrt(4 * 9.81 * np.tan(0.7) / (6 * 0.02 + 0.0375 * np.sin(0.7)))
    coarse, fine = (
        abs(np.ptp(azimuth(axis(run(rolling_coin.build(rolling_resistance=0, dt=dt), 2)))) / 2 / rate - 1)
        for dt in (1e-3, 5e-4)
    )
    assert fine < 1e-4 and coarse / fine == pytest.approx(4, rel=0.1)


def test_the_coin_settles_as_its_rattle_speeds_up():
    world = rolling_coin.build()
    tip = axis(run(world, 9.5, 0.001))
    rates = np.diff(azimuth(tip)[::500]) / 0.5
    assert (np.diff(rates) > 0).all() and rates[-1] == pytest.approx(
        np.sqrt(4 * 9.81 / (0.0375 * np.arccos(tip.z[-250]))), rel=0.1
    )
    world.step(4000)
    assert world.body(1).rotor.rotate(Z).z == pytest.approx(1, abs=1e-9)  # one side may stay sunk by the slop
    assert world.energy().kinetic < 1e-12


@pytest.mark.parametrize("dt", [1 / 240, 1 / 1000])
def test_dice_come_to_rest_on_a_face_and_stay(dt):
    world = dice.build(count=16, dt=dt, collide=False)
    assert_conserved(world, round(6 / dt), energy=1e-4)
    motion = run(world, 60, 0.5)
    assert np.abs(motion.position - motion.position[0]).max() < 1e-10 and np.abs(motion.omega).max() < 1e-9
    assert motion.position[..., 2] == pytest.approx(0.025, abs=1e-6)
    assert world.get(1, Collider).force.z == pytest.approx(0.981)


def test_detumble_follows_the_continuous_b_dot_law_and_then_all_but_stops():
    world, k = detumble.build(limit=1e3, spin=0.3), 8e4
    orbit = world.get(1, detumble.Orbit)

    def torque(t, matrix, w):
        field, later = (matrix.T @ detumble.earth_field(orbit, time).to_array() for time in (t, t + 1e-3))
        return np.cross(-k * (np.cross(field, w) + (later - field) / 1e-3), field)

    _, omega = textbook(world.get(1, RigidBody).moments.to_array(), world.body(1).omega, 100, torque)
    world.step(6000)
    assert abs(world.body(1).omega) == pytest.approx(abs(omega), rel=0.01) and abs(omega) < 0.2
    world = detumble.build()
    assert_conserved(world, round(detumble.SECONDS / world.dt), energy=1e-10)
    assert detumble.metrics(world)["spin"] < 0.01
