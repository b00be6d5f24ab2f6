"""The bivector Euler equations."""

from polhode.engine import World
from polhode.systems.kernels import tick
from polhode.systems.runtime.compiled import Step, System


class EulerSystem(System):
    """Advances Ω under the gyroscopic term L×Ω, and works out the turn ΔR that keeps L fixed in space."""

    def _steps(self, world: World) -> list[Step]:
        return [(tick.EULER, self._fraction)]
