"""Runs built-in systems: it turns them into a program for the kernel, and keeps that until the world changes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any, Protocol

import numba
import numpy as np

from polhode.engine import TickError, World
from polhode.engine.ecs.schedule import BuiltIn
from polhode.engine.storage import layout
from polhode.systems.kernels import tick, tile
from polhode.systems.kernels.euler import MAX_ANGLE
from polhode.systems.runtime.scenery import scenery_for_thread, scenery_of
from polhode.systems.runtime.threads import share, thread_count

Step = tuple[int, float]
"""One of the kernel's steps, and the fraction of the tick that it spans."""

_CALL_WORK = 3_000_000  # bodies × ticks × cost in one call: some tens of milliseconds, so Ctrl-C is prompt
_THREAD_WORK = 100_000  # below this a thread costs more than it saves
_CAUSES = {
    tile.BAD_TORQUE: "has a torque that is not finite ({})",
    tile.BAD_FORCE: "has a force that is not finite ({})",
    tile.BAD_STATE: "has a state that is not finite ({})",
    tile.TOO_FAST: f"would turn {{:.6g}} rad in one tick, past the limit of {MAX_ANGLE:g}; check dt and its loads",
    tile.TOO_DEEP: "is {:.3g} m deep in the ground; Ground.place sets a body on it",
}


class Part(Protocol):
    """A piece of a tick, bound to a world until its structure changes."""

    def run(self, world: World, ticks: int) -> None: ...


class System(BuiltIn):
    """A built-in system. It acts for `fraction` of the tick."""

    _order = 2
    _details = ""

    def __init__(self, fraction: float = 1.0) -> None:
        self._fraction = fraction

    @property
    def _label(self) -> str:  # type: ignore[override]
        return f"physics(order={self._order}{self._details})"

    def _steps(self, world: World) -> list[Step]:
        """What the kernel does for this system, in this world as it now stands."""
        raise NotImplementedError

    def _needs_python(self, world: World) -> bool:
        return False

    def _python_part(self, world: World) -> Part:
        """What acts in place of `_steps`, when `_needs_python`."""
        raise NotImplementedError

    @staticmethod
    def fuse(systems: Sequence[System]) -> Fused:
        return Fused(systems)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._fraction!r}{self._details})"


class Fused:
    """Neighbouring systems as one program; or, around those that need Python, as a few."""

    def __init__(self, systems: Sequence[System]) -> None:
        self._systems = systems
        self._version = -1
        self._parts: list[Part] = []
        self._stride = 0

    def _refresh(self, world: World) -> None:
        self._parts, steps = [], list[Step]()
        in_python = {system for system in self._systems if system._needs_python(world)}
        for system in (*self._systems, None):
            if system and system not in in_python:
                steps += system._steps(world)
                continue
            self._parts += [Program(world, steps)] if steps else []
            self._parts += [system._python_part(world)] if system else []
            steps = []
        only = self._parts[0] if len(self._parts) == 1 else None
        self._stride = only.stride if isinstance(only, Program) else 0
        self._version = world._store.table.version

    def stride(self, world: World) -> int:
        if self._version != world._store.table.version:
            self._refresh(world)
        return self._stride

    def advance(self, world: World, ticks: int) -> None:
        if self._version != world._table().version:
            self._refresh(world)
        for part in self._parts:
            part.run(world, ticks)


class Program:
    """Steps, bound to a world's arrays."""

    def __init__(self, world: World, steps: Sequence[Step]) -> None:
        table = world._table()
        self._size, self._pushed = table.size, table.present & layout.PUSHED
        self._program = np.array([(step, fraction * world.dt) for step, fraction in steps], float)
        self._moves = _moves(table.present, [step for step, _ in steps])
        self._tiers = [tier if len(tier) else None for tier in table.tiers]
        self._scenery = scenery_of(world) if self._tiers[2] is not None else None
        self._arguments = [self._thread_arguments()]
        cost = sum({tick.PRESS: 60, tick.ROTOR: 0, tick.TRANSLATE: 0}.get(step, 1) for step, _ in steps)
        self._work = (self._size + tile.LANES) * max(1, cost)
        # However large the world, a tile that was fetched from memory makes enough ticks to be worth it.
        self.stride = max(1, _CALL_WORK // self._work, 16 // max(1, cost))

    def _thread_arguments(self) -> tuple[Any, ...]:
        scenery = self._scenery and scenery_for_thread(self._scenery)
        return (*self._tiers, scenery, self._moves, self._program, _aligned_tile(), self._pushed)

    def run(self, world: World, ticks: int) -> None:
        if self._work * ticks < _THREAD_WORK:
            result = _advance(*self._arguments[0], 0, self._size, ticks, world._dt)
        else:
            result = self._run_threads(ticks, world._dt)
        done, slot, fault, value = result
        if slot >= 0:
            cause = _CAUSES[fault if math.isfinite(value) or fault != tile.TOO_FAST else tile.BAD_STATE]
            raise TickError(int(world._store.table.entities[slot]), world.tick + done + 1, cause.format(value))

    def _run_threads(self, ticks: int, dt: float) -> tuple[int, int, float, float]:
        tiles = -(-self._size // tile.LANES)
        count = thread_count(min(tiles, 2 * self._work * ticks // _THREAD_WORK))
        self._arguments += [self._thread_arguments() for _ in range(count - len(self._arguments))]
        # More pieces than threads, so that a core which is busy elsewhere holds nobody up.
        pieces = max(count, min(tiles, 8 * count, self._work * ticks // _THREAD_WORK)) if count > 1 else 1
        queue = iter(list(pairwise(min(self._size, tiles * k // pieces * tile.LANES) for k in range(pieces + 1))))
        results = share(count, lambda k: [_advance(*self._arguments[k], *piece, ticks, dt) for piece in queue])
        return min(chain(*results))  # type: ignore[no-any-return]


def _interpreted(*arguments: Any) -> tuple[int, int, float, float]:
    with np.errstate(all="ignore"):  # compiled code meets overflow silently, and reports it as a fault
        return tick.advance(*arguments)


_advance: Any = _interpreted if numba.config.DISABLE_JIT else tick.advance


def _aligned_tile() -> np.ndarray[Any, Any]:
    """A tile on a cache line, so that no vector load straddles two."""
    size = tile.ROWS * tile.LANES
    block = np.zeros(size + 8)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + size]


def _moves(present: int, steps: list[int]) -> np.ndarray[Any, Any]:
    """The rows to fetch from each tier and to return to it: only those that some component uses."""
    paired = all(
        (a == tick.EULER) == (b == tick.ROTOR) for a, b in pairwise([-1, *steps, -1])
    )  # so ΔR stays in the tile
    lists: list[list[int]] = [[] for _ in range(6)]
    for at, column in layout.COLUMNS.items():
        if column.kinds & present and not (at == layout.TURN and paired):
            rows = range(column.start, column.start + column.size)
            lists[2 * column.tier] += rows
            lists[2 * column.tier + 1] += rows if column.role in ("state", "ledger", "scratch") else ()
    moves = np.zeros((6, 1 + max(map(len, lists))), np.int64)
    for k, listed in enumerate(lists):
        moves[k, : 1 + len(listed)] = len(listed), *listed
    return moves
