"""Wavefront OBJ."""

import re

import numpy as np

from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode
from polhode.engine.files.meshes.surface import Surface, check_size, polygons

_USED = ("v", "f")
_HARMLESS = (  # looks, names, and points and lines, which have no volume
    *("vt", "vn", "vp", "vc", "o", "g", "s", "mg", "l", "p", "mtllib", "usemtl", "maplib", "usemap"),
    *("bevel", "c_interp", "d_interp", "lod", "shadow_obj", "trace_obj"),
)


def read(data: bytes, path: FilePath) -> Surface:
    text = decode(data, path).replace("\r\n", "\n").replace("\r", "\n").replace("\\\n", " ")
    check_size(text.count("\nf "))
    kinds = set(re.findall(r"^[ \t]*([^\s#]+)", text, re.MULTILINE))
    audit.refuse_others(kinds & {"surf", "call", "csh"}, (), "statement", {"surf": "Export it as polygons."})
    audit.name_others(sorted(kinds), (*_USED, *_HARMLESS), "statement", path)
    vertices: list[str] = []
    counts, corners = [], []
    for kind, record in re.findall(r"^[ \t]*([vf])[ \t]([^#\n]*)", text, re.MULTILINE):
        cells = record.split()
        if kind == "f" and len(cells) == 2 and not text.endswith(record):  # a loose edge, unless the file was cut there
            continue
        if len(cells) < 3:
            raise ValueError(
                f"The line {f'{kind} {record}'[:60]!r} needs three {'numbers' if kind == 'v' else 'corners'}."
            )
        if kind == "v":
            vertices += cells[:3]
        else:
            counts.append(len(cells))
            for cell in cells:
                index = int(cell.partition("/")[0])
                corners.append(index - 1 if index >= 0 else index + len(vertices) // 3)
    points = np.array(vertices, float).reshape(-1, 3)
    return Surface(points, polygons(points, np.array(counts, int), np.array(corners, int)))
