"""Writes the API reference, `api.md`, from the public names and their docstrings."""

import ast
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

MODULES = ("engine", "engine.testing", "systems", "systems.render", "app.sweep")


def words(thing: Any) -> str:
    text = thing.__doc__ or ""
    if text.startswith(f"{getattr(thing, '__name__', '')}("):  # what a dataclass makes up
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


def _is_the_solvers(kind: type, name: str) -> bool:
    """What the solver keeps in a collider can be read, but means nothing to a user."""
    return kind.__name__ == "Collider" and name in ("seal", "island_seal", "pace", "gaining", "jostled")


def fields(kind: type) -> Iterator[tuple[str, str]]:
    """Each annotated field, with the string that follows it in the source."""
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body  # type: ignore[attr-defined]
    for node, after in pairwise([*body, None]):
        if isinstance(node, ast.AnnAssign) and not _is_the_solvers(kind, ast.unparse(node.target)):
            told = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            yield ast.unparse(node.target), ast.literal_eval(after.value) if told else ""


def members(kind: type, public: list[Any]) -> Iterator[str]:
    found: dict[str, tuple[str, str]] = {}
    for base in reversed(kind.__mro__):
        if base.__module__.startswith("polhode.") and (base is kind or not any(base is each for each in public)):
            found |= {name: (name, text) for name, text in fields(base)}
            for name, member in vars(base).items():
                if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
                    found[name] = call(name, getattr(base, name)), words(getattr(base, name))
                elif isinstance(member, property) and name not in found:
                    found[name] = name, words(member)
    for name, (heading, text) in found.items():
        if not name.startswith("_"):
            yield f"- `{heading}`" + f": {' '.join(text.split('    >>>')[0].split())}" * bool(text)


def entry(name: str, thing: Any, public: list[Any]) -> Iterator[str]:
    yield f"### {name}"
    if not callable(thing):
        yield f"`{thing!r}`"
        return
    yield f"`{call(name, thing.__init__ if isinstance(thing, type) else thing)}`"
    yield words(thing)
    if isinstance(thing, type) and (not name.endswith("System") or name == "RenderSystem"):
        yield "\n".join(members(thing, public))


def page() -> str:
    modules = [importlib.import_module(f"polhode.{name}") for name in MODULES]
    public = [getattr(module, name) for module in modules for name in module.__all__]
    parts = ["# API reference", "`docs/api.py` makes this page from the docstrings."]
    for module in modules:
        parts.append(f"## {module.__name__}")
        for name in sorted(module.__all__, key=str.lower):
            parts += entry(name, getattr(module, name), public)
    return "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(page(), encoding="utf-8")
