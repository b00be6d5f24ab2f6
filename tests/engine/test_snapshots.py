import copy
import enum
import json
import os
import sys
from dataclasses import dataclass, field
from pathlib import Path

import esper
import numpy as np
import pytest

from polhode.engine import (
    AngularState,
    AttitudeController,
    Box,
    CentralForce,
    Collider,
    Compound,
    Cylinder,
    Damping,
    EnergyDamper,
    Force,
    Gravity,
    GravityGradient,
    Ground,
    Mesh,
    Part,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rotor,
    Sphere,
    Spring,
    Torque,
    TorqueProfile,
    Torus,
    Visual,
    World,
)
from polhode.engine.files import container
from polhode.engine.storage.released import STORED
from polhode.systems import physics
from support import E12, MOMENTS, OMEGA, ROOT, X, Y, Z, tumbler


class Mode(enum.Enum):
    SAFE = 1


@dataclass(frozen=True, slots=True)
class Crew:
    name: str
    notes: object = None


@dataclass
class Gusts(esper.Processor):
    random: np.random.Generator = field(default_factory=lambda: np.random.default_rng(1))

    def process(self, world):
        world.bodies.torque += self.random.normal(size=(len(world.bodies), 3))


def everything():
    """A world with every kind of component, a gap in its ids, a body in contact and a load waiting."""
    world = World(systems=physics())
    shape = Compound(Part(Box(1, 2, 3)), Part(Sphere(1), X), Part(Mesh.hull(np.vstack([np.eye(3), np.zeros(3)])), Y))
    gone = world.spawn(Particle())
    top = world.spawn(
        RigidBody.solid(shape, mass=2), AngularState(OMEGA), Pivot(X + Z), Gravity(), Visual(shape, color=(1, 2, 3))
    )
    world.spawn(
        *(
            RigidBody(MOMENTS, position=5 * X),
            AngularState(OMEGA),
            Torque(body=E12),
            Force(space=X, at=Y),
            Damping(0.1),
        ),
        *(
            CentralForce(3),
            GravityGradient(3),
            EnergyDamper(moment=0.1, coupling=1),
            TorqueProfile([0, 9], np.array([0, 1]) * E12),
        ),
        *(ReactionWheels(max_torque=1, max_momentum=2), AttitudeController(Rotor(), stiffness=1, damping=1)),
    )
    world.spawn(Spring(top, other=world.spawn(Particle(position=Y)), stiffness=2, damping=0.1))
    coin = Cylinder(1, 0.2)
    world.spawn(
        RigidBody.solid(coin, mass=1, position=0.1 * Z, velocity=X), Gravity(), Collider(coin, patch_radius=0.1)
    )
    world.spawn(Ground())
    world.despawn(gone)
    world.despawn(world.spawn())
    world.step(20)
    world.body(top).apply_torque(space=E12)
    return world


def reloaded(world, systems=None, **options):
    world.save("w.snapshot")
    return World.load("w.snapshot", systems=systems or physics(), **options)


@pytest.mark.parametrize("twin_of", [reloaded, World.copy, copy.deepcopy])
def test_a_twin_goes_on_exactly(twin_of):
    world = everything()
    twin = twin_of(world)
    assert all(repr(twin.find(kind)) == repr(world.find(kind)) != "[]" for kind in STORED)
    assert twin.spawn() == world.spawn() == 9
    twin.step(50)
    assert twin.digest() != world.digest()
    world.step(50)
    assert twin.digest() == world.digest() and twin.energy() == world.energy()


def test_the_version_1_file_opens_whole():
    world = World.load(ROOT / "tests/data/version1.snapshot", systems=physics(), types=[Crew])
    released = json.loads((ROOT / "tests/data/released_states.json").read_text())["version1"]["stored"]
    assert {key: getattr(world.bodies, key).tolist() for key in released} == released
    assert all(world.find(kind) for kind in (*STORED, Spring, Ground, TorqueProfile))
    assert world.get(2, Crew) == Crew("Ω", {"hours": [1.5, 2]}) and world.get(2, Visual).color == (1, 2, 3)
    expected = everything()
    world.step(50)
    expected.step(50)
    assert world.energy().kinetic == pytest.approx(expected.energy().kinetic, rel=1e-6)


