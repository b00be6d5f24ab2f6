"""Python values as JSON and arrays. Reading imports nothing and calls none of the user's code."""

import dataclasses
import enum
import math
import sys
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Multivector, Vector
from polhode.engine.algebra.matrix import Matrix
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.component import Component, is_built_in
from polhode.engine.columns.schema import Column, schema_of
from polhode.engine.columns.table import decoded
from polhode.engine.components.ball_joint import BallJoint
from polhode.engine.components.collisions import CollisionFilter, Collisions
from polhode.engine.components.contact import Ground
from polhode.engine.components.gear import Gear
from polhode.engine.components.joints import CylindricalJoint, Hinge, PlanarJoint, Slider, UniversalJoint, Weld
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.spring import Spring
from polhode.engine.components.strut import Rope, Strut
from polhode.engine.components.thruster import Thruster
from polhode.engine.files.container import NotRestorableError
from polhode.engine.inertia import shapes
from polhode.engine.inertia.compound import Compound, Part
from polhode.engine.inertia.height_field import HeightField
from polhode.engine.inertia.hollow import Bowl, Tube
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.mesh import Mesh, unchecked_mesh
from polhode.engine.inertia.moments import Moments
from polhode.engine.storage.released import COLUMNS, NAMES, STORED

# Our own types are stored by their bare names, so that files outlive any move between modules.
_ELEMENTS: dict[str, Any] = {kind.__name__: kind for kind in (Vector, Bivector, Rotor, Multivector)}
_RECORDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Moments, Part, Ground, Spring, shapes.Box, shapes.Sphere, shapes.Ellipsoid, shapes.Cylinder),
        *(shapes.Disk, shapes.Cone, shapes.Rod, shapes.Torus, shapes.Capsule, Collisions, Thruster, CollisionFilter),
        *(Bowl, Tube),
    )
}
_COMPONENTS = {kind.__name__: kind for kind in STORED}
_JOINTS = {
    kind.__name__: kind
    for kind in (Hinge, Slider, BallJoint, Weld, Strut, UniversalJoint, CylindricalJoint, PlanarJoint, Rope, Gear)
}
_COLLECTIONS: dict[str, Any] = {kind.__name__: kind for kind in (list, tuple, set, frozenset)}
_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
_SHARED = (list, dict, set, deque, np.ndarray, Mesh, HeightField, TorqueProfile, np.random.Generator, *_JOINTS.values())


class UnstorableError(ValueError):
    """A value with no stored form."""


def attributes(instance: Any) -> dict[str, Any]:
    """A dataclass instance's fields, with any other attributes that it has gained."""
    names = [field.name for field in dataclasses.fields(instance) if hasattr(instance, field.name)]
    return {name: getattr(instance, name) for name in names} | getattr(instance, "__dict__", {})


