"""glTF 2, as .glb and as .gltf. Its lengths are metres."""

import base64
import json
import struct
import warnings
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.meshes.surface import Surface, assembled, check_placements, check_size, fans, strip

_MAX_BUFFER = 1 << 30
_INSTANCING = "EXT_mesh_gpu_instancing"
_USED = ("KHR_mesh_quantization", _INSTANCING)
_LOOKS = ("KHR_materials_", "KHR_texture_", "EXT_texture_", "KHR_lights_", "EXT_lights_", "KHR_xmp", "KHR_techniques_")
_UNPACK = "Export it without compression, or unpack it: npx @gltf-transform/cli copy in.glb out.glb"
_ADVICE = {"KHR_draco_mesh_compression": f"That is Draco. {_UNPACK}", "EXT_meshopt_compression": _UNPACK}
_COMPONENTS = {5120: "i1", 5121: "u1", 5122: "<i2", 5123: "<u2", 5125: "<u4", 5126: "<f4"}
_WIDTHS = {"SCALAR": 1, "VEC2": 2, "VEC3": 3, "VEC4": 4}
_NODE = ("mesh", "children", "matrix", "translation", "rotation", "scale", "weights", "extensions")
_HARMLESS = ("name", "camera", "extras")


def read(data: bytes, path: FilePath) -> Surface:
    text, attached = _chunks(data) if data.startswith(b"glTF") else (data, b"")
    try:
        tree = json.loads(decode(text, path))
    except json.JSONDecodeError as error:
        raise ValueError(f"It is no glTF file, or is cut short: {error}.") from None
    audit.refuse_others([str(tree["asset"]["version"]).partition(".")[0]], ("2",), "glTF version")
    required, used = (
        [n for n in tree.get(key, ()) if not n.startswith(_LOOKS)] for key in ("extensionsRequired", "extensionsUsed")
    )
    audit.refuse_others(required, _USED, "required extension", _ADVICE)
    audit.name_others(used, _USED, "extension", path)
    if len(scenes := tree.get("scenes", ())) > 1:
        warnings.warn(f"{path}: of its {len(scenes)} scenes, only the default one is read.", stacklevel=3)
    return _Reader(tree, attached, Path(path)).scene()


def _chunks(data: bytes) -> tuple[bytes, bytes]:
    version, size, length = struct.unpack("<3I", data[4:16].ljust(12))
    if size > len(data):
        raise ValueError(f"It is cut short: it has {len(data):,} bytes, and should have {size:,}.")
    audit.refuse_others([str(version)], ("2",), "glTF version")
    return data[20 : 20 + length], data[28 + length : size]


def _matrices(translation: Any, rotation: Any, scale: Any) -> Array:
    turned = Rotor.from_quaternion(rotation, scalar_first=False).to_matrix() * np.asarray(scale)[..., None, :]
    result = np.tile(np.eye(4), (*np.broadcast_shapes(turned.shape[:-2], np.shape(translation)[:-1]), 1, 1))
    result[..., :3, :3], result[..., :3, 3] = turned, translation
    return result


