"""A run's states as arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.files.disk import FilePath, atomic_write, open_input
from polhode.engine.storage.store import Store


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The states of n bodies at m instants."""

    t: Array
    """(m,) seconds."""
    entity: NDArray[np.int64]
    """(n,) rising ids."""
    position: Array
    """(m, n, 3)."""
    velocity: Array
    """(m, n, 3)."""
    quaternion_wxyz: Array
    """(m, n, 4), from the body frame to space."""
    omega: Array
    """(m, n, 3) in the body frame, in the order (23, 31, 12)."""

    @property
    def rotor(self) -> Rotor:
        """The attitudes, as a batch of shape (m, n)."""
        return Rotor.from_quaternion(self.quaternion_wxyz, scalar_first=True)

    def save(self, path: FilePath) -> None:
        """Write an NPZ file with an array for each field, as `polhode run --out` does."""
        with atomic_write(path) as file:
            np.savez(file, **vars(self))

    @classmethod
    def load(cls, path: FilePath) -> Trajectory:
        """Read such a file."""
        with open_input(path) as file:
            try:
                with np.load(file, allow_pickle=False) as data:
                    return cls(**{field.name: data[field.name] for field in fields(cls)})
            except Exception as error:  # numpy and zipfile raise many types for a damaged file
                raise ValueError(f"{path} is no NPZ trajectory: {error}") from None


def instant(store: Store) -> Trajectory:
    """The present state, as a trajectory of one instant."""
    table = store.settled()
    order = table.in_order()
    position, velocity, rotor, omega = (
        table.view(column).T[None, order] for column in (layout.POSITION, layout.VELOCITY, layout.ROTOR, layout.OMEGA)
    )
    return Trajectory(
        np.array([store.tick * store.dt]),
        table.entities[order],
        position,
        velocity,
        rotor * (1, -1, -1, -1) + 0.0,
        omega,
    )


def check_same_bodies(first: Trajectory, later: Trajectory) -> None:
    if not np.array_equal(first.entity, later.entity):
        entity = np.setxor1d(first.entity, later.entity)[0]
        raise ValueError(
            f"Arrays need the same bodies throughout, but entity {entity} came or went by t={later.t[0]:g} s."
        )


def record(store: Store, step: Callable[[int], None], ticks: int, every: int) -> Trajectory:
    ticks, every = checks.count("ticks", ticks), checks.count("every", every, 1)
    first, starts = instant(store), range(0, ticks, every)
    arrays = {
        name: np.repeat(values, len(starts) + 1, axis=0) for name, values in vars(first).items() if name != "entity"
    }
    for index, done in enumerate(starts, 1):
        step(min(every, ticks - done))
        now = instant(store)
        check_same_bodies(first, now)
        for name, values in arrays.items():
            values[index] = getattr(now, name)[0]
    return Trajectory(entity=first.entity, **arrays)
