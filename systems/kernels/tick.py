"""The one entry to the compiled physics: it runs a program of steps on each tile, for any number of ticks."""

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.systems.kernels import euler, inertia, pose
from polhode.systems.kernels.contact.press import press
from polhode.systems.kernels.contact.release import release
from polhode.systems.kernels.contact.setup import Scenery
from polhode.systems.kernels.jit import kernel, routine
from polhode.systems.kernels.kick import kick
from polhode.systems.kernels.loads import latch
from polhode.systems.kernels.tile import FAULT, LANES, SKEW, faulty, get, report

LATCH, OPENING_KICK, PRESS, EULER, ROTOR, TRANSLATE, CLOSING_KICK, RELEASE = range(8)
_LOADS_START, _CONTACT_START = layout.TIER_STARTS[1:]


@routine
def _fetch(t: Array, n: int, tier: Array, slot: int, rows: NDArray[np.int64], offset: int) -> None:
    for k in range(1, rows[0] + 1):
        source, target = tier[rows[k], slot : slot + n], t[(offset + rows[k]) * LANES :]
        for i in range(n):
            target[i] = source[i]


@routine
def _return(t: Array, n: int, tier: Array, slot: int, rows: NDArray[np.int64], offset: int) -> None:
    for k in range(1, rows[0] + 1):
        target, source = tier[rows[k], slot : slot + n], t[(offset + rows[k]) * LANES :]
        for i in range(n):
            target[i] = source[i]


@routine
def _step(
    t: Array, n: int, step: int, span: float, dt: float, kinds: int, loads: Array | None, scenery: Scenery | None
) -> None:
    if step == EULER:
        euler.begin(t, n, span, dt, kinds & SKEW != 0)
        if loads is not None and kinds & layout.WHEELED:
            euler.gyrostats(t, n, span, dt)
        euler.finish(t, n, kinds & SKEW != 0)
    elif step == ROTOR:
        pose.update_rotors(t, n)
    elif step == TRANSLATE:
        pose.translate(t, n, span)
    if loads is not None:
        if step == TRANSLATE and kinds & layout.PIVOTED:
            pose.follow_pivots(t, n)
        elif step == LATCH:
            latch(t, n)
        elif step in (OPENING_KICK, CLOSING_KICK):
            kick(t, n, span, step == CLOSING_KICK, kinds)
    if scenery is not None:
        if step == PRESS:
            press(t, n, dt, scenery)
        elif step == RELEASE:
            release(t, n, dt, scenery)


@kernel
def advance(
    core: Array,
    loads: Array | None,
    touching: Array | None,
    scenery: Scenery | None,
    moves: NDArray[np.int64],
    program: Array,
    t: Array,
    pushed: int,
    first: int,
    last: int,
    ticks: int,
    dt: float,
) -> tuple[int, int, float, float]:
    """Run the program, whose rows are (step, seconds), on the slots from `first` to `last`.

    For each tier, `moves` has a row that lists what to fetch and one that lists what to return, each led
    by its length. A tier that is None is left out when this is compiled, which halves the first wait.
    `pushed` is the kind PUSHED if the world has it, else 0.
    Returns the ticks that all bodies completed, and if that is short: a slot, its fault and the value.
    """
    failed, fault, value = -1, 0.0, 0.0
    for slot in range(first, last, LANES):
        n, kinds = min(LANES, last - slot), pushed
        _fetch(t, n, core, slot, moves[0], 0)
        inertia.about_center(t, n)
        for i in range(n):
            kinds |= int(get(t, layout.KINDS, i))
            report(t, i, 0.0, 0.0)
        if loads is not None:
            _fetch(t, n, loads, slot, moves[2], _LOADS_START)
            if kinds & layout.PIVOTED and inertia.about_pivots(t, n):
                kinds |= SKEW
        if touching is not None:
            _fetch(t, n, touching, slot, moves[4], _CONTACT_START)
        inertia.invert(t, n)
        done, stopped = 0, False
        while done < ticks and not stopped:
            for k in range(len(program)):
                _step(t, n, int(program[k, 0]), program[k, 1], dt, kinds, loads, scenery)
                stopped = faulty(t, n)
                if stopped:
                    break
            done += 0 if stopped else 1
        if stopped:  # the later tiles need only find out whether one of theirs fails sooner
            i = 0
            while get(t, FAULT, i) == 0.0:
                i += 1
            ticks, failed, fault, value = done, slot + i, get(t, FAULT, i), get(t, FAULT + 1, i)
        _return(t, n, core, slot, moves[1], 0)
        if loads is not None:
            _return(t, n, loads, slot, moves[3], _LOADS_START)
        if touching is not None:
            _return(t, n, touching, slot, moves[5], _CONTACT_START)
    return ticks, failed, fault, value
