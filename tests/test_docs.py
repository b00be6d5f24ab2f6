"""The manual's code, the docstrings' examples and the example games all run."""

import doctest
import importlib
import pkgutil
import re
import runpy
import sys
from pathlib import Path
from types import ModuleType

import nbformat
import pytest
import trimesh
from nbclient import NotebookClient

import polhode.engine
from support import ROOT, python
from tosses import as_csv, toss

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FILES = {
    "points.csv": "mass,x,y,z\n1,0,0,0\n2,1,1,0\n",
    "bodies.csv": "i23,i31,i12,omega_23,omega_31,omega_12\n1,2,2.5,0.1,6,0.1\n",
    "robot.urdf": '<robot><link name="base"/><link name="arm"><inertial><mass value="1"/>'
    '<inertia ixx="1" iyy="1" izz="1"/></inertial></link>'
    '<joint name="pin" type="continuous"><parent link="base"/><child link="arm"/></joint></robot>',
}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manual(page, cli, monkeypatch):
    text, module = page.read_text(encoding="utf-8"), ModuleType("manual")
    monkeypatch.setitem(sys.modules, "manual", module)
    trimesh.creation.box((30, 20, 10)).export("part.stl")
    Path("toss.csv").write_text(as_csv(toss(1)))
    for name, content in FILES.items():
        Path(name).write_text(content)
    for language, code in re.findall(r"```(\w*)\n(.*?)```", text, re.DOTALL):
        assert language in ("python", "sh")
        if language == "python":
            if name := re.match(r"# (\w+\.py)\n", code):
                Path(name[1]).write_text(code, encoding="utf-8")
            exec(code, vars(module))
        for line in re.findall(r"^polhode ([^#\n]*)", code, re.MULTILINE):
            done = cli(line + " --frames 2" * line.startswith("sandbox"))
            assert done.status == 0, f"{line}: {done.err}"
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            linked = (page.parent / target).read_text(encoding="utf-8")
            assert f"#-{anchor}\n" in linked.lower().replace(" ", "-")


def test_docstring_examples():
    names = [info.name for info in pkgutil.walk_packages(polhode.engine.__path__, "polhode.engine.")]
    results = [doctest.testmod(importlib.import_module(name)) for name in (*names, "polhode.app.sweep")]
    assert sum(result.attempted for result in results) > 10 and not any(result.failed for result in results)


def test_the_example_game():
    code = f"""
import runpy, pygame
game = runpy.run_path({str(ROOT / "examples/game.py")!r})
playing, process, frames = [], game["Game"].process, iter(range(999))
def play(self, seconds):
    process(self, 1 / 60)
    playing[:], frame = [self], next(frames)
    if frame in (5, 45, 85):
        pygame.event.post(pygame.event.Event(pygame.MOUSEBUTTONDOWN, pos=(440, 300) if frame == 5 else (480, 480)))
    if frame == 200:
        print(self.round.balls, self.score != 0)
        pygame.event.post(pygame.event.Event(pygame.KEYDOWN, key=pygame.K_SPACE))
    if frame == 202: pygame.event.post(pygame.event.Event(pygame.QUIT))
game["Game"].process = play
game["main"]()
print(playing[0].round.balls > 0)"""
    assert python(code).endswith("0 True\nTrue\n")


def test_the_example_maze_can_be_won():
    game = runpy.run_path(str(ROOT / "examples/maze.py"))
    render = game["RenderSystem"](game["pygame"].Surface((8, 8), depth=32), grid=False, legend=False)
    maze = game["Maze"](1, render)
    way, won = [maze.goal], False
    while way[-1] != (0, 0):
        way.append(maze.came_from[way[-1]])
    while not won and maze.world.time < 60:
        off = maze.above(way[-1], 0.033) - maze.marble.position
        way = way[:-1] if abs(off) < 0.02 and way[1:] else way
        won = maze.advance(25 * off - 9 * maze.marble.velocity, 1 / 60)
    assert won and not maze.falls


def test_the_reference_and_the_gallery_are_current():
    reference, gallery = (runpy.run_path(str(ROOT / "docs" / name))["page"]() for name in ("api.py", "pictures.py"))
    assert reference == (ROOT / "docs/api.md").read_text(encoding="utf-8"), "run docs/api.py"
    assert gallery == (ROOT / "docs/gallery.md").read_text(encoding="utf-8"), "run docs/pictures.py"


def test_the_papers_notebook_runs_and_draws():
    notebook = nbformat.read(ROOT / "examples/paper.ipynb", as_version=4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    sections = [re.findall(r"^## (\d+)", cell.source, re.MULTILINE) for cell in notebook.cells]
    assert [int(number) for numbers in sections for number in numbers] == list(range(1, 16))
    NotebookClient(notebook, timeout=200).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("image/png") >= 4 and kinds.count("text/html") >= 3 and kinds.count("text/latex") >= 4


def test_the_reference_has_words_for_every_name_and_no_internals():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert not re.findall(r"^- `.*`: *$", text, re.MULTILINE)
    assert "`motor_position`" in text and not {"`wheel_planes`", "`last_force`", "`seal`"} & set(
        re.findall(r"`\w+`", text)
    )


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"docs/(\w+\.md)", PAGES[0].read_text(encoding="utf-8")))
    assert linked == {page.name for page in PAGES[1:]}
