"""The machine code in the wheel: that it is all there, and that it runs only where it is right."""

import hashlib
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import polhode.engine
import polhode.systems
from polhode.engine import Component
from polhode.engine.internal import schema_of
from polhode.systems.compiler import cache, target
from polhode.systems.runtime.stage import Stage
from support import DIGESTS, PINNED, ROOT, python

NO_NUMBA = "import sys; sys.modules['numba'] = None\n"
TUMBLE = """
import sys
from polhode.scenes.dzhanibekov import build
world = build(); world.step(12); print("dzhanibekov", world.digest(), "numba" in sys.modules)"""
COMPILED = PINNED.read_text().splitlines()[0] + " True\n"
LAW = """
from polhode.engine import *
from polhode.systems import law, physics
@law
def breeze(body: State) -> Load:
    return Load(force=Vector(3, 0, 0))
world = World(1.0, physics(torques=[breeze])); world.spawn(Particle(), Gravity()); world.step()
print(world.body(1).velocity.x)"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The package as a wheel holds it, however it was installed."""
    root = tmp_path_factory.mktemp("wheel")
    for layer in ("engine", "systems", "scenes", "app"):
        shutil.copytree(importlib.import_module(f"polhode.{layer}").__path__[0], root / "polhode" / layer)
    (root / "polhode/__init__.py").touch()  # so that it hides the one that is installed
    if not cache.SHIPPED.exists():
        command = [sys.executable, "-m", "polhode.app.precompile", root / "polhode/systems/compiler/shipped"]
        subprocess.run(command, check=True)
    return root


def fresh(root):
    """The environment of a first start."""
    return {"PYTHONPATH": f"{root}{os.pathsep}{ROOT / 'tests'}", "NUMBA_CACHE_DIR": str(Path("cache").resolve())}


def copied(wheel):
    return shutil.copytree(wheel, Path("copy").resolve()), Path("copy/polhode/systems/compiler/shipped")


def test_an_install_from_a_wheel_has_all_the_code(surveyed):
    if Path(polhode.engine.__file__).is_relative_to(ROOT / "engine"):
        pytest.skip("an editable install has its code in the cache")
    assert [cache.shipped(name).needs_numba for name in surveyed] == [False] * len(surveyed)


def test_the_survey_finds_every_stage_and_every_law(surveyed):
    modules = [each.name for each in pkgutil.walk_packages(polhode.systems.__path__, "polhode.systems.")]
    values = [value for name in modules for value in vars(importlib.import_module(name)).values()]
    kinds = [kind for kind in vars(polhode.engine).values() if isinstance(kind, type) and issubclass(kind, Component)]
    wanted = {value.function for value in values if isinstance(value, Stage)}
    wanted |= {law.function for kind in kinds if kind is not Component for law in schema_of(kind).laws}

    def within(function):
        inner = [cell.cell_contents for cell in function.__closure__ or ()]
        return {function}.union(*(within(each) for each in inner if hasattr(each, "__closure__")))

    assert len(wanted) > 50 and wanted <= set().union(*(within(each.capture.function) for each in surveyed.values()))


def test_every_scene_runs_to_its_digest_and_is_drawn_with_no_compiler_and_no_cache(wheel):
    sandbox = """
from polhode.app.sandbox.launch import open_scene
for name in built_in():
    open_scene(name, ["count=9"] * (name == "swarm"), None, 2, None)"""
    printed = python(NO_NUMBA + DIGESTS + sandbox, **fresh(wheel), PYGAME_HIDE_SUPPORT_PROMPT="1")
    assert printed == PINNED.read_text() and not Path("cache").exists()


def test_nothing_that_is_added_in_mid_game_needs_the_compiler(wheel):
    game = """
import random, warnings, pygame
from crowds import SHAPES
from polhode.engine import *
from polhode.engine.testing import estimate_error
from polhode.systems import physics
from polhode.systems.render import RenderSystem
warnings.simplefilter("ignore")
class Score(Component):
    points: int = 0
    aim: Vector = Vector()
class Heavy(Gravity):
    pass
E, X = Bivector(e12=1), Vector(1, 0, 0)
PARTS = [
    Score, Gravity, Heavy, Kinematic, Drag, lambda: Damping(1), lambda: Torque(body=E), lambda: Force(space=X),
    lambda: CentralForce(1), lambda: GravityGradient(1), lambda: TorqueProfile([0, 9], Bivector.stack([E, E])),
    lambda: Pivot(X), lambda: Pivot(Vector(1, 1, 1)), lambda: EnergyDamper(moment=1, coupling=1),
    lambda: ReactionWheels(max_torque=1, max_momentum=1), lambda: AttitudeController(Rotor(), stiffness=0, damping=0),
    lambda: ReactionWheels(max_torque=1, max_momentum=1, planes=[E]),
]
LINKS = [
    lambda a, b: Hinge(a, b, point=X, plane=E), lambda a, b: Slider(a, b, direction=X), Weld, Strut,
    lambda a, b: BallJoint(a, b, point=X), lambda a, b: Spring(a, other=b, stiffness=1),
    lambda a, b: Spring(a, stiffness=1, damping=1), lambda a, b: Thruster(a, force=X),
]
solids = list(SHAPES.values())[:-2]
for seed in range(40):
    pick = random.Random(seed)
    order = pick.choice([2, 2, 4, 6])
    world = World(systems=physics(order=order, torques=[lambda: None] * pick.randrange(2)))
    render, bodies = RenderSystem(pygame.Surface((64, 48), pygame.SRCALPHA * (seed % 2))), []
    floors = [Ground(), Collisions()] * (order == 2)
    for k in range(8):
        shape, parts = pick.choice(solids), [pick.choice(PARTS)()]
        parts += [Collider(shape)] * pick.randrange(2)
        body = RigidBody.solid(shape, mass=1, position=Vector(k, 0, 0.04))
        bodies.append(world.spawn(body, Visual(shape), *parts))
        if k and pick.random() < 0.3 and not any(world.has(each, Kinematic) for each in bodies[-2:]):
            world.spawn(pick.choice(LINKS)(*bodies[-2:]))
        if floors and pick.random() < 0.3:
            world.spawn(floors.pop(pick.randrange(len(floors))))
        if pick.random() < 0.1:
            world.body(bodies[0]).apply_force(X)
        world.step(2), world.energy(), world.overlaps(shape), render.draw(world)
    estimate_error(world, 2)
print(world.tick)"""
    assert python(NO_NUMBA + game, **fresh(wheel)).endswith("18\n")


