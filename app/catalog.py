"""The built-in scenes. They are read, not imported, so that listing them loads nothing heavy."""

import ast
from pathlib import Path

import polhode.scenes

DEFAULT = "dzhanibekov"


def built_in() -> dict[str, Path]:
    paths = sorted(Path(polhode.scenes.__file__).parent.glob("[!_]*.py"), key=lambda p: (p.stem != DEFAULT, p.stem))
    return {path.stem: path for path in paths}


def describe(path: Path) -> tuple[str, str]:
    """A scene's summary, and its parameters with their defaults."""
    tree = ast.parse(path.read_bytes())
    build = next(node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name == "build")
    pairs = zip(build.args.kwonlyargs, build.args.kw_defaults, strict=True)
    defaults = (f"{name.arg}={ast.unparse(value).replace(' ', '')}" for name, value in pairs if value)
    return (ast.get_docstring(tree) or "").partition("\n")[0], "  ".join(defaults)
