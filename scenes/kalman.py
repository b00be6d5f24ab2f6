"""A satellite holds its aim with a noisy gyroscope, a star tracker and a Kalman filter, and unloads its wheels.

Sunlight turns it steadily, so its wheels fill up, and thrusters must empty them. The controller sees only what the
filter tells it. The ghost is the filter's estimate, with its error drawn 500 times as large. All of it is compiled.
"""

import math

from polhode.engine import (
    Bivector,
    Box,
    Component,
    Compound,
    Cone,
    Matrix,
    Noise,
    Part,
    ReactionWheels,
    RigidBody,
    Rotor,
    State,
    Thruster,
    Torque,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, Sketch, physics, rule

SECONDS = 300.0
OVERLAYS = ("plots",)
RANGES = {"seed": (0, 999), "tracker_noise": (1e-5, 1e-3), "sunlight": (0.0, 0.05)}
CAMERA = Camera(radius=1.9, azimuth=0.1, elevation=0.3)

DT = 1 / 20
ONE, NONE = Matrix.identity(3), Matrix.zeros(3, 3)
FIRST_ERROR, FIRST_BIAS = 0.01, 1e-3  # standard deviations, in rad and rad/s
STIFFNESS, DAMPING = 3.0, 14.0
FULL, EMPTY = 1.5, 0.2  # N m s in the wheels, at which the thrusters start and stop
SATELLITE = Compound(
    Part(Box(0.8, 0.7, 1.0), mass=90),
    Part(Box(0.7, 1.3, 0.03), Vector(0, 1.1, 0), mass=4),
    Part(Box(0.7, 1.3, 0.03), Vector(0, -1.1, 0), mass=4),
    Part(Cone(0.2, 0.24), Vector(0, 0, 0.66), Rotor.between(Vector(0, 0, 1), Vector(0, 0, -1)), mass=2),
)


class Gyroscope(Component):
    noise: float = 3e-5  # rad/√s
    wander: float = 1e-6  # of the bias, in rad/s/√s
    bias: Bivector = Bivector()
    last: Rotor = Rotor()  # the true attitude at its last reading
    reading: Bivector = Bivector()


class StarTracker(Component):
    noise: float  # rad
    reading: Rotor = Rotor()


class Filter(Component):
    """The truth is `attitude * turn(δθ)` and `bias + δb`. The covariance is that of (δθ, δb)."""

    attitude: Rotor = Rotor()
    bias: Bivector = Bivector()
    covariance: Matrix = Matrix.diagonal([FIRST_ERROR**2] * 3 + [FIRST_BIAS**2] * 3)


class Pointing(Component):
    target: Rotor
    unloading: Bivector = Bivector()  # the plane in which the thrusters should turn it


def turn(angle: Bivector) -> Rotor:
    """exp(−½ θ) to second order: Cayley's map, which needs no sine."""
    return Rotor(scalar=1.0, e23=-0.5 * angle.e23, e31=-0.5 * angle.e31, e12=-0.5 * angle.e12)


def angle_of(rotor: Rotor) -> Bivector:
    """The inverse of `turn`."""
    plane: Bivector = -2.0 / rotor.scalar * rotor.grade(2)
    return plane


@rule
def read_gyroscope(body: State, gyroscope: Gyroscope, noise: Noise) -> None:
    """It gives the mean rate since its last reading."""
    rate = angle_of(~gyroscope.last * body.own_rotor) / DT
    gyroscope.reading = rate + gyroscope.bias + noise.bivector(gyroscope.noise / math.sqrt(DT))
    gyroscope.bias += noise.bivector(gyroscope.wander * math.sqrt(DT))
    gyroscope.last = body.own_rotor


@rule(every=1.0)
def read_stars(body: State, tracker: StarTracker, noise: Noise) -> None:
    tracker.reading = body.own_rotor * turn(noise.bivector(tracker.noise))


@rule
def predict(body: State, estimate: Filter, gyroscope: Gyroscope) -> None:
    """R ← R ΔR, and P ← F P Fᵀ + Q. The error δθ is in the body's axes, so it turns back by ΔR."""
    step = turn(DT * (gyroscope.reading - estimate.bias))
    flow = Matrix.block(((Matrix(~step), -DT * ONE), (NONE, ONE)))
    spread = Matrix.block(((gyroscope.noise**2 * ONE, NONE), (NONE, gyroscope.wander**2 * ONE)))
    estimate.attitude = (estimate.attitude * step).normalized()
    estimate.covariance = flow @ estimate.covariance @ flow.T + DT * spread


@rule(every=1.0)
def correct(body: State, estimate: Filter, tracker: StarTracker) -> None:
    """The tracker measures δθ. K = P Hᵀ (H P Hᵀ + N)⁻¹ with H = (1 0), and Joseph's form keeps P positive."""
    p, variance = estimate.covariance, tracker.noise**2
    gain = (p[:3, :3] + variance * ONE).solve(p[:3, :]).T
    change = gain @ angle_of(~estimate.attitude * tracker.reading)
    estimate.attitude *= turn(change[:3].bivector())
    estimate.bias += change[3:].bivector()
    kept = Matrix.identity(6) - gain @ Matrix.block(((ONE, NONE),))
    estimate.covariance = kept @ p @ kept.T + variance * gain @ gain.T


@rule
def steer(body: State, estimate: Filter, gyroscope: Gyroscope, pointing: Pointing, wheels: ReactionWheels) -> None:
    error, spin = angle_of(~pointing.target * estimate.attitude), gyroscope.reading - estimate.bias
    wheels.command = -STIFFNESS * error - DAMPING * spin
    held = Bivector()
    for k in range(len(wheels.momenta)):
        held += wheels.momenta[k] * wheels.planes[k]  # type: ignore[index]
    busy = abs(held) > (EMPTY if abs(pointing.unloading) > 0 else FULL) and abs(error) < 0.05
    pointing.unloading = -held.normalized() if busy else Bivector()


@rule
def unload(body: State, pointing: Pointing, thruster: Thruster) -> None:
    """Each thruster fires as far as its own torque r∧f lies in the plane that is wanted."""
    torque = (thruster.at ^ thruster.force).normalized()
    thruster.throttle = max(0.0, min(1.0, torque | ~pointing.unloading))


def build(*, seed: int = 0, tracker_noise: float = 1e-4, sunlight: float = 0.015) -> World:
    world = World(DT, [*physics(), read_gyroscope, read_stars, predict, correct, steer, unload])
    first = Noise(seed)
    planes = [Bivector.from_dual(Vector(x, y, 0.7)) for x, y in ((1, 0), (0, 1), (-1, 0), (0, -1))]
    craft = world.spawn(
        RigidBody.solid(SATELLITE),
        Visual(SATELLITE),
        Torque(space=sunlight * Bivector(e23=0.6, e31=0.8)),
        ReactionWheels(planes=planes, max_torque=0.5, max_momentum=4.0),
        Noise(seed),
        Gyroscope(bias=first.bivector(FIRST_BIAS)),
        StarTracker(tracker_noise),
        Filter(turn(first.bivector(FIRST_ERROR))),
        Pointing(turn(Bivector(e23=0.2, e12=0.6))),
    )
    axes = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
    for arm, push in ((axes[2], axes[0]), (axes[2], axes[1]), (axes[0], axes[1])):
        for side, way in ((1, 1), (-1, 1), (1, -1), (-1, -1)):  # in couples, so that they do not move it
            world.spawn(Thruster(craft, force=0.05 * side * way * push, at=0.5 * side * arm, throttle=0))
    return world


def errors(world: World, entity: int) -> Matrix:
    """The true (δθ, δb)."""
    estimate = world.get(entity, Filter)
    angle = angle_of(~estimate.attitude * world.body(entity).own_rotor)
    return Matrix.block((angle, world.get(entity, Gyroscope).bias - estimate.bias))


def overlay(world: World, sketch: Sketch) -> None:
    for entity, estimate in world.find(Filter):
        position, own, error = (
            sketch.pose(entity)[1],
            world.body(entity).own_rotor,
            errors(world, entity)[:3].bivector(),
        )
        sketch.solid(SATELLITE, position, own * turn(-500 * error), sketch.WHITE, alpha=0.13)
        expected = math.sqrt(estimate.covariance[:3, :3].trace())
        sketch.note(f"the filter is off by {1e6 * abs(error):.0f} µrad, and expects {1e6 * expected:.0f}", sketch.WHITE)
        sketch.note(f"the wheels hold {abs(world.get(entity, ReactionWheels).momentum):.2f} N m s")
        for _, each in world.find(Thruster):
            if each.body == entity and each.throttle > 0.05:
                nozzle = position + own.rotate(each.at)
                sketch.arrow(nozzle, nozzle - 1.1 * each.throttle * own.rotate(each.force.normalized()), sketch.PINK)


def metrics(world: World) -> dict[str, float]:
    """If the covariance is true, `nees`, the square of the error in its own standard deviations, has a mean of 6."""
    entity, estimate = world.find(Filter)[0]
    error = errors(world, entity)
    return {
        "nees": error @ estimate.covariance.solve(error),
        "knowledge_error": abs(error[:3].bivector()),
        "pointing_error": world.body(entity).own_rotor.angle_to(world.get(entity, Pointing).target),
        "wheel_momentum": abs(world.get(entity, ReactionWheels).momentum),
    }
