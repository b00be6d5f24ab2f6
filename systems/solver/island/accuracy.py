"""How exactly each pair is solved. That depends on its two bodies and on what they touch, and on nothing else.

A body is *precise* if it has at most one movable neighbour, by a pair or a joint; and if that neighbour has no other,
or is far heavier, or is held to it by joints that have no drive. Its landings are located, its turning is followed
closely, and its solves go on to rounding. Any other is in a *crowd*, where the errors of its neighbours would swamp
that care. It obeys the same law, with an error of the first order in the tick.
"""

from polhode.systems.compiler.marks import routine
from polhode.systems.constraints.body import SolverBody
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.solver.contact.contact_solver import LEAST_SWEEPS, POLISH
from polhode.systems.solver.island.records import Island, next_pair
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

_HEAVY = 8.0  # a neighbour with so many times a body's mass is much like the ground to it, whatever else it touches
_BENDING = 3.5  # more sweeps for each layer of a tall column. They keep 40 cubes still at 60 Hz.
_NONE, _MANY = -1, -2


def _meet(island: Island, j: int, k: int) -> None:
    a, b = island.bodies[j], island.bodies[k]
    if a.inverse_mass > 0.0 and b.inverse_mass > 0.0:
        a.neighbour = k if a.neighbour == _NONE or a.neighbour == k else _MANY
        b.neighbour = j if b.neighbour == _NONE or b.neighbour == j else _MANY


def _is_precise(island: Island, body: SolverBody) -> bool:
    if body.neighbour < 0:
        return body.neighbour == _NONE and body.inverse_mass > 0.0
    other = island.bodies[body.neighbour]
    passive = body.precise and other.mechanism == body.mechanism
    return other.neighbour != _MANY or other.mass >= _HEAVY * body.mass or passive


@routine
def assess(island: Island, joints: Mechanisms | None) -> None:
    """Say which bodies and pairs are precise in this tick."""
    bodies = island.bodies
    for k in range(island.state.size):
        bodies[k].neighbour, bodies[k].precise = _NONE, False
    for p in range(island.state.pair_count):
        _meet(island, island.pairs[p].first, island.pairs[p].second)
    if joints is not None:
        for k in range(count_of(joints)):
            m, base = nth(joints, k), joints.entries[k].base
            for each in range(m.size):
                m.bodies[each].precise = not m.state.drives  # for now, whether its joints leave no error
            for j in range(m.joint_count):
                _meet(island, base + m.joints[j].first, base + m.joints[j].second)
    for k in range(island.state.size):
        body = bodies[k]
        body.precise = island.settings.precise != 0 and _is_precise(island, body)
        if body.owned:
            island.world.proxies[body.proxy].crowded = body.inverse_mass > 0.0 and not body.precise
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        pair.precise = bodies[pair.first].precise | bodies[pair.second].precise


def _stack(island: Island, count: int, k: int, layer: int, slender: int) -> int:
    """Put a body in a layer, with all that is jointed to it, unless it has one. Returns the new length of the list."""
    bodies, mechanism = island.bodies, island.bodies[k].mechanism
    each = k if mechanism < 0 else island.entries[mechanism].base
    while each == k or (mechanism >= 0 and bodies[each].mechanism == mechanism):
        if bodies[each].layer < 0:
            bodies[each].layer, bodies[each].slender = layer, slender
            island.group_bodies[count].value, count = each, count + 1
        each += 1
    return count


def _sweeps_for_stacks(island: Island) -> float:
    """Going out from the supports, layer by layer."""
    bodies, count, done, most = island.bodies, 0, 0, 0.0
    for k in range(island.state.size):
        bodies[k].layer = -1
        if bodies[k].inverse_mass == 0.0 or bodies[k].anchored:
            bodies[k].layer, bodies[k].slender, island.group_bodies[count].value, count = 0, 0, k, count + 1
    while done < count:
        k, done = island.group_bodies[done].value, done + 1
        body, p = bodies[k], bodies[k].first_pair
        most = larger(most, body.layer + body.slender * smaller(1.0 * body.slender, _BENDING))
        while p >= 0:
            pair = island.pairs[p]
            other = pair.first + pair.second - k
            if (pair.loaded or pair.closed) and bodies[other].layer < 0 and pair.quiet:
                count = _stack(island, count, other, body.layer + 1, (body.slender + 1) * (bodies[other].touches <= 2))
            p = next_pair(pair, k)
    return most


def _weights(island: Island, k: int) -> float:
    """The mass of a body and its one neighbour, over that of the lighter."""
    body = island.bodies[k]
    if not body.precise or body.neighbour < 0:
        return 1.0
    ratio = island.bodies[body.neighbour].mass / body.mass
    return 1.0 + larger(ratio, 1.0 / ratio)


@routine
def sweeps_owed(island: Island) -> float:
    """Those that a solve goes on for within the tolerance, unless it is exact sooner. Even that error would make a
    stack sway. A sweep carries a push through about one layer, and a column needs more, since it also bends.
    """
    state, owed = island.state, 0.0
    state.precise = False
    for k in range(state.size):
        island.bodies[k].touches = 0
    for p in range(state.pair_count):
        pair = island.pairs[p]
        if pair.loaded or pair.closed:
            island.bodies[pair.first].touches += 1
            island.bodies[pair.second].touches += 1
        if pair.precise and pair.held:
            state.precise = True
            owed = larger(owed, POLISH * larger(_weights(island, pair.first), _weights(island, pair.second)))
    return larger(smaller(owed, 1.0 * island.settings.max_iterations), LEAST_SWEEPS + _sweeps_for_stacks(island))
