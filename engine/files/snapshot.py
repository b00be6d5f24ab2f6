"""Worlds in files. The format is described in docs/files.md."""

from __future__ import annotations

import dataclasses
import inspect
import itertools
import warnings
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import esper
import numpy as np

from polhode.engine import checks
from polhode.engine.ecs.schedule import BuiltIn, Observer, name_of
from polhode.engine.files import container
from polhode.engine.files.codec import COLUMN_BY_NAME, Decoder, Encoder, UnstorableError, attributes, type_name
from polhode.engine.files.container import Container, NotRestorableError
from polhode.engine.files.disk import FilePath
from polhode.engine.inertia.moments import check_moments
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import image, layout

if TYPE_CHECKING:
    from polhode.engine.ecs.world import World


class OtherSystemsError(ValueError):
    def __str__(self) -> str:
        return f"{self.args[0]} If you mean that, pass allow_other_systems=True."


def _described(systems: Iterable[esper.Processor]) -> dict[str, Any]:
    """The systems exactly, to compare, and in brief, to show."""
    acting = [system for system in systems if not isinstance(system, Observer)]
    labels = (system._label if isinstance(system, BuiltIn) else name_of(system) for system in acting)
    return {
        "exact": [repr(system) if isinstance(system, BuiltIn) else name_of(system) for system in acting],
        "brief": ", ".join(label for label, _ in itertools.groupby(labels)) or "no systems",
    }


def _users_objects(systems: Iterable[esper.Processor]) -> list[Any]:
    """The user's processors and torque sources that could hold state, each once."""
    found = [each for s in systems for each in (s._sources if isinstance(s, BuiltIn) else [s])]
    owners = (each.__self__ if inspect.ismethod(each) else each for each in found)
    return list({id(o): o for o in owners if not isinstance(o, Observer) and not inspect.isroutine(o)}.values())


def pack(world: World, path: FilePath, skip: Sequence[type] = ()) -> Container:
    """A world as a header and arrays, ready to be written."""
    picture, result = image.capture(world), Container(path, {}, [])
    encode = Encoder(result.arrays, world)

    def stored(value: Any, owner: str, remedy: str) -> Any:
        try:
            return encode(value)
        except UnstorableError as error:
            raise ValueError(f"{owner} cannot be stored: it is or holds {error}. {remedy}") from None

    result.header = {
        "dt": picture.dt,
        "tick": picture.tick,
        "next_entity": picture.next_entity,
        "entities": encode.array(picture.entities),
        "bodies": encode.array(picture.bodies),
        "columns": {layout.COLUMNS[at].name: encode.array(values) for at, values in picture.columns.items()},
        "shapes": {
            layout.COLUMNS[at].name: [stored(shape, f"The shape {shape}", "") for shape in shapes]
            for at, shapes in picture.shapes.items()
        },
        "components": [
            [
                entity,
                stored(
                    component, f"The {key.__name__} of entity {entity}", f"Leave it out with skip=[{key.__name__}]."
                ),
                *([] if key is type(component) else [type_name(key)]),
            ]
            for entity, key, component in picture.components
            if key not in skip
        ],
        "systems": _described(world.systems),
        "processors": [],
    }
    for each in _users_objects(world.systems):
        if type(each) in skip:
            continue
        if dataclasses.is_dataclass(each):
            remedy = f"Leave it out with skip=[{type(each).__name__}]."
            state = {
                k: stored(v, f"{name_of(each)}.{k}", remedy) for k, v in attributes(each).items() if k != "priority"
            }
            result.header["processors"].append([name_of(each), state])
        elif lost := [k for k, v in getattr(each, "__dict__", {}).items() if k != "priority" and v is not world]:
            message = f"{name_of(each)} is no dataclass, so its attributes are not stored: {', '.join(lost)}."
            warnings.warn(message, stacklevel=4)
    return result


def restore(
    source: Container, kind: type[World], systems: Iterable[esper.Processor], types: Sequence[type], lenient: bool
) -> World:
    """The world in a container, with these systems."""
    header = source.header
    with container.well_formed(source.path):
        dt, saved = checks.positive("dt", header["dt"]), dict(header["systems"])
        exact, brief = saved["exact"], saved["brief"]
    world = kind(dt, systems)
    if (given := _described(world.systems))["exact"] != exact:
        other = given["brief"] if given["brief"] != brief else "another arrangement of those"
        message = f"{source.path} was saved with {brief}, but is being loaded with {other}, so the run will differ."
        if not lenient:
            raise OtherSystemsError(message)
        warnings.warn(message, stacklevel=3)
    with container.well_formed(source.path):
        decode = Decoder(source.arrays, types, world)
        image.fill(world, _unpack(source, decode))
        waiting = [each for each in _users_objects(world.systems) if dataclasses.is_dataclass(each)]
        for name, state in header["processors"]:
            if (each := next((o for o in waiting if name_of(o) == name), None)) is not None:
                waiting = [o for o in waiting if o is not each]
                decode.assign(each, state)
            elif not lenient:
                raise NotRestorableError(f"It holds the state of {name}, which is not a dataclass among the systems.")
    return world


def _unpack(source: Container, decode: Decoder) -> image.Image:
    header, arrays = source.header, source.arrays
    entities, bodies = (arrays[header[name]].astype(np.int64) for name in ("entities", "bodies"))
    next_entity = checks.count("next_entity", header["next_entity"], 1)
    if any((np.diff(np.r_[0, ids, next_entity]) <= 0).any() for ids in (entities, bodies)):
        raise ValueError("entity ids must rise")
    columns = {COLUMN_BY_NAME[name]: checks.array(name, arrays[index]) for name, index in header["columns"].items()}
    for at, values in columns.items():
        if values.shape != (layout.COLUMNS[at].size, len(bodies)):
            raise ValueError(f"the column {layout.COLUMNS[at].name} has shape {values.shape}")
    if layout.MOMENTS in columns:
        check_moments(columns[layout.MOMENTS].T)
    if len(bodies) and ((columns[layout.MASS] <= 0).any() or not np.isin(bodies, entities).all()):
        raise ValueError("a body has no mass or no entity")
    shapes = {
        COLUMN_BY_NAME[name]: [
            None if shape is None else checks.instance("A shape", decode(shape), Shape) for shape in pool
        ]
        for name, pool in header["shapes"].items()
    }
    components = []
    for entity, encoded, *alias in header["components"]:
        component = decode(encoded)
        components.append(
            (checks.count("entity", entity, 1), decode.find(*alias) if alias else type(component), component)
        )
    return image.Image(
        header["dt"], checks.count("tick", header["tick"]), next_entity, entities, bodies, columns, shapes, components
    )
