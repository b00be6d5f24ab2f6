"""Writes the API reference, `api.md`, from the public names and their docstrings."""

import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

MODULES = ("engine", "engine.testing", "systems", "systems.render", "app.sweep")
SECTIONS = {  # with the packages and modules in which their names are defined
    "The world": ("engine.ecs.", "engine.storage.", "engine.schedule."),
    "Algebra": ("engine.algebra.",),
    "Shapes and inertia": ("engine.inertia.",),
    "Bodies, loads and contact": ("engine.components.",),
    "Joints and robots": (
        *("engine.components.joints.", "engine.components.ball_joint.", "engine.components.gear."),
        *("engine.components.strut.", "engine.ecs.robot", "engine.ecs.joint_array."),
    ),
    "For laws and rules": ("engine.laws.load.", "engine.laws.state.", "engine.columns.", "engine.components.noise."),
    "Closed forms and files": ("engine.mechanics.", "engine.files.", "engine.fitting."),
    "Systems and sketches": ("systems.", "engine.laws.law."),
    "Drawing": ("systems.render.",),
    "Assertions": ("engine.testing.",),
    "Sweeps": ("app.",),
}
MADE_FOR_YOU = (
    *("Animation", "Bodies", "Body", "Component", "Contact", "Energy", "Flight", "Hit", "Robot", "Shape", "Sketch"),
    *("SolverStats", "TickError", "Trajectory", "Wrench"),
)
INNER = {"Collider": ("seal", "island_seal", "pace")}  # what the solver keeps there means nothing to a user
CONSTANTS = {"PSEUDOSCALAR": "I = e₁e₂e₃, the unit volume. Its square is −1."}


def words(thing: Any) -> str:
    text = thing.__doc__ or ""
    if isinstance(thing, type) and text.startswith(f"{thing.__name__}("):  # what a dataclass makes up
        return ""
    return re.sub(r"(?m)(^>>> .*(\n.+)*)", lambda example: textwrap.indent(example[0], "    "), inspect.cleandoc(text))


def call(name: str, function: Any) -> str:
    """Without annotations. A default is shown if it is plain, and so reads the same in every Python."""
    parts, starred = [], False
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and not starred:
            parts.append("*")
        starred |= each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        stars = "*" * (each.kind is each.VAR_POSITIONAL) + "**" * (each.kind is each.VAR_KEYWORD)
        plain = isinstance(each.default, int | float | str | tuple | None)
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=…"
        parts += [stars + each.name + default] * (each.name not in ("self", "cls") and not each.name.startswith("_"))
    return f"{name}({', '.join(parts)})"


def _attributes(kind: type) -> Iterator[tuple[str, str]]:
    """Each that its body or its constructor assigns, with the string that follows it in the source."""
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body  # type: ignore[attr-defined]
    made = [step for node in body if getattr(node, "name", "") == "__init__" for step in node.body]
    for node, after in pairwise([*body, None, *made, None]):
        if isinstance(node, ast.AnnAssign | ast.Assign) and "init=False" not in ast.unparse(node):
            told = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            target = ast.unparse(node.target if isinstance(node, ast.AnnAssign) else node.targets[0])
            names = re.findall(r"self\.(\w+)(?![\w.\[])" if node in made else r"\w+", target)
            yield from ((name, ast.literal_eval(after.value) if told else "") for name in names)


def members(kind: type, public: list[Any]) -> Iterator[tuple[str, str]]:
    """The heading and the text of each. Those of a public base class are listed there."""
    found: dict[str, tuple[str, str]] = {}
    theirs = {base for each in kind.__mro__[1:] if any(each is other for other in public) for base in each.__mro__}
    for base in reversed([each for each in kind.__mro__ if each.__module__.startswith("polhode.")]):
        own = dict[str, tuple[str, str]]()
        for name, text in _attributes(base):
            own[name] = name, own.get(name, ("", ""))[1] or text
        for name, member in vars(base).items():
            if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                own[name] = call(name, getattr(base, name)), words(getattr(base, name))
            elif isinstance(member, property | cached_property) and words(member):
                own[name] = name, words(member)
            elif isinstance(member, property | cached_property):
                own.setdefault(name, (name, ""))
        for name, (heading, text) in own.items():
            found[name] = "" if base in theirs else heading, text or found.get(name, ("", ""))[1]
    for name, (heading, text) in found.items():
        if heading and not name.startswith("_") and name not in INNER.get(kind.__name__, ()):
            yield heading, " ".join(text.split("    >>>")[0].split())


def entry(name: str, thing: Any, public: list[Any]) -> Iterator[str]:
    yield f"### {name}"
    if not callable(thing):
        yield f"`{thing!r}`: {CONSTANTS[name]}"
        return
    if name not in MADE_FOR_YOU:
        yield f"`{call(name, thing.__init__ if isinstance(thing, type) else thing)}`"
    yield words(thing)
    if isinstance(thing, type) and (not name.endswith("System") or name == "RenderSystem"):
        yield "\n".join(f"- `{heading}`: {text}" for heading, text in members(thing, public))


def _section(thing: Any) -> str:
    home = getattr(thing, "__module__", "").removeprefix("polhode.") + "."
    return max(
        ((len(start), title) for title, starts in SECTIONS.items() for start in starts if home.startswith(start))
    )[1]


def page() -> str:
    homes = {name: importlib.import_module(f"polhode.{name}") for name in MODULES}
    things = {name: (getattr(module, name), home) for home, module in homes.items() for name in module.__all__}
    public, index, parts = [thing for thing, _ in things.values()], ["| | Names |", "| --- | --- |"], list[str]()
    for title in SECTIONS:
        names = sorted((name for name, (thing, _) in things.items() if _section(thing) == title), key=str.lower)
        index.append(f"| {title} | {', '.join(f'[{name}](#{name.lower()})' for name in names)} |")
        (home,) = {things[name][1] for name in names}
        parts += [f"## {title}", f"From `polhode.{home}`."]
        parts += [part for name in names for part in entry(name, things[name][0], public)]
    head = ["# API reference", "Units are SI, and angles radians. `docs/api.py` makes this page from the docstrings."]
    return "\n\n".join(filter(None, [*head, "\n".join(index), *parts])) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
