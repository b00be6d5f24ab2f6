"""What a snapshot says about the systems. It holds no code, so this only serves to notice other ones."""

import inspect
import itertools
import re
from collections.abc import Iterable
from typing import Any

import esper

from polhode.engine.schedule import BuiltIn, Observer, name_of


class OtherSystemsError(ValueError):
    def __str__(self) -> str:
        return f"{self.args[0]} If you mean that, pass allow_other_systems=True."


def described(systems: Iterable[esper.Processor]) -> dict[str, Any]:
    """`list` has a record of each, to compare; `brief` is to show; `order` is that of `physics`."""
    acting = [system for system in systems if not isinstance(system, Observer)]
    labels = (system.label if isinstance(system, BuiltIn) else name_of(system) for system in acting)
    return {
        "list": [s.described() if isinstance(s, BuiltIn) else {"processor": name_of(s)} for s in acting],
        "brief": ", ".join(label for label, _ in itertools.groupby(labels)) or "no systems",
        "order": max((system.order for system in acting if isinstance(system, BuiltIn)), default=2),
    }


def saved_in(header: dict[str, Any]) -> dict[str, Any]:
    """The description in a file of any version."""
    saved = header["systems"]
    if "exact" in saved:  # version 1 has each system's repr
        order = 4 if "physics(order=4" in saved["brief"] else 2
        return {"list": [_from_repr(text) for text in saved["exact"]], "brief": saved["brief"], "order": order}
    return {name: saved[name] for name in ("list", "brief", "order")}


def _from_repr(text: str) -> dict[str, Any]:
    if not (ours := re.fullmatch(r"(\w+)\(([-+.\de]+)(?:, torques=\[(.*)\])?\)", text)):
        return {"processor": text}
    return {"system": ours[1], "fraction": float(ours[2]), "torques": ours[3].split(", ") if ours[3] else []}


def with_state(systems: Iterable[esper.Processor]) -> list[Any]:
    """The user's processors and torque sources that could hold state, each once."""
    found = [each for s in systems for each in (s.sources if isinstance(s, BuiltIn) else [s])]
    owners = (each.__self__ if inspect.ismethod(each) else each for each in found)
    return list({id(o): o for o in owners if not isinstance(o, Observer) and not inspect.isroutine(o)}.values())
