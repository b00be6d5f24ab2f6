"""The free-body diagram. Every force has one scale, and every torque is an area on that scale."""

import math

from polhode.engine import Bivector, Ground, Pivot, Vector, World, Wrench
from polhode.engine.internal import Color
from polhode.systems.sketch import Sketch

_COLORS = {"weight": Sketch.YELLOW, "normal": Sketch.BLUE, "friction": Sketch.ORANGE}
_OTHER_COLORS = Sketch.GREEN, Sketch.PINK, Sketch.WHITE
_REACH = 0.55  # of the picture's radius: the length of the longest arrow, when the scale is chosen
_STEADY = 0.3, 1.5  # the scale stays while the longest is between these parts of that, so that changes show
_UNSEEN = 1e-3  # of the largest: what is smaller is not drawn


def _scale(sketch: Sketch, loads: tuple[Wrench, ...]) -> float:
    """In newtons for the longest arrow. A couple counts as the force that would give it at the body's edge."""
    largest = max((max(abs(each.force), abs(each.couple) / sketch._size) for each in loads), default=0.0)
    known: float = sketch._memory.get("force scale", 0.0)
    if largest and not _STEADY[0] * known < largest < _STEADY[1] * known:
        known = sketch._memory["force scale"] = largest
    return known or 1.0


def _wedge(sketch: Sketch, hub: Vector, point: Vector, arrow: Vector, color: Color) -> None:
    """r∧f as the parallelogram that the two span, with an arc for its sense."""
    arm, plane = point - hub, (point - hub) ^ arrow
    least = abs(plane) / max(abs(arm), abs(arrow))  # its width
    if least < 0.01 * sketch._scale:
        return
    sketch.polygon([hub, point, point + arrow, hub + arrow], color, alpha=0.2)
    sketch.line([hub, point], color, width=1.2, alpha=0.8)
    if least > 0.06 * sketch._scale:
        middle, u = hub + 0.5 * (arm + arrow), min(0.3 * least, 0.05 * sketch._scale) * arm.normalized()
        v = u | plane.normalized()
        arc = [middle + math.cos(k / 4) * u + math.sin(k / 4) * v for k in range(21)]
        sketch.line(arc[:-2], color, width=1.4)
        sketch._stroke(arc[-4].to_array()[None], arc[-1].to_array()[None], (8.0, 0.0), color, 1.0)


def forces(world: World, sketch: Sketch) -> None:
    if (entity := sketch.selected) is None:
        return
    body, front, sketch._glassy = world.body(entity), sketch.in_front(), True
    loads, (rotor, center) = body.loads, sketch.pose(entity)
    pivoted, largest = world.has(entity, Pivot), _scale(sketch, loads)
    hub = body.point_position(world.get(entity, Pivot).point) if pivoted else body.position
    reach = min(_REACH * sketch._scale, 2.5 * sketch._size)
    metres, turn = reach / largest, rotor * ~body.rotor

    def drawn(point: Vector) -> Vector:
        """The body may be shown between two ticks."""
        return center + turn.rotate(point - body.position)

    names = list(dict.fromkeys(each.name for each in loads if each.name not in _COLORS))
    force, torque = Vector(), Bivector()
    for each in loads:
        moment = ((each.point - hub) ^ each.force) + each.couple
        force, torque = force + each.force, torque + moment
        shown = [abs(each.force) > _UNSEEN * largest, abs(moment) > _UNSEEN * largest * sketch._size]
        if not any(shown):
            continue
        color = _COLORS.get(each.name) or _OTHER_COLORS[names.index(each.name) % len(_OTHER_COLORS)]
        point, label = drawn(each.point), each.name.replace("_", " ")
        if shown[0]:
            _wedge(front, drawn(hub), point, metres * each.force, color)
            top = each.name == "weight"  # which often lies along what bears it, so it is thin and in front
            layer = front.in_front() if top else front
            layer.arrow(point, point + metres * each.force, color, width=2.2 if top else 5.0, label=label)
        front.plane(each.couple, point, color, scale=metres, label="" if shown[0] else label)
        sizes = (f"{abs(each.force):.3g} N", f"{abs(moment):.3g} N m")
        if sum(other.name == each.name for other in loads) > 1 and each.source:
            label += " of the ground" if world.has(each.source, Ground) else f" of entity {each.source}"
        sketch.note(f"{label}  {', '.join(size for size, seen in zip(sizes, shown, strict=True) if seen)}", color)
    net = [
        0.0 if abs(total) < _UNSEEN * unit else abs(total)
        for total, unit in ((force, largest), (torque, largest * sketch._size))
    ]
    about = "the pivot" if pivoted else "the centre of mass"
    sketch.note(f"in all, dp/dt = {net[0]:.3g} N and dL/dt = {net[1]:.3g} N m")
    sketch.note(f"shaded: each torque r∧f, about {about}")
