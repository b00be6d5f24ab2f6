"""A run's states as arrays."""

from __future__ import annotations

import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns import layout
from polhode.engine.files.disk import FilePath, atomic_write, open_input
from polhode.engine.files.table import read_table
from polhode.engine.storage.capacity import check_fits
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
        """Write CSV if the name ends in .csv, or else NPZ with an array for each field, as `polhode run --out` does."""
        with atomic_write(path) as file:
            if Path(path).suffix.lower() == ".csv":
                file.writelines([CSV_HEADER, *csv_rows(self)])
            else:
                np.savez(file, **vars(self))

    @classmethod
    def load(cls, path: FilePath) -> Trajectory:
        """Read either kind of file."""
        with open_input(path) as file:
            if not zipfile.is_zipfile(file) and Path(path).suffix.lower() != ".npz":
                return cls(**_from_table(path))
            try:
                with zipfile.ZipFile(file) as archive:
                    check_fits(f"{path}", sum(member.file_size for member in archive.infolist()))
                    members = {field.name: archive.open(f"{field.name}.npy") for field in fields(cls)}
                    return cls(**{name: np.lib.format.read_array(member) for name, member in members.items()})
            except Exception as error:  # numpy and zipfile raise many types for a damaged file
                raise ValueError(f"{path} is no NPZ trajectory: {error}") from None


_COLUMNS = {
    "position": dict.fromkeys(("x", "y", "z"), "m"),
    "quaternion_wxyz": dict.fromkeys(("qw", "qx", "qy", "qz"), "1"),
    "omega": dict.fromkeys(("omega_23", "omega_31", "omega_12"), "rad/s"),
    "velocity": dict.fromkeys(("vx", "vy", "vz"), "m/s"),
}
_UNITS = {"t": "s", "entity": "1"} | {name: unit for group in _COLUMNS.values() for name, unit in group.items()}
CSV_HEADER = f"{','.join(_UNITS)}\n".encode()


def csv_rows(states: Trajectory) -> Iterator[bytes]:
    """For each instant, a line for each body, with floats that read back exactly."""
    for time, rows in zip(
        states.t.tolist(), np.concatenate([getattr(states, k) for k in _COLUMNS], axis=2), strict=True
    ):
        pairs = zip(states.entity.tolist(), rows.tolist(), strict=True)
        yield "".join(f"{time!r},{entity},{','.join(map(repr, row))}\n" for entity, row in pairs).encode()


def _from_table(path: FilePath) -> dict[str, Any]:
    table = read_table(path, _UNITS)
    t, entity = table.columns["t"], table.columns["entity"]
    bodies = int(np.argmax(t != t[0])) or len(t)
    rows = np.arange(len(t))
    wrong = (entity != entity[rows % bodies]) | (t != t[rows // bodies * bodies]) | (rows >= len(t) // bodies * bodies)
    if wrong.any():
        raise ValueError(f"{table.where(int(wrong.argmax()))}: arrays need the same bodies at each instant.")
    arrays = {name: table.stack(list(group)).reshape(-1, bodies, len(group)) for name, group in _COLUMNS.items()}
    return arrays | {"t": t[::bodies], "entity": entity[:bodies].astype(np.int64)}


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
    check_fits(f"A record of {len(starts) + 1:,} instants", (len(starts) + 1) * (8 + 104.0 * len(first.entity)))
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
