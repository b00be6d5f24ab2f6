"""A planet sweeps equal areas in equal times, and that area is a bivector: r∧v = L/m.

A central force has no torque, so the plane, the sense and the size of L all stay fixed.
"""

import math

import numpy as np

from polhode.engine import CentralForce, Particle, Rotor, Sphere, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

SECONDS = 16.0
OVERLAYS = ()
RANGES = {"eccentricity": (0.0, 0.85), "period": (2.0, 16.0)}
CAMERA = Camera(target=Vector(-0.4, 0, 0), radius=1.15, azimuth=-1.45, elevation=0.95)


def build(*, eccentricity: float = 0.6, period: float = 8.0) -> World:
    if not 0 <= eccentricity < 1 or period <= 0:
        raise ValueError(f"An ellipse needs 0 ≤ eccentricity < 1 and period > 0, not {eccentricity} and {period}.")
    world = World(dt=1 / 240, systems=physics(order=4))
    mu = (math.tau / period) ** 2  # for a semi-major axis of 1 m
    speed = math.sqrt(mu * (1 + eccentricity) / (1 - eccentricity))
    planet = Particle(1.0, position=Vector(1 - eccentricity, 0, 0), velocity=Vector(0, speed, 0))
    world.spawn(planet, CentralForce(mu), Visual(Sphere(0.04), color=(86, 180, 233)))
    return world


def overlay(world: World, sketch: Sketch) -> None:
    sketch.solid(Sphere(0.08), Vector(), Rotor(), sketch.YELLOW)
    for entity, force in world.find(CentralForce):
        position, velocity = sketch.pose(entity)[1], world.body(entity).velocity
        times, path = sketch.history("path", position)
        interval = math.tau / math.sqrt(force.mu) / 12
        last = int(sketch.time / interval)
        for k in range(max(last - 11, int(times[0] / interval)), last + 1):
            during = np.linspace(k * interval, (k + 1) * interval, 12)
            rim = np.column_stack([np.interp(during, times, along) for along in path.T])
            sketch.polygon(np.vstack([(0, 0, 0), rim]), sketch.PINK, alpha=0.5 if k % 2 else 0.2)
        sketch.line(path, sketch.GREY, width=1.5)
        sketch.arrow(Vector(), position, sketch.WHITE, label="r")
        sketch.arrow(position, position + 0.4 * velocity, sketch.GREEN, label="v")
        sketch.note(f"each sector takes {interval:.2f} s", sketch.PINK)
        sketch.note(f"½ r∧v = {0.5 * (world.body(entity).position ^ velocity).e12:.6f} e₁₂ m²/s", sketch.PINK)
