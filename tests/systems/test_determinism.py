"""The contract of docs/headless.md, on every scene."""

import importlib

import numba
import numpy as np
import pygame
import pytest

from polhode.app.catalog import built_in
from polhode.app.drawing import renderer_for
from polhode.app.scene import Scene
from polhode.engine import (
    Box,
    Collider,
    Damping,
    EnergyDamper,
    Gravity,
    Ground,
    Pivot,
    ReactionWheels,
    RigidBody,
    Torque,
    Vector,
    World,
)
from polhode.engine.testing import assert_repeatable
from polhode.systems import physics
from support import DIGESTS, E12, MOMENTS, PINNED, python, tumbler

SCENES = list(built_in())


def build(name):
    return importlib.import_module(f"polhode.scenes.{name}").build()


@pytest.mark.parametrize(
    "environment",
    [{"PYTHONHASHSEED": "7", "NUMBA_NUM_THREADS": "1"}, {"NUMBA_CPU_NAME": "generic"}, {"NUMBA_DISABLE_JIT": "1"}],
    ids=lambda environment: next(iter(environment)),
)
def test_other_processes_and_compilers(environment):
    assert python(DIGESTS, **environment) == PINNED.read_text()


def test_every_scene_is_pinned(capsys):
    exec(DIGESTS, {})
    assert capsys.readouterr().out == PINNED.read_text()


@pytest.mark.parametrize("name", SCENES)
def test_strides_snapshots_and_rendering(name):
    assert_repeatable(lambda: build(name), 301)
    plain, drawn = build(name), build(name)
    plain.step(200)
    render = renderer_for(Scene.open(name), pygame.Surface((160, 120)))
    for _ in range(2):
        drawn.step(55)
        render.draw(drawn)
    drawn.save("w.snapshot")
    resumed = World.load("w.snapshot", systems=build(name).systems)
    resumed.step(90)
    assert resumed.digest() == plain.digest() and resumed.energy() == plain.energy()


@pytest.mark.parametrize(("name", "count"), [("swarm", 3000), ("dice", 100)])
def test_threads(name, count, monkeypatch):
    digests = set()
    for threads in (1, 2, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        world = Scene.open(name, [f"count={count}"]).build()
        world.step(200)
        digests.add(world.digest())
    assert len(digests) == 1


@pytest.mark.parametrize(
    "loads", [[], [Torque(body=E12)], [Pivot(Vector(0, 0, 1)), Gravity()], [Gravity(), Collider(Box(1, 1, 1))]]
)
def test_a_body_ignores_its_neighbours(loads):
    random = np.random.default_rng(0)
    alone, crowd = tumbler(*loads), tumbler(*loads, torques=[lambda: None])
    for world in (alone, crowd):
        world.spawn(Ground(point=Vector(0, 0, -0.6)))
    crowd.spawn(
        RigidBody(MOMENTS),
        Pivot(Vector(1, 2, 3)),
        Damping(1),
        EnergyDamper(moment=1, coupling=1),
        ReactionWheels(max_torque=1, max_momentum=1),
    )
    others = crowd.spawn_many(moments=random.uniform(1, 2, (10_000, 3)), omega=random.normal(0, 9, (10_000, 3)))
    for k in range(4):
        crowd.step(8)
        crowd.despawn(others[k])
        crowd.spawn(RigidBody(MOMENTS))
    alone.step(32)
    assert repr(alone.get(1, RigidBody)) == repr(crowd.get(1, RigidBody)) and alone.body(1).omega == crowd.body(1).omega


def test_the_reference_run_is_pinned():
    world = World(systems=physics())
    world.spawn_many(moments=[(1, 2, 2.5)], omega=(0.1, 6, 0.1))
    world.step(14_400)
    assert world.digest()[:16] == "8f4ac05591fdd90d"
