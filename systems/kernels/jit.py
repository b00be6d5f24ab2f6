"""How functions are compiled, and where the machine code is kept."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.runtime import rtsys
from numba.extending import register_jitable

from polhode.engine.algebra import triples
from polhode.engine.inertia import features, jacobi
from polhode.engine.storage import layout

F = TypeVar("F", bound=Callable[..., Any])

# No fast-math: it would reorder sums. Numpy's error model drops the zero check that stops a division from
# vectorising. Kernels allocate nothing, so they need no reference counting either.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def inline(function: F) -> F:
    """A formula that is compiled into each loop that uses it."""
    return cast(F, register_jitable(forceinline=True, **_OPTIONS)(function))


def routine(function: F) -> F:
    """A function that is compiled once and called from kernels."""
    return cast(F, register_jitable(**_OPTIONS)(function))


@cache
def _cache_folder() -> str:
    """Numba checks only a kernel's own file for changes, so the folder is named for all that it calls."""
    here = Path(__file__).parent
    shared = [Path(str(module.__file__)) for module in (triples, layout, features, jacobi)]
    sources = sorted([*here.rglob("*.py"), *here.parent.glob("render/raster*.py"), *shared])
    key = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return os.path.join(numba.config.CACHE_DIR or home or os.path.expanduser("~/.cache"), "polhode", key)


def _quick_to_load(dispatcher: Any) -> Any:
    """Before it reads its cache, numba imports all that it could compile, SciPy included: a third of a short
    run. Finished machine code needs none of that, and on a miss the compiler imports it anyway.
    """
    store = getattr(dispatcher, "_cache", None)
    if store is not None and hasattr(store, "_load_overload"):

        def load(signature: Any, context: Any) -> Any:
            rtsys.initialize(context)
            try:
                found = store._load_overload(signature, context)
            except (OSError, EOFError, pickle.UnpicklingError):  # an unreadable cache is a miss
                return None
            # Two processes that save at the same moment can leave the index pointing at each other's code.
            return found if found and found.signature.args == tuple(signature) else None

        store.load_overload = load
    return dispatcher


def kernel(function: F) -> F:
    """An entry point from Python. It releases the GIL, and is cached on disk if any folder is writable."""
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, _cache_folder()
    try:
        return cast(F, _quick_to_load(numba.njit(cache=True, nogil=True, **_OPTIONS)(function)))
    except RuntimeError:
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


for _formula in (
    *(triples.add, triples.sub, triples.scale, triples.add_scaled, triples.each, triples.dot, triples.cross),
    *(triples.reverse, triples.compose, triples.rotate, triples.unrotate),
):
    inline(_formula)
routine(jacobi._turn_in_plane)
routine(jacobi.diagonalise)
