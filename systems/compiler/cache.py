"""Machine code on disk: a file for each function. One that is damaged or cannot be written only costs time."""

import hashlib
import os
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba

import polhode.engine

_MOST_FILES = 2000  # each edit of a law leaves one behind
_SETTINGS = ("OPT", "BOUNDSCHECK", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DEBUGINFO_DEFAULT", "USING_SVML")


@cache
def _folder() -> Path:
    """It is named for our sources, the compiler and its settings. A frozen program has no sources, but is one file."""
    packages = Path(polhode.engine.__file__).parent, Path(__file__).parents[1]
    sources = [path.read_bytes() for package in packages for path in sorted(package.rglob("*.py"))]
    if not sources or getattr(sys, "frozen", False):
        program = os.stat(sys.executable if getattr(sys, "frozen", False) else Path(__file__).parents[3])
        sources.append(f"{program.st_size} {program.st_mtime_ns}".encode())
    tools = sys.version, numba.__version__, llvmlite.__version__, [getattr(numba.config, n, None) for n in _SETTINGS]
    key = hashlib.sha256(b"".join(sources) + repr(tools).encode()).hexdigest()[:16]
    home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(numba.config.CACHE_DIR or home or os.path.expanduser("~/.cache"), "polhode", key)


def load(key: str) -> Any:
    """What was saved under this key, or None."""
    try:
        data = (_folder() / key).read_bytes()
    except OSError:
        return None
    return pickle.loads(data[32:]) if hashlib.sha256(data[32:]).digest() == data[:32] else None


def save(key: str, value: Any) -> None:
    data, draft = pickle.dumps(value), _folder() / f"{key}.{secrets.token_hex(4)}"
    with suppress(OSError):
        try:
            draft.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(hashlib.sha256(data).digest() + data)
            draft.replace(_folder() / key)
        finally:
            draft.unlink(missing_ok=True)
        if len(files := list(_folder().iterdir())) > _MOST_FILES:
            for path in sorted(files, key=os.path.getmtime)[: _MOST_FILES // 2]:
                path.unlink()
