"""Bodies from mesh files and from tables of point masses."""

import warnings
from pathlib import Path

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files.disk import FilePath, read_bytes
from polhode.engine.files.meshes import collada, gltf, obj, ply, step, stl, threemf
from polhode.engine.files.meshes.surface import Surface
from polhode.engine.files.table import read_table
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.mending import OpenMeshError
from polhode.engine.inertia.mesh import Mesh

MAX_MESH_BYTES = 1 << 30
_READERS = {
    **{".stl": stl.read, ".obj": obj.read, ".ply": ply.read, ".glb": gltf.read, ".gltf": gltf.read},
    **{".3mf": threemf.read, ".dae": collada.read, ".step": step.read, ".stp": step.read},
}
MESH_SUFFIXES = tuple(_READERS)
_CONVERTERS = {
    "Export it from its CAD program as STEP.": (
        ".sldprt .sldasm .ipt .iam .f3d .f3z .prt .asm .par .catpart .catproduct .fcstd .3dm .x_t .x_b .sat .dwg .dxf"
        " .iges .igs .brep .jt .skp"
    ),
    "Open it in Blender, and export it as glTF.": ".blend .fbx .3ds .max .usd .usda .usdc .usdz .wrl .x3d .abc",
    "Render it in OpenSCAD, and export it as 3MF.": ".scad",
    "Save it as .xlsx or CSV.": ".xls .xlsb .ods .numbers",
    "Expand it first: xacro FILE > robot.urdf": ".xacro",
    "Unpack it first.": ".zip .gz .7z .rar .zae .stpz",
}
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "um": 1e-6, "in": 0.0254, "ft": 0.3048}
_LIKELY = (1e-4, 5.0)  # a part's longest side, in metres


def advice_on(path: FilePath) -> str:
    """How to convert a file that no reader takes."""
    suffix = Path(path).suffix.lower()
    found = [advice for advice, suffixes in _CONVERTERS.items() if suffix in suffixes.split()]
    return (
        found[0] if found else "Convert it to STEP, 3MF, glTF or STL: FreeCAD, Blender and MeshLab read most formats."
    )


def _metres(unit: str) -> float:
    if unit not in _METRES:
        raise ValueError(f"The unit must be one of {', '.join(_METRES)}, not {unit!r}.")
    return _METRES[unit]


def point_masses(path: FilePath, unit: str) -> tuple[Array, Array]:
    metres = _metres(unit)
    table = read_table(path, {"mass": "kg", **dict.fromkeys("xyz", unit)})
    masses, points = table.columns["mass"], table.stack("xyz") * metres
    if (bad := np.flatnonzero(masses <= 0)).size:
        raise ValueError(f"{table.where(bad[0])}: mass must be positive, not {masses[bad[0]]:g}.")
    for k in {0, len(masses) - 1} if len(masses) > 2 else ():  # a summary may have any label, or none
        rest, places = np.delete(masses, k), np.delete(points, k, axis=0)
        near = 0.01 * np.ptp(places, axis=0).max()
        summaries = (rest @ places / rest.sum(), places.sum(axis=0))
        if np.isclose(masses[k], rest.sum(), 1e-3, 0) and any(np.allclose(points[k], p, 0, near) for p in summaries):
            warnings.warn(
                f"{table.where(k)} is counted as a mass, but looks like the total of the others.", stacklevel=3
            )
    return masses, points


def read_point_masses(path: FilePath, *, unit: str = "m") -> Inertia:
    """The inertia of a table with the columns mass (kg), x, y and z."""
    return Inertia.from_points(*point_masses(path, unit))


def read_surface(path: FilePath) -> Surface:
    """A file's triangles as they are, with no vertex that they do not use. A file with none gives its points."""
    reader = _READERS.get(Path(path).suffix.lower())
    if reader is None:
        raise ValueError(f"A mesh file ends in {', '.join(MESH_SUFFIXES)}, and {path} does not. {advice_on(path)}")
    data = read_bytes(path, step.MAX_BYTES if reader is step.read else MAX_MESH_BYTES)
    try:
        vertices, faces, metres = reader(data, path)
        if len(faces) and not (used := np.bincount(faces.ravel(), minlength=len(vertices)) > 0).all():
            vertices, faces = vertices[used], (np.cumsum(used) - 1)[faces]
        return Surface(vertices, faces, metres)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except (ArithmeticError, AttributeError, LookupError, RecursionError, StopIteration, TypeError) as error:
        raise ValueError(f"{path} breaks the rules of its format ({type(error).__name__}: {error}).") from None


def read_mesh(path: FilePath, *, unit: str | None = None, hull: bool = False, solid: bool = True) -> Mesh:
    """The solid in an STL, OBJ, PLY, glTF, 3MF, COLLADA or STEP file, or with `hull` its convex hull.

    Lengths are in `unit`. By default that is what the file declares, or else metres. With `solid=False` it is the
    triangles as they are, which may be open: see `Mesh`.
    """
    given = None if unit is None else _metres(unit)
    vertices, faces, declared = read_surface(path)
    if given and _READERS[Path(path).suffix.lower()] is step.read:
        raise ValueError(f"{path} declares its own units, so leave out the unit {unit}.")
    if given and declared not in (None, 1.0, given):
        warnings.warn(f"{path} declares a unit of {declared:g} m, but is being read in {unit}.", stacklevel=2)
    try:
        if not len(vertices if hull else faces):
            raise ValueError("It holds no triangles.")
        vertices = vertices * (given or declared or 1.0)
        mesh = Mesh.hull(vertices) if hull else Mesh(vertices, faces, solid=solid)
    except OpenMeshError as error:
        raise ValueError(f"{path}: {error} To use its convex hull, pass --hull (in Python, hull=True).") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    size = np.ptp(mesh.vertices, axis=0)
    if solid and not given and not _LIKELY[0] <= size.max() <= _LIKELY[1] and declared in (None, 1.0):
        warnings.warn(
            f"{path} is {' × '.join(f'{side:.4g}' for side in size)} m. If its lengths are millimetres, pass --unit mm "
            '(in Python, unit="mm"); if they are metres, --unit m says so.',
            stacklevel=2,
        )
    return mesh
