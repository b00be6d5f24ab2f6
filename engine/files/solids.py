"""Bodies from mesh files and from tables of point masses."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.table import read_table
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.mesh import Mesh, OpenMeshError

MESH_SUFFIXES = (".stl", ".obj", ".ply", ".glb")
MAX_MESH_BYTES = 1 << 30
MAX_TRIANGLES = 5_000_000
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254, "ft": 0.3048}


def _metres(unit: str) -> float:
    if unit not in _METRES:
        raise ValueError(f"The unit must be one of {', '.join(_METRES)}, not {unit!r}.")
    return _METRES[unit]


def read_point_masses(path: FilePath, *, unit: str = "m") -> Inertia:
    """The inertia of a table with the columns mass (kg), x, y and z."""
    metres = _metres(unit)
    table = read_table(path, {"mass": "kg", **dict.fromkeys("xyz", unit)})
    masses = table.columns["mass"]
    if (bad := np.flatnonzero(masses <= 0)).size:
        raise ValueError(f"{table.where(bad[0])}: mass must be positive, not {masses[bad[0]]:g}.")
    return Inertia.from_points(masses, table.stack("xyz") * metres)


def read_mesh(path: FilePath, *, unit: str = "m", hull: bool = False) -> Mesh:
    """The solid in an STL, OBJ, PLY or GLB file, or with `hull` its convex hull."""
    metres, suffix = _metres(unit), Path(path).suffix.lower()
    if suffix not in MESH_SUFFIXES:
        raise ValueError(f"A mesh file ends in {', '.join(MESH_SUFFIXES)}, and {path} does not.")
    data = read_bytes(path, MAX_MESH_BYTES)
    try:
        vertices, faces = _triangles(_prepared(data, suffix, path), suffix, points_suffice=hull)
        return Mesh.hull(vertices * metres) if hull else Mesh(vertices * metres, faces)
    except OpenMeshError as error:
        raise ValueError(f"{path}: {error} To use its convex hull, pass --hull (in Python, hull=True).") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _check_size(triangles: int) -> None:
    if triangles > MAX_TRIANGLES:
        raise ValueError(f"It has {triangles:,} triangles, and the limit is {MAX_TRIANGLES:,}.")


def _prepared(data: bytes, suffix: str, path: FilePath) -> bytes:
    """Check the size before the slow parse, and turn any text into plain UTF-8."""
    if suffix == ".ply" and (declared := re.search(rb"element face (\d+)", data[:65536])):
        _check_size(int(declared[1]))
    if suffix == ".stl":
        triangles = int.from_bytes(data[80:84], "little")
        if len(data) == 84 + 50 * triangles:
            _check_size(triangles)
            return data
        if b"facet" not in data[:4096].replace(b"\0", b"").lower():
            raise ValueError(f"It is no STL file, or is cut short: {len(data):,} bytes fit no count of triangles.")
    if suffix in (".stl", ".obj"):
        text = decode(data, path).replace("\r\n", "\n").replace("\r", "\n")
        _check_size(text.count("\nf " if suffix == ".obj" else "endfacet"))
        if suffix == ".obj":  # only the geometry matters, and trimesh is strict about white space
            records = re.findall(r"^[ \t]*([vf][ \t][^#\n]*)", text.replace("\\\n", " "), re.MULTILINE)
            text = _plain_obj(records)
        return text.encode()
    return data


def _plain_obj(records: list[str]) -> str:
    """Vertex and face records alone, with texture and normal indices dropped and relative ones resolved."""
    lines, vertices = [], 0
    for record in records:
        kind, *cells = record.split()
        if kind == "v":
            vertices += 1
            if len(cells) < 3:
                raise ValueError(f"The vertex {record!r} needs three coordinates.")
            cells = cells[:3]
        else:
            cells = [cell.partition("/")[0] for cell in cells]
            cells = [str(vertices + 1 + int(cell)) if cell.startswith("-") else cell for cell in cells]
        lines.append(" ".join([kind, *cells]))
    return "\n".join(lines) + "\n"


def _triangles(data: bytes, suffix: str, *, points_suffice: bool) -> tuple[Array, Any]:
    """All the file's geometry, each part at its place in the file's scene."""
    import trimesh

    try:
        scene = trimesh.load_scene(io.BytesIO(data), file_type=suffix[1:], process=False, skip_materials=True)
        placed = [(scene.graph[node][0], scene.geometry[scene.graph[node][1]]) for node in scene.graph.nodes_geometry]
    except Exception as error:  # trimesh's parsers raise whatever they trip over
        raise ValueError(f"It is no readable {suffix[1:].upper()} file ({type(error).__name__}: {error}).") from None
    parts = [(matrix, part) for matrix, part in placed if points_suffice or len(getattr(part, "faces", ()))]
    if not parts:
        raise ValueError("It holds no triangles.")
    _check_size(sum(len(getattr(part, "faces", ())) for _, part in parts))
    vertices, faces, offset = [], [], 0
    for matrix, part in parts:
        vertices.append(np.einsum("ij,nj->ni", matrix[:3, :3], part.vertices) + matrix[:3, 3])
        own = np.asarray(getattr(part, "faces", ()), np.int64).reshape(-1, 3)
        faces.append((own[:, ::-1] if np.linalg.det(matrix[:3, :3]) < 0 else own) + offset)
        offset += len(part.vertices)
    return np.concatenate(vertices), np.concatenate(faces)
