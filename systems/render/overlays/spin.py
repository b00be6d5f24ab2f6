"""Ω, L and the torque as oriented plane elements, and the body frame."""

import math

import numpy as np

from polhode.engine import Bivector, Pivot, RigidBody, Vector, World
from polhode.engine.internal import Color
from polhode.systems.render.tessellate import PLANE_COLORS
from polhode.systems.sketch import Sketch


def turning_body(world: World, sketch: Sketch) -> int | None:
    """The selected entity, if it has an attitude."""
    return sketch.selected if sketch.selected is not None and world.has(sketch.selected, RigidBody) else None


def _hub(world: World, sketch: Sketch, entity: int) -> tuple[Vector, Vector | None]:
    """Where to draw a body's planes, and its pivot if it has one."""
    pivot = world.body(entity).point_position(world.get(entity, Pivot).point) if world.has(entity, Pivot) else None
    return sketch.pose(entity)[1], pivot


def _element(sketch: Sketch, name: str, value: Bivector, at: Vector, color: Color, reach: float, text: str) -> None:
    """Draw a bivector with area for size. The largest seen so far has a radius of `reach` body sizes."""
    size = value.modulus()
    largest = sketch._memory["largest", name] = max(size, sketch._memory.get(("largest", name), 0.0))
    sketch.note(f"{name}  {text.format(size)}", color)
    if size > 1e-4 * largest:
        radius = reach * sketch._size
        sketch.plane(value, at, color, scale=math.pi * radius**2 / largest, label=name)
        sketch._duals.append((at, value.dual() * (1.15 * radius / largest), color, f"{name}*"))


def omega(world: World, sketch: Sketch) -> None:
    if (entity := turning_body(world, sketch)) is not None:
        rotor, center = sketch.pose(entity)
        value = rotor.rotate(world.body(entity).omega)
        _element(sketch, "Ω", value, center, sketch.YELLOW, 1.12, "angular velocity, {:.3g} rad/s")


def momentum(world: World, sketch: Sketch) -> None:
    if (entity := sketch.selected) is not None:
        center, pivot = _hub(world, sketch, entity)
        about = pivot if world.has(entity, RigidBody) else Vector()
        where = "" if about is None else " about the pivot" if pivot else " about the origin"
        value = world.body(entity).angular_momentum(about)
        if value.modulus() < 1e-9 * _rigid_momentum(world, entity, about).modulus():
            value = Bivector()  # wheels that cancel the body's momentum leave only rounding
        _element(sketch, "L", value, center, sketch.PINK, 1.42, f"angular momentum{where}, {{:.3g}} N m s")


def _rigid_momentum(world: World, entity: int, about: Vector | None) -> Bivector:
    """L in space, without what wheels or a damper hold."""
    body, bodies = world.body(entity), world.bodies
    own = Bivector.from_array(bodies.moments[bodies.row(entity)] * body.omega.to_array())
    return body.angular_momentum(about) + body.rotor.rotate(own - body.spin_momentum)


def torque(world: World, sketch: Sketch) -> None:
    """T = dL/dt between frames, which takes in every cause: loads, contact, wheels and the user's hand."""
    if (entity := turning_body(world, sketch)) is not None:
        center, pivot = _hub(world, sketch, entity)
        now = _rigid_momentum(world, entity, pivot)
        time, before, value = sketch._memory.get("torque", (world.time, now, Bivector()))
        if world.time > time:
            value = (
                (now - before) / (world.time - time) if (now - before).modulus() > 1e-10 * now.modulus() else Bivector()
            )
        sketch._memory["torque"] = world.time, now, value
        _element(
            sketch, "T", value, center, sketch.WHITE, 0.85, f"torque{' about the pivot' * bool(pivot)}, {{:.3g}} N m"
        )


def duals(world: World, sketch: Sketch) -> None:
    """The axial vectors of the planes drawn so far."""
    for at, axis, color, name in sketch._duals:
        sketch.arrow(at, at + axis, color, label=name)
    sketch.note("arrows: the duals, by the right-hand rule")


def frame(world: World, sketch: Sketch) -> None:
    if (entity := turning_body(world, sketch)) is not None:
        rotor, center = sketch.pose(entity)
        for axis, color, name, plane in zip(np.eye(3), PLANE_COLORS, "₁₂₃", ("₂₃", "₃₁", "₁₂"), strict=True):
            sketch.arrow(center, center + rotor.rotate(Vector(*axis)) * 1.25 * sketch._size, color, label=f"f{name}")
            sketch.note(f"f{name}  principal axis, normal to f{plane}", color)
