"""`polhode inspect`: the mass properties in a file."""

from pathlib import Path
from typing import Any

from polhode.engine import Inertia, checks, read_mesh, read_point_masses, read_urdf, spin_stability
from polhode.engine.files.solids import MESH_SUFFIXES

_TABLES = (".csv", ".tsv", ".txt")


def read_inertia(
    path: Path,
    *,
    density: float | None,
    mass: float | None,
    unit: str | None,
    hull: bool,
    link: str | None,
    merge: bool,
) -> Inertia:
    suffix = path.suffix.lower()
    if suffix not in (*MESH_SUFFIXES, ".urdf", *_TABLES):
        raise ValueError(f"inspect reads STL, OBJ, PLY, GLB, URDF and CSV files, and {path} ends in none of those.")
    allowed = (
        ("density", "unit", "hull")
        if suffix in MESH_SUFFIXES
        else ("unit",)
        if suffix in _TABLES
        else ("link", "merge")
    )
    for name, value in {"density": density, "unit": unit, "hull": hull, "link": link, "merge": merge}.items():
        if value is not None and value is not False and name not in allowed:
            raise ValueError(f"--{name} does not apply to a {suffix} file.")
    if density is not None and mass is not None:
        raise ValueError(f"Give --density or --mass, not both ({density:g} and {mass:g}).")
    density = checks.positive("--density", 1000.0 if density is None else density)
    mass = None if mass is None else checks.positive("--mass", mass)
    if suffix in MESH_SUFFIXES:
        inertia = read_mesh(path, unit=unit or "m", hull=hull).inertia(density=density)
    elif suffix in _TABLES:
        inertia = read_point_masses(path, unit=unit or "m")
    else:
        inertia = read_urdf(path, link=link, merge=merge)
    return inertia if mass is None else inertia.with_mass(mass)


def report(inertia: Inertia) -> dict[str, Any]:
    moments, axes = inertia.principal()
    planes = ("e23", "e31", "e12")
    return {
        "mass": inertia.mass,
        "center_of_mass": (inertia.center.to_array() + 0.0).tolist(),
        "inertia_tensor": (inertia.tensor() + 0.0).tolist(),
        "principal_moments": moments.to_array().tolist(),
        "principal_planes": [dict(zip(planes, column, strict=True)) for column in (axes.to_matrix().T + 0.0).tolist()],
        "principal_quaternion_wxyz": axes.to_quaternion(scalar_first=True).tolist(),
        "stability": list(spin_stability(moments).values()),
    }


def in_words(facts: dict[str, Any]) -> str:
    def shown(values: list[float], size: float) -> str:
        return "".join(f"{0.0 if abs(value) < 1e-12 * size else value:>14.6g}" for value in values)

    largest = max(facts["principal_moments"])
    lines = [
        f"mass (kg)           {shown([facts['mass']], 0)}",
        f"centre of mass (m)  {shown(facts['center_of_mass'], (largest / facts['mass']) ** 0.5)}",
        "",
        "inertia tensor (kg m²), about the centre of mass in the file's axes; off the diagonal, −∫xy dm",
        *(f"{'':20}{shown(row, largest)}" for row in facts["inertia_tensor"]),
        "",
        "principal moments (kg m²), their planes in the file's axes, and a free spin in each",
    ]
    for name, moment, plane, stability in zip(
        ("i23", "i31", "i12"), facts["principal_moments"], facts["principal_planes"], facts["stability"], strict=True
    ):
        terms = " ".join(f"{round(value, 4) + 0.0:+.4f} {blade}" for blade, value in plane.items())
        lines.append(f"  {name}{shown([moment], largest)}   {terms}   {stability if moment else 'none: no moment'}")
    return "\n".join(lines)
