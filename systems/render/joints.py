"""Draws joints: a pin for a hinge, a rail for a slider, a ball, and a rod to one that is outside its body."""

from collections.abc import Callable

from polhode.engine import Box, Cylinder, Rotor, Sphere, Vector, World
from polhode.engine.internal import Joint, linkage, linkage_of, store_of
from polhode.systems.render.figures import Figures
from polhode.systems.sketch import Sketch

_MOST = 100  # more would only be a blur
_STEEL, _BRASS = (150, 160, 178), (226, 190, 110)
_PIN, _BALL, _BEAD = Cylinder(0.5, 2.6), Sphere(0.75), Box(1.1, 1.1, 1.1)


def _draw(joint: Joint, sketch: Sketch, reach: Callable[[int], float]) -> None:
    numbers, scale = linkage_of(joint), sketch._scale
    rotor, center = sketch.pose(joint.body)
    other_rotor, other_center = (Rotor(), numbers.anchor) if joint.other is None else sketch.pose(joint.other)
    point, far = center + rotor.rotate(numbers.arm), other_center + other_rotor.rotate(numbers.other_arm)
    frame, size = other_rotor * numbers.other_frame, min(0.03 * scale, 0.14 * numbers.size)
    for entity, start, end in ((joint.body, center, point), (joint.other, other_center, far)):
        beyond = entity is not None and abs(end - start) > 1.1 * reach(entity)
        if beyond and not (numbers.kind == linkage.SLIDER and entity == joint.other):
            sketch.line([start, end], _STEEL)
    if numbers.kind == linkage.SLIDER:
        along = frame.rotate(Vector(0, 0, 1))
        travel = (point - far) | along
        ends = max(numbers.lower, min(0, travel) - 0.25 * scale), min(numbers.upper, max(0, travel) + 0.25 * scale)
        sketch.line([far + end * along for end in ends], _BRASS, width=3)
    elif numbers.kind == linkage.STRUT:
        sketch.line([point, far], _BRASS, width=3)
    shape = {linkage.HINGE: _PIN, linkage.BALL: _BALL, linkage.STRUT: _BALL}.get(numbers.kind, _BEAD)
    at = far if numbers.kind == linkage.STRUT else point
    sketch._solids.append((shape, size * frame.to_matrix(), at.to_array(), (*_BRASS, 1.0)))


def draw_joints(world: World, figures: Figures, sketch: Sketch) -> None:
    if joints := store_of(world).joints.packed()[0][:_MOST]:
        sizes = dict(zip(figures.entities.tolist(), figures.all_sizes().tolist(), strict=True))
        for _, joint in joints:
            _draw(joint, sketch, sizes.__getitem__)


def anchors(world: World) -> list[tuple[int, Vector]]:
    """Each body that hangs from the fixed world, and the point."""
    joints = store_of(world).joints.packed()[0]
    return [(joint.body, linkage_of(joint).anchor) for _, joint in joints if joint.other is None]
