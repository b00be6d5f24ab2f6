"""Files that earlier versions wrote, at the command line."""

import json
from pathlib import Path

import numpy as np
import pytest

from polhode.app import stored
from polhode.engine import (
    BallJoint,
    Bowl,
    Capsule,
    Collider,
    Gear,
    HeightField,
    Mesh,
    Rope,
    Slider,
    SolverSettings,
    Static,
    Tube,
    World,
)
from polhode.engine.files import container
from polhode.scenes import detumble
from polhode.systems import physics
from support import ROOT

DATA = ROOT / "tests/data"
DIGESTS = json.loads((DATA / "version1_scenes/digests.json").read_text())


STATES = json.loads((DATA / "released_states.json").read_text())
"""Of the files with contact, by the release that wrote version 3: each as it opened there, and 0.1 s later."""


def opened(name):
    return stored.reopen(container.read(DATA / f"{name}.snapshot"), None)[0]


@pytest.mark.parametrize("name", [name for name in DIGESTS if f"version1_scenes/{name}" not in STATES])
def test_each_released_scene_with_no_contact_goes_on_to_its_released_digest(name):
    world = opened(f"version1_scenes/{name}")
    assert world.digest() == DIGESTS[name][0]
    world.step(1000)
    assert world.digest() == DIGESTS[name][1] or name == "satellite_slew"  # whose wheels version 1 had wrong


@pytest.mark.parametrize(
    ("name", "within"),
    [
        *((f"version1_scenes/{top}", 1e-7) for top in ("rattleback", "rolling_coin", "tippe_top")),
        ("version1_scenes/dice", 0.03),  # they are in mid-toss
        ("version2_joints", 1e-6),
        ("version3", 2e-3),  # a cone lands in a crowd, with an error of the first order in the tick
    ],
)
def test_a_released_world_with_contact_has_its_exact_state_and_goes_on_as_it_did(name, within):
    world, expected = opened(name), STATES[name]
    energy = world.energy()
    assert world.tick == expected["tick"]
    assert [energy.kinetic, energy.potential, energy.work, energy.dissipated] == pytest.approx(
        expected["energy"], rel=1e-14
    )
    assert {key: getattr(world.bodies, key).tolist() for key in expected["stored"]} == expected["stored"]
    world.step(round(0.1 / world.dt))
    for key, values in expected["later"].items():
        assert np.abs(getattr(world.bodies, key) - values).max() < within


def test_the_version_2_files_open_whole(cli):
    world, _ = stored.reopen(container.read(DATA / "version2.snapshot"), None)
    assert world.digest() == (DATA / "version2.digest").read_text().strip()
    assert world.get(1, detumble.Coils).limit == 2 and world.systems[0] is detumble.b_dot
    Path("old.replay").write_bytes((DATA / "version2.replay").read_bytes())
    assert "The replay matches" in cli("replay old.replay").out


def test_the_version_3_files_open_whole(cli):
    world = opened("version3")
    collider = world.get(2, Collider)
    assert collider.mask == 5 and collider.shape == Capsule(0.03, 0.09)
    assert (collider.seal, collider.island_seal) == (0, 0) and collider.pace >= 0
    world.step()
    assert world.contacts and not all(contact.began for contact in world.contacts)
    Path("old.replay").write_bytes((DATA / "version3.replay").read_bytes())
    done = cli("replay old.replay")
    assert done.status == 0 and "an earlier release" in done.out and "to its end" in done.out


def test_the_version_4_files_open_whole(cli):
    world = opened("version4")
    assert world.digest() == (DATA / "version4.digest").read_text().strip()
    assert world.find(SolverSettings)[0][1] == SolverSettings(max_impacts=100, slop=2e-5)
    Path("old.replay").write_bytes((DATA / "version4.replay").read_bytes())
    assert cli("replay old.replay").status == 0


def test_a_version_4_snapshot_with_every_kind_of_joint_opens_whole():
    world = World.load(DATA / "version4_joints.snapshot", systems=physics())
    assert world.digest() == (DATA / "version4_joints.digest").read_text().strip()
    ((_, gear),), ((_, ball),), ((_, rope),) = (world.find(kind) for kind in (Gear, BallJoint, Rope))
    assert any(gear.first is each for _, each in world.find(Slider)) and (gear.ratio, rope.break_force) == (-1, 500)
    assert (ball.swing, ball.twist, ball.friction, ball.damping) == (0.6, (-0.2, 0.3), 0.01, 0.02)
    world.step(10)
    assert gear.first.rate == pytest.approx(-gear.second.rate)


def test_the_version_5_files_open_whole(cli):
    world = World.load(DATA / "version5.snapshot", systems=physics())
    assert world.digest() == (DATA / "version5.digest").read_text().strip()
    shapes = [type(world.get(entity, Collider).shape) for entity, _ in world.find(Static)]
    assert shapes == [HeightField, Mesh, Bowl, Tube] and world.get(2, Collider).friction == 0.8
    world.step(until=1)
    assert world.body(6).position.z == pytest.approx(0.3, abs=1e-12)  # a lift, which was stored on its way
    Path("old.replay").write_bytes((DATA / "version5.replay").read_bytes())
    assert cli("replay old.replay").status == 0


def test_a_scene_file_with_laws_resumes_and_sweeps(cli):
    Path("mine.py").write_text(Path(detumble.__file__).read_text(encoding="utf-8"), encoding="utf-8")
    whole = json.loads(cli("run mine.py --seconds 4 --json").out)["digest"]
    assert cli("run mine.py --seconds 1.05 --save a.snapshot").status == 0
    assert json.loads(cli("run mine.py --resume a.snapshot --until 4 --json").out)["digest"] == whole
    assert "Name the scene" in cli("run --resume a.snapshot").err
    assert whole in cli("sweep mine.py --grid spin=0.5,1 --seconds 4 --workers 2").out


def test_a_recording_of_contact_from_the_first_release_plays_to_its_end(cli):
    Path("old.replay").write_bytes((DATA / "version1_dice.replay").read_bytes())
    done = cli("replay old.replay")
    assert done.status == 0 and not done.err
    assert "an earlier release" in done.out and "to its end: 480 ticks" in done.out
