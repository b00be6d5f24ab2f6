"""A torque that follows a table of times."""

import hashlib
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.checks import Array
from polhode.engine.columns.component import Watched
from polhode.engine.files.disk import FilePath
from polhode.engine.files.table import read_table


class TorqueProfile(Watched):
    """A torque given at rising `times`, linear between them and zero outside. Many bodies may share one."""

    __slots__ = ("_frame", "_times", "_values")

    def __init__(self, times: ArrayLike, torque: Bivector, *, frame: Literal["body", "own", "space"] = "body") -> None:
        self._times = checks.array("times", times)
        self._values = checks.instance("torque", torque, Bivector).to_array()
        self._frame = frame
        if frame not in ("body", "own", "space"):
            raise ValueError(f'frame must be "body", "own" or "space", not {frame!r}.')
        if self._times.ndim != 1 or len(self._times) < 2 or torque.shape != self._times.shape:
            raise ValueError(f"Give n times and n torques, n ≥ 2, not shapes {self._times.shape} and {torque.shape}.")
        if (k := _first_fall(self._times)) is not None:
            raise ValueError(f"times must rise, but {self._times[k]:g} follows {self._times[k - 1]:g} at index {k}.")

    @classmethod
    def from_csv(cls, path: FilePath, *, frame: Literal["body", "own", "space"] = "body") -> Self:
        """From a table with the columns t, torque_23, torque_31 and torque_12."""
        names = ("torque_23", "torque_31", "torque_12")
        table = read_table(path, {"t": "s", **dict.fromkeys(names, "N m")})
        times = table.columns["t"]
        if (k := _first_fall(times)) is not None:
            raise ValueError(f"{table.where(k)}: t must rise, but {times[k]:g} follows {times[k - 1]:g}.")
        return cls(times, Bivector.from_array(table.stack(names)), frame=frame)

    @property
    def frame(self) -> Literal["body", "own", "space"]:
        """That of its torques: "body", "own" or "space"."""
        return self._frame

    def at(self, time: float) -> Bivector:
        """The torque at a time in seconds, in N m."""
        times, values = self._times, self._values
        if not times[0] <= time <= times[-1]:
            return Bivector()
        k = max(1, int(np.searchsorted(times, time)))
        fraction = (time - times[k - 1]) / (times[k] - times[k - 1])
        return Bivector._of(values[k - 1] + fraction * (values[k] - values[k - 1]))

    def __repr__(self) -> str:
        key = hashlib.sha256(self._times.tobytes() + self._values.tobytes()).hexdigest()[:16]
        return f"<TorqueProfile of {len(self._times)} times in the {self._frame} frame, {key}>"


def knots_of(profile: TorqueProfile) -> Array:
    """A row for each time: the time, then the torque."""
    return np.column_stack([profile._times, profile._values])


def _first_fall(times: Array) -> int | None:
    falls = np.flatnonzero(np.diff(times) <= 0)
    return int(falls[0]) + 1 if len(falls) else None
