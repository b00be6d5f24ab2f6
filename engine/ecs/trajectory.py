"""A run's states as arrays."""

from __future__ import annotations

import importlib
import math
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import cycle, groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.files.disk import FilePath, atomic_write, open_input
from polhode.engine.files.table import read_table
from polhode.engine.storage.capacity import check_fits

ARRAYS = "t", "entity", "position", "velocity", "quaternion_wxyz", "omega"
SUFFIXES: dict[type, tuple[str, ...]] = {
    Vector: ("x", "y", "z"),
    Bivector: ("23", "31", "12"),
    Rotor: ("scalar", "23", "31", "12"),
}


class Quantity(NamedTuple):
    values: Array
    of_bodies: bool  # whether it has an axis for them
    suffixes: tuple[str, ...] = ()  # for the columns of its components; else they are numbered


@dataclass(frozen=True, eq=False)
class Trajectory:
    """The states of n bodies at m instants. `trajectory["name"]` is a further quantity that was recorded."""

    t: Array
    """(m,) seconds."""
    entity: NDArray[np.int64]
    """(n,) rising ids."""
    position: Array
    """(m, n, 3): the centres of mass, in m."""
    velocity: Array
    """(m, n, 3): their velocities, in m/s."""
    quaternion_wxyz: Array
    """(m, n, 4), from the body frame to space; or from the own axes, if those were asked for."""
    omega: Array
    """(m, n, 3): Ω in that same frame, in rad/s, in the order (23, 31, 12)."""
    _extra: dict[str, Quantity] = field(default_factory=dict, repr=False)

    def __getitem__(self, name: str) -> Array:
        """(m, n, …) for a component's field, and (m, …) for a function."""
        if name not in self._extra:
            raise KeyError(
                f"{name!r} was not recorded. The further quantities are: {', '.join(self._extra) or 'none'}."
            )
        return self._extra[name].values

    def __repr__(self) -> str:
        bodies, further = len(self.entity), f", with {', '.join(self._extra)}" * bool(self._extra)
        span = f" from {self.t[0]:g} to {self.t[-1]:g} s" if len(self.t) else ""
        noun = "body" if bodies == 1 else "bodies"
        return f"<Trajectory of {bodies:,} {noun} at {len(self.t):,} instants{span}{further}>"

    def plot(self, entity: int | None = None) -> Any:
        """A matplotlib figure of one body, by default the first: its spin, its rotor, its position if that changes,
        and the further quantities.
        """
        from polhode.engine.charts import COLORS, PLANES, Chart, dress

        if not len(rows := np.flatnonzero(self.entity == entity if entity is not None else self.entity)):
            raise ValueError(f"This trajectory has the entities {checks.brief(self.entity.tolist())}, not {entity}.")
        k, columns = rows[0], _extra_columns(self)
        rotor = self.rotor[:, k].to_array()
        panels = {
            "spin (rad/s)": dict(zip((f"Ω{plane}" for plane in PLANES), self.omega[:, k].T, strict=True)),
            "rotor": dict(zip((*(f"e{plane}" for plane in PLANES), "scalar"), np.roll(rotor, -1, 1).T, strict=True)),
        }
        if np.ptp(self.position[:, k], axis=0).any():
            panels["position (m)"] = dict(zip("xyz", self.position[:, k].T, strict=True))
        for name in self._extra:
            panels[name] = {key: each[:, k] for key, each in columns.items() if name in (key, key.rpartition("_")[0])}
        figure = Chart(figsize=(8, 0.5 + 1.9 * len(panels)), dpi=100, layout="constrained")
        for axes, (label, series) in zip(figure.subplots(len(panels), sharex=True), panels.items(), strict=True):
            for (name, values), color in zip(series.items(), cycle((*COLORS, "0.25")), strict=False):
                axes.plot(self.t, values, color=color, linewidth=1.2, label=name if len(series) > 1 else None)
            dress(axes, label)
        figure.axes[0].set_title(f"entity {self.entity[k]}", loc="right", fontsize=10)
        figure.axes[-1].set_xlabel("time (s)")
        return figure

    def to_pandas(self) -> Any:
        """A pandas table with the columns of the CSV file: a row for each instant and body."""
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            raise ValueError("A table needs pandas: pip install pandas. save('run.csv') needs nothing.") from None
        count, extra = len(self.entity), _extra_columns(self)
        columns = np.moveaxis(_numbers(self, extra), 2, 0)
        table = dict(zip([*COLUMNS[2:], *extra], map(np.ravel, columns), strict=True))
        return pandas.DataFrame({"t": np.repeat(self.t, count), "entity": np.tile(self.entity, len(self.t))} | table)

    @property
    def rotor(self) -> Rotor:
        """The attitudes, as a batch of shape (m, n)."""
        return Rotor.from_quaternion(self.quaternion_wxyz, scalar_first=True)

    def save(self, path: FilePath) -> None:
        """Write CSV if the name ends in .csv, or else NPZ with an array for each field, as `polhode run --out` does."""
        with atomic_write(path) as file:
            if Path(path).suffix.lower() == ".csv":
                file.writelines([csv_header(self), *csv_rows(self)])
            else:
                extra = {f"{'bodies' if q.of_bodies else 'world'}.{name}": q.values for name, q in self._extra.items()}
                arrays: dict[str, Any] = {name: getattr(self, name) for name in ARRAYS} | extra
                np.savez(file, **arrays)

    @classmethod
    def load(cls, path: FilePath) -> Trajectory:
        """Read either kind of file. From CSV, every further quantity comes with an axis for the bodies."""
        with open_input(path) as file:
            if not zipfile.is_zipfile(file) and Path(path).suffix.lower() != ".npz":
                return cls(**_from_table(path))
            try:
                with zipfile.ZipFile(file) as archive:
                    check_fits(f"{path}", sum(member.file_size for member in archive.infolist()))
                    arrays = {
                        name[:-4]: np.lib.format.read_array(archive.open(name))
                        for name in archive.namelist()
                        if name[:-4] in ARRAYS or name.startswith(("bodies.", "world."))
                    }
                    extra = {
                        name.partition(".")[2]: Quantity(arrays.pop(name), name[0] == "b")
                        for name in list(arrays)
                        if "." in name
                    }
                    return cls(**arrays, _extra=extra)
            except Exception as error:  # numpy and zipfile raise many types for a damaged file
                raise ValueError(f"{path} is no NPZ trajectory: {error}") from None


