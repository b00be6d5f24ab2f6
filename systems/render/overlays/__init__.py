"""The built-in overlays. Each is a function of the world and a sketch, as a user's is."""

from collections.abc import Callable
from typing import TypeAlias

from polhode.engine import World
from polhode.systems.render.overlays import forces, motion, poinsot, spin
from polhode.systems.sketch import Sketch

Overlay: TypeAlias = Callable[[World, Sketch], None]

DRAWN: dict[str, Overlay] = {
    "omega": spin.omega,
    "momentum": spin.momentum,
    "torque": spin.torque,
    "duals": spin.duals,
    "frame": spin.frame,
    "trails": motion.trails,
    "ghost": motion.ghost,
    "contact": motion.contact,
    "forces": forces.forces,
    "poinsot": poinsot.ellipsoid,
    "sphere": poinsot.sphere,
}
PANELS = ("plots", "rotor")
