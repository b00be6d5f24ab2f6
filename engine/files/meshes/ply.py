"""PLY, binary and text."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath
from polhode.engine.files.meshes.surface import Surface, check_size, polygons

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
_ORDERS: dict[str, Any] = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_HARMLESS = ("edge", "material", "camera")


class _Property(NamedTuple):
    name: str
    kind: np.dtype[Any]
    length: np.dtype[Any] | None  # of a list


def read(data: bytes, path: FilePath) -> Surface:
    header = re.match(
        rb"(?:\xef\xbb\xbf)?\s*ply\s(.*?)^end_header[ \t]*\r?\n", data[: 1 << 20], re.DOTALL | re.MULTILINE
    )
    if not header:
        raise ValueError("It is no PLY file, or is cut short: it has no header that ends in end_header.")
    lines = [line.split() for line in header[1].decode("latin-1").split("\n") if line.strip()]
    audit.name_others(
        (line[0] for line in lines), ("format", "comment", "obj_info", "element", "property"), "line", path
    )
    form, body = next(line[1] for line in lines if line[0] == "format"), data[header.end() :]
    audit.refuse_others([form], _ORDERS, "format")
    elements: list[tuple[str, int, list[_Property]]] = []
    for word, *rest in lines:
        if word == "element":
            elements.append((rest[0], int(rest[1]), []))
            check_size(int(rest[1]) if rest[0] == "face" else int(rest[1]) // 3)
        elif word == "property":  # text is turned into doubles, and then read as binary is
            *length, kind = (
                np.dtype("f8" if form == "ascii" else _TYPES.get(t, t)).newbyteorder(_ORDERS[form])
                for t in rest[:-1]
                if t != "list"
            )
            elements[-1][2].append(_Property(rest[-1], kind, length[0] if length else None))
    audit.name_others((name for name, count, _ in elements if count), ("vertex", "face", *_HARMLESS), "element", path)
    body = np.array(body.rstrip(b"\x1a\0").split(), float).tobytes() if form == "ascii" else body
    found, at = {}, 0
    for name, count, properties in elements:
        found[name], at = _element(body, at, count, properties)
    if len(body[at:] if form == "ascii" else body[at:].strip(b"\0\r\n \x1a")):
        raise ValueError("It holds more than its header declares.")
    vertices = np.column_stack([found["vertex"][axis][1] for axis in "xyz"]).astype(float)
    faces = found.get("face", {})
    counts, corners = faces.get("vertex_indices") or faces.get("vertex_index") or (np.zeros(0, int),) * 2
    return Surface(vertices, polygons(vertices, counts.astype(np.int64), corners))


def _take(body: bytes, at: int, kind: np.dtype[Any], count: int) -> NDArray[Any]:
    if count < 0 or at + count * kind.itemsize > len(body):
        raise ValueError("It is cut short: it holds less than its header declares.")
    return np.frombuffer(body, kind, count, at)


def _element(body: bytes, at: int, count: int, properties: list[_Property]) -> tuple[dict[str, Any], int]:
    """For each property, the lengths of its lists and all their values; and where the element ends.

    Rows are read in runs whose lists have the same lengths as the first's.
    """
    parts: dict[str, tuple[list[Any], list[Any]]] = {each.name: ([np.zeros(0)], [np.zeros(0)]) for each in properties}
    run = count
    while count and properties:
        fields, lengths = list[Any](), {}
        for each in properties:
            if each.length is not None:
                lengths[each.name] = int(_take(body, at + np.dtype(fields).itemsize, each.length, 1)[0])
                _take(body, at, each.kind, lengths[each.name])
                fields.append((f"{each.name} length", each.length))
            fields.append((each.name, each.kind, (lengths.get(each.name, 1),)))
        row = np.dtype(fields)
        rows = _take(body, at, row, max(1, min(count, 2 * run + 8, (len(body) - at) // row.itemsize)))
        other = [int(np.argmax(differs)) for k, n in lengths.items() if (differs := rows[f"{k} length"] != n).any()]
        run = min(other, default=len(rows))
        for each in properties:
            parts[each.name][0].append(np.full(run, lengths.get(each.name, 1)))
            parts[each.name][1].append(rows[each.name][:run].ravel())
        at, count = at + run * row.itemsize, count - run
    return {name: (np.concatenate(lengths), np.concatenate(values)) for name, (lengths, values) in parts.items()}, at
