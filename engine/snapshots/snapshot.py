"""Worlds in files. The format is described in docs/files.md."""

import dataclasses
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from polhode.engine import checks
from polhode.engine.columns import layout
from polhode.engine.files import container
from polhode.engine.files.container import Container, NotRestorableError
from polhode.engine.files.disk import FilePath
from polhode.engine.schedule import BuiltIn, name_of
from polhode.engine.snapshots import columns, systems
from polhode.engine.snapshots.codec import Decoder, Encoder, UnstorableError, attributes, type_name
from polhode.engine.storage import concave, image
from polhode.engine.storage.store import Store

_CARRIED = "contacts", "frame"


def pack(store: Store, world: object, path: FilePath, skip: Sequence[type] = ()) -> Container:
    """A world as a header and arrays, ready to be written. Components may point at the `world` itself."""
    picture, result = image.capture(store), Container(path, {}, [])
    with suppress(ValueError):  # the next tick will say so; a snapshot loses nothing by it
        concave.cut_what_needs_it(store)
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
        **columns.packed(picture.contents, encode, skip, stored),
        **({"statics": columns.packed(picture.statics, encode, skip, stored)} if len(picture.statics.bodies) else {}),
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
        **{key: {name: encode.array(each) for name, each in getattr(picture, key).items()} for key in _CARRIED},
        "systems": systems.described(store.context.processors),
        "processors": [],
    }
    for each in systems.with_state(store.context.processors):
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


def dt_of(source: Container) -> float:
    with container.well_formed(source.path):
        return checks.positive("dt", source.header["dt"])


def unpack(source: Container, store: Store, world: object, types: Sequence[type], lenient: bool) -> None:
    """Fill a new store, which has its systems already."""
    header, processors = source.header, store.context.processors
    with container.well_formed(source.path):
        saved = systems.saved_in(header)
    if (given := systems.described(processors))["list"] != saved["list"]:
        brief = saved["brief"]
        other = given["brief"] if given["brief"] != brief else "another arrangement of those"
        message = f"{source.path} was saved with {brief}, but is being loaded with {other}, so the run will differ."
        if not lenient:
            raise systems.OtherSystemsError(message)
        warnings.warn(message, stacklevel=4)
    with container.well_formed(source.path):
        named = [kind for each in processors if isinstance(each, BuiltIn) for kind in each.components]
        decode = Decoder(source.arrays, [*types, *named], world)
        image.fill(store, _image(source, decode))
        waiting = [each for each in systems.with_state(processors) if dataclasses.is_dataclass(each)]
        for name, state in header["processors"]:
            if (each := next((o for o in waiting if name_of(o) == name), None)) is not None:
                waiting = [o for o in waiting if o is not each]
                decode.assign(each, state)
            elif not lenient:
                raise NotRestorableError(f"It holds the state of {name}, which is not a dataclass among the systems.")


def _image(source: Container, decode: Decoder) -> image.Image:
    header, arrays = source.header, source.arrays
    entities, next_entity = (
        arrays[header["entities"]].astype(np.int64),
        checks.count("next_entity", header["next_entity"], 1),
    )
    contents = columns.unpacked(header, arrays, decode)
    statics = (
        columns.unpacked(header["statics"], arrays, decode)
        if "statics" in header
        else image.Contents(entities[:0], {}, {})
    )
    if any((np.diff(np.r_[0, ids, next_entity]) <= 0).any() for ids in (entities, contents.bodies, statics.bodies)):
        raise ValueError("entity ids must rise")
    if (
        not np.isin(contents.bodies, entities).all()
        or not np.isin(statics.bodies, np.setdiff1d(entities, contents.bodies)).all()
    ):
        raise ValueError("a body has no entity")
    if len(contents.bodies) and (contents.columns[layout.MASS] <= 0).any():
        raise ValueError("a body has no mass")
    components = []
    for entity, encoded, *alias in header["components"]:
        component = decode(encoded)
        components.append(
            (checks.count("entity", entity, 1), decode.find(*alias) if alias else type(component), component)
        )
    carried = ({name: arrays[index] for name, index in header.get(key, {}).items()} for key in _CARRIED)
    tick = checks.count("tick", header["tick"])
    return image.Image(header["dt"], tick, next_entity, entities, contents, statics, components, *carried)
