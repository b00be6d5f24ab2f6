"""Torque profiles."""

from typing import Any

import numpy as np

from polhode.engine import Bivector, TorqueProfile
from polhode.engine.internal import knots_of
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid
from polhode.systems.loads.laws import Clock
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Lane, Tile, place_of

_FIRST, _LAST, _FRAME = range(3)


def packed_profiles(binding: Binding) -> dict[str, Any] | None:
    """The knots of all profiles, end to end, and for each body the range that is its own."""
    slots = binding.table.slots
    if not (found := [(slots[e], profile) for e, profile in binding.store.find(TorqueProfile) if e in slots]):
        return None
    knots = {profile: knots_of(profile) for profile in dict.fromkeys(profile for _, profile in found)}
    starts = dict(zip(knots, np.cumsum([0, *map(len, knots.values())]).tolist(), strict=False))
    ranges = np.zeros((binding.table.size, 3), np.int64)
    for slot, profile in found:
        ranges[slot] = (
            starts[profile],
            starts[profile] + len(knots[profile]) - 1,
            ("body", "space", "own").index(profile.frame),
        )
    return {"knots": np.concatenate(list(knots.values())), "ranges": ranges[binding.groups.order]}


@formula
def _torque(knots: Grid, k: int) -> Bivector:
    return Bivector(e23=knots[k, 1], e31=knots[k, 2], e12=knots[k, 3])


@stage_with(cost=1, own_axes=True)
def follow_profile(body: Lane, tile: Tile, clock: Clock, knots: Grid, ranges: Grid) -> None:
    place, time = place_of(body, tile), (tile.tick + clock.phase) * clock.dt
    low, high = ranges[place, _FIRST], ranges[place, _LAST]
    if low < high and knots[low, 0] <= time <= knots[high, 0]:
        while high - low > 1:
            middle = (low + high) >> 1
            low, high = (middle, high) if knots[middle, 0] < time else (low, middle)
        fraction = (time - knots[low, 0]) / (knots[high, 0] - knots[low, 0])
        torque = _torque(knots, low) + fraction * (_torque(knots, high) - _torque(knots, low))
        frame = ranges[place, _FRAME]
        body.torque += (~(body.rotor if frame == 1 else body.axes)).rotate(torque) if frame else torque
