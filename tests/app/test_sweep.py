import csv
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import LocalCluster

from polhode.app.sweep import sweep, variants
from polhode.scenes import dzhanibekov
from support import COMMAND

SCENE = '''"""A user's scene."""
import os, time
from polhode.engine import *
from polhode.systems import physics

def build(*, mass: float = 1.0, spin: float = 1.0, label: str = "") -> World:
    if mass == 13:
        os._exit(1)
    while mass == 7 and os.path.exists("hold"):
        time.sleep(0.05)
    world = World(dt=0.01, systems=physics())
    world.spawn(RigidBody(Moments(i23=1, i31=2, i12=2.5), mass), AngularState(Bivector(e23=1, e31=spin)))
    return world

def metrics(world):
    return {"energy": world.energy().kinetic}
'''


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


@pytest.fixture(autouse=True)
def scene(_own_folder):
    Path("mine.py").write_text(SCENE)


def test_variants_are_seeded_and_extend():
    few, more = (variants({"a": [1]}, {"b": (0.0, 1.0), "n": (2, 3)}, samples=count, seed=5) for count in (3, 40))
    assert few == more[:3] != variants({"a": [1]}, {"b": (0.0, 1.0), "n": (2, 3)}, samples=3, seed=6)
    assert {run["n"] for run in more} == {2, 3} and all(0 <= run["b"] < 1 for run in more)


def test_any_executor_gives_the_digest_of_a_plain_run():
    with ThreadPoolExecutor(3) as executor:
        found = sweep("dzhanibekov", variants({"spin": [1.0, 2.0, 3.0]}), seconds=1, executor=executor)
    world = dzhanibekov.build(spin=2.0)
    world.step(240)
    assert [row["spin"] for row in found] == [1, 2, 3] and found[1]["digest"] == world.digest()


def test_local_processes_and_a_dask_cluster_write_the_same_rows(cli, tmp_path, monkeypatch):
    line = "sweep mine.py --grid mass=-1:2:4 --random spin=1:2 --samples 2 --set label==1+1 --seconds 1"
    assert cli(f"{line} --out local.csv").status == 0
    (tmp_path / "elsewhere").mkdir()
    monkeypatch.chdir(tmp_path / "elsewhere")  # the workers start where there is no mine.py
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        assert cli(f"{line} --out dask.csv --scheduler {cluster.scheduler_address}").status == 0
    assert Path("dask.csv").read_text() == Path("local.csv").read_text()
    found = rows("local.csv")
    assert [bool(row["error"]) for row in found] == [True] * 4 + [False] * 4
    assert "mine.py, line 12: RigidBody mass must be positive" in found[0]["error"] and found[0]["label"] == "'=1+1"
    assert float(found[-1]["energy"]) == pytest.approx(0.5 + float(found[-1]["spin"]) ** 2)


def test_a_run_that_kills_its_worker_is_a_row(cli):
    assert cli("sweep mine.py --grid mass=13,1 --seconds 0.1 --workers 1 --out a.csv").status == 0
    assert [row["error"] for row in rows("a.csv")] == ["The run killed its worker process.", ""]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_an_interrupted_sweep_resumes(cli):
    line, journal = "sweep mine.py --grid mass=1,2,7,8 --seconds 0.1 --workers 1 --out a.csv", Path("a.csv.journal")
    Path("hold").touch()
    with subprocess.Popen([*COMMAND, *line.split()], stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (journal.exists() and journal.read_text().count("\n") == 3):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == 130
    first = rows("a.csv")
    os.remove("hold")
    assert "another, unfinished sweep" in cli(line.replace("0.1", "0.2")).err
    journal.write_text(journal.read_text() + '{"ticks": 1')  # as a kill would leave it
    assert "2 of 4 runs are done" in cli(line).err
    assert rows("a.csv")[:2] == first and len(rows("a.csv")) == 4 and not journal.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Say what to vary"),
        ("--grid size=1,2", "no parameter 'size'"),
        ("--grid spin=1:2", "LOW:HIGH:COUNT"),
        ("--grid spin=1,x", "not 'x'"),
        ("--grid spin=1 --set spin=2", "more than once"),
        ("--random spin=1:2", "go together"),
        ("--random spin=2:1 --samples 2", "high end"),
        ("--grid spin=0:1:9000 --grid mass=1:2:9000", "not 81,000,000"),
        ("--grid spin=1 --workers 0", "1 or more"),
    ],
)
def test_refusals(cli, options, message):
    done = cli(f"sweep mine.py {options}")
    assert done.status == 1 and message in done.err
