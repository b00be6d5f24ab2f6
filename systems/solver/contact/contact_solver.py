"""The iterative solve: projected Gauss–Seidel over the contacts, with the joints solved directly between its sweeps.

Plain sweeps crawl on a tall body or a stack. So each is carried on along the trend of the last ones, as in conjugate
gradients (Silcowitz-Hansen and others, 2010). The bodies keep their own share of that trend, since they are the fewer.
"""

import math
from typing import NamedTuple

from polhode.engine.internal import stats, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.constraints.contact import Relaxation, measure, measure_twisting, relax, relax_twisting
from polhode.systems.runtime.abreast import Pack, Word, abreast, words_of
from polhode.systems.runtime.arithmetic import smaller
from polhode.systems.runtime.team import parallel_for
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.contact import carriers, colouring
from polhode.systems.solver.island.kicks import solve_joints
from polhode.systems.solver.island.records import BATCHES, BODIES, Index, Island, fall_short
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of

EXACT = 1e-13
"""The square of an error, in tolerances, that is as good as none."""

LEAST_SWEEPS = 2.0
"""Unless the first is exact. One alone cannot show how far from its end a solve is."""

POLISH = 30.0
"""The sweeps that take the contacts of one body to rounding, for each of its own weights that they bear."""

_FINE = 1e-5  # the square of the error, in tolerances, toward which it goes on through joints
# The energy of a sweep's changes often rises for a while on a tall stack. The trend is dropped only once that is so
# many times the last sweep's, or so many times the least of the solve: then it is running away.
_LEAP, _RUNAWAY = 2.0, 30.0
_HALVED = 12  # from this sweep on friction moves half as far. Else it keeps meeting its bound, which breaks the trend.


class Task(NamedTuple):
    listed: Items[Index]  # the bodies that may move
    size: int
    contacts: int  # how many
    owed: float  # the sweeps that it makes even within the tolerance, unless it is exact sooner
    most: int  # sweeps
    backward: bool
    pressing: float  # 1, or 0 if the normal impulses are to stay as they are
    coloured: bool  # whether the last solve had the same contacts


def _runs(island: Island, k: int) -> list[Pack]:
    return [words_of(island.bodies, k, field) for field in ("velocity", "last_velocity", "velocity_trend")]


@formula
def _follow_trend(island: Island, k: int, carry: float, following: float) -> None:
    def one(now: Word, last: Word, trend: Word) -> None:
        trend.value = carry * trend.value + (now.value - last.value)
        now.value = last.value = now.value + following * trend.value

    abreast(one, *_runs(island, k))


def _carry_on(k: int, _: int, island: Island, listed: Items[Index], carry: float, following: float) -> None:
    _follow_trend(island, listed[k].value, carry, following)


@formula
def _mark(island: Island, k: int, first: bool) -> None:
    def one(now: Word, last: Word, trend: Word) -> None:
        last.value, trend.value = now.value, where(first, 0.0, trend.value)

    abreast(one, *_runs(island, k))


def _begin_sweep(island: Island, joints: Mechanisms | None, task: Task, first: bool) -> None:
    """What the joints do is in no trend."""
    solve_joints(joints)
    for k in range(task.size):
        _mark(island, task.listed[k].value, first)


@routine
def _sweep(island: Island, task: Task, batched: int, how: Relaxation) -> tuple[float, float]:
    """Returns the energy of its changes, and the mean square of its errors in tolerances."""
    energy, error, more = 0.0, 0.0, (0.0, 0.0)
    for half in range(2):
        if (half == 1) == task.backward:
            more = colouring.relax_all(island, batched, task.backward, how) if batched else more
            continue
        for turn in range(WIDTH * batched, task.contacts):
            at = task.contacts - 1 - (turn - WIDTH * batched) if task.backward else turn
            contact = island.contacts[island.slots[at].contact]
            a, b = island.bodies[contact.first], island.bodies[contact.second]
            square = relax_twisting(contact, a, b, how) if contact.twists else relax(contact, a, b, how)
            energy, error = energy + square * contact.inverse_mass, error + square * contact.weight
    return energy + more[0], (error + more[1]) / task.contacts


@routine
def solve(island: Island, joints: Mechanisms | None, task: Task) -> tuple[int, float]:
    """Improve the contacts' impulses. Returns the sweeps, and the mean square of their last errors in tolerances."""
    if task.contacts == 0:
        solve_joints(joints)
        return 0, 0.0
    if joints is not None:  # noqa: SIM102, since the compiler prunes this test alone
        if carriers.are_needed(island, task.contacts):
            solve_joints(joints)
            carriers.take_over(island, task.contacts)
            outcome = _iterate(island, joints, task)
            carriers.hand_back(island, task.contacts)
            solve_joints(joints)
            return outcome
    return _iterate(island, joints, task)


@routine
def _iterate(island: Island, joints: Mechanisms | None, task: Task) -> tuple[int, float]:
    if not task.coloured:
        island.state.batches = colouring.into_batches(island, task.listed, task.size, task.contacts)
    bodies, batched = island.bodies, island.state.batches
    parallel_for(island.team, batched, BATCHES, colouring.pack, (island,))
    for at in range(WIDTH * batched, task.contacts):
        contact = island.contacts[island.slots[at].contact]
        measure(contact, bodies[contact.first], bodies[contact.second], contact.tolerance)
        if contact.twists:
            measure_twisting(contact, bodies[contact.first], bodies[contact.second])
    _begin_sweep(island, joints, task, True)
    carry, last, least, sweeps, through_joints = 0.0, 0.0, math.inf, 0, 0.0
    if joints is not None:  # a sweep does not know how a mechanism answers, so its change understates the error
        through_joints = POLISH * island.settings.precise * (count_of(joints) > 0 and task.owed > 0.0)
    while True:
        energy, error = _sweep(
            island, task, batched, Relaxation(carry, 1.0 if sweeps < _HALVED else 0.5, task.pressing)
        )
        sweeps += 1
        owed = max(LEAST_SWEEPS, task.owed, through_joints if error > _FINE else 0.0)
        if error <= EXACT or (error <= 1.0 and sweeps >= owed) or sweeps >= task.most:
            break
        least = smaller(least, energy)
        following = smaller(1.0, energy / last) if energy < smaller(_LEAP * last, _RUNAWAY * least) else 0.0
        parallel_for(island.team, task.size, BODIES, _carry_on, (island, task.listed, carry, following))
        if joints is not None:
            _begin_sweep(island, joints, task, False)
        carry, last = following, energy
    solve_joints(joints)
    parallel_for(island.team, batched, BATCHES, colouring.unpack, (island,))
    return sweeps, error


@routine
def judge(island: Island, count: int, error: float, owed: float) -> None:
    """A solve has fallen short if its error is over the tolerance, or if it was `owed` more sweeps than it may make. It
    names the contact that was changing the most.
    """
    if not error <= (EXACT if owed > island.settings.max_iterations else 1.0):
        culprit, most = island.contacts[0], 0.0
        for c in range(count):
            contact = island.contacts[c]
            change = abs(contact.trend) * (
                island.bodies[contact.first].inverse_mass + island.bodies[contact.second].inverse_mass
            )
            culprit, most = (contact, change) if change > most else (culprit, most)
        fall_short(island, stats.ITERATIONS, culprit.first, culprit.second)
