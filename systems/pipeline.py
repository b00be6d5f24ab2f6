"""The whole tick, in order."""

import math
from collections.abc import Iterable
from typing import cast

import esper

from polhode.engine import checks
from polhode.engine.internal import name_of
from polhode.systems.euler import ORDER_6, EulerSystem
from polhode.systems.rotor import RotorSystem
from polhode.systems.runtime.system import System
from polhode.systems.solver.island.system import ContactSystem
from polhode.systems.torque import Source, TorqueSystem
from polhode.systems.translation import TranslationSystem

# Suzuki's five stages, with p = 1/(4 − ∛4). Yoshida's three are cheaper, but 50 times less exact.
_P = 0.4144907717943757
_STAGES = {2: (1.0,), 4: (_P, _P, 1 - 4 * _P, _P, _P), 6: ORDER_6}
# Blanes and Moan's SRKN₁₁ᵇ (2002): half of its kicks and of its free motions. Its order is 6 only if no load depends
# on a velocity, but it is then both cheaper and more exact.
_KICKS = (0.0414649985182624, 0.198128671918067, -0.0400061921041533, 0.0752539843015807, -0.0115113874206879)
_DRIFTS = (0.123229775946271, 0.290553797799558, -0.127049212625417, -0.246331761062075, 0.357208872795928)


def physics(*, order: int = 2, torques: Iterable[Source] = ()) -> list[esper.Processor]:
    """The systems of one tick. `order`, 2, 4 or 6, is the order of accuracy under torque; free motion has 6. An
    island has order 2 while contact, a limit or dry friction acts on it.

    Each of `torques` is a `@law`; or a plain function or a processor, which applies loads to the world that
    it is given. It is asked at several instants and trial states in each tick, so that the order holds, and
    must change nothing else.
    """
    if order not in tuple(_STAGES):
        raise ValueError(f"order must be 2, 4 or 6, not {checks.brief(order)}.")
    sources = list(torques) if isinstance(torques, Iterable) else None
    if sources is None or not all(callable(s) or isinstance(s, esper.Processor) for s in sources):
        raise checks.WrongKindError(
            f"torques must be a list of laws, functions or processors, not {checks.brief(torques)}."
        )
    if stray := [source for source in sources if isinstance(source, System)]:
        raise checks.WrongKindError(f"{stray[0]} is a system, not a torque. Give it as systems=[…, *physics()].")
    systems = _composed(int(order), sources)
    if order > 2:
        cast(TorqueSystem, systems[0]).of_order_2 = _composed(2, sources)
    if order == 6:
        cast(TorqueSystem, systems[0]).swifter = _nystrom(sources)
    return list(systems)


def _composed(order: int, sources: list[Source]) -> list[System]:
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
        system.order, system.torques, system.place = order, tuple(map(name_of, sources)), (k, len(systems))
    return systems


def _nystrom(sources: list[Source]) -> list[System]:
    kicks, drifts = (*_KICKS, 0.5 - math.fsum(_KICKS)), (*_DRIFTS, 1 - 2 * math.fsum(_DRIFTS), *_DRIFTS[::-1])
    systems: list[System] = []
    for k, (kick, span) in enumerate(zip((*kicks, *kicks[::-1]), drifts, strict=False)):
        torque = TorqueSystem(kick, math.fsum(drifts[:k]), closing=False, sources=sources)
        systems += [torque, EulerSystem(span), RotorSystem(span), TranslationSystem(span)]
    systems += [TorqueSystem(kicks[0], 1.0, closing=True, sources=sources), ContactSystem(closing=True)]
    for system in systems:
        system.order = 6
    return systems
