"""The whole tick, in order."""

from collections.abc import Iterable

import esper

from polhode.engine import checks
from polhode.engine.internal import name_of
from polhode.systems.contact.system import ContactSystem
from polhode.systems.euler import EulerSystem
from polhode.systems.rotor import RotorSystem
from polhode.systems.runtime.system import System
from polhode.systems.torque import Source, TorqueSystem
from polhode.systems.translation import TranslationSystem

# Suzuki's five stages, with p = 1/(4 − ∛4). Yoshida's three are cheaper, but 50 times less exact.
_P = 0.4144907717943757
_STAGES = {2: (1.0,), 4: (_P, _P, 1 - 4 * _P, _P, _P)}


def physics(*, order: int = 2, torques: Iterable[Source] = ()) -> list[esper.Processor]:
    """The systems of one tick. `order`, 2 or 4, is the order of accuracy under torque; free motion has 6.

    Each of `torques` is a `@law`; or a plain function or a processor, which applies loads to the world that
    it is given. It is asked at several instants and trial states in each tick, so that the order holds, and
    must change nothing else.
    """
    if order not in tuple(_STAGES):
        raise ValueError(f"order must be 2 or 4, not {checks.brief(order)}.")
    sources = list(torques) if isinstance(torques, Iterable) else None
    if sources is None or not all(callable(s) or isinstance(s, esper.Processor) for s in sources):
        raise checks.WrongKindError(
            f"torques must be a list of laws, functions or processors, not {checks.brief(torques)}."
        )
    if stray := [source for source in sources if isinstance(source, System)]:
        raise checks.WrongKindError(f"{stray[0]} is a system, not a torque. Give it as systems=[…, *physics()].")
    systems: list[System] = []
    phase = 0.0
    for stage, span in enumerate(_STAGES[order], 1):
        end = 1.0 if stage == len(_STAGES[order]) else phase + span
        systems += [
            TorqueSystem(span / 2, phase, closing=False, sources=sources),
            ContactSystem(),
            EulerSystem(span),
            RotorSystem(span),
            TranslationSystem(span),
            TorqueSystem(span / 2, end, closing=True, sources=sources),
            ContactSystem(closing=True),
        ]
        phase = end
    for k, system in enumerate(systems):
        system.order, system.torques, system.place = int(order), tuple(map(name_of, sources)), (k, len(systems))
    return list(systems)
