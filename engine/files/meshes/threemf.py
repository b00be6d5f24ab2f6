"""3MF: the objects of its build, in the unit that it declares."""

import re
import zipfile
from functools import cache
from xml.etree.ElementTree import Element

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode
from polhode.engine.files.markup import local, parse_xml, unzipped
from polhode.engine.files.meshes.surface import Surface, assembled, check_placements, check_size

MAX_UNPACKED = 1 << 30
_METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 1e-2, "inch": 0.0254, "foot": 0.3048, "meter": 1.0}
_EXTENSIONS = ("production", "material")  # parts in other files, and looks
_HARMLESS = ("metadatagroup", "trianglesets")
_ATTRIBUTES = ("id", "type", "name", "partnumber", "thumbnail", "pid", "pindex", "UUID", "slicestackid", "slicepath")
_RESOLUTIONS = ("meshresolution", "modelresolution")


def read(data: bytes, path: FilePath) -> Surface:
    with unzipped(data, MAX_UNPACKED) as archive:
        return _Reader(archive, path).build()


def _children(parent: Element, *tags: str) -> list[Element]:
    return parent.findall("/".join(f"{{*}}{tag}" for tag in tags))


def _matrix(element: Element) -> Array:
    matrix = np.eye(4)
    matrix[:3] = np.array(element.get("transform", "1 0 0 0 1 0 0 0 1 0 0 0").split(), float).reshape(4, 3).T
    return matrix


class _Reader:
    def __init__(self, archive: zipfile.ZipFile, path: FilePath) -> None:
        self._archive, self._path = archive, path
        self._names = {name.lower(): name for name in archive.namelist()}
        self._model, self._mesh = cache(self._read_model), cache(self._read_mesh)

    def _text(self, name: str) -> str:
        if (found := self._names.get(name.lower().lstrip("/"))) is None:
            raise ValueError(f"It is no 3MF file, or is not whole: it lacks {name}.")
        return decode(self._archive.read(found), self._path)

    def _read_model(self, name: str) -> tuple[Element, dict[str | None, Element]]:
        text = self._text(name)
        check_size(text.count("<triangle "))
        model, spaces = parse_xml(text), dict(re.findall(r"""xmlns:(\w+)=["']([^"']*)""", text[:20_000]))
        required = [spaces.get(prefix, prefix) for prefix in model.get("requiredextensions", "").split()]
        audit.refuse_others((s for s in required if not set(s.split("/")) & set(_EXTENSIONS)), (), "required extension")
        audit.refuse_others([model.get("unit", "millimeter")], _METRES, "unit")
        return model, {each.get("id"): each for each in _children(model, "resources", "object")}

    def build(self) -> Surface:
        targets = [
            each.get("Target", "")
            for each in parse_xml(self._text("_rels/.rels"))
            if each.get("Type", "").endswith("/3dmodel")
        ]
        root = (targets or ["3D/3dmodel.model"])[0]
        model = self._model(root)[0]
        self._check_slicer_settings()
        waiting, placed = [(np.eye(4), root, item) for item in _children(model, "build", "item")], []
        for matrix, home, item in waiting:
            name = next((value for key, value in item.attrib.items() if local(key) == "path"), home)
            if (thing := self._model(name)[1].get(item.get("objectid"))) is None:
                raise ValueError(f"It places the object {item.get('objectid')}, which it lacks.")
            audit.refuse_others((local(each.tag) for each in thing), ("mesh", "components", *_HARMLESS), "element")
            if self._is_solid(thing):
                whole = matrix @ _matrix(item)
                placed += [(whole, self._mesh(mesh)) for mesh in _children(thing, "mesh")]
                waiting += [(whole, name, part) for part in _children(thing, "components", "component")]
                check_placements(len(waiting))
        return assembled(placed, _METRES[model.get("unit", "millimeter")])

    def _is_solid(self, thing: Element) -> bool:
        """Refuses an object whose mesh only stands in for it."""
        marks = {local(key): value for key, value in thing.attrib.items()}
        for key in _RESOLUTIONS:
            advice = {"lowres": "Its mesh only stands in for the solid. Export the model before it is sliced."}
            audit.refuse_others([marks.get(key, "fullres")], ("fullres",), key, advice)
        audit.name_others(marks, (*_ATTRIBUTES, *_RESOLUTIONS), "object attribute", self._path)
        kinds = [marks.get("type", "model")] + [
            each.get("name", "")
            for each in _children(thing, "metadatagroup", "metadata")
            if each.get("name", "").endswith("_mesh") and (each.text or "").strip().lower() in ("true", "1")
        ]  # as Cura marks its supports, blockers and modifiers
        audit.name_others(kinds, ("model",), "object type", self._path)
        return kinds == ["model"]

    def _check_slicer_settings(self) -> None:
        """Slicers keep holes and modifiers as plain meshes, and say what they are only in settings of their own."""
        for name in (name for name in self._names if name.endswith(".config")):
            kinds = re.findall(r'(?:subtype|key="volume_type" value)="(\w+)"', self._text(name))
            audit.refuse_others(
                kinds, ("normal_part", "ModelPart"), "slicer's part", dict.fromkeys(kinds, "Export the solid alone.")
            )

    @staticmethod
    def _read_mesh(mesh: Element) -> Surface:
        audit.refuse_others((local(each.tag) for each in mesh), ("vertices", "triangles", *_HARMLESS), "element")
        vertices = [[each.attrib[k] for k in "xyz"] for each in _children(mesh, "vertices", "vertex")]
        faces = [[each.attrib[k] for k in ("v1", "v2", "v3")] for each in _children(mesh, "triangles", "triangle")]
        return Surface(np.array(vertices, float).reshape(-1, 3), np.array(faces, np.int64).reshape(-1, 3))
