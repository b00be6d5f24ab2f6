"""What is installed. `.ci/run` installs the wheel, so there these test the wheel."""

import importlib
import subprocess
import tomllib
from pathlib import Path

import pytest

from support import COMMAND, ROOT, python

LAYERS = ("engine", "systems", "scenes", "app")


@pytest.mark.parametrize("layer", LAYERS)
def test_every_module_is_installed_with_its_types(layer):
    installed = Path(importlib.import_module(f"polhode.{layer}").__file__).parent
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]["packages"]
    assert (installed / "py.typed").exists()
    for path in (ROOT / layer).rglob("*.py"):
        assert (installed / path.relative_to(ROOT / layer)).read_bytes() == path.read_bytes()
        assert ".".join(("polhode", *path.parent.relative_to(ROOT).parts)) in listed


def test_the_build_runs_on_what_the_package_runs_on():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["build-system"]["requires"][1:]) < set(project["project"]["dependencies"])


def test_a_frozen_game_needs_none_of_our_sources():
    code = """
import sys, pathlib
sys.frozen, pathlib.Path.rglob = True, lambda *_: []
from polhode.scenes.dzhanibekov import build
world = build(); world.step(3); print(world.tick)"""
    assert python(code, NUMBA_CACHE_DIR=str(Path.cwd())) == "3\n"


def test_it_works_beside_a_games_own_packages():
    for layer in LAYERS:
        Path(layer).mkdir()
        Path(layer, "__init__.py").write_text("OWNER = 'the game'")
    Path("level.py").write_text("import engine\nassert engine.OWNER\nfrom polhode.scenes.dzhanibekov import build\n")
    for line in ("run level.py --seconds 0.1 --video a.gif", "sandbox level.py --frames 2 --screenshot a.png"):
        subprocess.run([*COMMAND, *line.split()], check=True)
    assert Path("a.gif").stat().st_size > 1000 and Path("a.png").stat().st_size > 1000
