"""Calls of stages, bound to a world's arrays."""

from __future__ import annotations

import traceback
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine import TickError
from polhode.engine.internal import CHANGING, Column, Core, Schema, Store, schema_of
from polhode.systems.runtime import driver
from polhode.systems.runtime.arguments import Scratch, pack, word_of
from polhode.systems.runtime.islands import Groups
from polhode.systems.runtime.spares import Room, aligned, spares_of
from polhode.systems.runtime.stage import Call, addresses_of, interpreted
from polhode.systems.runtime.threads import share, thread_count
from polhode.systems.runtime.tile import LANES, Group, Lane
from polhode.systems.runtime.transfer import transfer

_CALL_WORK = 3_000_000  # bodies × ticks × cost in one call: some tens of milliseconds, so Ctrl-C is prompt
_THREAD_WORK = 100_000  # below this a thread costs more than it saves
_LANE, _CORE = schema_of(Lane), schema_of(Core)
_WITNESS = _LANE["witness"].start * LANES


class Failure(NamedTuple):
    done: int  # ticks
    slot: int
    cause: str


class Workspace:
    """One thread's tiles, and the program as the driver reads it. Given `work`, it shares another's tiles."""

    def __init__(self, program: Any, work: NDArray[Any] | None = None) -> None:
        self._spares, self._rooms = program.spares, dict[int, tuple[Scratch, Room]]()
        self.stride, self._offsets, self._held = program.tile_words, program.offsets, dict[int, Any]()
        tiles = -(-int((program.groups.bounds[1:] - program.groups.bounds[:-1]).max(initial=1)) // LANES)
        if work is None:
            work = aligned(tiles * self.stride)[0]
        self.work, self._bounds = work, program.groups.bounds
        words, starts = list[int](), list[int]()
        for call in program.calls:
            starts.append(8 * len(words))
            pack(call.arguments, self, words)
        first = self.hold(np.array([*words, 0], np.int64))
        rows = map(self._row, program.calls, addresses_of(program.calls), (first + start for start in starts))
        self.calls = np.array(list(rows), np.int64)
        self._whole = self._plan(self.calls, program.sections)
        self.plan = self.hold(self._whole)

    def _plan(self, calls: NDArray[np.int64], sections: tuple[int, ...]) -> NDArray[np.int64]:
        plan = [self.hold(calls), *sections, self.hold(self._bounds), self.hold(self.work), self.stride, 0, 0]
        return np.array(plan, np.int64)

    def stop(self) -> list[int]:
        """After a failure: the ticks that its group completed, and the call."""
        return self._whole[driver.DONE :].tolist()

    def plan_for(self, start: int, end: int) -> int:
        """One that makes only these calls, once."""
        return self.hold(self._plan(self.calls[start:end], (end - start,) * 3))

    def _row(self, call: Call, address: int, words: int) -> list[int]:
        gates = [self.offset(kind) + kind.present.start * LANES for kind in call.components if kind.present]
        whole, checked = any(each.form is Group for each in call.rows), bool(call.stage.faults)
        return [address, words, whole, gates[0] if gates else -1, checked, word_of(call.period), call.lead]

    def offset(self, schema: Schema) -> int:
        return self._offsets[schema.block]

    def room(self, scratch: Scratch) -> int:
        if id(scratch) not in self._rooms:
            self._rooms[id(scratch)] = scratch, self._spares.take(scratch)
        return self._rooms[id(scratch)][1].address

    def __del__(self) -> None:
        for scratch, room in self._rooms.values():
            self._spares.give_back(scratch, room)

    def hold(self, array: NDArray[Any]) -> int:
        """An array's address. The array lives as long as this does."""
        if id(array) not in self._held:
            self._held[id(array)] = array, array.ctypes.data
        return self._held[id(array)][1]


@dataclass(frozen=True, eq=False)
class _Layout:
    """Of a tile. For each block that the world keeps, the rows that are `fetched` into it, and those `returned`."""

    offsets: dict[Schema, int]
    words: int
    fetched: dict[Schema, NDArray[np.int64]]
    returned: dict[Schema, NDArray[np.int64]]


def _rows(columns: Iterable[Column]) -> NDArray[np.int64]:
    return np.array([row for each in columns for row in range(each.start, each.start + each.size)], np.int64)


@lru_cache(maxsize=64)
def _layout(used: tuple[Schema, ...], by_rules: frozenset[Schema], split: bool, own_axes: bool) -> _Layout:
    offsets, words = {_CORE: 0}, _LANE.rows * LANES
    for block in (block for block in used if block is not _CORE):
        offsets[block], words = words, words + block.rows * LANES
    kept = [b for b in offsets if b.rows > b.rows_of("scratch", "work") or (split and b.rows_of("scratch"))]
    passing = ("work",) if split else ("work", "scratch")
    fetched = {block: [c for c in block.columns.values() if c.role not in passing] for block in kept}
    if not own_axes:
        fetched[_CORE] = [c for c in fetched[_CORE] if c.init]
    returned = {
        block: _rows(
            c for c in columns if c.role in (*CHANGING, "scratch") or (block in by_rules and c.role == "setting")
        )
        for block, columns in fetched.items()
    }
    return _Layout(offsets, words, {block: _rows(columns) for block, columns in fetched.items()}, returned)


@lru_cache(maxsize=64)
def _moved_rows(layout: _Layout, addresses: tuple[int, ...], step: int) -> list[NDArray[np.int64]]:
    """Those that are fetched, and those returned: each one's address in the world, and its place in a tile."""
    firsts = [(address, layout.offsets[block]) for address, block in zip(addresses, layout.fetched, strict=True)]
    return [
        np.concatenate(
            [rows[:, None] * (step, LANES) + first for rows, first in zip(each.values(), firsts, strict=True)]
        )
        for each in (layout.fetched, layout.returned)
    ]


class Program:
    """Fetches each group of bodies into tiles, runs `setup`, runs `calls` for each tick, and returns what changed.

    Scratch records stay in the tile, unless `split` says that other parts of the tick need them.
    """

    def __init__(self, store: Store, groups: Groups, setup: Sequence[Call], calls: Sequence[Call], split: bool) -> None:
        table, self._store, self.groups, self.spares = store.table, store, groups, spares_of(store)
        used = tuple(dict.fromkeys([schema.block for call in (*setup, *calls) for schema in call.records]))
        by_rules = frozenset([each.schema.block for call in calls for each in call.rows if each.access == "rule"])
        layout = _layout(used, by_rules, split, any(call.stage.own_axes for call in calls))
        self.offsets, self.tile_words = layout.offsets, layout.words
        for block in layout.fetched:
            table.require(block)
        for block in by_rules:
            table.guard(block)
        self._arrays = [table.blocks[block] for block in layout.fetched]
        rows = _moved_rows(layout, tuple(map(table.addresses.get, layout.fetched)), self._arrays[0].strides[0])
        fetch, give_back = (transfer(rows=rows[k], order=groups.order, inward=1 - k) for k in (0, 1))
        self.calls = [fetch, *setup, *calls, give_back]
        self.sections = 1 + len(setup), len(self.calls) - 1, len(self.calls)
        self._workspaces, self._afterward = list[Workspace](), [call.afterward for call in calls if call.afterward]
        cost = max(1, round(sum(call.stage.cost / call.period for call in calls)))
        self._work, self._count = (table.size + LANES) * cost, len(groups.bounds) - 1
        # However large the world, a tile that was fetched from memory makes enough ticks to be worth it.
        self.stride = max(1, _CALL_WORK // self._work, 16 // cost)

    def run(self, ticks: int) -> None:
        tick = self._store.tick
        if self._work * ticks < _THREAD_WORK and self._workspaces:
            failure = self._run(self._workspaces[0], 0, self._count, tick, ticks)
        else:
            failure = self._run_threads(tick, ticks)
        for finish in self._afterward:
            finish(not failure)
        if failure:
            raise TickError(int(self._store.table.entities[failure.slot]), tick + failure.done + 1, failure.cause)

    def _run_threads(self, tick: int, ticks: int) -> Failure | None:
        groups, worth = self._count, self._work * ticks // _THREAD_WORK
        count = thread_count(min(groups, 2 * worth))
        self._workspaces += [Workspace(self) for _ in range(count - len(self._workspaces))]
        # More pieces than threads, so that a core which is busy elsewhere holds nobody up.
        pieces = max(count, min(groups, 8 * count, worth)) if count > 1 else 1
        size = int(self.groups.bounds[-1])
        cuts = self.groups.bounds.searchsorted([size * k / pieces for k in range(pieces + 1)]).tolist()
        queue = iter(list(pairwise(cuts)))
        results = share(count, lambda k: [self._run(self._workspaces[k], *piece, tick, ticks) for piece in queue])
        return min(filter(None, chain(*results)), default=None)

    def _run(self, space: Workspace, first: int, last: int, tick: int, ticks: int) -> Failure | None:
        """The earliest failure among some groups. After one, the rest need only find out whether they fail sooner."""
        failure = None
        while ticks:
            group = driver.advance(space.plan, first, last, tick, ticks)
            if group < 0:
                break
            done, call = space.stop()
            place, cause = self._diagnose(space, group, call, tick + done)
            failure = Failure(done, int(self.groups.order[self.groups.bounds[group] + place]), cause)
            first, ticks = group + 1, done
        return failure

    def _diagnose(self, space: Workspace, group: int, index: int, tick: int) -> tuple[int, str]:
        """Which body of a group made a call fail, and how. The tiles are as the call left them."""
        call, (first, last) = self.calls[index], self.groups.bounds[group : group + 2].tolist()
        lanes = [place // LANES * space.stride + place % LANES for place in range(last - first)]
        for place, lane in enumerate(lanes):
            if fault := space.work.view(np.int64)[lane + driver.FAULT]:
                value = float(space.work[lane + _WITNESS])
                return place, call.stage.faults[fault - 1].format(value)
        address, words = space.calls[index, :2].tolist()
        size = last - first if space.calls[index, driver.WHOLE_GROUP] else 1
        for place, lane in list(enumerate(lanes))[::size]:
            try:  # machine code says only that it raised, and plain Python says what
                interpreted[address](words, space.hold(space.work) + 8 * lane, size, first + place, group, tick)
            except Exception as error:
                return place, "or a body near it " * (size > 1) + _raised(call, error)
        return 0, f"or a body near it made {call.stage.name} fail"


def _raised(call: Call, error: Exception) -> str:
    text = f"made {call.stage.name} raise {type(error).__name__}: {error}".rstrip(": .")
    frames = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if not _is_ours(frame)]
    return f"{text} ({frames[-1][0].f_code.co_filename}, line {frames[-1][1]})" if frames else text


def _is_ours(frame: Any) -> bool:
    return str(frame.f_globals.get("__name__", "polhode.engine.")).startswith(("polhode.engine.", "polhode.systems."))
