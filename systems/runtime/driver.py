"""The loop that runs a program. It calls stages by their addresses, and knows none of them."""

import math
from typing import Any

from polhode.engine.checks import Unknown
from polhode.engine.internal import schema_of
from polhode.systems.compiler.kernel import kernel
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.memory import pointer_at
from polhode.systems.compiler.parallel import call_at
from polhode.systems.runtime.stage import interpreted
from polhode.systems.runtime.team import keep_helpers, parallel_for
from polhode.systems.runtime.tile import LANES, Lane

# A plan is these words. The calls before LOOP, and those from CLOSE on, run once; the rest for every tick.
# A failure leaves the ticks that were DONE, and the call that FAILED.
CALLS, LOOP, CLOSE, END, BOUNDS, WORK, STRIDE, DONE, FAILED = range(9)
# A call is these words. GATE is the row of a component without which a tile is passed over, or −1.
ADDRESS, WORDS, WHOLE_GROUP, GATE, CHECKED, PERIOD, LEAD, CALL_WIDTH = range(8)
FAULT = schema_of(Lane)["fault"].start * LANES


@formula
def _word(address: int, index: int) -> int:
    return pointer_at(address).load(index, int)


@formula
def _period(call: int) -> float:
    return pointer_at(call).load(PERIOD, float)


@formula
def _raises(address: Any, *arguments: Any) -> Any:
    """Call a stage's entry point."""
    if not isinstance(address, Unknown):
        try:
            return bool(interpreted[address](*arguments))
        except Exception:  # the program runs the stage again, to learn the body and the cause
            return True
    return call_at(address, *arguments) != 0


@formula
def _note_failure(plan: int, done: int, call: int) -> None:
    pointer_at(plan).store(DONE, done, int)
    pointer_at(plan).store(FAILED, call, int)


def _any(tile: int, row: int, size: int) -> bool:
    found = 0
    for lane in range(size):
        found |= _word(tile, row + lane)
    return found != 0


def _is_due(call: int, tick: int) -> bool:
    """On the first tick at or after each multiple of the period."""
    period, now = _period(call), tick + _word(call, LEAD)
    return period == 1.0 or math.floor((now + 1e-6) / period) > math.floor((now - 1 + 1e-6) / period)


@routine
def _run(plan: int, start: int, end: int, group: int, tick: int) -> int:
    """Make some calls on one group. Returns the one that failed, or −1."""
    work, step = _word(plan, WORK), 8 * _word(plan, STRIDE)
    first = _word(_word(plan, BOUNDS), group)
    size = _word(_word(plan, BOUNDS), group + 1) - first
    for k in range(start, end):
        call = _word(plan, CALLS) + 8 * CALL_WIDTH * k
        span = size if _word(call, WHOLE_GROUP) else LANES
        done, tile = 0 if _is_due(call, tick) else size, work
        while done < size:
            count = span if done + span < size else size - done
            gate = _word(call, GATE)
            if gate < 0 or _word(tile, gate) or _any(tile, gate, count):
                if _raises(_word(call, ADDRESS), _word(call, WORDS), tile, count, first + done, group, tick):
                    return k
                if _word(call, CHECKED) and _faulty(tile, step, count):
                    return k
            done, tile = done + span, tile + step
    return -1


def _faulty(tile: int, step: int, size: int) -> bool:
    while size > LANES:
        if _any(tile, FAULT, LANES):
            return True
        tile, size = tile + step, size - LANES
    return _any(tile, FAULT, size)


def _job(k: int, thread: int, plans: int, first: int, jobs: int) -> None:
    plan = _word(plans, thread)
    _note_failure(plan, 0, max(_word(plan, FAILED), _run(plan, 0, _word(plan, LOOP), 0, (first + k) % jobs)))


@kernel
def run_jobs(plans: int, threads: int, team: int, first: int, jobs: int) -> int:
    """Make the calls before LOOP on the one group, for each job from the `first` round. Each thread of the team has its
    own plan. Returns a call that failed, or −1.
    """
    failed = -1
    for thread in range(threads):
        _note_failure(_word(plans, thread), 0, -1)
    keep_helpers(team, 1)
    parallel_for(team if jobs > 1 else 0, jobs, 1, _job, (plans, first, jobs))
    keep_helpers(team, 0)
    for thread in range(threads):
        failed = max(failed, _word(_word(plans, thread), FAILED))
    return failed


@kernel
def advance(plan: int, first: int, last: int, tick: int, ticks: int) -> int:
    """Run the groups from `first` to `last`, each for all the ticks. Returns −1; or at once, a group that fails."""
    for group in range(first, last):
        for done in range(-1, ticks + 1):
            start = 0 if done < 0 else _word(plan, LOOP if done < ticks else CLOSE)
            end = _word(plan, LOOP if done < 0 else CLOSE if done < ticks else END)
            failed = _run(plan, start, end, group, tick + done)
            if failed >= 0:
                _note_failure(plan, done, failed)
                return group
    return -1
