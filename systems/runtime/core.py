"""Reads a body's own columns where the world keeps them, for kernels that run outside a tick."""

from typing import Any, NamedTuple

from polhode.engine.internal import Core, Table, element_of, schema_of
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import pointer_at

_CORE = schema_of(Core)


class CoreBlock(NamedTuple):
    address: int
    stride: int  # words from one row to the next


def core_of(table: Table) -> CoreBlock:
    """It serves while the table keeps its `version`."""
    return CoreBlock(table.addresses[_CORE], table.blocks[_CORE].shape[1])


@formula
def element(core: CoreBlock, name: str, slot: int) -> Any:
    column, words = _CORE[name], pointer_at(core.address).moved(slot)
    return element_of(column.kind, [words.load((column.start + k) * core.stride, float) for k in range(column.size)])