class _Reader:
    def __init__(self, tree: dict[str, Any], attached: bytes, path: Path) -> None:
        self._tree, self._attached, self._path = tree, attached, path
        self._buffer, self._mesh = cache(self._read_buffer), cache(self._read_mesh)

    def scene(self) -> Surface:
        nodes = self._tree.get("nodes", [])
        roots = sorted(set(range(len(nodes))) - {child for node in nodes for child in node.get("children", ())})
        if self._tree.get("scenes"):
            roots = self._tree["scenes"][self._tree.get("scene", 0)].get("nodes", [])
        waiting, placed, triangles = [(np.eye(4), root) for root in roots], list[tuple[Array, Surface]](), 0
        for matrix, index in waiting:
            node = nodes[index]
            audit.refuse_others(node, (*_NODE, *_HARMLESS), "node property", {"skin": "Apply the armature first."})
            trs = node.get("translation", (0, 0, 0)), node.get("rotation", (0, 0, 0, 1)), node.get("scale", (1, 1, 1))
            whole = matrix @ (np.reshape(node["matrix"], (4, 4)).T if "matrix" in node else _matrices(*trs))
            waiting += [(whole, child) for child in node.get("children", ())]
            if "mesh" in node:
                weights = node.get("weights", self._tree["meshes"][node["mesh"]].get("weights", ()))
                mesh, copies = self._mesh(node["mesh"], tuple(weights)), self._instances(node)
                check_size(triangles := triangles + len(copies) * len(mesh.faces))
                placed += [(whole @ copy, mesh) for copy in copies]
            check_placements(max(len(waiting), len(placed)))
        return assembled(placed, 1.0)

    def _instances(self, node: dict[str, Any]) -> Array:
        given = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
        defaults = {"TRANSLATION": [(0, 0, 0)], "ROTATION": [(0, 0, 0, 1)], "SCALE": [(1, 1, 1)]}
        check_placements(max((self._tree["accessors"][index]["count"] for index in given.values()), default=0))
        return _matrices(*(self._values(given[name]) if name in given else np.array(v) for name, v in defaults.items()))

    def _read_mesh(self, index: int, weights: tuple[float, ...]) -> Surface:
        parts, triangles = [], 0
        for primitive in self._tree["meshes"][index]["primitives"]:
            if "POSITION" not in primitive["attributes"]:
                continue
            position = primitive["attributes"]["POSITION"]
            check_size(
                triangles := triangles + self._tree["accessors"][primitive.get("indices", position)]["count"] // 3
            )
            vertices = self._values(position).astype(float)
            for weight, target in zip(weights, primitive.get("targets", ()), strict=False):
                vertices += weight * self._values(target["POSITION"]) if "POSITION" in target else 0.0
            corners = self._values(primitive["indices"]).ravel() if "indices" in primitive else np.arange(len(vertices))
            parts.append((np.eye(4), Surface(vertices, _faces(primitive.get("mode", 4), corners.astype(np.int64)))))
        return assembled(parts)

    def _values(self, index: int) -> NDArray[Any]:
        accessor = self._tree["accessors"][index]
        count, width, kind = accessor["count"], _WIDTHS[accessor["type"]], accessor["componentType"]
        check_size(count // 3)
        if "bufferView" not in accessor and "sparse" not in accessor:
            raise ValueError(f"Its accessor {index} has no data, as in a compressed file. {_UNPACK}")
        values = (
            self._rows(accessor, kind, count, width)
            if "bufferView" in accessor
            else np.zeros((count, width), _COMPONENTS[kind])
        )
        if sparse := accessor.get("sparse"):
            where = self._rows(sparse["indices"], sparse["indices"]["componentType"], sparse["count"], 1)[:, 0]
            values[where] = self._rows(sparse["values"], kind, sparse["count"], width)
        return np.maximum(values / np.iinfo(values.dtype).max, -1.0) if accessor.get("normalized") else values

    def _rows(self, source: dict[str, Any], component: int, count: int, width: int) -> NDArray[Any]:
        view, kind = self._tree["bufferViews"][source["bufferView"]], np.dtype(_COMPONENTS[component])
        data = memoryview(self._buffer(view["buffer"]))[view.get("byteOffset", 0) :][: view["byteLength"]]
        start, stride = source.get("byteOffset", 0), max(view.get("byteStride", 0), width * kind.itemsize)
        if count and start + (count - 1) * stride + width * kind.itemsize > len(data):
            raise ValueError("It is cut short: an accessor runs past the end of its buffer.")
        return np.ndarray((count, width), kind, data, start, (stride, kind.itemsize)).copy()

    def _read_buffer(self, index: int) -> bytes:
        if (uri := self._tree["buffers"][index].get("uri")) is None:
            return self._attached
        if uri.startswith("data:"):
            return base64.b64decode(uri.partition(",")[2])
        name = Path(unquote(uri))
        if "://" in uri or name.anchor or ".." in name.parts:
            raise ValueError(
                f"Its buffer {uri[:80]!r} is outside its own folder. Put it beside the file, or export a .glb."
            )
        return read_bytes(self._path.parent / name, _MAX_BUFFER)


def _faces(mode: int, corners: NDArray[np.int64]) -> NDArray[np.int64]:
    """Modes 0 to 3 are points and lines, 4 triangles, 5 a strip and 6 a fan."""
    audit.refuse_others([str(mode)], tuple("0123456"), "primitive mode")
    if mode == 5:
        return strip(corners)
    return (
        fans(np.array([len(corners)]), corners) if mode == 6 else corners[: len(corners) * (mode == 4)].reshape(-1, 3)
    )