class Encoder:
    """Turns values into JSON: a primitive, or a list that starts with a tag. Shared objects stay shared."""

    def __init__(self, arrays: list[NDArray[Any]], world: object = None) -> None:
        self._arrays, self._world = arrays, world
        self._seen: dict[int, tuple[int, Any]] = {}
        self._open: set[int] = set()

    def array(self, values: NDArray[Any]) -> int:
        if values.dtype.kind not in "biufc":
            raise UnstorableError(f"an array of {values.dtype}")
        self._arrays.append(values)
        return len(self._arrays) - 1

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if value is self._world:
            return ["world"]
        if id(value) in self._seen:
            return ["same", self._seen[id(value)][0]]
        if id(value) in self._open:
            raise UnstorableError(f"a {kind.__name__} that contains itself")
        self._open.add(id(value))
        encoded = self._tagged(value, kind)
        self._open.remove(id(value))
        if kind in _SHARED or dataclasses.is_dataclass(value):
            self._seen[id(value)] = len(self._seen), value
            return ["shared", encoded]
        return encoded

    def _named(self, values: dict[str, Any]) -> dict[str, Any]:
        result = {}
        for name, value in values.items():
            try:
                result[name] = self(value)
            except UnstorableError as error:
                raise UnstorableError(f"{error}, in {name}") from None
        return result

    def _tagged(self, value: Any, kind: type) -> list[Any]:
        name = kind.__name__
        if kind in (float, complex):
            return [name, repr(value)]
        if kind is bytes:
            return [name, value.hex()]
        if _COLLECTIONS.get(name) is kind:
            return [name, [self(item) for item in (sorted(value, key=repr) if "set" in name else value)]]
        if kind is deque:
            return [name, [self(item) for item in value], value.maxlen]
        if kind is dict:
            return [name, [(self(key), self(item)) for key, item in value.items()]]
        if kind is np.ndarray or isinstance(value, np.generic):
            return ["array" if kind is np.ndarray else "scalar", self.array(np.asarray(value))]
        if kind is np.random.Generator and type(value.bit_generator).__name__ in _GENERATORS:
            return ["generator", self(value.bit_generator.state)]
        if _ELEMENTS.get(name) is kind:
            return [name, self.array(value.to_array()) if value.shape else value.to_array().tolist()]
        if _RECORDS.get(name) is kind:
            return [name, self._named(attributes(value))]
        if _COMPONENTS.get(name) is kind:
            held = {NAMES.get(c, c.name): value._read(c) for c in schema_of(kind).fields}
            return [name, {key: self(_as_rows(each)) for key, each in held.items() if each is not None}]
        if isinstance(value, Component) and not issubclass(kind, STORED):
            return ["component", type_name(kind), self._named(value._values())]
        if _JOINTS.get(name) is kind:
            return [name, self._named(value._values())]
        if kind is Matrix:
            return [name, self.array(value.to_array())]
        if kind is Compound:
            return [name, [self(part) for part in value.parts]]
        if kind is Mesh:
            more = [value.solid, [self(piece) for piece in value._pieces]] * (bool(value._pieces) or not value.solid)
            return [name, self.array(value.vertices), self.array(value.faces), *more]
        if kind is HeightField:
            return [name, self.array(value.heights), list(value.spacing)]
        if kind is Inertia:
            return [name, value.tensor().tolist(), value.mass, self(value.center)]
        if kind is TorqueProfile:
            return [name, self.array(value._times), self.array(value._values), value.frame]
        if isinstance(value, enum.Enum) and value.name in kind.__members__:  # type: ignore[attr-defined]
            return ["enum", type_name(kind), value.name]
        if _is_plain_dataclass(kind):
            return ["dataclass", type_name(kind), self._named(attributes(value))]
        raise UnstorableError(f"a {kind.__qualname__}, which is no dataclass or plain value")


def _is_plain_dataclass(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) and not hasattr(kind, "__del__") and not issubclass(kind, Component)


def _as_rows(value: Any) -> Any:
    if isinstance(value, shapes.Shape):
        return value
    return value.to_array() if hasattr(value, "to_array") else np.array(value, float).reshape(-1)


def _from_rows(column: Column, rows: Any) -> Any:
    return (
        rows
        if column.kind is shapes.Shape
        else decoded(column, rows.astype(column.kind if column.size == 1 else float).tolist())
    )


def type_name(kind: type) -> str:
    """Ours go by their public names, so that files outlive any move between modules."""
    return f"{'polhode.engine' if is_built_in(kind) else kind.__module__}:{kind.__qualname__}"


