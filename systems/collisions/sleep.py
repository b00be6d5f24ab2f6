"""Which bodies are at rest, and which islands sleep.

A sleeping island is sealed with a hash of all that could move it: its bodies' states, loads and settings, its
joints, and what it is near. So whatever changes any of those, by whichever route, wakes it.
"""

from typing import Any

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import STILL, Linkage, linkage, parts_of, schema_of
from polhode.systems.collisions.crowd import Crowd
from polhode.systems.collisions.island import ANCHOR, JOINTED, SCENERY, Island, Member
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.response import larger
from polhode.systems.runtime.tile import Group
from polhode.systems.solver.mechanism import Mechanisms, count_of, nth

_WAIT = 0.4  # seconds; longer for a large body, which topples slowly
_BITS = (1 << 52) - 1
_SETTINGS = tuple(c.start + k for c in schema_of(Linkage).fields if c.role == "setting" for k in range(c.size))
_FIRST_SETTING, _LAST_SETTING = min(_SETTINGS), max(_SETTINGS)


@formula
def _has(collider: Any) -> bool:
    return collider.present


@formula
def _mixed(seal: int, word: Any, value: float) -> int:
    word.store(0, value + 0.0, float)
    bits = word.load(0, int)
    return (seal * 1_000_003 + bits + (bits >> 31)) & _BITS


@formula
def _seal_of(island: Island, body: Member, collider: Any) -> int:
    """Loads count to 1e-9 m/s², and the rotor to 1e-12, so that rounding alone wakes nothing."""
    word, seal = island.old.pointer, 1
    loads = (*parts_of(body.force), *parts_of(body.torque * (1.0 / (body.size + 1e-300))))
    rough = [load * (1e9 / body.mass) for load in loads] + [part * 1e12 for part in parts_of(body.rotor)]
    exact = [
        part for v in (body.position, body.motion, body.omega, body.wheels, body.wheel_torque) for part in parts_of(v)
    ]
    material = collider.friction, collider.restitution, collider.patch_radius, collider.rolling_resistance
    for value in (*(np.floor(x + 0.37) for x in rough), *exact, body.mass, *vars(body.moments).values(), *material):
        seal = _mixed(seal, word, value)
    return seal


@formula
def _joint_word(joints: Any, k: int, j: int, at: int) -> float:
    links = nth(joints, k).links
    return links.after(j).pointer.load(at, float)


@routine
def _seal(island: Island, joints: Mechanisms | None, crowd: Crowd, colliders: Group[Collider], keep: bool) -> bool:
    """Returns whether the island is as it was sealed. Each body that is not loses its rest, unless this is to `keep`
    new seals.
    """
    total, same = 1, True
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role != ANCHOR and body.place >= 0:
            collider = colliders[body.place]
            seal = _seal_of(island, body, collider)
            total = (total * 31 + seal) & _BITS
            if body.role <= JOINTED and _has(collider) and keep:
                collider.seal = seal
            elif body.role <= JOINTED and collider.seal != 0 and collider.seal != seal:
                collider.rest = 0.0
        elif body.role == SCENERY:
            total = _mixed(total, island.old.pointer, body.position | crowd.pieces[crowd.piece_count - 1].half)
    for link in range(len(island.links)):
        total = (total * 31 + island.pairs[island.links[link]].shapes) & _BITS
    if joints is not None:
        for k in range(count_of(joints)):
            for j in range(nth(joints, k).joints):
                for at in range(_FIRST_SETTING, _LAST_SETTING + 1):
                    total = _mixed(total, island.old.pointer, _joint_word(joints, k, j, at))
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED and _has(colliders[body.place]):
            same &= colliders[body.place].island_seal == total
            colliders[body.place].island_seal = total if keep else colliders[body.place].island_seal
    return same


def is_asleep(island: Island, joints: Mechanisms | None, crowd: Crowd, colliders: Group[Collider]) -> bool:
    sealed = False
    for k in range(island.tally.size):
        sealed |= island.members[k].role <= JOINTED and colliders[island.members[k].place].seal != 0
    if not sealed or (_seal(island, joints, crowd, colliders, False) and crowd.may_sleep != 0):
        return sealed
    for k in range(island.tally.size):
        if island.members[k].role <= JOINTED:
            colliders[island.members[k].place].seal = colliders[island.members[k].place].island_seal = 0
    return False


@formula
def _stirring(body: Member, start: Vector, dt: float) -> float:
    """Its fastest point's speed; and what that would gain in the wait, so that no gentle push is slept through."""
    spin = body.rotor.rotate(body.omega)
    gained = abs(body.motion - body.first_velocity) + body.size * abs(spin - body.first_spin)
    return larger(abs(body.motion), abs(body.position - start) / dt) + body.size * abs(spin) + _WAIT / dt * gained


def _is_driven(joints: Mechanisms | None) -> bool:
    """Whether a motor goes on turning, however slowly."""
    driven = False
    if joints is not None:
        for k in range(count_of(joints)):
            for j in range(nth(joints, k).joints):
                driven |= nth(joints, k).links[j].mode == linkage.RATE and nth(joints, k).links[j].goal != 0.0
    return driven


def note_rest(island: Island, joints: Mechanisms | None, crowd: Crowd, colliders: Group[Collider]) -> None:
    """Only what something holds up may be slow. In free space, any motion at all goes on."""
    pull, resting, stirred = (
        island.tally.pull * island.tally.anchored,
        crowd.may_sleep != 0 and not _is_driven(joints),
        False,
    )
    for link in range(len(island.links)):
        k = island.links[link]
        if island.pairs[k].pressed > 0.0 and island.members[island.couples[k].second].inverse_mass == 0.0:
            pull = island.tally.pull
    for k in range(island.tally.size):
        body = island.members[k]
        if body.role <= JOINTED:
            start, collider = crowd.entrants[body.entrant].position, colliders[body.place]
            still = _stirring(body, start, island.dt) <= STILL * np.sqrt(pull * body.size)
            wait = larger(_WAIT, 3.0 * np.sqrt(body.size / pull) if pull > 0.0 else 0.0)
            if _has(collider):
                collider.rest = min(1.0, collider.rest + island.dt / wait) if still else 0.0
                resting &= collider.rest >= 1.0
            stirred |= not still
        elif body.role == SCENERY:
            resting &= body.still
    if resting and not stirred:
        for k in range(island.tally.size):
            island.members[k].motion, island.members[k].omega = Vector(), Bivector()
        _seal(island, joints, crowd, colliders, True)
