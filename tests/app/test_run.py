import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import imageio_ffmpeg
import numpy as np
import pytest
import trimesh
from PIL import Image

from polhode.app.catalog import built_in
from polhode.engine import Trajectory, World
from polhode.engine.testing import assert_matches_trajectory
from polhode.scenes import dice
from polhode.systems import physics
from reference import CASES
from support import COMMAND, python

SCENE = '''"""A user's scene."""
from dataclasses import dataclass
import esper
from polhode.engine import *
from polhode.systems import physics

@dataclass
class Fuel:
    left: float

class Burn(esper.Processor):
    def process(self, world):
        for entity, fuel in esper.get_component(Fuel):
            fuel.left *= 0.99
            world.body(entity).apply_torque(body=Bivector(e12=fuel.left))
        assert world.tick != self.fail_at

def build(*, fuel: float = 1, label: str = "x", leak: bool = False, fail_at: int = -1) -> World:
    Burn.fail_at = fail_at
    world = World(dt=0.01, systems=[Burn(), *physics()])
    world.spawn(RigidBody(Moments(i23=1, i31=2, i12=2.5), mass=fuel), AngularState(Bivector(e23=1)), Fuel(fuel))
    return world

def metrics(world):
    print("chatter")
    return {"left": world.find(Fuel)[0][1].left, "never": float("inf")}
'''


@pytest.fixture
def scene():
    Path("mine.py").write_text(SCENE)


def report(cli, line):
    done = cli(f"run {line} --json")
    assert done.status == 0, done.err
    return json.loads(done.out)


def test_with_no_display_it_says_so_and_reports(cli):
    done = cli()
    assert done.status == 0 and "no display" in done.out and "energy drift" in done.out


def test_list_names_every_scene(cli):
    assert [line.split()[0] for line in cli("list").out.splitlines()[::2]] == list(built_in())


@pytest.mark.parametrize(
    ("line", "unloaded"),
    [("--help", "numba pygame"), ("list", "numba pygame"), ("run orbit --seconds 0.1", "pygame matplotlib trimesh")],
)
def test_heavy_modules_load_only_when_used(line, unloaded):
    code = f"""
import atexit, sys
atexit.register(lambda: print([name for name in {unloaded.split()} if name in sys.modules]))
sys.argv[1:] = {line.split()}
from polhode.app.cli import main; main()"""
    assert python(code).endswith("[]\n")


def test_csv_and_npz_hold_the_exact_trajectory(cli):
    world = dice.build(count=3)
    expected = world.record(120, every=50)
    for name in ("a.csv", "a.npz"):
        facts = report(cli, f"dice --set count=3 --seconds 0.5 --every 50 --out {name}")
    assert (facts["ticks"], facts["time"], facts["digest"]) == (120, 0.5, world.digest())
    assert_matches_trajectory(Trajectory.load("a.npz"), expected, tolerance=1e-15)
    rows = np.genfromtxt("a.csv", delimiter=",", names=True).reshape(4, -1)
    np.testing.assert_array_equal(rows["qy"], expected.quaternion_wxyz[..., 2])
    np.testing.assert_array_equal(rows["omega_31"], expected.omega[..., 1])
    np.testing.assert_array_equal(rows["z"], expected.position[..., 2])


def test_pictures(cli):
    Path(r"$\bad$.py").write_text(SCENE)
    report(cli, r"$\bad$.py --seconds 0.4 --plot a.png --video a.gif")
    report(cli, "heavy_top --seconds 0.2 --video a.mp4")
    assert np.array(Image.open("a.png").convert("L")).std() > 10
    with Image.open("a.gif") as gif:
        first = np.array(gif.convert("RGB"))
        gif.seek(10)
        assert (
            gif.n_frames == 11
            and gif.info["duration"] == 40
            and 0 < (np.array(gif.convert("RGB")) != first).mean() < 0.5
        )
    assert imageio_ffmpeg.count_frames_and_secs("a.mp4")[0] == 6


@pytest.mark.parametrize(("first", "again"), [("heavy_top --set spin=30", ""), ("mine.py --set fuel=2.5", "mine.py")])
def test_a_resumed_run_equals_the_unbroken_one(cli, scene, first, again):
    report(cli, f"{first} --seconds 1 --save a.snapshot")
    whole = report(cli, f"{first} --seconds 3")
    for length in ("--seconds 2", "--until 3"):
        resumed = report(cli, f"{again} --resume a.snapshot {length}")
        assert (resumed["digest"], resumed["metrics"]) == (whole["digest"], whole["metrics"])


def test_a_snapshot_neither_runs_its_scene_file_nor_takes_other_settings(cli, scene):
    report(cli, "mine.py --seconds 1 --save a.snapshot")
    assert "Name the scene that it came from, mine.py" in cli("run --resume a.snapshot").err
    assert "fuel cannot be changed" in cli("run mine.py --resume a.snapshot --set fuel=3").err
    assert "saved with" in cli("run heavy_top --resume a.snapshot").err


