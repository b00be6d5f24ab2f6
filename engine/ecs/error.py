"""The real error of a run, estimated from a finer one."""

import math
from dataclasses import dataclass

import numpy as np

from polhode.engine.ecs.recording import instant
from polhode.engine.ecs.world import Frozen, World, store_of

# Halving every step leaves 2⁻ᵖ of the error. This is exact for order 2, and within a third for any order.
_RICHARDSON = 4 / 3


@dataclass(frozen=True)
class Error:
    """The worst among the bodies and the samples. Both are infinite if a solver's budget ran out in either run: the two
    may then agree and be wrong alike.
    """

    attitude: float = 0.0
    """In radians."""
    position: float = 0.0
    """In metres."""


class FinerRun:
    """A twin of a world, whose ticks and substeps are all half as long."""

    def __init__(self, world: World) -> None:
        self._world, self._twin, self._start = world, Frozen(world).refined().thaw(World(), private=True), world.tick
        self._limited_steps, self.error = store_of(world).tallies.limited_steps, Error()

    def sample(self) -> None:
        """Bring the twin up to the world, and compare them."""
        world, twin = self._world, self._twin
        if twin.tick == 2 * self._start < 2 * world.tick:
            twin.advance(world.dt)  # a load that waited for the first tick lasts for both its halves
        twin.step(2 * world.tick - twin.tick)
        if store_of(world).tallies.limited_steps > self._limited_steps or store_of(twin).tallies.limited_steps:
            self.error = Error(math.inf, math.inf)
        coarse, fine = instant(store_of(world)), instant(store_of(twin))
        _, ours, theirs = np.intersect1d(coarse.entity, fine.entity, return_indices=True)
        angles = coarse.rotor[0, ours].angle_to(fine.rotor[0, theirs])
        gaps = np.linalg.norm(coarse.position[0, ours] - fine.position[0, theirs], axis=1)
        self.error = Error(
            float(np.max(_RICHARDSON * angles, initial=self.error.attitude)),
            float(np.max(_RICHARDSON * gaps, initial=self.error.position)),
        )
