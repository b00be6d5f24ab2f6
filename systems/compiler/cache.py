"""Machine code on disk, a file for each entry point: what came in the wheel, and what was compiled here.

A file is a SHA-256 of the rest, a line of JSON that says what the code is, and an object file. One that is damaged,
that is not for this processor or whose sources have changed, or that cannot be written, only costs time.
"""

import hashlib
import json
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import llvmlite

from polhode.systems.compiler import settings, target
from polhode.systems.compiler.sources import COMPILER, fingerprint

SHIPPED = Path(__file__).with_name("shipped")
_MOST_FILES = 2000  # each edit of a law leaves one behind
_SUM = 32  # bytes


class Code(NamedTuple):
    name: str  # of its one symbol
    data: bytes
    needs_numba: bool  # whether it calls anything but the C library
    local: bool = False  # whether it points into this process, as at a large array
    sources: tuple[str, ...] = ()  # the modules of ours that it is made from


class UnfitError(Exception):
    """Says why a file's code must not run, as the rest of a sentence about it."""


@cache
def _folder() -> Path:
    key = hashlib.sha256(repr((fingerprint(COMPILER), llvmlite.__version__, target.here())).encode()).hexdigest()
    home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(settings.text("CACHE_DIR") or home or os.path.expanduser("~/.cache"), "polhode", key[:16])


def _read(folder: Path, name: str) -> Code:
    try:
        whole = (folder / name).read_bytes()
    except OSError:
        raise UnfitError("is missing") from None
    if hashlib.sha256(whole[_SUM:]).digest() != whole[:_SUM]:
        raise UnfitError("is damaged")
    line, _, data = whole[_SUM:].partition(b"\n")
    header = json.loads(line)
    if header["sources"] != fingerprint(header.get("modules", ())):
        raise UnfitError("is from other sources")
    if header["name"] != name:
        raise UnfitError("is damaged")
    if objection := target.objection(target.Target(*header["target"])):
        raise UnfitError(objection)
    return Code(name, data, header["needs_numba"], sources=tuple(header["modules"]))


def shipped(name: str) -> Code:
    """Raises UnfitError if there is none that can run."""
    return _read(SHIPPED, name)


def cached(name: str) -> Code | None:
    with suppress(UnfitError):
        return _read(_folder(), name)
    return None


def write(folder: Path, code: Code) -> None:
    if code.local:
        raise ValueError(f"{code.name} holds an address in this process, so it cannot be kept.")
    header = {"name": code.name, "target": target.here(), "needs_numba": code.needs_numba}
    header |= {"modules": code.sources, "sources": fingerprint(code.sources)}
    rest, draft = json.dumps(header).encode() + b"\n" + code.data, folder / f"{code.name}.{os.urandom(4).hex()}"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(hashlib.sha256(rest).digest() + rest)
        draft.replace(folder / code.name)
    finally:
        draft.unlink(missing_ok=True)


def save(code: Code) -> None:
    with suppress(OSError):
        write(_folder(), code)
        if len(files := list(_folder().iterdir())) > _MOST_FILES:
            for path in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                path.unlink()
