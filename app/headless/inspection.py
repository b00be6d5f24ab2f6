"""`polhode inspect`: the mass properties in a file."""

from pathlib import Path
from typing import Any

import numpy as np

from polhode.app.exports import suffix_of
from polhode.engine import Box, Inertia, Mesh, Rotor, Vector, checks, read_mesh, read_urdf, spin_stability
from polhode.engine.checks import Array
from polhode.engine.files.disk import check_outputs
from polhode.engine.files.solids import MESH_SUFFIXES, advice_on, point_masses

_OPTIONS = {
    **dict.fromkeys(MESH_SUFFIXES, ("density", "unit", "hull")),
    **dict.fromkeys((".csv", ".tsv", ".txt", ".xlsx"), ("unit",)),
    ".urdf": ("link", "merge", "mend"),
}


def inspect(path: Path, mass: float | None, options: dict[str, Any], picture: Path | None) -> dict[str, Any]:
    if (suffix := path.suffix.lower()) not in _OPTIONS:
        raise ValueError(f"inspect reads {', '.join(_OPTIONS)}, and {path} ends in none of those. {advice_on(path)}")
    for name, value in options.items():
        if value is not None and value is not False and name not in _OPTIONS[suffix]:
            raise ValueError(f"--{name} does not apply to a {suffix} file.")
    if options["density"] is not None and mass is not None:
        raise ValueError(f"Give --density or --mass, not both ({options['density']:g} and {mass:g}).")
    mass = None if mass is None else checks.positive("--mass", mass)
    if picture:
        suffix_of("--picture", picture, (".png",))
        check_outputs([picture], [path])
    inertia, mesh, points = _read(path, suffix, options)
    inertia = inertia if mass is None else inertia.with_mass(mass)
    edges = _equivalent_box(inertia)
    size = edges if points is None else np.ptp(points, axis=0)
    facts = {"size": size.tolist(), "size_of": "equivalent box" if points is None else "bounding box"} | report(inertia)
    if picture:
        from polhode.app.exports.portrait import portrait

        notes = [path.name, f"{inertia.mass:.4g} kg, {' × '.join(f'{side:.3g}' for side in size)} m"]
        if mesh:
            reach = float(np.linalg.norm(mesh.vertices - inertia.center.to_array(), axis=1).max())
            portrait(picture, inertia, mesh, (Vector(), Rotor()), reach, notes)
        else:
            edges = np.maximum(edges, edges.max() / 50 or 1.0)
            place = inertia.center, inertia.principal().axes
            portrait(
                picture,
                inertia,
                Box(*edges),
                place,
                float(np.linalg.norm(edges)) / 2,
                [*notes, "shown as the box with its moments"],
            )
    return facts


def _read(path: Path, suffix: str, options: dict[str, Any]) -> tuple[Inertia, Mesh | None, Array | None]:
    """The inertia; and the solid and its points, if the file has them."""
    if suffix in MESH_SUFFIXES:
        density = checks.positive("--density", 1000.0 if options["density"] is None else options["density"])
        mesh = read_mesh(path, unit=options["unit"], hull=options["hull"])
        return mesh.inertia(density=density), mesh, mesh.vertices
    if suffix == ".urdf":
        return read_urdf(path, **{name: options[name] for name in _OPTIONS[suffix]}), None, None
    masses, points = point_masses(path, options["unit"] or "m")
    return Inertia.from_points(masses, points), None, points


def _equivalent_box(inertia: Inertia) -> Array:
    moments = inertia.principal().moments.to_array()
    return np.sqrt(6 * np.maximum(moments.sum() - 2 * moments, 0) / inertia.mass)  # type: ignore[no-any-return]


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
        f"size (m)            {shown(facts['size'], 0)}   {facts['size_of']}",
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
