"""Which bodies are at rest, and which islands sleep.

A sleeping island keeps a hash of all that could move it: its bodies' states, loads and settings, its joints, and what
it is near. So whatever changes any of those, by whichever route, wakes it.
"""

from typing import Any

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import REST_TIME, STILL, Linkage, linkage, parts_of, schema_of
from polhode.systems.collision.world import MATERIAL, STATIC_KEY, Proxy
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody
from polhode.systems.runtime.arithmetic import larger
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.island.island_transfer import Columns, has_collider
from polhode.systems.solver.island.records import Island
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth

_TOPPLINGS = 3.0  # a large body waits for this many times √(size/g), in which it would have begun to fall
_NOISE = 1e-5  # of the speed below which a body is still: a slower one may be only the solver's error
_COASTS = 1 - 1e-9  # a body that keeps this much of its speed in a tick is not stopping
_ARRIVED = 1e-7  # rad or m, within which a position motor has nowhere to go

_BITS = (1 << 52) - 1
_SETTINGS = tuple(c.start + k for c in schema_of(Linkage).fields if c.role == "setting" for k in range(c.size))
_FIRST_SETTING, _LAST_SETTING = min(_SETTINGS), max(_SETTINGS)


@formula
def _mixed(island: Island, total: int, value: float) -> int:
    word = island.queue.pointer  # any spare one, in which to read a float's bits
    word.store(0, value + 0.0, float)
    bits = word.load(0, int)
    return (total * 1_000_003 + bits + (bits >> 31)) & _BITS


@formula
def _mixed_all(island: Island, total: int, element: Any) -> int:
    for part in parts_of(element):
        total = _mixed(island, total, part)
    return total


@formula
def _with_static(island: Island, total: int, proxy: Proxy) -> int:
    for name in MATERIAL:
        total = _mixed(island, total, getattr(proxy, name))
    return _mixed_all(island, total, proxy.rotor)


@formula
def _hash_of(island: Island, body: SolverBody, collider: Any) -> int:
    """Loads count to 1e-9 m/s², and the rotor to 1e-12, so that rounding alone wakes nothing."""
    total, loads = 1, (*parts_of(body.force), *parts_of(body.torque * (1.0 / larger(body.size, 1e-100))))
    rough = [load * (1e9 / body.mass) for load in loads] + [part * 1e12 for part in parts_of(body.rotor)]
    exact = [
        part for v in (body.position, body.motion, body.omega, body.wheels, body.wheel_torque) for part in parts_of(v)
    ]
    material = [getattr(collider, name) for name in MATERIAL]
    for value in (*(np.floor(x + 0.37) for x in rough), *exact, body.mass, *vars(body.moments).values(), *material):
        total = _mixed(island, total, value)
    return total


@formula
def _joint_word(joints: Any, k: int, j: int, at: int) -> float:
    return nth(joints, k).joints.after(j).pointer.load(at, float)


@routine
def _compare(island: Island, joints: Mechanisms | None, colliders: Group[Collider], keep: bool) -> bool:
    """Returns whether the island is as it fell asleep. Each body that is not loses its rest, unless this is to `keep`
    new hashes.
    """
    total, same = 1, True
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.place >= 0:
            collider = colliders[body.place]
            own = _hash_of(island, body, collider)
            total = (total * 31 + own) & _BITS
            if body.owned and has_collider(collider) and keep:
                collider.seal = own
            elif body.owned and collider.seal != 0 and collider.seal != own:
                collider.rest = 0.0
        else:
            total = _mixed_all(island, total, body.position)
            if island.world.proxies[body.proxy].key >= STATIC_KEY:
                total = _with_static(island, total, island.world.proxies[body.proxy])
    for p in range(island.state.pair_count):
        total = (total * 31 + island.world.manifolds[island.pairs[p].index].shapes) & _BITS
    if joints is not None:
        for k in range(count_of(joints)):
            for j in range(nth(joints, k).joint_count):
                for at in range(_FIRST_SETTING, _LAST_SETTING + 1):
                    total = _mixed(island, total, _joint_word(joints, k, j, at))
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.owned and has_collider(colliders[body.place]):
            same &= colliders[body.place].island_seal == total
            colliders[body.place].island_seal = total if keep else colliders[body.place].island_seal
    return same


@routine
def is_asleep(island: Island, joints: Mechanisms | None, columns: Columns, may_sleep: int) -> bool:
    """If it is, its bodies stay as they are in this tick."""
    slept, colliders = False, columns.colliders
    for k in range(island.state.size):
        slept |= island.bodies[k].owned and colliders[island.bodies[k].place].seal != 0
    asleep = slept and _compare(island, joints, colliders, False) and may_sleep != 0
    for k in range(island.state.size if slept else 0):
        body = island.bodies[k]
        if body.owned and asleep:
            columns.engagements[body.place].omega, columns.engagements[body.place].velocity = Bivector(), Vector()
        elif body.owned:
            colliders[body.place].seal = colliders[body.place].island_seal = 0
    return asleep


def _has_somewhere_to_go(joints: Mechanisms | None) -> bool:
    """Whether a motor does, however slowly."""
    going = False
    if joints is not None:
        for k in range(count_of(joints)):
            for j in range(nth(joints, k).joint_count):
                joint = nth(joints, k).joints[j]
                if joint.mode == linkage.RATE:
                    going |= joint.goal != 0.0
                elif joint.mode == linkage.POSITION:
                    going |= abs(joint.goal - joint.travel) > _ARRIVED
    return going


def _note_body(island: Island, body: SolverBody, collider: Collider, pull: float) -> bool:
    """Returns whether it is still: slow, and not on its way to any speed. One that never slows down is not stopping."""
    start, dt, limit = island.world.proxies[body.proxy].position, island.dt, STILL * np.sqrt(pull * body.size)
    speed = abs(body.motion) + body.size * abs(body.start_spin)
    gained = abs(body.motion - body.first_velocity) + body.size * abs(body.start_spin - body.first_spin)
    still = larger(speed, abs(body.position - start) / dt) + REST_TIME / dt * gained <= limit
    if has_collider(collider):
        before = abs(body.first_velocity) + body.size * abs(body.first_spin)
        coasts = still and speed > _NOISE * limit and speed >= _COASTS * before
        collider.gaining = collider.gaining + dt if coasts else 0.0
        wait = larger(REST_TIME, _TOPPLINGS * np.sqrt(body.size / pull) if pull > 0.0 else 0.0)
        collider.rest = min(1.0, collider.rest + dt / wait) if still and collider.gaining < 0.5 * REST_TIME else 0.0
    return still


@routine
def note_rest(island: Island, joints: Mechanisms | None, colliders: Group[Collider], may_sleep: int) -> None:
    """Only what something holds up may be slow. In free space, any motion at all goes on."""
    held, pull, resting = island.state.anchored, 0.0, may_sleep != 0 and not _has_somewhere_to_go(joints)
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        held |= island.bodies[pair.second].inverse_mass == 0.0 and island.world.manifolds[pair.index].touching
    for k in range(island.state.size if held else 0):
        pull = larger(pull, island.bodies[k].pull)
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.owned:
            collider = colliders[body.place]
            resting &= _note_body(island, body, collider, pull) and (collider.rest >= 1.0 or not has_collider(collider))
        resting &= not body.driven
    if resting:
        for k in range(island.state.size):
            island.bodies[k].motion, island.bodies[k].omega = Vector(), Bivector()
        _compare(island, joints, colliders, True)
