"""Every entry point that a world of built-in components, a built-in scene or the renderer can need."""

import importlib
import pkgutil
import warnings
from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np

import polhode.scenes
from polhode.engine import (
    AttitudeController,
    Bivector,
    Box,
    CentralForce,
    Collider,
    Collisions,
    Damping,
    Drag,
    EnergyDamper,
    Force,
    Gravity,
    GravityGradient,
    Ground,
    Hinge,
    Kinematic,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rotor,
    Spring,
    Thruster,
    Torque,
    TorqueProfile,
    Vector,
    World,
)
from polhode.engine.internal import store_of
from polhode.systems import physics
from polhode.systems.collision import query
from polhode.systems.compiler.cache import Code
from polhode.systems.compiler.entry import Entry
from polhode.systems.compiler.kernel import KERNELS
from polhode.systems.runtime.stage import Call
from polhode.systems.runtime.system import calls_of

_CUBE, _PLANE = Box(1, 1, 1), Bivector(e12=1)


def _sample(floor: Any, jointed: bool, devices: bool, asked: bool) -> World:
    """A world with one of everything. These choices are all that keep some stage out, or change what one takes."""
    world = World(systems=physics(torques=[lambda: None] * asked))

    def body(*parts: Any) -> int:
        return world.spawn(RigidBody.solid(_CUBE, mass=1, position=Vector(3 * len(world.bodies), 0, 3)), *parts)

    first, second = (
        body(Collider(_CUBE), Gravity(), Damping(1)),
        body(Torque(body=_PLANE), Force(space=Vector(1, 0, 0))),
    )
    body(Drag(), CentralForce(1), GravityGradient(1), TorqueProfile([0, 1], Bivector.stack([_PLANE] * 2)))
    body(Pivot(Vector(0, 0, 1)))
    body(Kinematic())
    world.body(first).apply_force(Vector())
    world.spawn(Spring(first, other=second, stiffness=1, damping=1))
    world.spawn(Thruster(first, force=Vector(1, 0, 0)))
    if devices:
        wheels = ReactionWheels(max_torque=1, max_momentum=1, planes=[_PLANE])
        body(wheels, AttitudeController(Rotor(), stiffness=1, damping=1), EnergyDamper(moment=1, coupling=1))
    if jointed:
        world.spawn(Hinge(first, second, point=Vector(), plane=_PLANE))
    if floor:
        world.spawn(floor())
    return world


def _built_in_calls() -> Iterator[Call]:
    for floor, choices in product((None, Ground, Collisions), product((False, True), repeat=3)):
        world = _sample(floor, *choices)
        yield from calls_of(world)
    yield query.finder(store_of(world), 1).call(_CUBE, Rotor(), np.zeros(1))


def _scene_calls() -> Iterator[Call]:
    """A scene's laws and rules are compiled as a user's are."""
    for found in pkgutil.iter_modules(polhode.scenes.__path__):
        scene = importlib.import_module(f"polhode.scenes.{found.name}")
        if vars(scene).keys() & {"law", "rule"}:
            yield from calls_of(scene.build())


@cache
def entries() -> dict[str, Entry]:
    """By their names. The slowest to compile are first. Each stage is there for every value of each of its flags."""
    importlib.import_module("polhode.systems.render")  # for its kernels
    with warnings.catch_warnings(action="ignore"):
        calls = sorted((*_built_in_calls(), *_scene_calls()), key=lambda call: -call.stage.cost)
    found = []
    for call in calls:
        choices = [(False, True) if isinstance(form, bool) else (form,) for form in call.forms]
        found += [call.stage.entry(forms) for forms in product(*choices)]
    return {entry.name: entry for entry in (*found, *KERNELS)}


def compile_one(name: str) -> Code:
    return entries()[name].compile()
