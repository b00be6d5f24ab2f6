"""A ragdoll tumbles down the stairs. Its ball joints have limits of swing and of twist, and a little friction."""

from polhode.engine import (
    BallJoint,
    Bivector,
    Box,
    Capsule,
    Collider,
    Collisions,
    Gravity,
    Ground,
    Hinge,
    Kinematic,
    RigidBody,
    Rotor,
    Shape,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics

SECONDS = 6.0
OVERLAYS = ()
RANGES = {"push": (0.5, 4.0), "friction": (0.0, 5.0), "steps": (1, 8)}
CAMERA = Camera(target=Vector(1.0, 0, 0.9), radius=1.75, azimuth=-0.9, elevation=0.3)

X, Y, Z = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
RISE, RUN, SKIN, DENSITY = 0.18, 0.3, (232, 190, 150), 1000


def _stairs(world: World, steps: int) -> None:
    for k in range(steps):
        depth = 0.8 + k * RUN
        step, place = Box(depth, 1.6, RISE), Vector(depth / 2 - 0.6, 0, (steps - k - 0.5) * RISE)
        world.spawn(
            RigidBody.solid(step, mass=1, position=place),
            Kinematic(),
            Collider(step),
            Visual(step, color=(150, 158, 174)),
        )


def build(*, push: float = 2.0, friction: float = 0.5, steps: int = 5) -> World:
    """It is shoved at the shoulders with the speed `push`. `friction` is each joint's, in N m."""
    world, floor = World(dt=1 / 240, systems=physics()), steps * RISE * Z

    def part(shape: Shape, middle: Vector, color: tuple[int, int, int], rotor: Rotor = Rotor()) -> int:
        body = RigidBody.solid(shape, density=DENSITY, position=floor + middle, velocity=push * middle.z / 1.4 * X)
        body.own_rotor = rotor
        entity = world.spawn(body, Gravity(), Collider(shape), Visual(shape, color=color))
        world.body(entity).omega_space = Bivector(e31=push / 1.4)
        return entity

    def limb(top: Vector, bottom: Vector, radius: float, color: tuple[int, int, int]) -> int:
        return part(
            Capsule(radius, abs(top - bottom) - radius), (top + bottom) / 2, color, Rotor.between(Z, top - bottom)
        )

    def ball(body: int, other: int, point: Vector, direction: Vector, swing: float) -> None:
        world.spawn(
            BallJoint(
                body, other, point=floor + point, direction=direction, swing=swing, twist=(-0.5, 0.5), friction=friction
            )
        )

    def hinge(body: int, other: int, point: Vector, plane: Bivector) -> None:
        world.spawn(Hinge(body, other, point=floor + point, plane=plane, limits=(0, 2.3), friction=friction))

    hips = part(Capsule(0.11, 0.12), 1.0 * Z, Sketch.BLUE, Rotor.between(Z, Y))
    chest = part(Capsule(0.135, 0.16), 1.3 * Z, Sketch.ORANGE)
    ball(chest, hips, 1.1 * Z, Z, 0.6)
    ball(part(Sphere(0.105), 1.62 * Z, SKIN), chest, 1.51 * Z, Z, 0.7)
    for side in (Y, -Y):
        hip, knee, ankle = (0.095 * side + height * Z for height in (0.93, 0.5, 0.04))
        thigh, shin = limb(hip, knee, 0.072, Sketch.BLUE), limb(knee, ankle, 0.055, Sketch.BLUE)
        ball(thigh, hips, hip, -Z, 1.1)
        hinge(shin, thigh, knee, Bivector(e31=1))
        shoulder, out = 0.17 * side + 1.44 * Z, (side - Z).normalized()
        upper = limb(shoulder, shoulder + 0.3 * out, 0.048, Sketch.ORANGE)
        ball(upper, chest, shoulder, out, 1.5)
        hinge(limb(shoulder + 0.3 * out, shoulder + 0.62 * out, 0.04, SKIN), upper, shoulder + 0.3 * out, out ^ X)
    _stairs(world, steps)
    world.spawn(Ground())
    world.spawn(Collisions())
    return world
