"""The rotor update: Ṙ = −½ R Ω, taken over a step."""

from collections.abc import Iterator

from polhode.engine import Rotor
from polhode.engine.internal import Record, column, even_part
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.stage import stage
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Lane


class RotorSystem(System):
    """R ← R ΔR, with the turn from the Euler system before it."""

    def steps(self, binding: Binding) -> Iterator[Step]:
        ours = binding.ours
        if self in ours and not any(system.gives_turn for system in ours[: ours.index(self)]):
            raise ValueError("RotorSystem makes the turn that an EulerSystem works out, and none comes before it.")
        if binding.drifts:
            yield update_rotor(jointed=binding.jointed)


class Turn(Record):
    """ΔR in the body frame, not yet normalised."""

    rotor: Rotor = column(default=Rotor(), role="scratch")


@formula
def turned(rotor: Rotor, turn: Rotor) -> Rotor:
    """R ΔR / |R ΔR|"""
    product = rotor * turn
    return even_part(product * (1.0 / abs(product)))


@stage
@formula
def update_rotor(body: Lane, turn: Turn, jointed: bool) -> None:
    body.rotor = either(jointed & body.tied, body.rotor, turned(body.rotor, turn.rotor))
