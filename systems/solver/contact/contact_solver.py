"""The iterative solve: projected Gauss–Seidel over the contacts, with the joints solved directly between its sweeps.

Plain sweeps crawl on a tall body or a stack. So each is carried on along the trend of the last ones, as in conjugate
gradients (Silcowitz-Hansen and others, 2010). The bodies keep their own share of that trend, since they are the fewer.
"""

import math
from typing import NamedTuple

from polhode.engine import Vector
from polhode.engine.internal import stats, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.constraints.contact import Relaxation, measure, measure_twisting, relax, relax_twisting
from polhode.systems.runtime.abreast import Pack, Word, abreast, words_of
from polhode.systems.runtime.arithmetic import smaller
from polhode.systems.runtime.team import share
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.contact import carriers, colouring
from polhode.systems.solver.island.kicks import solve_joints
from polhode.systems.solver.island.records import BATCHES, BODIES, Index, Island, fall_short
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

EXACT = 1e-16  # the square of an error, in tolerances, that is as good as none
CRISP = 1e-13
"""The same, of a solve that has converged as far as is worth any trouble."""

_FINE = 1e-5  # the same, for a crowd or a driven mechanism: a three-hundredth of the tolerance
_CROWD = 3  # bodies that have lately been bumped
_TALL = 4.0  # radii. Above this height a stack sways by its square, so its goal falls by as much.
_POLISH_VISITS, _POLISH_SWEEPS = 8192.0, 150.0  # what any solve can afford: visits to contacts, and sweeps
_SWEEPS_A_WEIGHT = 30.0  # and no more than this for each of its own weights that the lightest body may have to bear
_LEAST = 2.0  # sweeps, unless the first is exact
_FAST = 0.5  # within those visits, it also goes on while each sweep leaves less than this of the error's square
_STEADY = 1 + 1e-6  # a change that has grown only by rounding keeps its trend: an impulse is on its way to a bound
_HALVED = 12  # from this sweep on friction moves half as far. Else it keeps meeting its bound, which breaks the trend.


class Task(NamedTuple):
    listed: Items[Index]  # the bodies that may move
    size: int
    contacts: int  # how many
    goal: float  # the error toward which it goes on within the tolerance; 1 if it does not
    most: int  # sweeps
    backward: bool
    pressing: float  # 1, or 0 if the normal impulses are to stay as they are
    dealt: bool  # whether the last solve had the same contacts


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


def _height(island: Island, task: Task) -> float:
    """How high the bodies stand against their loads, in their mean radius."""
    weight, size, low, high = Vector(), 1e-300, math.inf, -math.inf
    for k in range(task.size):
        body = island.bodies[task.listed[k].value]
        weight, size = (weight + body.force, size + body.size) if body.inverse_mass > 0.0 else (weight, size)
    for k in range(task.size):
        body = island.bodies[task.listed[k].value]
        if body.inverse_mass > 0.0:
            low, high = min(low, body.position | weight), max(high, body.position | weight)
    return (high - low) / (abs(weight) + 1e-300) * task.size / size


def _polish(island: Island, task: Task, error: float) -> tuple[float, float]:
    """The most sweeps that a solve takes within the tolerance, given the error of its first; and the error that ends
    them. What they remove would make a stack sway, and a heavy load sink. A sweep carries a push through about one
    layer of a quiet stack.
    """
    mass = lightness = 0.0
    for k in range(task.size):
        body = island.bodies[task.listed[k].value]
        mass += body.mass if body.inverse_mass > 0.0 else 0.0
        lightness = lightness if body.carrier else max(lightness, body.inverse_mass)
    height, affordable = _height(island, task), min(_POLISH_VISITS / task.contacts, _POLISH_SWEEPS)
    most, sway = min(max(height / (1.0 + error), affordable), _SWEEPS_A_WEIGHT * mass * lightness), height / _TALL
    return most, max(EXACT, task.goal / (1.0 + sway * sway * sway * sway))


def goal_of(island: Island, joints: Mechanisms | None) -> float:
    """The error toward which a substep's solves are polished. A crowd, or a mechanism with motors, limits or friction,
    has more contacts than it needs. Its last digits come slowly or never, and are lost in what it dissipates.
    """
    bumped, driven = 0, False
    for k in range(island.state.size):
        body = island.bodies[k]
        bumped += (body.bumped or body.shaken) and body.inverse_mass > 0.0
    if joints is not None:
        for k in range(count_of(joints)):
            driven |= nth(joints, k).state.drives
    return _FINE if driven or bumped >= _CROWD else EXACT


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
    if not task.dealt:
        island.state.batches = colouring.deal(island, task.listed, task.size, task.contacts)
    bodies, batched = island.bodies, island.state.batches
    share(island.team, batched, BATCHES, colouring.pack, (island,))
    for at in range(WIDTH * batched, task.contacts):
        contact = island.contacts[island.slots[at].contact]
        measure(contact, bodies[contact.first], bodies[contact.second])
        if contact.twists:
            measure_twisting(contact, bodies[contact.first], bodies[contact.second])
    _begin_sweep(island, joints, task, True)
    carry, last, sweeps, most, goal = 0.0, 0.0, 0, _LEAST, EXACT
    while True:
        energy, error = _sweep(
            island, task, batched, Relaxation(carry, 1.0 if sweeps < _HALVED else 0.5, task.pressing)
        )
        sweeps += 1
        if sweeps == 1 and task.goal < 1.0:
            most, goal = _polish(island, task, error)
        cheap = energy < _FAST * last and sweeps * task.contacts < _POLISH_VISITS
        enough = error <= 1.0 and (sweeps >= most or error <= CRISP) and not cheap
        if error <= (goal if sweeps >= _LEAST else EXACT) or enough or sweeps >= task.most:
            break
        following = smaller(1.0, energy / last) if energy < _STEADY * last else 0.0
        share(island.team, task.size, 8 * BODIES, _carry_on, (island, task.listed, carry, following))
        if joints is not None:
            _begin_sweep(island, joints, task, False)
        carry, last = following, energy
    solve_joints(joints)
    share(island.team, batched, BATCHES, colouring.unpack, (island,))
    return sweeps, error


@routine
def judge(island: Island, count: int, error: float) -> None:
    """A solve has fallen short if its error is over the tolerance. It names the contact that was changing the most."""
    if not error <= 1.0:
        culprit, most = island.contacts[0], 0.0
        for c in range(count):
            contact = island.contacts[c]
            change = abs(contact.trend) * (
                island.bodies[contact.first].inverse_mass + island.bodies[contact.second].inverse_mass
            )
            culprit, most = (contact, change) if change > most else (culprit, most)
        fall_short(island, stats.ITERATIONS, culprit.first, culprit.second)
