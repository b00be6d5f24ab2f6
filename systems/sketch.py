"""What overlays draw with. A sketch only collects shapes in space, so it needs no pygame."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import Bivector, Rotor, Shape, Vector, checks
from polhode.engine.checks import Array
from polhode.engine.internal import Color, cross

Points: TypeAlias = Vector | Sequence[Vector] | ArrayLike

_HISTORY = 720  # drawn frames
_CIRCLE = np.linspace(0, math.tau, 73)


def _points(points: Points) -> Array:
    return checks.array("points", points, (3,), Vector).reshape(-1, 3)


def _paint(color: Color, alpha: float) -> tuple[float, ...]:
    color = checks.color("A color", color) if hasattr(color, "hsva") else color
    if len(color) != 3 or not all(0 <= channel <= 255 for channel in color):
        raise ValueError(f"A color is three numbers from 0 to 255, not {checks.brief(color)}.")
    return (*color, checks.number("alpha", alpha, least=0, most=1))


@lru_cache(maxsize=32)
def convex_triangles(count: int) -> Any:
    """A convex polygon's triangles, by cutting off every other corner. A fan's slivers paint far slower."""
    left, triangles = list(range(count)), []
    while len(left) > 2:
        triangles += [(left[k - 1], left[k], left[(k + 1) % len(left)]) for k in range(1, len(left), 2)]
        left = left[::2]
    return np.array(triangles, int).reshape(-1, 3)


class Sketch:
    """One frame's drawing. An overlay is a function of the world and a sketch. Widths are in pixels."""

    # After Okabe and Ito's colours, which people with any common colour blindness can tell apart.
    ORANGE, GREEN, BLUE = (232, 140, 70), (30, 178, 140), (86, 165, 235)
    """A colour of the built-in overlays, as red, green and blue."""
    YELLOW, PINK, WHITE, GREY = (240, 222, 96), (214, 134, 184), (235, 238, 245), (138, 148, 166)
    """A colour of the built-in overlays, as red, green and blue."""

    def __init__(
        self,
        time: float,
        selected: int | None,
        pose: Callable[[int], tuple[Rotor, Vector]],
        scale: float,
        memory: dict[Any, Any],
    ) -> None:
        self.time = time
        """The instant that is shown, in s. It may lie between two ticks."""
        self.selected = selected
        """The entity that overlays are about, if any."""
        self._pose, self._scale, self._memory = pose, scale, memory
        self._triangles: list[tuple[Array, tuple[float, ...]]] = []
        self._segments: list[Array] = []  # rows of start, end, the width at each, and red, green, blue, alpha
        self._solids: list[tuple[Shape, Array, Array, tuple[float, ...]]] = []
        self._labels: list[tuple[Array, str, Color]] = []  # at a point, past the second of two, or beside a ring
        self._duals: list[tuple[Vector, Vector, Color, str]] = []  # of the planes that the built-in overlays drew
        self._size = scale  # how far the selected body reaches from its centre
        self._figure: tuple[Shape, Array, Array]  # its shape, matrix and origin
        self._notes: list[tuple[str, Color | None]] = []
        self._glassy = False  # whether the selected body is to be seen through
        self._front: Sketch | None = None

    def in_front(self) -> Sketch:
        """A sketch whose lines and polygons nothing in this one hides."""
        if self._front is None:
            self._front = Sketch(self.time, self.selected, self._pose, self._scale, self._memory)
            self._front._labels, self._front._notes = self._labels, self._notes
        return self._front

    def pose(self, entity: int) -> tuple[Rotor, Vector]:
        """A body's rotor and position, as it is drawn in this frame."""
        return self._pose(entity)

    def history(self, name: str, value: Vector | Bivector | ArrayLike) -> tuple[Array, Array]:
        """Add a value to a series, and return its times and values in the recent frames.

        A series starts again when time runs back, or another body is selected.
        """
        row = np.r_[self.time, np.asarray(value, float)]
        past = self._memory.get(("history", name), row[None][:0])
        rows = self._memory["history", name] = np.vstack([past[past[:, 0] < self.time][1 - _HISTORY :], row])
        return rows[:, 0], rows[:, 1:]

    def _stroke(self, starts: Array, ends: Array, widths: tuple[float, float], color: Color, alpha: Any) -> None:
        rows = np.empty((len(starts), 12))
        rows[:, :3], rows[:, 3:6], rows[:, 6:11], rows[:, 11] = (starts, ends, (*widths, *_paint(color, 1)[:3]), alpha)
        self._segments.append(rows)

    def line(self, points: Points, color: Color, *, width: float = 2.0, alpha: float = 1.0, fade: bool = False) -> None:
        """A line through points. With `fade` it grows from nothing, as a trail does."""
        path, opacity = _points(points), _paint(color, alpha)[3]
        ramp = np.minimum(1.0, np.linspace(0, 2, len(path))[1:]) if fade else 1.0
        self._stroke(path[:-1], path[1:], (checks.positive("width", width),) * 2, color, opacity * ramp)

    def arrow(self, start: Vector, end: Vector, color: Color, *, width: float = 2.5, label: str = "") -> None:
        """An arrow between two points of space, with a label past its tip."""
        tail, tip = _points(start), _points(end)
        length = float(np.linalg.norm(tip - tail))
        if length > 1e-3 * self._scale:
            neck = tip + (tail - tip) * min(0.5, (0.03 + 0.01 * width) * self._scale / length)
            self._stroke(tail, neck, (width, width), color, 1.0)
            self._stroke(neck, tip, (3 * width + 4, 0.0), color, 1.0)
            self._labels += [(np.vstack([tail, tip]), str(label), color)] if label else []

    def polygon(self, points: Points, color: Color, *, alpha: float = 0.3) -> None:
        """A convex polygon, filled."""
        corners = _points(points)
        self._triangles.append((corners[convex_triangles(len(corners))], _paint(color, alpha)))

    def plane(self, bivector: Bivector, at: Vector, color: Color, *, scale: float = 1.0, label: str = "") -> None:
        """An oriented plane element: a disc of area `scale`·|B|, with arrows round its rim for the sense."""
        size = (bivector := checks.single("bivector", bivector, Bivector)).modulus()
        radius = math.sqrt(checks.not_negative("scale", scale) * size / math.pi)
        if radius < 0.02 * self._scale:
            return
        center, normal = _points(at), bivector.to_array() / size
        # Measuring round from a slanted fixed direction keeps the arrows from leaping as the plane moves.
        u = np.array(cross(tuple(normal), (0.64, 0.6, 0.48)))
        u = u / np.linalg.norm(u) if u.any() else np.array([0.0, 0.48, -0.6]) / math.hypot(0.48, 0.6)
        basis = radius * np.array([u, cross(tuple(normal), tuple(u))])

        def rim(angles: Array) -> Array:
            return np.asarray(center + np.column_stack([np.cos(angles), np.sin(angles)]) @ basis)

        edge = rim(_CIRCLE)
        self.polygon(edge[:-1], color, alpha=0.14)
        self.line(edge, color)
        heads, sweep = np.arange(4) * math.tau / 4, min(0.5, 0.07 * self._scale / radius)
        self._stroke(rim(heads), rim(heads + sweep), (13.0, 0.0), color, 1.0)
        if label:
            self._labels.append((edge, label, color))

    def solid(self, shape: Shape, position: Vector, rotor: Rotor, color: Color, *, alpha: float = 1.0) -> None:
        """A shape at a pose. With an `alpha` under 1 it is glass."""
        matrix = checks.single("rotor", rotor, Rotor).to_matrix()
        self._solids.append(
            (checks.instance("shape", shape, Shape), matrix, _points(position)[0], _paint(color, alpha))
        )

    def label(self, at: Vector, text: str, color: Color) -> None:
        """Text at a point in space."""
        if text:
            self._labels.append((_points(at)[:1], str(text), color))

    def note(self, text: str, color: Color | None = None) -> None:
        """A line in the legend, with a swatch if it has a colour."""
        self._notes.append((str(text), color))
