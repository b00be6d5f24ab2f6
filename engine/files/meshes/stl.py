"""STL, binary and text."""

import re

import numpy as np

from polhode.engine.files.disk import FilePath, decode
from polhode.engine.files.meshes.surface import Surface, check_size

_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(data: bytes, path: FilePath) -> Surface:
    """A binary file may begin with "solid" too, so the size decides."""
    count = int.from_bytes(data[80:84], "little")
    spare = len(data) - 84 - _RECORD.itemsize * count
    is_text = spare != 0 and re.search(rb"facet\s+normal|endsolid", data[:4096].replace(b"\0", b"").lower())
    corners = _text(decode(data, path).lower()) if is_text else _binary(data, count, spare)
    return Surface(corners.reshape(-1, 3), np.arange(corners.size // 3).reshape(-1, 3))


def _binary(data: bytes, count: int, spare: int) -> np.ndarray:
    if spare < 0:
        raise ValueError(f"It is no STL file, or is cut short: {len(data):,} bytes fit no count of triangles.")
    if len(data[len(data) - spare :].strip(b"\0\r\n \x1a")) >= _RECORD.itemsize:  # more than padding
        raise ValueError(f"It says that it has {count:,} triangles, but {spare:,} more bytes follow them.")
    check_size(count)
    return np.frombuffer(data, _RECORD, count, 84)["corners"].astype(float)


def _text(text: str) -> np.ndarray:
    check_size(text.count("endfacet"))
    marks = re.findall(r"(?:^|[\r\n])\s*(end ?solid|solid)", text)
    body = re.sub(r"(?:^|[\r\n])\s*(?:end ?)?solid[^\r\n]*", "\n", text)  # a name may hold any word
    corners = re.findall(r"vertex\s+(\S+\s+\S+\s+\S+)", body)
    facets, ends = len(re.findall(r"\bfacet\b", body)), body.count("endfacet")
    if facets != ends or (marks and marks[-1] == "solid") or body.split()[-1:] not in ([], ["endfacet"]):
        raise ValueError(f"It is cut short: its last solid has no end, after {ends:,} whole triangles.")
    if len(corners) != 3 * ends:
        raise ValueError(f"Its {ends:,} facets have {len(corners):,} vertices, and each must have three.")
    return np.array(" ".join(corners).split(), float)
