"""The bodies' states as CSV or NPZ. Both read back to the same bits."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path

import numpy as np

from polhode.app.exports import Sink, suffix_of
from polhode.engine import World
from polhode.engine.files.disk import atomic_write
from polhode.engine.internal import ARRAYS, check_same_bodies, csv_header, csv_rows, instant, store_of


def states(path: Path, world: World, own_axes: bool) -> AbstractContextManager[Sink]:
    return (_csv if suffix_of("--out", path, (".csv", ".npz")) == ".csv" else _npz)(path, world, own_axes)


@contextmanager
def _csv(path: Path, world: World, own_axes: bool) -> Iterator[Sink]:
    with atomic_write(path) as file:
        file.write(csv_header(instant(store_of(world))))
        yield lambda world: file.writelines(csv_rows(instant(store_of(world), own_axes)))


@contextmanager
def _npz(path: Path, world: World, own_axes: bool) -> Iterator[Sink]:
    """An array's length comes first in its file, so the rows wait in temporary files until it is known."""
    first, count = instant(store_of(world)), 0
    with atomic_write(path) as file, ExitStack() as stack:
        names = [name for name in ARRAYS if name != "entity"]
        spools = {name: stack.enter_context(tempfile.TemporaryFile(dir=path.resolve().parent)) for name in names}

        def write(world: World) -> None:
            nonlocal count
            now = instant(store_of(world), own_axes)
            check_same_bodies(first, now)
            for name, spool in spools.items():
                spool.write(getattr(now, name).astype("<f8").tobytes())
            count += 1

        yield write
        with zipfile.ZipFile(file, "w") as archive:
            with archive.open("entity.npy", "w") as member:
                np.save(member, first.entity)
            for name, spool in spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    shape = (count, *getattr(first, name).shape[1:])
                    np.lib.format.write_array_header_1_0(
                        member, {"descr": "<f8", "fortran_order": False, "shape": shape}
                    )
                    spool.seek(0)
                    shutil.copyfileobj(spool, member)
