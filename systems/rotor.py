"""The rotor update."""

from polhode.engine import World
from polhode.systems.kernels import tick
from polhode.systems.runtime.compiled import Step, System


class RotorSystem(System):
    """R ← R ΔR, with the turn from the Euler system before it."""

    def _steps(self, world: World) -> list[Step]:
        return [(tick.ROTOR, self._fraction)]
