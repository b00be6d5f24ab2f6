"""The cylindrical and spherical bases of a moving point turn with it, and each vector obeys df/dt = f·Ω.

The point is on an ideal spring, so it runs round an ellipse.
"""

import math

from polhode.engine import Frame, Particle, Sphere, Spring, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

OVERLAYS = ("trails",)
RANGES = {"rate": (0.1, 2.0), "lift": (0.0, 1.2)}
CAMERA = Camera(target=Vector(0, 0, 0.15), radius=1.35, elevation=0.45)


def build(*, rate: float = 0.6, lift: float = 0.7) -> World:
    world = World(dt=1 / 240, systems=physics())
    point = Particle(1.0, position=Vector(1, 0, lift), velocity=Vector(0, rate, 0))
    entity = world.spawn(point, Visual(Sphere(0.035), color=(235, 238, 245)))
    world.spawn(Spring(entity, stiffness=rate**2))
    return world


def frames(r: Vector, v: Vector) -> tuple[Frame, Frame]:
    """The cylindrical and the spherical frame of a point with this position and velocity."""
    rho = math.hypot(r.x, r.y)
    phi, phi_rate = math.atan2(r.y, r.x), (r ^ v).e12 / rho**2
    theta_rate = (r.z * (r.x * v.x + r.y * v.y) / rho - rho * v.z) / (r | r)
    spherical = Frame.spherical(theta=math.atan2(rho, r.z), phi=phi, theta_rate=theta_rate, phi_rate=phi_rate)
    return Frame.cylindrical(phi=phi, phi_rate=phi_rate), spherical


def overlay(world: World, sketch: Sketch) -> None:
    sketch.line([Vector(0, 0, -1.1), Vector(0, 0, 1.3)], sketch.GREY, width=1)
    for entity, particle in world.find(Particle):
        r = sketch.pose(entity)[1]
        foot = Vector(r.x, r.y, 0)
        sketch.line([r, Vector(), foot, r], sketch.GREY, width=1)
        cylindrical, spherical = frames(r, particle.velocity)
        for frame, at, names, color in ((cylindrical, foot, "ρφz", sketch.ORANGE), (spherical, r, "θφr", sketch.BLUE)):
            for name, unit, rate in zip(names, frame.basis, frame.basis_rates, strict=True):
                sketch.arrow(at, at + 0.42 * unit, color, label=name)
                sketch.arrow(at + 0.42 * unit, at + 0.42 * (unit + rate), sketch.WHITE, width=1.5)
        sketch.plane(spherical.omega, Vector(), sketch.YELLOW, scale=1.0, label="Ω")
    sketch.note("cylindrical basis, at the point's foot", sketch.ORANGE)
    sketch.note("spherical basis", sketch.BLUE)
    sketch.note("Ω of the spherical frame", sketch.YELLOW)
    sketch.note("the rates df/dt = f·Ω", sketch.WHITE)
