"""The visual and collision shapes of a URDF link."""

import warnings
from contextlib import suppress
from xml.etree.ElementTree import Element

import numpy as np

from polhode.engine.files.solids import read_surface
from polhode.engine.files.urdf import Robot, numbers, pose_of
from polhode.engine.inertia.compound import Part
from polhode.engine.inertia.mesh import Mesh, unchecked_mesh
from polhode.engine.inertia.shapes import Box, Capsule, Cylinder, Shape, Sphere

_Y_UP = (".glb", ".gltf")  # a link's up is z, as RViz takes it


def _mesh(element: Element, robot: Robot, solid: bool) -> Mesh:
    path = robot.find_file(element.get("filename", ""))
    surface = read_surface(path)
    scale = numbers(element, "mesh", "scale", 3, "1 1 1")
    upright = surface.vertices[:, [0, 2, 1]] * (1, -1, 1) if path.suffix.lower() in _Y_UP else surface.vertices
    vertices = upright * (surface.metres or 1.0) * scale
    for faces in () if solid else (surface.faces, surface.faces[:, ::-1]):  # a picture need not be closed
        with suppress(ValueError):
            return unchecked_mesh(vertices, faces)
    return Mesh.hull(vertices)


def _shape(element: Element, robot: Robot, solid: bool) -> Shape:
    def size(attribute: str) -> float:
        return numbers(element, element.tag, attribute, 1)[0]

    match element.tag:
        case "box":
            return Box(*numbers(element, "box", "size", 3))
        case "sphere":
            return Sphere(size("radius"))
        case "cylinder":
            return Cylinder(size("radius"), size("length"))
        case "capsule":
            return Capsule(size("radius"), size("length"))
        case "mesh":
            return _mesh(element, robot, solid)
    raise ValueError(f"<{element.tag}> is no shape that Polhode has")


def parts_of(robot: Robot, link: str, tag: str) -> list[Part]:
    """A link's "visual" or "collision" shapes, in its axes. One that cannot be read is named, and left out."""
    parts = []
    for element in robot.links[link].findall(tag):
        for geometry in element.findall("geometry/*"):
            try:
                parts.append(Part(_shape(geometry, robot, tag == "collision"), *pose_of(element)))
            except (OSError, ValueError) as error:
                cause = str(error).rstrip(".")
                warnings.warn(f"{robot.path}: a {tag} shape of {link!r} is left out: {cause}.", stacklevel=4)
    return parts


def color_of(robot: Robot, link: str) -> tuple[int, int, int] | None:
    """That of the link's first material."""
    for material in robot.links[link].findall("visual/material"):
        named = robot.materials.get(material.get("name"), [])
        for color in (color for each in (material, *named) for color in each.findall("color")):
            with suppress(ValueError):
                red, green, blue = (np.clip(numbers(color, "color", "rgba", 4)[:3], 0, 1) * 255).round().tolist()
                return int(red), int(green), int(blue)
    return None
