"""Two reflections make a rotation, by twice the angle between the mirrors: R = n₂n₁.

The second mirror turns at half the rate of the body. That is where the rotor's half angle comes from.
"""

import numpy as np

from polhode.engine import AngularState, Bivector, Box, RigidBody, Rotor, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

OVERLAYS = ()
RANGES = {"spin": (-2.0, 2.0), "angle": (0.0, 6.28)}
CAMERA = Camera(target=Vector(0, 0, 0.15), radius=1.15, azimuth=-0.35, elevation=0.8)

FIRST = Vector(0, 1, 0)
FLAG = Vector([0.85, 0.85, 0.85, 0.85], [-0.35, -0.35, -0.6, -0.35], [0.0, 0.55, 0.44, 0.33])


def build(*, spin: float = 0.4, angle: float = 1.2) -> World:
    world = World(dt=1 / 240, systems=physics())
    box, rotor = Box(0.42, 0.26, 0.08), Rotor.from_plane_angle(Bivector(e12=1), angle)
    world.spawn(RigidBody.solid(box, mass=1.0, rotor=rotor), AngularState(Bivector(e12=spin)), Visual(box))
    return world


def mirrors(rotor: Rotor) -> tuple[Vector, Vector]:
    """Two normals in the rotor's plane with R = n₂n₁."""
    plane = rotor.grade(2)
    within = FIRST.project(plane) if plane.modulus() > 1e-9 else FIRST
    first = (within if within.modulus() > 1e-9 else Vector(1, 0, 0)).normalized()
    return first, (rotor * first).grade(1)


def overlay(world: World, sketch: Sketch) -> None:
    for entity, _ in world.find(RigidBody)[:1]:
        rotor, center = sketch.pose(entity)
        first, second = mirrors(rotor)
        for normal, color, name in ((first, sketch.BLUE, "n₁"), (second, sketch.ORANGE, "n₂")):
            upright = Rotor.between(FIRST, first)
            pane = (Rotor.between(first, normal) * upright).rotate(Vector([-1, 1, 1, -1, -1], 0, [0, 0, 0.6, 0.6, 0]))
            sketch.polygon(center + pane[:4], color, alpha=0.2)
            sketch.line(center + pane, color, width=1.5)
            sketch.arrow(center, center + 0.55 * normal, color, label=name)
        once = FLAG.reflect(first)
        for flag, color, name in (
            (FLAG, sketch.WHITE, "v"),
            (once, sketch.GREEN, "v′"),
            (once.reflect(second), sketch.YELLOW, "v″"),
        ):
            sketch.arrow(center, center + flag[0], color, label=name)
            sketch.line(center + flag[:2], color)
            sketch.polygon(center + flag[1:], color, alpha=0.9)
        sketch.note("v", sketch.WHITE)
        sketch.note("v′ = −n₁ v n₁, a mirror image", sketch.GREEN)
        sketch.note("v″ = −n₂ v′ n₂ = R v R†", sketch.YELLOW)
        half = np.degrees(np.arctan2((first ^ second).modulus(), first | second))
        sketch.note(f"mirrors {half:.0f}° apart, a turn of {2 * half:.0f}°")
