"""The cache of machine code, and that it never serves stale code."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from polhode.app.scene import Scene
from polhode.engine import Load, Particle, State, Vector, World
from polhode.systems import law, physics
from polhode.systems.render import raster
from polhode.systems.runtime.system import calls_of
from support import python, tumbler

SCRIPT = """
from polhode.engine import Load, Particle, State, Vector, World
from polhode.systems import law, physics
import parts
K = {constant}
@law
def push(body: State) -> Load:
    return Load(force=Vector({own}, K, parts.helper()))
def build():
    world = World(1.0, physics(torques=[push]))
    world.spawn(Particle())
    return world
"""
RUN = "import sys; sys.path.insert(0, '.'); from mine import build; w = build(); w.step(); print(w.body(1).velocity)"
EDITS = [(1, 2, 3), (4, 2, 3), (4, 5, 3), (4, 5, 6), (1, 2, 3)]


def write(own, constant, helper):
    Path("mine.py").write_text(SCRIPT.format(own=own, constant=constant))
    Path("parts.py").write_text(f"def helper():\n    return {helper}.0\n")


def test_edits_between_runs(tmp_path):
    counts = []
    for values in EDITS:
        write(*values)
        printed = python(RUN, NUMBA_CACHE_DIR=str(tmp_path / "cache"), PYTHONDONTWRITEBYTECODE="1")
        assert printed == f"{Vector(*values)}\n"
        counts.append(len(list(tmp_path.glob("cache/polhode/*/*"))))
    assert np.diff(counts).tolist() == [1, 1, 1, 0]  # only the law's own stage is compiled again

    for k, path in enumerate(tmp_path.glob("cache/polhode/*/*")):
        path.write_bytes(path.read_bytes()[: k * 100])
    assert python(RUN, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == printed


def test_edits_between_reloads_of_a_scene():
    for values in EDITS:
        write(*values)
        world = Scene.open("mine.py").build()
        world.step()
        assert world.body(1).velocity == Vector(*values)


def test_edits_between_the_ticks_of_one_world():
    names = {"Load": Load, "Vector": Vector, "State": State, "K": 1.0, "TABLE": np.ones(2), "SET": SimpleNamespace(k=1)}
    exec("def helper(): return 1.0", names)
    exec("def push(body: State): return Load(force=Vector(K * helper() * TABLE[1] * SET.k, 0, 0))", names)
    world = World(1.0, physics(torques=[law(names["push"])]))
    world.spawn(Particle())
    for edit in ("pass", "K = 2.0", "def helper(): return 3.0", "TABLE[1] = 5", "SET.k = 7"):
        exec(edit, names)
        world.step()
    assert world.body(1).velocity.x == 1 + 2 + 6 + 30 + 210


def test_a_world_has_only_the_stages_that_it_uses():
    names = {call.stage.name for call in calls_of(tumbler())}
    assert names == {"transfer", "about_center", "plan", "free_motion", "update_rotor", "translate"}


def test_it_works_where_the_cache_cannot_be_written():
    Path("file").touch()
    code = "from polhode.scenes.dzhanibekov import build; w = build(); w.step(3); print(w.digest())"
    assert python(code, NUMBA_CACHE_DIR=str(Path("file").resolve())) == python(code)


def test_a_law_that_calls_numbas_own_functions_loads_from_the_cache():
    code = """
import math
from polhode.engine import Load, Particle, State, Vector, World
from polhode.systems import law, physics
@law
def push(body: State) -> Load:
    return Load(force=Vector(math.gamma(4 + body.mass), (1.5 + body.mass) ** int(body.mass + 1), 0))
world = World(1.0, physics(torques=[push])); world.spawn(Particle()); world.step(); print(world.body(1).velocity)"""
    assert [python(code), python(code)] == [f"{Vector(24, 6.25, 0)}\n"] * 2


def test_a_law_with_a_large_table_works_in_each_process():
    code = """
import numpy as np
from polhode.engine import Load, Particle, State, Vector, World
from polhode.systems import law, physics
TABLE = np.arange(300_000.0)
@law
def push(body: State) -> Load:
    return Load(force=Vector(TABLE[int(body.mass) * 250_000], 0, 0))
world = World(1.0, physics(torques=[push])); world.spawn(Particle()); world.step(); print(world.body(1).velocity.x)"""
    assert [python(code), python(code)] == ["250000.0\n"] * 2


def test_a_kernel_refuses_an_array_that_it_would_misread():
    with pytest.raises(TypeError, match="C-ordered"):
        raster.measure(np.zeros((4, 34))[:, ::2], 8, 8, np.zeros((4, 4), np.int64))
