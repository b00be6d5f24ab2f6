"""No command destroys its input, or leaves a bad file in place of a good one."""

import errno
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import LocalCluster
from PIL import Image

from polhode.app import inputs
from polhode.app.headless import workers
from polhode.engine import Trajectory, World
from solids import CUBE
from support import COMMAND, MOMENTS, tumbler

SCENE = """
import os, time, numpy
from polhode.systems.runtime.threads import thread_count
from polhode.engine import *
from polhode.systems import physics
import gains

def build(*, path: str = "", mass: float = 1.0, dt: float = 0.01):
    if mass == 13:
        os._exit(1)
    while mass == 7 and os.path.exists("hold"):
        open("waiting", "w").write(str(os.getpid()))
        time.sleep(0.05)
    spin = gains.K * numpy.loadtxt("fixed.csv") * (numpy.loadtxt(path) if path else 1)
    world = World(dt, physics())
    world.spawn(RigidBody(Moments(i23=1, i31=2, i12=2.5), mass), AngularState(Bivector(e12=spin)))
    return world

def metrics(world):
    return {"threads": thread_count(99)}
"""


@pytest.fixture(autouse=True)
def _scene(_own_folder):
    for name, content in {"mine.py": SCENE, "gains.py": "K = 1\n", "fixed.csv": "2\n", "t.csv": "3\n"}.items():
        Path(name).write_text(content)
    CUBE.export("part.stl")
    yield
    sys.modules.pop("gains", None)
    sys.path[:] = [folder for folder in sys.path if folder != os.getcwd()]


@pytest.mark.parametrize(
    "line",
    [
        "run mine.py --set path=t.csv --out t.csv",
        "run mine.py --out ./fixed.csv",
        "run mine.py --save gains.py",
        "run part.stl --save part.stl",
        "run orbit --save part.stl",
        "sandbox mine.py --frames 1 --record fixed.csv",
        "sweep mine.py --grid path=t.csv, --seconds 0 --out t.csv",
        "sweep mine.py --grid mass=1 --seconds 0 --out fixed.csv",
    ],
)
def test_no_input_is_overwritten(cli, line):
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    done = cli(line)
    assert done.status == 1 and "overwritten" in done.err
    assert all(path.read_bytes() == content for path, content in before.items())


@pytest.mark.skipif(sys.platform == "win32", reason="needs a shell script")
@pytest.mark.parametrize("ending", ["exit 1", "echo No space left on device >&2"])
def test_a_failed_video_leaves_the_good_one(cli, monkeypatch, ending):
    Path("ffmpeg").write_text(f'#!/bin/sh\ncat >/dev/null\nfor last; do :; done\necho stub >"$last"\n{ending}\n')
    Path("ffmpeg").chmod(0o755)
    Path("a.mp4").write_text("good")
    monkeypatch.setenv("IMAGEIO_FFMPEG_EXE", str(Path("ffmpeg").resolve()))
    done = cli("run mine.py --seconds 0.1 --video a.mp4")
    assert done.status == 1 and "a.mp4: ffmpeg failed" in done.err and Path("a.mp4").read_text() == "good"


@pytest.mark.parametrize("refusals", [2, 99])
def test_a_locked_target_is_tried_again_and_then_the_work_is_kept(cli, monkeypatch, refusals):
    def replace(*paths, tries=[]):  # noqa: B006
        tries.append(paths)
        if len(tries) <= refusals and paths[1].name == "a.csv":
            raise PermissionError(errno.EACCES, "Access is denied")
        os.rename(*paths)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(time, "sleep", lambda _: None)
    done = cli("run mine.py --seconds 0.1 --out a.csv")
    kept = done.err.rpartition("kept as ")[2].rstrip(".\n") if refusals > 2 else "a.csv"
    assert done.status == (refusals > 2) and len(Trajectory.load(kept).t) == 11


def test_a_video_with_long_ticks_takes_the_real_time(cli):
    assert cli("run mine.py --set dt=0.2 --seconds 2 --video a.gif").status == 0
    with Image.open("a.gif") as video:
        assert video.n_frames / 25 == pytest.approx(2, abs=0.15)


def test_a_trajectory_is_what_its_name_says():
    world = tumbler()
    world.spawn_many(moments=MOMENTS, omega=[(1.234, 2, 3)])
    run = world.record(5)
    run.save("a.csv")
    assert Path("a.csv").read_text().startswith("t,entity,x")
    assert all(np.array_equal(value, vars(run)[name]) for name, value in vars(Trajectory.load("a.csv")).items())
    with pytest.raises(ValueError, match="needs a header row"):
        Trajectory.load("t.csv")