@pytest.mark.parametrize(
    "value",
    [
        {"a": [1, 2.5, None, True], (1, 2): {"=1+1"}, 3: b"\0"},
        (float("inf"), -0.0, 10**40, 1j, np.float32(0.1), np.int64(3)),
        [Mode.SAFE, Crew("inner"), OMEGA, Rotor.between(X, Y), MOMENTS, Torus(2, 1), Torque(body=E12)],
        np.arange(6, dtype=np.int16).reshape(2, 3).T,
        np.zeros((0, 3)),
    ],
)
def test_users_dataclasses_are_stored(value):
    assert repr(reloaded(tumbler(Crew("a", value))).get(1, Crew).notes) == repr(value)


def test_shared_objects_stay_shared():
    world, shared = tumbler(), []
    ids = [world.spawn(Crew(name, shared)) for name in "ab"]
    twin = reloaded(world)
    assert twin.get(ids[0], Crew).notes is twin.get(ids[1], Crew).notes


def test_a_dataclass_processor_resumes_and_any_other_is_named():
    world = tumbler(systems=[Gusts(), *physics()])
    world.step(5)
    twin = reloaded(world, [Gusts(), *physics()])
    for each in (world, twin):
        each.step(5)
    assert twin.digest() == world.digest()

    class Counter(esper.Processor):
        def __init__(self):
            self.count = 0

    with pytest.warns(UserWarning, match="Counter is no dataclass.*count"):
        World(systems=[Counter()]).save("w.snapshot")


def test_what_cannot_be_stored_or_restored_is_named():
    world = tumbler(Crew("a", [print]))
    with pytest.raises(ValueError, match=r"Crew of entity 1.*builtin_function.*in notes"):
        world.save("w.snapshot")
    assert not os.listdir()
    world.save("w.snapshot", skip=[Crew])
    assert not World.load("w.snapshot", systems=physics()).has(1, Crew)

    @dataclass
    class Local:
        size: int

        def __post_init__(self):
            made.append(self)

    made = []
    with pytest.raises(ValueError, match=r"Local.*not loaded"):
        reloaded(tumbler(Local(1)))
    assert World.load("w.snapshot", systems=physics(), types=[Local]).get(1, Local).size == 1 and len(made) == 1


def test_a_file_cannot_make_anything_run():
    tumbler(Crew("a")).save("w.snapshot")
    for name in ("this:s", "os:system", "subprocess:Popen"):
        source = container.read("w.snapshot")
        source.header["components"][0][1] = ["dataclass", name, {"args": "touch ran"}]
        container.write(source)
        with pytest.raises(ValueError, match="not loaded"):
            World.load("w.snapshot", systems=physics())
    assert "this" not in sys.modules and os.listdir() == ["w.snapshot"]


def test_other_physics_is_not_silent():
    with pytest.raises(ValueError, match=r"order=2.*order=4"):
        reloaded(tumbler(), physics(order=4))
    with pytest.warns(UserWarning, match="will differ"):
        reloaded(tumbler(), physics()[1:], allow_other_systems=True)


def test_damaged_files_are_refused(monkeypatch):
    path = Path("w.snapshot")
    tumbler().save(path)
    whole = path.read_bytes()
    flips = [(whole[:k] + bytes([whole[k] ^ 1]) + whole[k + 1 :], "w.snapshot") for k in range(0, len(whole), 7)]
    cuts = [(whole[:k], "truncated") for k in range(1, len(whole), 37)]
    for content, message in [
        *flips,
        *cuts,
        (whole + b"x", "altered"),
        (whole[:8] + b"\6" + whole[9:], "version 6, newer"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=message):
            World.load(path, systems=physics())
    monkeypatch.setattr(container, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="too large"):
        World.load(path, systems=physics())


def test_a_failed_write_leaves_the_previous_file(monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    world = tumbler()
    world.save("w.snapshot")
    world.step()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*w\.snapshot"):
        world.save("w.snapshot")
    assert os.listdir() == ["w.snapshot"] and World.load("w.snapshot", systems=physics()).tick == 0
