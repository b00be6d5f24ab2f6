"""The esper processors that make a tick. Drawing is in `polhode.systems.render`, which alone loads pygame."""

from polhode.engine.internal import law
from polhode.systems.camera import Camera
from polhode.systems.euler import EulerSystem
from polhode.systems.pipeline import physics
from polhode.systems.rotor import RotorSystem
from polhode.systems.rule import rule
from polhode.systems.sketch import Sketch
from polhode.systems.solver.island.system import ContactSystem
from polhode.systems.torque import TorqueSystem
from polhode.systems.translation import TranslationSystem

__all__ = [
    "Camera",
    "ContactSystem",
    "EulerSystem",
    "RotorSystem",
    "Sketch",
    "TorqueSystem",
    "TranslationSystem",
    "law",
    "physics",
    "rule",
]