def test_a_snapshot_names_no_file_to_open(cli):
    whole = json.loads(cli("run mine.py --set path=t.csv --seconds 2 --json").out)["digest"]
    cli("run mine.py --set path=t.csv --seconds 1 --save theirs.snapshot")
    os.remove("t.csv")
    done = cli("run mine.py --resume theirs.snapshot --seconds 1 --json")
    assert json.loads(done.out)["digest"] == whole and "--set path=FILE" in done.err


@pytest.mark.skipif(sys.platform == "win32", reason="kills by a POSIX signal")
def test_a_killed_sweep_takes_its_workers_along_and_resumes_only_unchanged(cli, monkeypatch):
    line = "sweep mine.py --grid mass=1,7 --seconds 0.1 --workers 1 --out a.csv"
    Path("hold").touch()
    monkeypatch.delenv("NUMBA_NUM_THREADS", raising=False)
    with subprocess.Popen([*COMMAND, *line.split()]) as process:
        while not (Path("waiting").exists() and Path("a.csv.journal").read_text().count("\n") == 2):
            time.sleep(0.05)
        children = psutil.Process(process.pid).children()
        process.kill()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 3)[1])
    os.remove("hold")
    for name in ("fixed.csv", "gains.py"):
        before = Path(name).read_text()
        Path(name).write_text(before + "# edited\n")
        assert f"{name} has changed" in cli(line).err
        Path(name).write_text(before)
    with monkeypatch.context() as patch:
        patch.setattr(inputs, "release", lambda: "another")
        assert "Polhode has changed" in cli(line).err
    assert cli(line).status == 0 and Path("a.csv").read_text().count(",1,\n") == 2  # each on one thread


def test_a_huge_grid_or_crowd_is_refused_before_it_is_built(cli, monkeypatch):
    monkeypatch.setattr(np, "linspace", None)
    assert "not 20,000,000" in cli("sweep mine.py --grid mass=1:2:10000000 --grid dt=1,2").err
    assert "at most 10,000,000" in cli("run swarm --set count=10000000000").err
    with pytest.raises(ValueError, match="10,000,000,000 bodies would take about 9,000 GB"):
        World().spawn_many(moments=np.broadcast_to((1.0, 1, 1), (10**10, 3)))
    with pytest.raises(ValueError, match="would take about"):
        tumbler().record(10**13)


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    def pool(count, *_):
        raise OverflowError(count)

    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(workers, "ProcessPoolExecutor", pool)
    with pytest.raises(OverflowError, match=r"^61$"):
        next(workers.locally(None, [{}] * 99, 1, 128))


def test_a_legacy_console_gets_plain_letters():
    done = subprocess.run(
        [*COMMAND, "inspect", "part.stl"], env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert "-integral xy dm" in done.stdout.decode("cp1252") and b"\\u" not in done.stdout


def test_inspect_gives_the_size_and_a_picture(cli):
    assert json.loads(cli("inspect part.stl --unit cm --json --picture a.png").out)["size"] == [0.01] * 3
    assert len(Image.open("a.png").getcolors(1 << 20)) > 500
    Path("a.iges").write_text("x")
    assert "as STEP" in cli("inspect a.iges").err


def test_a_cluster_that_fails_is_reported(cli, monkeypatch):
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 60, "threads_per_worker": 1}
    scheduler = {"dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    with LocalCluster(n_workers=1, scheduler_kwargs=scheduler, **options) as cluster:
        line = f"sweep mine.py --seconds 0.1 --scheduler {cluster.scheduler_address} --out a.csv --grid mass="
        assert cli(line + "1,13,2").status == 0
        assert [row.endswith("killed its worker process.") for row in Path("a.csv").read_text().splitlines()[1:]] == [
            0,
            1,
            0,
        ]
        with monkeypatch.context() as patch:
            patch.setattr(inputs, "release", lambda: "another")
            assert "another version of Polhode" in cli(line + "1").err
        cluster.scale(0)
        while cluster.scheduler.workers:
            time.sleep(0.05)
        monkeypatch.setattr(workers, "PATIENCE", 1.5)
        said = cli(line + "1").err
        assert "Waiting for one" in said and "no workers for 1.5 s" in said
        monkeypatch.setattr(workers, "PATIENCE", 60)
        monkeypatch.setattr(workers, "ANSWER", 2)
        cluster.loop.add_callback(cluster.loop.call_later, 2, cluster.scheduler.close)
        assert "was lost" in cli(line + "1").err
