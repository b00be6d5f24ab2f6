"""COLLADA: the geometry of its scene, in the unit that it declares."""

from functools import cache
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode
from polhode.engine.files.markup import local, parse_xml
from polhode.engine.files.meshes.surface import (
    Faces,
    Surface,
    assembled,
    check_placements,
    check_size,
    fans,
    polygons,
    strip,
)

_TRANSFORMS = ("matrix", "translate", "rotate", "scale", "lookat", "skew")
_HOLDINGS = ("node", "instance_node", "instance_geometry")
_FACES = ("triangles", "polylist", "polygons", "trifans", "tristrips")
_HARMLESS = ("extra", "asset", "instance_camera", "instance_light", "evaluate_scene", "lines", "linestrips")
_ADVICE = {"instance_controller": "Apply the skin or the morph first.", "ph": "Export it as triangles."}


def read(data: bytes, path: FilePath) -> Surface:
    root = parse_xml(decode(data, path))
    for element in root.iter():
        element.tag = local(element.tag)
    if root.tag != "COLLADA":
        raise ValueError(f"It is no COLLADA file: its root is <{root.tag}>.")
    check_size(sum(int(each.get("count", 0)) for tag in _FACES for each in root.iter(tag)))
    units = {float(unit.get("meter", "1").replace(",", ".")) for unit in root.iter("unit")}
    if len(units) > 1:
        raise ValueError(f"Its parts declare different units: {sorted(units)} m. Export it with one.")
    named = {(each.tag, f"#{each.get('id')}"): each for each in root.iter() if "id" in each.attrib}

    def find(tag: str, url: str | None) -> Element:
        if (tag, url) not in named:
            raise ValueError(f"It points at the {tag} {url}, which is not within it.")
        return named[tag, url or ""]

    shown = root.find("scene/instance_visual_scene")
    scenes = list(root.iter("visual_scene")) if shown is None else [find("visual_scene", shown.get("url"))]
    if len(scenes) != 1:
        raise ValueError(f"It has {len(scenes)} visual scenes, and does not say which to show.")
    geometry, waiting, placed = cache(lambda url: _geometry(find("geometry", url), find)), [(np.eye(4), scenes[0])], []
    for matrix, node in waiting:
        audit.refuse_others((each.tag for each in node), (*_TRANSFORMS, *_HOLDINGS, *_HARMLESS), "element", _ADVICE)
        for each in (each for each in node if each.tag in _TRANSFORMS):
            matrix = matrix @ _transform(each)
        if np.isnan(matrix).any() and node.find("instance_geometry") is not None:
            raise ValueError("It places geometry by a skew, or by numbers that are no transform. Bake the transforms.")
        placed += [(matrix, geometry(each.get("url"))) for each in node.findall("instance_geometry")]
        waiting += [(matrix, each) for each in node.findall("node")]
        waiting += [(matrix, find("node", each.get("url"))) for each in node.findall("instance_node")]
        check_placements(max(len(waiting), len(placed)))
    return assembled(placed, units.pop() if units else 1.0)


def _numbers(element: Element | None, kind: type = float) -> Any:
    return np.array(("" if element is None else element.text or "").split(), kind)


def _transform(element: Element) -> Array:
    values, matrix = _numbers(element), np.eye(4)
    if element.tag == "matrix":
        matrix = values.reshape(4, 4)
    elif element.tag == "translate":
        matrix[:3, 3] = values
    elif element.tag == "scale":
        matrix[:3, :3] = np.diag(values)
    elif element.tag == "lookat":  # from an eye, down −z to a point, with y up
        eye, point, up = values.reshape(3, 3)
        axes = np.column_stack([side := np.cross(up, eye - point), np.cross(eye - point, side), eye - point])
        matrix[:3] = np.column_stack([axes / np.where(side.any(), np.linalg.norm(axes, axis=0), np.nan), eye])
    elif element.tag == "skew":  # which matters only if something solid hangs on it
        matrix *= np.nan if values[0] else 1.0
    elif values[3]:
        matrix[:3, :3] = Rotor.from_rotation_vector(
            values[:3] / np.linalg.norm(values[:3]) * np.radians(values[3])
        ).to_matrix()
    return matrix


def _geometry(geometry: Element, find: Any) -> Surface:
    audit.refuse_others((each.tag for each in geometry), ("mesh", *_HARMLESS), "element")
    mesh = geometry.findall("mesh")[0]
    audit.refuse_others((each.tag for each in mesh), ("source", "vertices", *_FACES, *_HARMLESS), "element")
    source = find("source", mesh.findall("vertices/input[@semantic='POSITION']")[0].get("source"))
    accessor = source.findall("technique_common/accessor")[0]
    columns = [k for k, each in enumerate(accessor.findall("param")) if each.get("name")][:3]
    rows = int(accessor.get("offset", 0)) + int(accessor.get("stride", 1)) * np.arange(_count(accessor))
    vertices = _numbers(source.find("float_array"))[rows[:, None] + columns]
    faces = [part for each in mesh if each.tag in _FACES for part in _faces(each, vertices)]
    return Surface(vertices, np.concatenate([np.zeros((0, 3), np.int64), *faces]))


def _count(accessor: Element) -> int:
    check_size((count := int(accessor.attrib["count"])) // 3)
    return count


def _faces(element: Element, vertices: Array) -> list[Faces]:
    audit.refuse_others((each.tag for each in element), ("input", "p", "vcount", "extra"), "element", _ADVICE)
    width = 1 + max(int(each.get("offset", 0)) for each in element.findall("input"))
    offset = int(element.findall("input[@semantic='VERTEX']")[0].get("offset", 0))
    runs = [_numbers(each, np.int64)[offset::width] for each in element.findall("p")]
    if element.tag == "triangles":
        return [run.reshape(-1, 3) for run in runs]
    if element.tag == "polylist":
        return [polygons(vertices, _numbers(element.find("vcount"), np.int64), run) for run in runs]
    if element.tag == "polygons":
        return [polygons(vertices, np.array([len(run)]), run) for run in runs]
    return [strip(run) if element.tag == "tristrips" else fans(np.array([len(run)]), run) for run in runs]