class Decoder:
    """The inverse of an Encoder. Call it on the values in the order in which they were encoded."""

    def __init__(self, arrays: list[NDArray[Any]], types: Sequence[type] = (), world: object = None) -> None:
        self._arrays, self._types, self._world = arrays, types, world
        self._seen: list[Any] = []
        self._readers: dict[str, Callable[..., Any]] = {
            "world": lambda: self._world,
            "same": lambda index: self._seen[index],
            "shared": self._shared,
            "float": float,
            "complex": complex,
            "bytes": bytes.fromhex,
            "deque": lambda items, maxlen: deque(map(self, items), maxlen),
            "dict": lambda pairs: {self(key): self(item) for key, item in pairs},
            "array": lambda index: arrays[index].copy(),
            "scalar": lambda index: arrays[index][()],
            "generator": self._generator,
            "Matrix": lambda index: Matrix(arrays[index]),
            "Compound": lambda parts: Compound(*map(self, parts)),
            "Mesh": self._mesh,
            "HeightField": lambda heights, spacing: HeightField(arrays[heights], spacing),
            "Inertia": lambda tensor, mass, center: Inertia._of(np.array(tensor), mass, self(center)),
            "TorqueProfile": lambda t, v, frame: TorqueProfile(arrays[t], Bivector.from_array(arrays[v]), frame=frame),
            "enum": lambda name, member: self.find(name).__members__[member],
            "dataclass": self._dataclass,
            "component": self._component,
        }

    def __call__(self, encoded: Any) -> Any:
        if not isinstance(encoded, list):
            return encoded
        tag, *rest = encoded
        if tag in _COLLECTIONS:
            return _COLLECTIONS[tag](map(self, rest[0]))
        if tag in _ELEMENTS:
            return _ELEMENTS[tag]._of(np.moveaxis(self._element(_ELEMENTS[tag], rest[0]), -1, 0))
        if tag in _RECORDS:
            return _RECORDS[tag](**{name: self(value) for name, value in rest[0].items()})
        if tag in _JOINTS:
            return _JOINTS[tag]._from_values({name: self(value) for name, value in rest[0].items()})
        if tag in _COMPONENTS:
            kind = _COMPONENTS[tag]
            held = {COLUMNS[name][0] if name in COLUMNS else schema_of(kind)[name]: v for name, v in rest[0].items()}
            return kind._view({column.name: _from_rows(column, self(rows)) for column, rows in held.items()}, 0)
        return self._readers[tag](*rest)

    def _element(self, kind: Any, stored: Any) -> NDArray[np.float64]:
        values = np.array(self._arrays[stored] if isinstance(stored, int) else stored, float)
        kind.from_array(values)  # only to check: it would renormalise a rotor
        return values

    def _shared(self, encoded: Any) -> Any:
        self._seen.append(value := self(encoded))
        return value

    def _generator(self, encoded: Any) -> np.random.Generator:
        state = self(encoded)
        bits = getattr(np.random, _GENERATORS[_GENERATORS.index(state["bit_generator"])])()
        bits.state = state
        return np.random.Generator(bits)

    def _mesh(self, vertices: int, faces: int, solid: bool = True, pieces: Sequence[Any] = ()) -> Mesh:
        points, triangles = checks.array("A mesh's vertices", self._arrays[vertices], (3,)), self._arrays[faces]
        if triangles.shape[1:] != (3,) or not 0 <= triangles.min() <= triangles.max() < len(points):
            raise IndexError("a triangle with a vertex that the mesh lacks")
        mesh = unchecked_mesh(points, triangles, solid=bool(solid))
        mesh._pieces = tuple(checks.instance("A piece", self(piece), Mesh) for piece in pieces)
        return mesh

    def find(self, name: str) -> Any:
        """A user's Component, dataclass or enum: among those given, or else in a module that is already imported."""
        module, _, qualified = name.partition(":")
        exact = [kind for kind in self._types if type_name(kind) == name]
        moved = [kind for kind in self._types if kind.__name__ == qualified.rpartition(".")[2]]
        found: Any = sys.modules.get(module)
        for part in qualified.split("."):
            found = getattr(found, "__dict__", {}).get(part)
        for kind in (*exact, *moved, found):
            if isinstance(kind, type) and (_is_plain_dataclass(kind) or issubclass(kind, enum.Enum | Component)):
                return kind
        raise NotRestorableError(
            f"It holds a {qualified} from the module {module}, which is not loaded. Import that first, "
            "pass the class in types=[...], or at the command line name the scene file."
        )

    def _dataclass(self, name: str, stored: dict[str, Any]) -> Any:
        kind = self.find(name)
        instance = object.__new__(kind)
        self.assign(instance, stored)
        return instance

    def _component(self, name: str, stored: dict[str, Any]) -> Any:
        kind, values = self.find(name), {field: self(value) for field, value in stored.items()}
        if lost := values.keys() - schema_of(kind).columns.keys():
            raise NotRestorableError(f"Its {kind.__name__} has a field {min(lost)}, which the class lacks.")
        return kind._view({k: schema_of(kind)[k].checked(k, value, many=True) for k, value in values.items()}, 0)

    def assign(self, instance: Any, stored: dict[str, Any]) -> None:
        """Set a dataclass instance's attributes. A field added since the file was written needs a default."""
        values = {name: self(value) for name, value in stored.items()}
        for field in dataclasses.fields(instance):
            if field.name not in values and field.default is not dataclasses.MISSING:
                values[field.name] = field.default
            elif field.name not in values and field.init:
                raise NotRestorableError(f"Its {type(instance).__name__} has no value for the field {field.name}.")
        for name, value in values.items():
            if name.startswith("__") or not (hasattr(instance, "__dict__") or hasattr(type(instance), name)):
                raise NotRestorableError(f"Its {type(instance).__name__} has a field {name}, which the class lacks.")
            if hasattr(instance, "__dict__") and name not in getattr(instance, "__slots__", ()):
                vars(instance)[name] = value
            else:
                object.__setattr__(instance, name, value)
