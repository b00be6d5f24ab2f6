"""The two classical pictures of free motion: Poinsot's ellipsoid, and the momentum sphere."""

import math
from functools import lru_cache

import numpy as np

from polhode.engine import Moments, RigidBody, Rotor, Sphere, Vector, World
from polhode.engine.checks import Array
from polhode.systems.render.overlays.spin import turning_body
from polhode.systems.sketch import Sketch

_CIRCLE = np.linspace(0, math.tau, 97)
_UNIT = Sphere(1.0)


def _spinning(world: World, sketch: Sketch, picture: str) -> tuple[Rotor, Vector, Moments, Array] | None:
    if (entity := turning_body(world, sketch)) is None:
        return None
    moments, omega = world.get(entity, RigidBody).moments, world.body(entity).omega.to_array()
    if not moments.to_array().all() or not omega.any():
        sketch.note(f"{picture} needs a spin, and three moments above zero")
        return None
    return *sketch.pose(entity), moments, omega


def _polhodes(moments: Array, omega: Array) -> Array:
    """The closed paths of Ω in the body through each of n values, shape (n, points, 3).

    Two squares of Ω's components are linear in the third, so each path is an ellipse lifted onto the energy
    ellipsoid, round the axis of the least or of the largest moment.
    """
    low, middle, high = np.argsort(moments)
    paths = np.empty((len(omega), len(_CIRCLE), 3))
    for path, w in zip(paths, omega, strict=True):
        pole, side = (high, low) if (moments * (moments - moments[middle]) * w * w).sum() > 0 else (low, high)
        weights = moments * np.abs(moments - moments[pole])
        if not weights[side] * weights[middle]:  # every spin in a plane of equal moments is steady
            path[:] = w
            continue
        level = (weights * w * w).sum()
        path[:, side], path[:, middle] = (
            np.sqrt(level / weights[k]) * f(_CIRCLE) for k, f in ((side, np.cos), (middle, np.sin))
        )
        rest = (moments * w * w).sum() - moments[side] * path[:, side] ** 2 - moments[middle] * path[:, middle] ** 2
        path[:, pole] = np.copysign(np.sqrt(np.maximum(rest, 0) / moments[pole]), w[pole])
    return paths


def _placed(points: Array, rotor: Rotor, center: Vector) -> Array:
    result: Array = center.to_array() + points @ rotor.to_matrix().T
    return result


def _ball(sketch: Sketch, semi_axes: Array, rotor: Rotor, center: Vector, paint: tuple[float, ...]) -> None:
    """An ellipsoid as a stretched unit ball, since its size may change in every frame."""
    sketch._solids.append((_UNIT, rotor.to_matrix() * semi_axes, center.to_array(), paint))


def ellipsoid(world: World, sketch: Sketch) -> None:
    """The ellipsoid of constant energy rolls, without slipping, on a fixed plane parallel to L."""
    if not (found := _spinning(world, sketch, "Poinsot's construction")):
        return
    rotor, center, moments, omega = found
    inertia = moments.to_array()
    twice_energy, size = inertia @ omega**2, sketch._size
    scale = 1.45 * size / math.sqrt(twice_energy / inertia.min())
    _ball(sketch, scale * np.sqrt(twice_energy / inertia), rotor, center, (*sketch.BLUE, 0.2))
    sketch.line(_placed(1.004 * scale * _polhodes(inertia, omega[None])[0], rotor, center), sketch.YELLOW)

    normal = rotor.rotate(Vector.from_array(inertia * omega)).normalized()
    foot = center + normal * (scale * twice_energy / Vector.from_array(inertia * omega).modulus())
    rim = _placed(
        1.25 * size * np.column_stack([np.cos(_CIRCLE), np.sin(_CIRCLE), 0 * _CIRCLE]),
        Rotor.between(Vector(0, 0, 1), normal),
        foot,
    )
    sketch.polygon(rim[:-1], sketch.PINK, alpha=0.13)
    sketch.line(rim, sketch.PINK, width=1.2)
    touch = rotor.rotate(Vector.from_array(scale * omega))
    sketch.line(center.to_array() + sketch.history("herpolhode", touch)[1], sketch.WHITE, width=1.6, fade=True)
    sketch.line([center, center + touch], sketch.YELLOW, width=1.2)
    _ball(sketch, np.full(3, 0.035 * size), rotor, center + touch, (*sketch.YELLOW, 1.0))
    sketch.note("inertia ellipsoid", sketch.BLUE)
    sketch.note("invariable plane, parallel to L", sketch.PINK)
    sketch.note("polhode: Ω's path on the ellipsoid", sketch.YELLOW)
    sketch.note("herpolhode: its path on the plane", sketch.WHITE)


@lru_cache(maxsize=4)
def _contours(moments: Moments) -> Array:
    """Curves of equal energy on the unit sphere of L, the separatrix among them."""
    inertia = moments.to_array()
    low, middle, high = np.argsort(inertia)
    gaps = 1 / inertia[low] - 1 / inertia[middle], 1 / inertia[middle] - 1 / inertia[high]
    split = math.atan2(math.sqrt(gaps[0]), math.sqrt(gaps[1]))
    angles = split + np.r_[np.arange(-6, 0) * 0.22, -1e-9, 1e-9, np.arange(1, 7) * 0.22]
    angles = angles[(angles > 0.05) & (angles < math.pi / 2 - 0.05)]
    starts = np.zeros((len(angles), 3))
    starts[:, low], starts[:, high] = np.cos(angles), np.sin(angles)
    return inertia * _polhodes(inertia, np.vstack([starts, -starts]) / inertia)


def sphere(world: World, sketch: Sketch) -> None:
    """Seen from the body, L keeps its size and its energy, so it runs along a contour."""
    if not (found := _spinning(world, sketch, "The momentum sphere")):
        return
    rotor, center, moments, omega = found
    radius, inertia = 1.25 * sketch._size, moments.to_array()
    _ball(sketch, np.full(3, 0.995 * radius), rotor, center, (52, 64, 92, 0.62))
    for contour in _placed(radius * _contours(moments), rotor, center):
        sketch.line(contour, sketch.GREY, width=1.2)
    scale = radius / Vector.from_array(inertia * omega).modulus()
    sketch.line(
        _placed(1.003 * scale * inertia * _polhodes(inertia, omega[None])[0], rotor, center), sketch.PINK, width=2.6
    )
    tip = center + rotor.rotate(Vector.from_array(scale * inertia * omega))
    _ball(sketch, np.full(3, 0.045 * sketch._size), rotor, tip, (*sketch.PINK, 1.0))
    sketch.note("momentum sphere, with contours of energy", sketch.GREY)
    sketch.note("L, and its path in the body", sketch.PINK)
