"""Assertions for your own tests. Each failure says what differed, where, and by how much."""

from collections.abc import Callable

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.ecs.drift import Drift
from polhode.engine.ecs.error import Error, FinerRun
from polhode.engine.ecs.recording import instant
from polhode.engine.ecs.trajectory import Trajectory
from polhode.engine.ecs.world import World, store_of
from polhode.engine.files.disk import FilePath

__all__ = [
    "assert_conserved",
    "assert_matches_trajectory",
    "assert_repeatable",
    "assert_same_rotation",
    "estimate_error",
]

_SAMPLES = 100


def _strides(ticks: int) -> list[int]:
    """`ticks`, cut into at most `_SAMPLES` runs."""
    stride = -(-checks.count("ticks", ticks, 1) // _SAMPLES)
    return [min(stride, ticks - done) for done in range(0, ticks, stride)]


def assert_conserved(world: World, ticks: int, *, energy: float = 1e-10, angular_momentum: float = 1e-10) -> None:
    """Step the world, and check that each relative `Drift` stays within its limit."""
    __tracebackhide__ = True
    limits = {
        "Energy": checks.not_negative("energy", energy),
        "Angular momentum": checks.not_negative("angular_momentum", angular_momentum),
    }
    drift, history = Drift(world), []
    for stride in _strides(ticks):
        world.step(stride)
        drift.sample()
        history.append((world.tick, drift.energy, drift.angular_momentum))
    for k, (name, limit) in enumerate(limits.items(), 1):
        if not history[-1][k] <= limit:
            first = next(row[0] for row in history if not row[k] <= limit)
            raise AssertionError(f"{name} drifted by {history[-1][k]:.3g}, and had passed {limit:g} by tick {first}.")


def estimate_error(world: World, ticks: int) -> Error:
    """Step the world beside a twin with half the tick and half the substeps, and estimate its real error.

    The result has the worst `attitude` error in radians, and the worst `position` error in metres. Both are
    infinite if either run was `limited` by its `SolverSettings`.
    """
    finer = FinerRun(checks.instance("world", world, World))
    for stride in _strides(ticks):
        world.step(stride)
        finer.sample()
    return finer.error


def assert_same_rotation(actual: Rotor, expected: Rotor, *, tolerance: float = 1e-9) -> None:
    """Check that two rotors, or batches, are within `tolerance` radians. R and −R are the same rotation."""
    __tracebackhide__ = True
    angles = checks.instance("actual", actual, Rotor).angle_to(expected)
    if not np.all(angles <= checks.not_negative("tolerance", tolerance)):
        worst = checks.located(angles == np.max(angles))
        raise AssertionError(
            f"The rotations differ by {np.max(angles):.3g} rad{worst}, over {tolerance:g}: {actual} and {expected}."
        )


def assert_repeatable(build: Callable[[], World], ticks: int) -> None:
    """Build two worlds. Step one in long strides and the other tick by tick, and compare their digests."""
    __tracebackhide__ = True
    first, second = build(), build()
    if first is second:
        raise ValueError("build must make a new World at each call, but returned the same one twice.")
    for stride in (0, *_strides(ticks)):
        first.step(stride)
        for _ in range(stride):
            second.step()
        if first.digest() != second.digest():
            when = f"between ticks {first.tick - stride} and {first.tick}" if stride else "as built"
            detail = (
                _difference(instant(store_of(first)), instant(store_of(second)), 0.0)
                or "The bodies' motion is still equal."
            )
            raise AssertionError(f"The two runs differ {when}. {detail} Is all randomness seeded?")


def assert_matches_trajectory(actual: Trajectory, expected: Trajectory | FilePath, *, tolerance: float = 1e-9) -> None:
    """Compare with a trajectory, or its NPZ file: attitudes in radians, and the rest in SI units."""
    __tracebackhide__ = True
    stored = expected if isinstance(expected, Trajectory) else Trajectory.load(expected)
    checks.instance("actual", actual, Trajectory)
    if difference := _difference(actual, stored, checks.not_negative("tolerance", tolerance)):
        raise AssertionError(difference)


def _difference(actual: Trajectory, expected: Trajectory, tolerance: float) -> str | None:
    if not np.array_equal(actual.entity, expected.entity):
        return f"The entities are {actual.entity}, not {expected.entity}."
    if actual.t.shape != expected.t.shape or not np.allclose(actual.t, expected.t, rtol=1e-12, atol=0):
        return (
            f"The instants differ: {len(actual.t)} from {actual.t[0]:g} to {actual.t[-1]:g} s, "
            f"not {len(expected.t)} from {expected.t[0]:g} to {expected.t[-1]:g} s."
        )
    errors = {"attitude": actual.rotor.angle_to(expected.rotor)}
    for name in ("omega", "position", "velocity"):
        errors[name] = np.abs(getattr(actual, name) - getattr(expected, name)).max(axis=-1)
    bad = np.argwhere(~(np.stack(list(errors.values()), axis=-1) <= tolerance))
    if not len(bad):
        return None
    when, body, which = bad[0]
    name, error = list(errors.items())[which]
    return (
        f"The {name} of entity {actual.entity[body]} first differs at t={actual.t[when]:g} s, by "
        f"{error[when, body]:.3g} (at worst {error.max():.3g}; the tolerance is {tolerance:g})."
    )