def test_a_users_law_compiles_alone_and_once(wheel):
    assert python(LAW, **fresh(wheel)) == "3.0\n" and len(list(Path("cache").glob("polhode/*/*"))) == 1
    assert python(NO_NUMBA + LAW, **fresh(wheel)) == "3.0\n"


def _flip_a_bit(data):
    return data[:-200] + bytes([data[-200] ^ 1]) + data[-199:]


def _ask_for_more(data):
    rest = re.sub(rb'("target": \["[^"]*", "[^"]*", ")', rb"\1+quantum,", data[32:], count=1)
    return hashlib.sha256(rest).digest() + rest


@pytest.mark.parametrize(
    "spoil",
    [_flip_a_bit, _ask_for_more, lambda data: data[: len(data) // 2], lambda data: b""],
    ids=["a bit", "the processor", "half", "empty"],
)
def test_code_that_is_unfit_is_compiled_anew(wheel, spoil):
    root, shipped = copied(wheel)
    (path,) = shipped.glob("translate_*")
    path.write_bytes(spoil(path.read_bytes()))
    assert python(TUMBLE, **fresh(root)) == COMPILED
    assert [each.name for each in Path("cache").glob("polhode/*/*")] == [path.name]


def test_one_stages_code_cannot_stand_in_for_anothers(wheel):
    root, shipped = copied(wheel)
    shutil.copy(next(shipped.glob("immovable_*")), next(shipped.glob("translate_*")))
    assert python(TUMBLE, **fresh(root)) == COMPILED


def test_an_edit_of_the_sources_takes_effect(wheel):
    root, _ = copied(wheel)
    path = root / "polhode/systems/translation.py"
    path.write_text(path.read_text(encoding="utf-8").replace("+ span * body", "- span * body"), encoding="utf-8")
    code = """
from polhode.engine import *; from polhode.systems import physics
world = World(1.0, physics()); world.spawn(Particle(velocity=Vector(2, 0, 0))); world.step()
print(world.body(1).position.x)"""
    assert [python(code, **fresh(each)) for each in (wheel, root)] == ["2.0\n", "-2.0\n"]


def test_an_edit_discards_only_the_code_that_reaches_it(wheel):
    root, _ = copied(wheel)
    code = """
from polhode.app.precompile.survey import entries
print(*sorted({name.rpartition("_")[0] for name, entry in entries().items() if not entry.is_ready()}))"""

    def discarded_after(file):
        with (root / "polhode" / file).open("a") as source:
            source.write("# a comment\n")
        return set(python(code, **fresh(root)).split())

    assert discarded_after("systems/render/overlays/__init__.py") == set()
    contact = discarded_after("systems/constraints/contact.py")
    assert "solve" in contact and "translate" not in contact
    assert "translate" in discarded_after("engine/columns/layout.py")


def test_code_runs_only_on_its_own_kind_of_machine():
    here = target.here()
    assert not target.objection(here) and not target.objection(here._replace(cpu="generic", features=""))
    assert target.objection(here._replace(triple="sparc-sun-solaris")) == "is for sparc-sun-solaris"


def test_a_long_wait_says_what_it_is_for_on_a_terminal_and_then_clears_its_line(wheel):
    pty = pytest.importorskip("pty")
    code = "from polhode.systems.compiler import progress; progress._PATIENCE = 0.01" + LAW
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", code], env=os.environ | fresh(wheel), stderr=theirs, check=True)
    said = os.read(ours, 100_000).decode()
    os.close(ours), os.close(theirs)
    assert re.fullmatch(r"(\rPolhode is compiling \(\d+%, \d+ s\) your breeze\. *)+\r +\r", said)
    shutil.rmtree("cache")
    assert not subprocess.run([sys.executable, "-c", code], env=os.environ | fresh(wheel), capture_output=True).stderr
