"""Free bodies from a table of moments and spins."""

import re

import numpy as np

from polhode.engine import Rotor, World
from polhode.engine.files.table import read_table
from polhode.systems import physics

_MOMENTS, _OMEGA = ("i23", "i31", "i12"), ("omega_23", "omega_31", "omega_12")
_VELOCITY, _QUATERNION = ("vx", "vy", "vz"), ("qw", "qx", "qy", "qz")


def build(*, path: str, dt: float = 1 / 240) -> World:
    world = World(dt=dt, systems=physics())
    table = read_table(
        path,
        dict.fromkeys(_MOMENTS, "kg m²") | dict.fromkeys(_OMEGA, "rad/s"),
        {"mass": "kg"} | dict.fromkeys("xyz", "m") | dict.fromkeys(_VELOCITY, "m/s") | dict.fromkeys(_QUATERNION, "1"),
    )
    given = [name for name in _QUATERNION if name in table.columns]
    if 0 < len(given) < 4:
        raise ValueError(f"{path} needs all of qw, qx, qy and qz, or none, not only {', '.join(given)}.")
    moments, omega, mass = (
        table.stack(_MOMENTS),
        table.stack(_OMEGA),
        table.columns.get("mass", np.ones(len(table.rows))),
    )
    quaternion = table.stack(_QUATERNION) if given else np.tile((1.0, 0, 0, 0), (len(mass), 1))

    try:
        world.spawn_many(
            moments=moments,
            omega=omega,
            mass=mass,
            rotor=Rotor.from_quaternion(quaternion, scalar_first=True),
            position=table.stack("xyz"),
            velocity=table.stack(_VELOCITY),
        )
    except ValueError as error:  # it names an index of the batch, and the user needs a row of the file
        if not (index := re.search(r" \(at index (\d+)\)", str(error))):
            raise
        raise ValueError(f"{table.where(int(index[1]))}: {str(error).replace(index[0], '')}") from None
    return world
