"""Where a body has been, where it would be if free, and where it touches the ground."""

import numpy as np

from polhode.engine import Collider, FreeMotion, Pivot, RigidBody, Vector, World
from polhode.systems.render.overlays.spin import turning_body
from polhode.systems.render.tessellate import PLANE_COLORS
from polhode.systems.sketch import Sketch


def trails(world: World, sketch: Sketch) -> None:
    if sketch.selected is None:
        return
    rotor, center = sketch.pose(sketch.selected)
    if not world.has(sketch.selected, Pivot):
        path = sketch.history("centre", center)[1]
        if np.ptp(path, axis=0).max() > 0.01 * sketch._size:
            sketch.line(path, sketch.GREY, fade=True)
            sketch.note("trail of the centre of mass", sketch.GREY)
    if turning_body(world, sketch) is not None:
        # The axis nearest to the first spin: its tip moves slowly enough to leave a smooth line.
        axis = sketch._memory.setdefault("axis", int(np.abs(world.body(sketch.selected).omega.to_array()).argmax()))
        tip = center + rotor.rotate(Vector(*np.eye(3)[axis])) * 1.05 * sketch._size
        sketch.line([center, tip], PLANE_COLORS[axis], width=1, alpha=0.7)
        sketch.line(sketch.history("tip", tip)[1][-360:], PLANE_COLORS[axis], width=1.6, fade=True)
        sketch.note(f"trail of the axis f{'₁₂₃'[axis]}", PLANE_COLORS[axis])


def ghost(world: World, sketch: Sketch) -> None:
    """The closed-form free motion from the state in which this was first drawn."""
    if (entity := turning_body(world, sketch)) is None:
        return
    body = world.get(entity, RigidBody)
    if "ghost" not in sketch._memory:
        sketch._memory["ghost"] = world.time, FreeMotion(body.moments, world.body(entity).omega, body.rotor)
    start, motion = sketch._memory["ghost"]
    exact, _ = motion.at(np.array([world.time, sketch.time]) - start)
    rotor, center = sketch.pose(entity)
    shape, matrix, origin = sketch._figure
    turn = 1.1 * (exact[1] * ~rotor).to_matrix()  # a little larger, so that it shows where the two agree
    sketch._solids.append(
        (shape, turn @ matrix, center.to_array() + turn @ (origin - center.to_array()), (*sketch.WHITE, 0.16))
    )
    sketch.note(f"ghost: the exact free motion, {body.rotor.angle_to(exact[0]):.1e} rad away", sketch.WHITE)


def contact(world: World, sketch: Sketch) -> None:
    if sketch.selected is None or not world.has(sketch.selected, Collider):
        return
    collider, bodies = world.get(sketch.selected, Collider), world.bodies
    point, force = collider.point, collider.force
    if point is not None:
        sketch._memory["touched"] = sketch.history("contact", point)[1]
        # One body size and a half for a force of one g; an impact would leave the screen, so it levels off.
        load = force.modulus() / (9.81 * bodies.mass[bodies.row(sketch.selected)])
        sketch.arrow(
            point, point + force.normalized() * sketch._size * 3.8 * load / (1 + load), sketch.WHITE, label="f"
        )
    if "touched" in sketch._memory:
        sketch.line(sketch._memory["touched"], sketch.ORANGE, width=1.6, fade=True)
    sketch.note(f"f  contact force, {force.modulus():.3g} N", sketch.WHITE)
    sketch.note("trail of the contact point", sketch.ORANGE)