def test_a_failure_points_at_the_users_line_and_keeps_the_output(cli, scene):
    done = cli("run mine.py --set fail_at=25 --out a.csv --every 10 --save a.snapshot --checkpoint-every 10")
    assert done.status == 1 and "mine.py, line 16: AssertionError" in done.err and "tick 26" in done.err
    assert [row["t"] for row in csv.DictReader(Path("a.csv").read_text().splitlines())] == ["0.0", "0.1", "0.2", "0.25"]
    assert report(cli, "mine.py --resume a.snapshot --seconds 0")["ticks"] == 20


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("number", ["SIGINT", "SIGKILL"])
def test_an_interrupted_run_leaves_whole_files(number):
    line = "run dzhanibekov --seconds 1e9 --every 100 --out a.csv --save a.snapshot --checkpoint-every 1000"
    with subprocess.Popen(
        [*COMMAND, *line.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        while not os.path.exists("a.snapshot") and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(getattr(signal, number))
        out, err = process.communicate(timeout=60)
    world = World.load("a.snapshot", systems=physics())
    assert world.tick >= 1000
    if number == "SIGINT":
        assert process.returncode == 130 and "Traceback" not in err and world.digest() in out
        assert float(Path("a.csv").read_text().splitlines()[-1].split(",")[0]) == world.time


def test_max_drift(cli):
    assert cli("run dzhanibekov --max-drift 1e-12").status == 0
    done = cli("run heavy_top --set order=2 --max-drift 1e-12")
    assert done.status == 1 and "energy drifted" in done.err


def test_a_table_of_bodies(cli):
    Path("b.csv").write_text(
        "Bodies\nI_23;I_31;I_12;Omega_23;Omega_31;Omega_12\n1;1;1;0;0;1\n\n1;2;2,5;0,1;6;0,1\n", "utf-16"
    )
    report(cli, "--bodies b.csv --seconds 60 --every 14400 --out a.npz --save a.snapshot")
    assert Trajectory.load("a.npz").rotor[-1, 1].angle_to(CASES["middle plane flips"].final_rotor) < 1e-9
    assert report(cli, "--resume a.snapshot --seconds 1")["bodies"] == 2
    Path("b.csv").write_text("i23,i31,i12,omega_23,omega_31,omega_12\n1,1,1,0,0,1\n\n1,1,3,0,0,1\n")
    assert "b.csv, row 4: Moments(i23=1, i31=1, i12=3) fit no real body" in cli("run --bodies b.csv").err


def test_inspect(cli):
    trimesh.creation.box((100, 200, 300)).apply_translation((10, 0, 0)).export("a.stl")
    facts = json.loads(cli("inspect a.stl --unit mm --json").out)
    assert facts["mass"] == pytest.approx(6) and facts["center_of_mass"] == pytest.approx([0.01, 0, 0])
    assert np.diag(facts["inertia_tensor"]) == pytest.approx([0.065, 0.05, 0.025])
    assert facts["stability"] == ["stable", "unstable", "stable"]
    assert json.loads(cli("inspect a.stl --mass 2 --json").out)["mass"] == 2
    Path("p.csv").write_text("mass,x,y,z\n1,1,1,0\n1,-1,-1,0\n")
    assert json.loads(cli("inspect p.csv --json").out)["inertia_tensor"] == [[2, -2, 0], [-2, 2, 0], [0, 0, 4]]
    assert "no moment" in cli("inspect p.csv").out
    assert "--density does not apply" in cli("inspect p.csv --density 3").err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run", "Name a scene"),
        ("run dzhanibekof", "Did you mean dzhanibekov?"),
        ("run gone.py", "Cannot read gone.py"),
        ("run dice --set spn=3", "no parameter 'spn'"),
        ("run dice --set count", "NAME=VALUE"),
        ("run dice --set count=2.5", "whole number, not '2.5'"),
        ("run dice --set friction=nan", "finite, not nan"),
        ("run dice --set friction=-1", "0 or more, not -1"),
        ("run dice --seconds -1", "0 or more, not -1"),
        ("run dice --seconds 1e300", "past the limit"),
        ("run dice --every 0", "1 or more, not 0"),
        ("run dice --out a.txt", ".csv or .npz"),
        ("run dice --out a.csv --video a.avi", ".gif or .mp4"),
        ("run dice --out no/a.csv", "does not exist"),
        ("run dice --checkpoint-every 5", "needs --save"),
        ("run mine.py --save mine.py", "overwritten"),
        ("sandbox mine.py --frames 1 --record mine.py", "overwritten"),
        ("sandbox mine.py --frames 1 --record a.png --screenshot a.png", "overwritten"),
        ("run mine.py --set leak=maybe", "true or false"),
        ("run mine.py --set fuel=-1", "mine.py, line 21: RigidBody mass must be positive, not -1"),
        ("run dzhanibekov --set spin=1e9", "tick 1: entity 1 would turn"),
        ("run --resume mine.py", "no Polhode snapshot"),
        ("inspect mine.py", "inspect reads"),
        ("replay gone", "Cannot read gone"),
    ],
)
def test_refusals(cli, scene, line, message):
    done = cli(line)
    assert done.status == 1 and message in done.err and os.listdir() == ["mine.py"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def build(:\n", "line 1: SyntaxError"),
        ("x = 1\n", "needs `def build"),
        ("\ndef build(): pass\n", "line 2: build must return a World"),
        ("\nimport nothing_here\n", "line 2: ModuleNotFoundError"),
    ],
)
def test_broken_scene_files(cli, text, message):
    Path("bad.py").write_text(text)
    assert message in cli("run bad.py").err
