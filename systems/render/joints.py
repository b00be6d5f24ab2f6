"""Draws joints: a pin for a hinge, a rail for a slider, a ball, a cord, and a rod to one that is outside its body."""

import math
from collections.abc import Callable

from polhode.engine import Box, Cylinder, Gear, Rotor, Shape, Sphere, Vector, World
from polhode.engine.internal import Joint, linkage, linkage_of, store_of
from polhode.systems.render.figures import Figures
from polhode.systems.sketch import Sketch

_MOST = 100  # more would only be a blur
_STEEL, _BRASS = (150, 160, 178), (226, 190, 110)
_HEMP = (214, 196, 160)
_PIN, _BALL, _BEAD = Cylinder(0.5, 2.6), Sphere(0.75), Box(1.1, 1.1, 1.1)
_SHAPES: dict[float, Shape] = {
    **dict.fromkeys((linkage.HINGE, linkage.CYLINDRICAL, linkage.UNIVERSAL), _PIN),
    **dict.fromkeys((linkage.BALL, linkage.STRUT, linkage.ROPE), _BALL),
    linkage.PLANAR: Cylinder(1.3, 0.3),
}
_SLIDING = linkage.SLIDER, linkage.CYLINDRICAL, linkage.PLANAR
_X, _Y, _Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)


def _point(joint: Joint, sketch: Sketch) -> Vector:
    rotor, center = sketch.pose(joint.body)
    return center + rotor.rotate(linkage_of(joint).arm)


def _cord(start: Vector, end: Vector, length: float) -> list[Vector]:
    """A slack one sags in a parabola of about its length. That is only a picture: it has no weight."""
    span = abs(end - start)
    sag = math.sqrt(max(0.0, length * length - span * span)) * 0.45
    along = (end - start) / span if span else _X
    down = -_Z + (along | _Z) * along + 0.3 * abs(along | _Z) * _Y
    return [start + k / 16 * (end - start) + sag * k * (16 - k) / 64 * down.normalized() for k in range(17)]


def _draw_gear(gear: Gear, sketch: Sketch) -> None:
    """Dashes from one joint to the other."""
    start, end = _point(gear.first, sketch), _point(gear.second, sketch)
    for k in range(1, 13, 2):
        sketch.line([start + t / 13 * (end - start) for t in (k, k + 1)], _BRASS, alpha=0.7)


def _draw(joint: Joint, sketch: Sketch, reach: Callable[[int], float]) -> None:
    numbers, scale = linkage_of(joint), sketch._scale
    rotor, center = sketch.pose(joint.body)
    other_rotor, other_center = (Rotor(), numbers.anchor) if joint.other is None else sketch.pose(joint.other)
    point, far = _point(joint, sketch), other_center + other_rotor.rotate(numbers.other_arm)
    frame, size = other_rotor * numbers.other_frame, min(0.03 * scale, 0.14 * numbers.size)
    for entity, start, end in ((joint.body, center, point), (joint.other, other_center, far)):
        beyond = entity is not None and abs(end - start) > 1.1 * reach(entity)
        if beyond and not (numbers.kind in _SLIDING and entity == joint.other):
            sketch.line([start, end], _STEEL)
    if numbers.kind == linkage.PLANAR:
        corners = _X + _Y, _Y - _X, -_X - _Y, _X - _Y
        sketch.polygon([point + 0.25 * scale * frame.rotate(corner) for corner in corners], _BRASS, alpha=0.15)
    elif numbers.kind in _SLIDING:
        along = frame.rotate(_Z)
        travel = (point - far) | along
        ends = max(numbers.lower, min(0, travel) - 0.25 * scale), min(numbers.upper, max(0, travel) + 0.25 * scale)
        sketch.line([far + end * along for end in ends], _BRASS, width=3)
    elif numbers.kind == linkage.STRUT:
        sketch.line([point, far], _BRASS, width=3)
    elif numbers.kind == linkage.ROPE:
        sketch.line(_cord(point, far, numbers.upper), _HEMP)
    at = far if linkage.spans(numbers) else point
    for axes in (frame, rotor * numbers.frame)[: 1 + (numbers.kind == linkage.UNIVERSAL)]:
        shape = _SHAPES.get(numbers.kind, _BEAD)
        sketch._solids.append((shape, size * axes.to_matrix(), at.to_array(), (*_BRASS, 1.0)))


def draw_joints(world: World, figures: Figures, sketch: Sketch) -> None:
    if joints := store_of(world).joints.whole()[:_MOST]:
        sizes = dict(zip(figures.entities.tolist(), figures.all_sizes().tolist(), strict=True))
        for _, joint in joints:
            if isinstance(joint, Gear):
                _draw_gear(joint, sketch)
            else:
                _draw(joint, sketch, sizes.__getitem__)


def anchors(world: World) -> list[tuple[int, Vector]]:
    """Each body that hangs from the fixed world, and the point."""
    joints = store_of(world).joints.whole()
    return [(joint.body, linkage_of(joint).anchor) for _, joint in joints if joint.other is None]
