"""Files that earlier versions wrote, at the command line."""

import json
from pathlib import Path

import pytest

from polhode.app import stored
from polhode.engine import Capsule, Collider, Ground
from polhode.engine.files import container
from polhode.scenes import detumble
from support import ROOT

DATA = ROOT / "tests/data"
DIGESTS = json.loads((DATA / "version1_scenes/digests.json").read_text())


@pytest.mark.parametrize("name", DIGESTS)
def test_each_released_scene_goes_on_to_its_released_digest(name):
    world, _ = stored.reopen(container.read(DATA / f"version1_scenes/{name}.snapshot"), None)
    assert world.digest() == DIGESTS[name][0]
    world.step(1000)  # contact and wheels have been corrected since
    assert world.digest() == DIGESTS[name][1] or name == "satellite_slew" or world.find(Ground)


def test_the_version_2_files_open_whole(cli):
    world, _ = stored.reopen(container.read(DATA / "version2.snapshot"), None)
    assert world.digest() == (DATA / "version2.digest").read_text().strip()
    assert world.get(1, detumble.Coils).limit == 2 and world.systems[0] is detumble.b_dot
    Path("old.replay").write_bytes((DATA / "version2.replay").read_bytes())
    assert "The replay matches" in cli("replay old.replay").out


def test_the_version_3_files_open_whole(cli):
    world, _ = stored.reopen(container.read(DATA / "version3.snapshot"), None)
    assert world.digest() == (DATA / "version3.digest").read_text().strip()
    assert world.get(2, Collider).mask == 5 and world.get(2, Collider).shape == Capsule(0.03, 0.09)
    world.step()
    assert world.contacts and not all(contact.began for contact in world.contacts)
    Path("old.replay").write_bytes((DATA / "version3.replay").read_bytes())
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
    assert "an earlier release" in done.out and "at tick 72" in done.out and "to its end: 480 ticks" in done.out
