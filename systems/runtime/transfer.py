"""Stages that copy rows: between a world and a tile, and within a tile."""

from polhode.engine.internal import where
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, Pointer, pointer_at
from polhode.systems.runtime.stage import stage
from polhode.systems.runtime.tile import LANES, Tile


@formula
def _copy_word(target: Pointer, to: int, source: Pointer, at: int) -> None:
    target.store(to, source.load(at, int), int)


@formula
def _copy_row(target: Pointer, to: int, source: Pointer, at: int) -> None:
    target.copy(to, source, at, LANES)


@stage
def transfer(tile: Tile, rows: Grid, order: Grid, inward: int) -> None:
    """Each of `rows` is an address in the world and a place in the tile. Slots rise within a tile."""
    slot = order[tile.first]
    together = tile.size == LANES and order[tile.first + LANES - 1] - slot == LANES - 1
    for k in range(len(rows)):
        column, row = pointer_at(rows[k, 0]), rows[k, 1]
        target, to = (tile.work, row) if inward else (column, slot)
        source, at = (column, slot) if inward else (tile.work, row)
        if together:
            _copy_row(target, to, source, at)
            column.prefetch(slot + LANES, LANES)
        else:
            for lane in range(tile.size):
                apart = order[tile.first + lane] - slot
                _copy_word(target, to + (lane if inward else apart), source, at + (apart if inward else lane))


@formula
def _blend_word(work: Pointer, to: int, at: int, halfway: bool) -> None:
    value = work.load(at, float)
    work.store(to, where(halfway, 0.5 * (value + work.load(to, float)), value), float)


@stage
def assign(tile: Tile, targets: Grid, sources: Grid, halfway: bool) -> None:
    """Set rows to other rows; or to the mean of the two."""
    for k in range(len(targets)):
        to, at = targets[k], sources[k]
        for lane in range(tile.size):
            _blend_word(tile.work, to + lane, at + lane, halfway)