_COLUMNS = {
    "position": dict.fromkeys(("x", "y", "z"), "m"),
    "quaternion_wxyz": dict.fromkeys(("qw", "qx", "qy", "qz"), "1"),
    "omega": dict.fromkeys(("omega_23", "omega_31", "omega_12"), "rad/s"),
    "velocity": dict.fromkeys(("vx", "vy", "vz"), "m/s"),
}
_UNITS = {"t": "s", "entity": "1"} | {name: unit for group in _COLUMNS.values() for name, unit in group.items()}
COLUMNS = tuple(_UNITS)


def _extra_columns(states: Trajectory) -> dict[str, Array]:
    """Each is (m, n): a quantity of the world stands in every body's row."""
    columns, shape = dict[str, Array](), (len(states.t), len(states.entity))
    for name, (values, of_bodies, suffixes) in states._extra.items():
        size = math.prod(values.shape[1 + of_bodies :])
        parts = np.moveaxis(values.reshape(shape[0], shape[1] if of_bodies else 1, size), 2, 0)
        labels = [f"{name}_{k}" for k in suffixes or range(len(parts))] if values.ndim > 1 + of_bodies else [name]
        if taken := set(labels) & {*COLUMNS, *columns}:
            raise ValueError(f"Two quantities would have the column {min(taken)}: give {name} another name.")
        columns |= {label: np.broadcast_to(part, shape) for label, part in zip(labels, parts, strict=True)}
    return columns


def _numbers(states: Trajectory, extra: dict[str, Array]) -> Array:
    return np.concatenate([*(getattr(states, k) for k in _COLUMNS), *(v[..., None] for v in extra.values())], axis=2)


def csv_header(states: Trajectory) -> bytes:
    return f"{','.join([*COLUMNS, *_extra_columns(states)])}\n".encode()


def csv_rows(states: Trajectory) -> Iterator[bytes]:
    """For each instant, a line for each body, with floats that read back exactly."""
    for time, rows in zip(states.t.tolist(), _numbers(states, _extra_columns(states)), strict=True):
        pairs = zip(states.entity.tolist(), rows.tolist(), strict=True)
        yield "".join(f"{time!r},{entity},{','.join(map(repr, row))}\n" for entity, row in pairs).encode()


def _quantities(columns: dict[str, Array]) -> dict[str, Quantity]:
    """The inverse of `_extra_columns`."""
    result = {}
    for stem, run in groupby(columns, lambda label: label.rpartition("_")[0]):
        labels = list(run)
        ends = tuple(label.rpartition("_")[2] for label in labels)
        numbered = ends == tuple(map(str, range(len(ends))))
        if stem and stem not in columns and (numbered or ends in SUFFIXES.values()):
            result[stem] = Quantity(np.stack([columns[k] for k in labels], -1), True, () if numbered else ends)
        else:
            result |= {label: Quantity(columns[label], True) for label in labels}
    return result


def _from_table(path: FilePath) -> dict[str, Any]:
    table = read_table(path, _UNITS, others=True)
    t, entity = table.columns["t"], table.columns["entity"]
    bodies = int(np.argmax(t != t[0])) or len(t)
    rows = np.arange(len(t))
    wrong = (entity != entity[rows % bodies]) | (t != t[rows // bodies * bodies]) | (rows >= len(t) // bodies * bodies)
    if wrong.any():
        raise ValueError(f"{table.where(int(wrong.argmax()))}: arrays need the same bodies at each instant.")
    arrays = {name: table.stack(list(group)).reshape(-1, bodies, len(group)) for name, group in _COLUMNS.items()}
    extra = _quantities({name: values.reshape(-1, bodies) for name, values in table.others.items()})
    return arrays | {"t": t[::bodies], "entity": entity[:bodies].astype(np.int64), "_extra": extra}
