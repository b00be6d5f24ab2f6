"""Reads joints' travels and rates from the bodies' columns. In Python, the algebra of one takes as long as 20 ticks."""

from collections.abc import Callable

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.internal import Core, Linkage, element_of, linkage, parts_of, schema_of, where
from polhode.systems.compiler.kernel import bound, kernel
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import pointer_at
from polhode.systems.runtime.tile import Items

_CORE, _LINKAGE = schema_of(Core), schema_of(Linkage)
_STARTS = tuple(_CORE[name].start for name in ("rotor", "position", "omega", "velocity"))


@formula
def _pose(core: int, stride: int, slot: int) -> linkage.Pose:
    """A slot of −1 is the fixed world."""
    words, found = pointer_at(core).moved(where(slot < 0, 0, slot)), []
    for start, fixed in zip(_STARTS, (Rotor(), Vector(), Bivector(), Vector()), strict=True):
        parts = [
            where(slot < 0, part, words.load((start + k) * stride, float)) for k, part in enumerate(parts_of(fixed))
        ]
        found.append(element_of(type(fixed), parts))
    return linkage.Pose(*found)


@formula
def _read(core: int, stride: int, asked: int, count: int, k: int) -> None:
    words = pointer_at(asked)
    address, body, other = (words.load(row * count + k, int) for row in range(3))
    joint = Items[Linkage](_LINKAGE, pointer_at(address))[0]
    found = linkage.travel_and_rate(joint, _pose(core, stride, body), _pose(core, stride, other))
    for row, value in enumerate(found, 3):
        words.store(row * count + k, value, float)


@kernel
def _read_all(core: int, stride: int, asked: int, count: int) -> None:
    """`asked` has five rows: the address of each joint's numbers, its two slots, and room for its travel and rate."""
    for k in range(count):
        _read(core, stride, asked, count, k)


def reader(core: int, stride: int, asked: int, count: int) -> Callable[[], object]:
    return bound(_read_all, core, stride, asked, count)
