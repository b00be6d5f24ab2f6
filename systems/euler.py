"""The bivector Euler equations."""

from polhode.engine import World
from polhode.systems.compiled import Step, System
from polhode.systems.kernels import tick


class EulerSystem(System):
    """Advances Ω under the gyroscopic term L×Ω, and works out the turn ΔR that keeps L fixed in space."""

    def _steps(self, world: World) -> list[Step]:
        return [(tick.EULER, self._fraction)]
