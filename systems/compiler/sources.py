"""The sources from which our own code is compiled: which of them an entry point reaches, and their fingerprint."""

import ast
import hashlib
import json
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import polhode.engine

FROZEN_NOTE = Path(__file__).with_name("fingerprint.txt")
"""A frozen program has no sources, so whatever freezes it leaves their `HASHES` here."""

_LAYERS = {"engine": Path(polhode.engine.__file__).parent, "systems": Path(__file__).parents[1]}
_FILES = {
    ".".join(("polhode", layer, *path.relative_to(folder).with_suffix("").parts)).removesuffix(".__init__"): path
    for layer, folder in _LAYERS.items()
    for path in folder.rglob("*.py")
}
_LISTS_OF_NAMES = "polhode.engine", "polhode.engine.internal"  # these import everything, only to offer it


def _hash(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _hashes() -> dict[str, str]:
    frozen = getattr(sys, "frozen", False)
    if frozen and FROZEN_NOTE.exists():
        return dict(json.loads(FROZEN_NOTE.read_bytes()))
    if frozen or not _FILES:  # then the program, as one file, stands for them
        program = os.stat(sys.executable if frozen else Path(__file__).parents[3])
        return {__name__: f"{program.st_size} {program.st_mtime_ns}"}
    return {module: _hash(path.read_bytes()) for module, path in _FILES.items()}


HASHES = _hashes()
"""By module. They are taken at import, so that they are of what this process runs, however it is edited later."""

COMPILER = sorted(each for each in HASHES if each.startswith(("polhode.systems.compiler", "polhode.engine.algebra")))
"""The compiler and the algebra, which have a say in all machine code."""


def fingerprint(modules: Iterable[str]) -> str:
    return _hash(repr([(module, HASHES.get(module)) for module in modules]).encode())


@cache
def _imports(module: str) -> list[tuple[str, str, str]]:
    """Each one's module, its name there, and its name here. Raises OSError if the source is not as it was imported."""
    if module not in _FILES or _hash(text := _FILES[module].read_bytes()) != HASHES[module]:
        raise OSError(module)
    nodes = list(ast.walk(ast.parse(text)))
    found = [(alias.name, "", "") for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            found += [(str(node.module), alias.name, alias.asname or alias.name) for alias in node.names]
    return [each for each in found if each[0] in HASHES]


def _way_to(module: str, name: str) -> list[str]:
    """The modules through which a name comes, as far as the one that defines it."""
    if f"{module}.{name}" in HASHES:
        return [f"{module}.{name}"]
    return [module, *next((_way_to(home, there) for home, there, here in _imports(module) if here == name), [])]


def reached(homes: Iterable[str]) -> list[str]:
    """Those of these modules that are ours, with all that they take names from. Without sources, that is every one."""
    found, waiting = set(COMPILER), [module for module in homes if module.startswith("polhode.")]
    try:
        while waiting:
            if (module := waiting.pop()) not in found and module.split(".")[1] in _LAYERS:
                found.add(module)
                for home, name, _ in () if module in _LISTS_OF_NAMES else _imports(module):
                    waiting += _way_to(home, name)
    except OSError:
        return sorted(HASHES)
    return sorted(found)
