"""A fingerprint of the physical state."""

import hashlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.columns.schema import Column, schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components.collisions import CollisionFilter, Collisions
from polhode.engine.components.contact import Ground
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.solver_settings import SolverSettings
from polhode.engine.components.spring import Spring
from polhode.engine.components.thruster import Thruster
from polhode.engine.components.visual import Visual
from polhode.engine.storage import released
from polhode.engine.storage.contacts import REPORTED
from polhode.engine.storage.image import columns_of
from polhode.engine.storage.store import Store


def _bytes(values: NDArray[Any]) -> bytes:
    """Adding zero makes −0.0 equal 0.0."""
    return (values + 0.0).astype("<f8").tobytes() if values.dtype.kind == "f" else values.astype("<i8").tobytes()


def _add_named(result: Any, table: Table) -> dict[Column, NDArray[Any]]:
    """The entities and the columns that have released names. Returns all the columns that count."""
    order = table.in_order()
    columns = columns_of(table, order, ("state", "setting", "flag"))
    result.update(_bytes(table.entities[order]))
    result.update(_bytes(released.bits(columns, table.size) & ~released.BITS[schema_of(Visual)]))
    for name, parts in released.COLUMNS.items():
        if any(part in columns for part in parts):
            result.update(name.encode())
            if parts[0] in table.pools:
                names = [repr(shape).encode() for shape in table.pools[parts[0]].shapes]
                keys = np.frombuffer(b"".join(hashlib.sha256(name).digest()[:8] for name in names), "<u8")
                result.update(keys[columns[parts[0]][0]].tobytes())
            else:
                result.update(b"".join(_bytes(columns.get(p, np.zeros((p.size, table.size)))) for p in parts))
    return columns


def _add_others(result: Any, columns: dict[Column, NDArray[Any]]) -> None:
    others = [c for c in columns if c.block.present and (c.block not in released.BITS or c.role != "flag")]
    for each in sorted(
        f"{c.block.name}.{c.name}".encode() + _bytes(columns[c]) for c in others if c not in released.NAMES
    ):
        result.update(each)


def digest(store: Store) -> str:
    """SHA-256 over everything that decides the future motion, in an order that ignores history.

    A column of zeros is left out, as it is in a world that never made its block.
    """
    result = hashlib.sha256(f"{store.dt!r} {store.tick}".encode())
    columns = _add_named(result, store.table)
    for kind in (Spring, Ground, TorqueProfile):
        result.update(repr(store.find(kind)).encode())
    for later in (Thruster, SolverSettings):
        if held := store.find(later):
            result.update(repr(held).encode())
    if store.joints.held:
        result.update(b"".join(map(_bytes, store.joints.state())))
    if found := store.find(Collisions):
        result.update(repr((found, [joint.collide for _, joint in store.joints.packed()[0]])).encode())
        result.update("".join(repr((each.groups, each.pairs)) for _, each in store.find(CollisionFilter)).encode())
    result.update(b"".join(_bytes(rows) for name, rows in store.contacts.state().items() if name not in REPORTED))
    _add_others(result, columns)
    if store.statics.size:
        _add_others(result, _add_named(result, store.statics))
    return result.hexdigest()
