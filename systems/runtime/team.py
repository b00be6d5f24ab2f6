"""Threads that share the loops of a tick, in compiled code: over its islands, and within the largest of them.

The leader posts a loop on a *board*, in pieces. A piece is done by whichever thread claims it first, so the leader
never waits for a helper that is late, or that never comes. The turns of a loop must not depend on each other. Then no
result depends on who takes them.

Helpers watch the boards, and do not sleep: waking a thread takes as long as a hundred of these loops.
"""

import ctypes
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.parallel import acquire, call_at, outlined, raise_to, release
from polhode.systems.runtime.spares import aligned

MOST_THREADS = 16

_MOST_PIECES = 8  # for each thread, so that one which has the easy turns can take over from another
_PATIENCE = 10_000  # looks at a word, some microseconds, after which a thread offers its core to any other
_IDLE = 500 * _PATIENCE  # looks, a few milliseconds, after which a helper with no work leaves, unless it is WANTED

# A board is these words. ROUND rises with each loop, and its last two bytes are the threads and the pieces for each.
ROUND, LOOP, ARGUMENTS, COUNT, SIZE, GIVE_WAY, WANTED = range(7)
# Then each piece has a cache line, with the last rounds in which it was claimed and done.
_CLAIMED, _DONE, _LINE = 8, 9, 8
_WORDS = _LINE * (1 + MOST_THREADS * _MOST_PIECES)


def _wait(board: int, looks: int) -> int:
    if looks % _PATIENCE == _PATIENCE - 1:
        call_at(acquire(board, GIVE_WAY))
    return looks + 1


@routine
def _work(board: int, now: int, thread: int) -> None:
    """Claim its own pieces of a round, and then the others', from the far end of each's."""
    each, size = now & 255, now >> 8 & 255
    pieces = each * size
    for turn in range(0 if thread >= size else pieces if each > 1 or thread == 0 else 1):
        piece = thread * each + turn if turn < each else (thread * each - 1 - (turn - each)) % pieces
        if acquire(board, _CLAIMED + _LINE * piece) < now and raise_to(board, _CLAIMED + _LINE * piece, now) < now:
            count = acquire(board, COUNT)
            start, end = count * piece // pieces, count * (piece + 1) // pieces
            call_at(acquire(board, LOOP), acquire(board, ARGUMENTS), start, end, thread)
            release(board, _DONE + _LINE * piece, now)


@routine
def _lead(board: int, loop: int, arguments: int, count: int, grain: int) -> None:
    size = min(acquire(board, SIZE), 2 * count // grain)
    each = max(1, min(count // (2 * grain * size), _MOST_PIECES))
    now = ((acquire(board, ROUND) >> 16) + 1 << 16) + (size << 8) + each
    release(board, LOOP, loop)
    release(board, ARGUMENTS, arguments)
    release(board, COUNT, count)
    release(board, ROUND, now)
    _work(board, now, 0)
    for piece in range(each * size):
        looks = 0
        while acquire(board, _DONE + _LINE * piece) != now:
            looks = _wait(board, looks)


def parallel_for(board: int, count: int, grain: int, step: Callable[..., None], given: tuple[Any, ...]) -> None:
    """Call `step(k, thread, *given)` for each k up to `count`. The `board` is 0 with no team. `grain` is the fewest
    turns that are worth sharing.
    """
    if board and count >= grain:
        loop, arguments = outlined(step, given)
        _lead(board, loop, arguments, count, grain)
    else:
        for k in range(count):
            step(k, 0, *given)


def keep_helpers(board: int, wanted: int) -> None:
    """While the leader is at work."""
    if board:
        release(board, WANTED, wanted)


@kernel
def serve(outer: int, inner: int, thread: int) -> None:
    seen_outer = seen_inner = looks = 0
    while looks < _IDLE or acquire(outer, WANTED):
        looks = _wait(outer, looks)
        now = acquire(outer, ROUND)
        if now != seen_outer:
            _work(outer, now, thread)
            seen_outer, looks = now, 0
        now = acquire(inner, ROUND)
        if now != seen_inner:
            _work(inner, now, thread)
            seen_inner, looks = now, 0


@cache
def _give_way() -> int:
    function = ctypes.CDLL("kernel32").SwitchToThread if sys.platform == "win32" else ctypes.CDLL(None).sched_yield
    return ctypes.cast(function, ctypes.c_void_p).value or 0


class Team:
    """Its `outer` board is for the jobs of a phase, and its `inner` one for the loops within one of those."""

    def __init__(self) -> None:
        words, self.outer = aligned(2 * _WORDS)
        self._boards, self.inner = words[: 2 * _WORDS].view(np.int64).reshape(2, -1), self.outer + 8 * _WORDS
        self._boards[:, GIVE_WAY], self._helpers = _give_way(), dict[int, threading.Thread]()

    def muster(self, size: int) -> None:
        """So many threads, with this one."""
        self._boards[:, SIZE] = size
        for thread in range(1, size):
            if thread not in self._helpers or not self._helpers[thread].is_alive():
                self._helpers[thread] = threading.Thread(target=self._help, args=(thread,))
                self._helpers[thread].start()

    def _help(self, thread: int) -> None:
        serve(self.outer, self.inner, thread)
