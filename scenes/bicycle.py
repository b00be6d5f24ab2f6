"""A bicycle with no one steering rights itself when it is pushed, between 4.3 and 6.0 m/s.

Slower, it weaves more and more until it falls. Faster, it leans slowly into a spiral. This is Whipple's model, with the
benchmark's masses (Meijaard, Papadopoulos, Ruina and Schwab, 2007): the rider is part of the frame.
"""

import math

from polhode.engine import (
    Bivector,
    Capsule,
    Collider,
    Compound,
    Disk,
    Gravity,
    Ground,
    Hinge,
    Inertia,
    Moments,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Torus,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 10.0
OVERLAYS = ()
RANGES = {"speed": (2.0, 9.0), "push": (0.0, 1.0)}
CAMERA = Camera(follow=True, radius=1.45, azimuth=-0.8, elevation=0.25)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
REAR, FRONT = Vector(0, 0, 0.3), Vector(1.02, 0, 0.35)  # the hubs
FOOT, HEAD = 1.1 * X, Vector(-math.sin(math.pi / 10), 0, math.cos(math.pi / 10))  # the steering axis
CRANK, SEAT, NECK, STEM = Vector(0.42, 0, 0.28), Vector(0.22, 0, 0.88), FOOT + 0.8 * HEAD, FOOT + 1.02 * HEAD
STEEL, SKIN = (205, 212, 224), (232, 190, 150)

Tube = tuple[Vector, Vector, float, tuple[int, int, int]]


def _tubes(tubes: list[Tube], center: Vector) -> list[Part]:
    return [
        Part(Capsule(radius, abs(b - a)), (a + b) / 2 - center, Rotor.between(Z, b - a), color=color)
        for a, b, radius, color in tubes
    ]


def _frame_look(center: Vector) -> Compound:
    bars = (REAR, CRANK), (REAR, SEAT - 0.1 * Z), (CRANK, SEAT), (CRANK, NECK), (SEAT - 0.1 * Z, NECK + 0.08 * HEAD)
    hip, shoulder, knee = SEAT + 0.08 * Z, Vector(0.45, 0, 1.36), Vector(0.56, 0, 0.72)
    tubes: list[Tube] = [(a, b, 0.016, (214, 72, 66)) for a, b in bars] + [(hip, shoulder, 0.115, Sketch.ORANGE)]
    for side in (0.11 * Y, -0.11 * Y):
        tubes += [(hip + side, knee + side, 0.06, Sketch.BLUE), (knee + side, CRANK + side, 0.045, Sketch.BLUE)]
        tubes += [(shoulder + side, STEM + 1.6 * side, 0.035, Sketch.ORANGE)]
    return Compound(*_tubes(tubes, center), Part(Sphere(0.1), Vector(0.54, 0, 1.55) - center, color=SKIN))


def _fork_look(center: Vector) -> Compound:
    bars = (FRONT, NECK), (NECK, STEM), (STEM - 0.25 * Y, STEM + 0.25 * Y)
    return Compound(*_tubes([(a, b, 0.014, STEEL) for a, b in bars], center))


def _wheel_look(radius: float) -> Compound:
    spokes = [radius * Rotor.from_plane_angle(Bivector(e12=1), k * math.pi / 6).rotate(X) for k in range(6)]
    return Compound(
        Part(Torus(radius - 0.016, 0.016), color=(70, 74, 84)),
        *_tubes([(-s * 0.95, s * 0.95, 0.003, STEEL) for s in spokes], Vector()),
    )


def build(*, speed: float = 5.0, push: float = 0.5) -> World:
    """`push` is the rate at which it starts to lean, in rad/s."""
    world, lean = World(dt=1 / 480, systems=physics()), Bivector(e23=push)

    def spawn(body: RigidBody, center: Vector, spin: float, *parts: object) -> int:
        body.position, body.velocity = center, speed * X + (center | lean)
        entity = world.spawn(body, Gravity(), *parts)
        world.body(entity).omega_space = lean + Bivector(e31=spin)
        return entity

    def solid(mass: float, xx: float, yy: float, zz: float, xz: float) -> RigidBody:
        tensor = [[xx, 0, xz], [0, yy, 0], [xz, 0, zz]]
        return RigidBody.from_inertia(Inertia.from_tensor(tensor, mass=mass, off_diagonal="tensor"))

    rider, bars = Vector(0.3, 0, 0.9), Vector(0.9, 0, 0.7)  # the centres of mass
    frame = spawn(solid(85, 9.2, 11, 2.8, -2.4), rider, 0, Visual(_frame_look(rider)))
    fork = spawn(solid(4, 0.05892, 0.06, 0.00708, 0.00756), bars, 0, Visual(_fork_look(bars)))
    world.spawn(Hinge(fork, frame, point=FOOT + 0.85 * HEAD, plane=Bivector.from_dual(HEAD)))
    for hub, holder, mass, across, axial in ((REAR, frame, 2, 0.0603, 0.12), (FRONT, fork, 3, 0.1405, 0.28)):
        body = RigidBody(Moments(i23=across, i31=across, i12=axial), mass, rotor=Rotor.between(Z, Y))
        wheel = spawn(body, hub, speed / hub.z, Collider(Disk(hub.z), friction=1.5), Visual(_wheel_look(hub.z)))
        world.spawn(Hinge(wheel, holder, point=hub, plane=Bivector(e31=1)))
    world.add(frame, Collider(Sphere(0.25)))
    world.spawn(Ground())
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, axle in world.find(Hinge)[1:]:
        hub = sketch.pose(axle.body)[1]
        sketch.line(sketch.history(f"track {axle.body}", Vector(hub.x, hub.y, 0.002))[1], sketch.YELLOW, fade=True)
    if len(world.find(Hinge)) == 3:
        now = metrics(world)
        sketch.note(
            f"lean {math.degrees(now['lean']):+.1f}°, steer {math.degrees(now['steer']):+.1f}°, {now['speed']:.2f} m/s"
        )


def metrics(world: World) -> dict[str, float]:
    (_, steering), (_, rear), _ = world.find(Hinge)
    speed = abs(world.body(rear.body).velocity)
    return {"lean": math.asin(rear.plane.dual().z), "steer": steering.angle, "speed": speed}
