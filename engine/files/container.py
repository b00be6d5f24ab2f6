"""The envelope of snapshots and recordings: a JSON header, raw arrays and a checksum. See docs/files.md."""

import hashlib
import json
import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.files.disk import FilePath, atomic_write, open_input

VERSION = 5
MAX_BYTES = 4 << 30
_MAGIC = b"POLHODE\n"
_PREFIX = struct.Struct("<8sIQQ")  # magic, version, bytes of the header, bytes of the arrays


@dataclass
class Container:
    path: FilePath
    header: dict[str, Any]
    arrays: list[NDArray[Any]]
    version: int = VERSION


def write(container: Container) -> None:
    arrays = [np.asarray(array, array.dtype.newbyteorder("<"), order="C") for array in container.arrays]
    header = json.dumps(
        container.header | {"arrays": [(a.dtype.str, a.shape) for a in arrays]}, allow_nan=False
    ).encode()
    payload = sum(array.nbytes for array in arrays)
    if (size := _PREFIX.size + len(header) + payload + 32) > MAX_BYTES:
        raise ValueError(f"{container.path} would be too large: {size:,} bytes, and the limit is {MAX_BYTES:,}.")
    checksum = hashlib.sha256()
    with atomic_write(container.path) as file:
        file_parts: tuple[Any, ...] = (
            _PREFIX.pack(_MAGIC, VERSION, len(header), payload),
            header,
            *(a.reshape(-1).data for a in arrays),
        )
        for part in file_parts:
            checksum.update(part)
            file.write(part)
        file.write(checksum.digest())


def check_replaceable(path: FilePath | None) -> None:
    """A snapshot may have any name, so a slip could put one in place of a mesh or a script."""
    if path and os.path.isfile(path):
        with open(path, "rb") as file:
            if not _MAGIC.startswith(file.read(len(_MAGIC))):
                raise ValueError(f"{path} exists, and is no snapshot or recording, so it would be overwritten.")


def read(path: FilePath) -> Container:
    with open_input(path, MAX_BYTES) as file:
        prefix, size = file.read(_PREFIX.size), os.fstat(file.fileno()).st_size
        if not _MAGIC.startswith(prefix[: len(_MAGIC)]):
            raise ValueError(f"{path} is no Polhode snapshot or recording.")
        if len(prefix) < _PREFIX.size:
            raise ValueError(f"{path} is truncated: it has only {size} bytes.")
        _, version, header_size, payload_size = _PREFIX.unpack(prefix)
        if version > VERSION:
            raise ValueError(f"{path} has format version {version}, newer than {VERSION}. Upgrade Polhode to read it.")
        if size != (expected := _PREFIX.size + header_size + payload_size + 32):
            fault = "truncated" if size < expected else "altered"
            raise ValueError(f"{path} is {fault}: it has {size:,} bytes, and should have {expected:,}.")
        header, payload = file.read(header_size), file.read(payload_size)
        checksum = hashlib.sha256(prefix + header)
        checksum.update(payload)
        if checksum.digest() != file.read():
            raise ValueError(f"{path} is altered or damaged: its checksum does not match.")
    with well_formed(path):
        fields, arrays, offset = json.loads(header), [], 0
        for name, shape in fields.pop("arrays"):
            if np.dtype(name).kind not in "biufc" or min(shape, default=0) < 0:
                raise TypeError(f"an array of {name} with shape {shape}")
            arrays.append(np.frombuffer(payload, name, math.prod(shape), offset).reshape(shape))
            offset += arrays[-1].nbytes
    return Container(path, fields, arrays, version)


class NotRestorableError(ValueError):
    """The file is sound, but needs something that the caller has not given."""


@contextmanager
def well_formed(path: FilePath) -> Iterator[None]:
    """Report content that passes the checksum but breaks the format."""
    try:
        yield
    except NotRestorableError as error:
        raise ValueError(f"{path}: {error}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is malformed ({type(error).__name__}: {error}).") from None
