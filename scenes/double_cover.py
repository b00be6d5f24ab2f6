"""After one full turn the body is back, but its rotor is −1. It takes two turns to bring both home.

The arrow on the Möbius band turns through the rotor's half angle, so it comes back upside down.
"""

import math

import numpy as np

from polhode.engine import AngularState, Bivector, Box, RigidBody, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

OVERLAYS = ("rotor",)
RANGES = {"spin": (-4.0, 4.0)}
CAMERA = Camera(radius=1.15, azimuth=-0.5, elevation=0.55)


def build(*, spin: float = math.tau / 6) -> World:
    world = World(dt=1 / 240, systems=physics())
    box = Box(0.7, 0.35, 0.14)
    world.spawn(RigidBody.solid(box, mass=1.0), AngularState(Bivector(e12=spin)), Visual(box))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    angle = np.linspace(0, math.tau, 61)
    middle = Vector(np.cos(angle), np.sin(angle), 0)
    across = 0.2 * (np.cos(angle / 2) * Vector(0, 0, 1) + np.sin(angle / 2) * middle)
    edges = np.stack([(middle + across).to_array(), (middle - across).to_array()], axis=1)
    for k in range(len(angle) - 1):
        sketch.polygon([*edges[k], *edges[k + 1, ::-1]], sketch.GREY, alpha=0.3 if k % 2 else 0.22)
    sketch.line(edges[:, 0], sketch.YELLOW, width=1.5)
    sketch.line(edges[:, 1], sketch.PINK, width=1.5)
    for entity, _ in world.find(RigidBody)[:1]:
        rotor, center = sketch.pose(entity)
        out = rotor.rotate(Vector(1, 0, 0))
        color = sketch.YELLOW if rotor.e12 <= 0 else sketch.PINK
        sketch.line([center, out], sketch.WHITE, width=1.5)
        sketch.arrow(out, out + 0.42 * (rotor.scalar * Vector(0, 0, 1) - rotor.e12 * out), color, width=4, label="R")
        turned = math.degrees(2 * math.atan2(-rotor.e12, rotor.scalar)) % 720
        sketch.note(f"turned {turned:.0f}°: R = {rotor.scalar:+.2f} {rotor.e12:+.2f} e₁₂", color)
    sketch.note("first turn: R goes from +1 to −1", sketch.YELLOW)
    sketch.note("second turn: from −1 back to +1", sketch.PINK)
