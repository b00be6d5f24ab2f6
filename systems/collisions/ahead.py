"""Asks for what a loop will soon need. A crowd's pairs, points and bodies do not fit in the processor's cache.

Each record is asked for in good time, and what it points to a few turns later, once it has come.
"""

from polhode.engine.internal import where
from polhode.systems.collisions.crowd import Crowd, pairs_of, points_of
from polhode.systems.collisions.island import Island
from polhode.systems.compiler.marks import formula

_SOON, _LATER = 3, 8


@formula
def _within(k: int, count: int) -> int:
    return where(k < count, k, count - 1)


@formula
def _member(island: Island, k: int) -> None:
    island.members.prefetch(k, "velocity", "motion")
    island.members.prefetch(k, "swirl", "sweep")


@formula
def link(island: Island, at: int) -> None:
    k = island.links[_within(at + _LATER, island.links.length)]
    island.couples.prefetch(k)
    island.pairs.prefetch(k)


def link_whole(island: Island, at: int) -> None:
    """With its points and its second body. The first is that of its neighbours."""
    link(island, at)
    k = island.links[_within(at + _SOON, island.links.length)]
    _member(island, island.couples[k].second)
    for each in range(island.pairs[k].count):
        _point(island, k + each * island.stride)


@formula
def _point(island: Island, k: int) -> None:
    island.points.prefetch(k, "anchor", "rubbed")


@formula
def spot(island: Island, s: int) -> None:
    soon = island.spots[_within(s + _SOON, island.tally.spots)]
    island.spots.prefetch(s + _LATER)
    island.couples.prefetch(soon.pair)
    island.points.prefetch(soon.point, "load", "rubbed")
    _member(island, soon.second)


@formula
def touch(island: Island, c: int, count: int) -> None:
    soon = island.spots[island.touches[_within(c + _SOON, count)].spot]
    island.spots.prefetch(island.touches[_within(c + _LATER, count)].spot, "pair", "second")
    island.rows.prefetch(c + _SOON, "first", "push")
    island.pairs.prefetch(soon.pair, "pressed", "facing")
    island.points.prefetch(soon.point, "load", "rubbed")
    island.members.prefetch(soon.second, "velocity", "inverse_mass")


@formula
def row(island: Island, c: int, step: int, count: int) -> None:
    """In a sweep that goes by this step."""
    soon = island.rows[_within(where(c + step < 0, 0, c + step), count)]
    island.rows.prefetch(c + 3 * step)
    island.members.prefetch(soon.second, "velocity", "inverse12")


@formula
def _copied_point(crowd: Crowd, old: int, new: int) -> None:
    crowd.all_points.prefetch(old)
    points_of(crowd).prefetch(new)


def remembered(crowd: Crowd, old: int, new: int) -> None:
    """The pairs of the last tick, and where this tick's will be."""
    crowd.all_pairs.prefetch(old + _LATER)
    pairs_of(crowd).prefetch(new + _LATER)
    crowd.couples.prefetch(new + _LATER)
    for each in range(crowd.all_pairs[_within(old + _SOON, 2 * crowd.room)].count):
        _copied_point(crowd, old + _SOON + 2 * crowd.room * each, new + _SOON + 2 * crowd.room * each)
