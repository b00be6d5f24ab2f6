"""A world's columns in a snapshot: ours by their released names, and any other component as a table."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Element
from polhode.engine.columns import layout
from polhode.engine.columns.schema import REQUIRED, Column, Schema, schema_of
from polhode.engine.files.container import NotRestorableError
from polhode.engine.inertia.moments import check_moments
from polhode.engine.inertia.shapes import Shape
from polhode.engine.snapshots.codec import Decoder, Encoder, type_name
from polhode.engine.storage import released
from polhode.engine.storage.image import Contents

Columns = dict[Column, NDArray[Any]]


def _kind(column: Column) -> str:
    return f"{column.kind.__name__}{list(column.shape) or ''}"


def _packed(contents: Contents, encode: Encoder, skip: Sequence[type]) -> dict[str, Any]:
    held, count = contents.columns, len(contents.bodies)

    def values(column: Column) -> NDArray[Any]:
        return held[column] if column in held else np.zeros((column.size, count), _dtype(column))

    named = {
        name: np.concatenate([values(part) for part in parts], dtype=float)
        for name, parts in released.COLUMNS.items()
        if any(part in held for part in parts)
    }
    if count:
        named["kinds"] = released.bits(held, count)[None].astype(float)
    tables = []
    for kind in sorted({column.block for column in held if column.block.present}, key=released.in_order):
        fields = [column for column in kind.fields if column not in released.NAMES and column.role != "scratch"]
        if (fields or kind not in released.BITS) and kind.owner not in skip:
            having = held[kind.present][0]
            stored = {c.name: [_kind(c), encode.array(values(c)[:, having])] for c in fields}
            tables.append({"type": type_name(kind.owner), "bodies": encode.array(having), "fields": stored})
    return {"columns": {name: encode.array(array) for name, array in named.items()}, "tables": tables}


def packed(contents: Contents, encode: Encoder, skip: Sequence[type], stored: Callable[..., Any]) -> dict[str, Any]:
    """The header's `bodies`, `columns`, `tables` and `shapes`."""
    bodies, columns = encode.array(contents.bodies), _packed(contents, encode, skip)
    shapes = {
        released.NAMES[at]: [stored(shape, f"The shape {shape}", "") for shape in pool]
        for at, pool in contents.shapes.items()
    }
    return {"bodies": bodies, **columns, "shapes": shapes}


def unpacked(header: dict[str, Any], arrays: list[NDArray[Any]], decode: Decoder) -> Contents:
    bodies = arrays[header["bodies"]].astype(np.int64)
    columns = _unpacked(header, arrays, len(bodies), decode)
    shapes = {
        released.COLUMNS[name][0]: [
            None if shape is None else checks.instance("A shape", decode(shape), Shape) for shape in pool
        ]
        for name, pool in header["shapes"].items()
    }
    return Contents(bodies, columns, shapes)


def _dtype(column: Column) -> type:
    return np.int64 if column.kind in (int, Shape) else bool if column.kind is bool else float


def _unpacked(header: dict[str, Any], arrays: list[NDArray[Any]], count: int, decode: Decoder) -> Columns:
    result: Columns = {}
    for name, index in header["columns"].items():
        if name in released.DROPPED:
            continue
        parts = released.COLUMNS[name] if name != "kinds" else ()
        values = _checked(name, arrays[index], (sum(part.size for part in parts) or 1, count))
        for part, rows in zip(parts, np.split(values, len(parts)) if parts else (), strict=True):
            result[part] = rows.astype(_dtype(part))
        for kind, bit in released.BITS.items() if name == "kinds" else ():
            if kind.present and (having := values.astype(np.int64) & bit != 0).any():
                result[kind.present] = having
    for table in header.get("tables", ()):
        result |= _table(schema_of(decode.find(table["type"])), table, arrays, count)
    if layout.MOMENTS in result:
        check_moments(result[layout.MOMENTS].T)
    return result


def _checked(name: str, values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    if values.shape != shape:
        raise ValueError(f"the column {name} has shape {values.shape}")
    return checks.array(name, values) if values.dtype.kind == "f" else values


def _table(kind: Schema, table: dict[str, Any], arrays: list[NDArray[Any]], count: int) -> Columns:
    """A field added since the file was written takes its default. Any other change to the class is refused."""
    having = _checked("bodies", arrays[table["bodies"]], (count,)).astype(bool)
    result: Columns = {kind.present: having[None]} if kind.present else {}
    if lost := table["fields"].keys() - kind.columns.keys():
        raise NotRestorableError(f"Its {kind.name} has a field {min(lost)}, which the class lacks.")
    for column in (column for column in kind.fields if column not in released.NAMES):
        result[column] = np.zeros((column.size, count), _dtype(column))
        if column.name in table["fields"]:
            was, index = table["fields"][column.name]
            if was != (now := _kind(column)):
                raise NotRestorableError(f"Its {kind.name}.{column.name} is a {was}, and the class's is a {now}.")
            result[column][:, having] = _checked(column.name, arrays[index], (column.size, int(having.sum())))
        elif column.default is not REQUIRED:
            default = column.default
            result[column].T[having] = np.ravel(default.to_array() if isinstance(default, Element) else default)
        elif column.init:
            raise NotRestorableError(f"Its {kind.name} has no value for the field {column.name}.")
    return result
