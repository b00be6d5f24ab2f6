"""The motion of the centre of mass."""

from collections.abc import Iterator

from polhode.engine import Pivot
from polhode.engine.internal import where
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Lane


class TranslationSystem(System):
    """Moves each centre of mass at its velocity, or carries it round its pivot."""

    def steps(self, binding: Binding) -> Iterator[Step]:
        if binding.drifts:
            yield translate(span=self.fraction * binding.dt)
            yield follow_pivot(jointed=binding.jointed)


@stage_with(faults=["has a state that is not finite ({})"])
@formula
def translate(body: Lane, span: float) -> None:
    body.position = r = body.position + span * body.velocity
    body.witness = witness = r.x + r.y + r.z + body.rotor.scalar
    body.fault = where(witness - witness == 0.0, 0, 1)


@stage
@formula
def follow_pivot(body: Lane, pivot: Pivot, jointed: bool) -> None:
    """The centre of mass is at r' = −p from the pivot, so v = r'·Ω."""
    tied = jointed & body.tied
    body.position = either(tied, body.position, pivot.anchor - body.rotor.rotate(pivot.point))
    body.velocity = either(tied, body.velocity, body.rotor.rotate(-pivot.point | body.omega))


@stage
@formula
def note_start(body: Lane, pivot: Pivot) -> None:
    """A tick begins. The pivot's force follows from how it changes the velocity."""
    pivot.first_velocity, pivot.has_ticked = body.velocity, 1.0
