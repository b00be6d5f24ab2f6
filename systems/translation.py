"""The motion of the centre of mass."""

from polhode.engine import World
from polhode.systems.kernels import tick
from polhode.systems.runtime.compiled import Step, System


class TranslationSystem(System):
    """Moves each centre of mass at its velocity, or carries it round its pivot."""

    def _steps(self, world: World) -> list[Step]:
        return [(tick.TRANSLATE, self._fraction)]
