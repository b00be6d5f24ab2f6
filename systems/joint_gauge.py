"""Reads joints' travels and rates from the bodies' columns. In Python, the algebra of one takes as long as 20 ticks."""

from collections.abc import Callable
from functools import cache

from polhode.engine.internal import Linkage, Table, linkage, schema_of, where
from polhode.systems.compiler.kernel import bound, kernel
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import pointer_at
from polhode.systems.runtime.arithmetic import either
from polhode.systems.runtime.core import CoreBlock, core_of, element
from polhode.systems.runtime.tile import Items

_LINKAGE = schema_of(Linkage)


@formula
def _pose(core: CoreBlock, slot: int) -> linkage.Pose:
    """A slot of −1 is the fixed world."""
    fixed, at = vars(linkage.Pose()), where(slot < 0, 0, slot)
    return linkage.Pose(*(either(slot < 0, value, element(core, name, at)) for name, value in fixed.items()))


@formula
def _read(core: int, stride: int, asked: int, count: int, k: int) -> None:
    words = pointer_at(asked)
    address, body, other = (words.load(row * count + k, int) for row in range(3))
    joint = Items[Linkage](_LINKAGE, pointer_at(address))[0]
    found = linkage.travel_and_rate(joint, *(_pose(CoreBlock(core, stride), slot) for slot in (body, other)))
    for row, value in enumerate(found, 3):
        words.store(row * count + k, value, float)


@kernel
def _read_all(core: int, stride: int, asked: int, count: int) -> None:
    """`asked` has five rows: the address of each joint's numbers, its two slots, and room for its travel and rate."""
    for k in range(count):
        _read(core, stride, asked, count, k)


@cache
def load() -> None:
    """With the joints' stages, so that the first reading does not wait."""
    bound(_read_all, 0, 0, 0, 0)


def reader(table: Table, asked: int, count: int) -> Callable[[], object]:
    return bound(_read_all, *core_of(table), asked, count)
