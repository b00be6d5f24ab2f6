"""The modules beside a scene file that it imports. Python would go on using them after they are edited."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from importlib.util import cache_from_source
from pathlib import Path
from typing import TypeAlias

Stamp: TypeAlias = tuple[int, int]

_imported: dict[Path, dict[str, tuple[Path, Stamp | None]]] = {}  # by folder, then by module name


def stamp_of(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def files_beside(scene: Path) -> list[Path]:
    return [path for path, _ in list(_imported.get(scene.resolve().parent, {}).values())]


@contextmanager
def fresh(scene: Path) -> Iterator[None]:
    """Run a scene within this. If any of its modules has changed, all are read again, since they import each other."""
    folder = scene.resolve().parent
    known = _imported.setdefault(folder, {})
    if any(stamp_of(path) != stamp for path, stamp in known.values()):
        for name, (path, _) in known.items():
            sys.modules.pop(name, None)
            with suppress(OSError):  # Python dates bytecode only to the second
                Path(cache_from_source(str(path))).unlink()
        invalidate_caches()
    before = set(sys.modules)
    try:
        yield
    finally:
        for name in known.keys() | (set(sys.modules) - before):
            path = Path(getattr(sys.modules.get(name), "__file__", None) or known.get(name, ("",))[0])
            if path.suffix == ".py" and _is_within(folder, name, path):
                known[name] = path, stamp_of(path)


def _is_within(folder: Path, name: str, path: Path) -> bool:
    """Whether the module was found through this folder, and not in a venv that happens to be below it."""
    top = folder / name.partition(".")[0]
    return path.resolve() == top.with_suffix(".py") or path.resolve().is_relative_to(top)
