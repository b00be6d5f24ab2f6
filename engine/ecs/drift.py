"""How far a run has strayed from the conservation laws."""

import math

from polhode.engine.algebra.elements import Bivector
from polhode.engine.columns import layout
from polhode.engine.ecs.balance import Sample, total
from polhode.engine.ecs.world import World, store_of


class Drift:
    """Numerical error since this object was made, with work, losses and angular impulse accounted for.

    Each error is relative to the largest amount of its quantity that the samples have seen in play.
    Spawning, deleting or editing a body counts as drift, so make a new Drift afterwards.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._start = world.energy()
        momentum, impulse = Sample(store_of(world).settled()).momentum_balance()
        self._balance: Bivector = total(momentum - impulse)
        self._worst = self._scales = (0.0, 0.0)
        self.sample()

    def sample(self) -> tuple[float, float]:
        """Look at the world now. Returns the present errors of energy, signed, and of angular momentum."""
        now, start = self._world.energy(), self._start
        sample = Sample(store_of(self._world).settled())
        momentum, impulse = sample.momentum_balance()
        errors = now.balance - start.balance, float((total(momentum - impulse) - self._balance).modulus())
        moved = now.potential - start.potential, now.work - start.work, now.dissipated - start.dissipated
        # A body at rest has only rounding in play. That must not count as a drift of 100%.
        floor = max(1e-3 * abs(now.potential), 1e-18 * float(sample[layout.MASS].sum()))
        turning = sample[layout.MOMENTS](sample[layout.OMEGA])  # wheels may cancel it
        least_spin = math.sqrt(2 * floor * sample[layout.MOMENTS].to_array().max(initial=0.0))
        self._scales = (
            max(self._scales[0], now.kinetic, floor, *map(abs, moved)),
            max(self._scales[1], *(float(part.modulus().sum()) for part in (momentum, turning)), least_spin),
        )
        self._worst = max(self._worst[0], abs(errors[0])), max(self._worst[1], errors[1])
        return errors[0] / (self._scales[0] or 1.0), errors[1] / (self._scales[1] or 1.0)

    @property
    def energy(self) -> float:
        """The worst relative error of the energy balance among the samples."""
        return self._worst[0] / (self._scales[0] or 1.0)

    @property
    def angular_momentum(self) -> float:
        """The worst relative error of L in space, as a bivector, among the samples."""
        return self._worst[1] / (self._scales[1] or 1.0)
