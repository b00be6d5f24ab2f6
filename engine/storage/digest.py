"""A fingerprint of the physical state."""

import hashlib

import numpy as np

from polhode.engine.components.contact import Ground
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.spring import Spring
from polhode.engine.storage import layout
from polhode.engine.storage.store import Store


def digest(store: Store, dt: float, tick: int) -> str:
    """SHA-256 over everything that decides the future motion, in an order that ignores history."""
    table, order = store.table, store.table.in_order()
    result = hashlib.sha256(f"{dt!r} {tick}".encode())
    result.update(table.entities[order].astype("<i8").tobytes())
    result.update((table.view(layout.KINDS)[0, order].astype("<i8") & ~layout.VISUAL).tobytes())
    for at, column in layout.COLUMNS.items():
        # A column of zeros is left out, as it is in a world that never made its tier.
        if column.role in ("state", "setting") and table.has(at) and table.view(at).any():
            values = table.view(at)[:, order]
            result.update(column.name.encode())
            if at in table.pools:
                names = [repr(shape).encode() for shape in table.pools[at].shapes]
                keys = np.frombuffer(b"".join(hashlib.sha256(name).digest()[:8] for name in names), "<u8")
                result.update(keys[values[0].astype(int)].tobytes())
            else:
                result.update((values + 0.0).astype("<f8").tobytes())  # adding zero makes −0.0 equal 0.0
    for kind in (Spring, Ground, TorqueProfile):
        result.update(repr(store.find(kind)).encode())
    return result.hexdigest()
