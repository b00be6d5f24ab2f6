"""Your own phone's toss, from its gyroscope log, beside what Euler's equations predict.

Drop a log on the window, or set path. With no file, it is a simulated one.
"""

from dataclasses import dataclass

import esper
import numpy as np
from numpy.typing import NDArray

from polhode.engine import (
    Bivector,
    Box,
    Component,
    FreeMotion,
    Inertia,
    Kinematic,
    Load,
    Moments,
    RigidBody,
    Rotor,
    State,
    Vector,
    Visual,
    World,
    fit_flights,
)
from polhode.systems import Camera, Sketch, law, physics

SECONDS = 3.0
OVERLAYS = ()
RANGES = {"flight": (1, 10), "speed": (0.05, 1.0)}
CAMERA = Camera(radius=0.14, azimuth=-1.5708, elevation=0.35, projection="orthographic")

PHONE, BESIDE = Box(0.07, 0.15, 0.009), Vector(0.1, 0, 0)


class Air(Component):
    rate: float


@law
def slowing(body: State, air: Air) -> Load:
    return Load(torque=-air.rate * body.moments(body.omega))


@dataclass
class Replay(esper.Processor):
    """Turns the first body as the log says. When the flight is over, it starts both again."""

    spins: NDArray[np.float64]  # in the middle of each tick
    first: Bivector

    def process(self, world: World) -> None:
        tick = world.tick % len(self.spins)
        for entity, rigid in world.find(RigidBody)[:2]:
            body = world.body(entity)
            if tick == 0:  # a catch, and a new throw
                body.apply_angular_impulse(body=-body.spin_momentum)
                body.own_rotor = Rotor()
                body.apply_angular_impulse(body=rigid.moments((~body.rotor).rotate(self.first)))
            if world.has(entity, Kinematic):
                body.omega_own = Bivector.from_array(self.spins[tick])


def simulated_log() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    t, random = np.arange(80) / 100, np.random.default_rng(0)
    omega = FreeMotion(Moments(i23=0.8, i31=0.21, i12=1), Bivector(e23=18, e31=1.5, e12=1)).at(t)[1]
    return t, omega.to_array() + random.normal(0.02, 0.05, (80, 3))


def build(*, path: str = "", unit: str = "", columns: str = "", flight: int = 1, speed: float = 0.2) -> World:
    """It plays at this `speed`."""
    from scipy.interpolate import CubicSpline

    found = fit_flights(path or simulated_log(), unit=unit or None, columns=columns or None)
    flights = [each for each in found if not each.note]
    if not 1 <= flight <= len(flights) or speed <= 0:
        raise ValueError(f"The log has {len(flights)} flights that fix the moments; flight={flight}, speed={speed}.")
    chosen, dt = flights[flight - 1], 1 / 240
    times = np.arange(chosen.start, chosen.end, speed * dt) + speed * dt / 2
    replay = Replay(
        speed * CubicSpline(chosen.t, chosen.omega.to_array())(times), speed * chosen.predicted(chosen.start)
    )
    world = World(dt, [replay, *physics(torques=[slowing])])
    inertia = Inertia.from_tensor(4e-4 * np.asarray(chosen.inertia_tensor), mass=0.2, off_diagonal="tensor")
    air = Air(-speed * np.log(1 - chosen.energy_lost) / (2 * (chosen.end - chosen.start)))
    for side, kind in ((-1, Kinematic()), (1, air)):
        world.spawn(RigidBody.from_inertia(inertia, position=side * BESIDE), Visual(PHONE), kind)
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for (_, body), name in zip(world.find(RigidBody), ("measured", "predicted"), strict=False):
        sketch.label(body.position + Vector(0, 0, 0.11), name, sketch.WHITE)
    sketch.note(f"they are {np.degrees(metrics(world)['apart']):.1f}° apart")


def metrics(world: World) -> dict[str, float]:
    bodies = [body for _, body in world.find(RigidBody)[:2]]
    return {"apart": bodies[0].own_rotor.angle_to(bodies[-1].own_rotor) if bodies else 0.0}
