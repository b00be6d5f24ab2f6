"""How far a run has strayed from the conservation laws."""

import math

from polhode.engine.algebra.base import summed
from polhode.engine.algebra.elements import Bivector
from polhode.engine.columns import layout
from polhode.engine.components.collisions import KINEMATIC
from polhode.engine.ecs.balance import Energy, Sample, total
from polhode.engine.ecs.world import World, store_of


def _balances(energy: Energy, sample: Sample) -> tuple[float, Bivector, Bivector]:
    """That of energy and that of L, and each body's L."""
    (momentum, impulse), given = sample.momentum_balance(), 1.0 * sample[KINEMATIC]
    kinetic = float((given * summed(sample.kinetic_energy())).sum())
    return energy.balance - kinetic, total((1.0 - given) * momentum - impulse), momentum


class Drift:
    """Numerical error since this object was made, with work, losses and angular impulse accounted for.

    Each error is relative to the largest amount of its quantity that the samples have seen in play.
    Spawning, deleting or editing a body counts as drift, so make a new Drift afterwards. The motion of a
    `Kinematic` body is given, not worked out, so it is no part of the balance.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._start = world.energy()
        self._balances = _balances(self._start, Sample(store_of(world).settled()))[:2]
        self._worst = self._scales = (0.0, 0.0)
        self.sample()

    def sample(self) -> tuple[float, float]:
        """Look at the world now. Returns the present errors of energy, signed, and of angular momentum."""
        now, start = self._world.energy(), self._start
        sample = Sample(store_of(self._world).settled())
        energy, angular, momentum = _balances(now, sample)
        errors = energy - self._balances[0], float((angular - self._balances[1]).modulus())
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
