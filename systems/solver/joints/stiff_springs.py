"""The springs that are too stiff to be loads, as rows of numbers for the joint solver."""

from typing import Any

import numpy as np

from polhode.engine import Rotor, Vector
from polhode.engine.internal import FOLLOWED, RING, Core, Linkage, blank, linkage, schema_of, spring_rates
from polhode.systems.runtime.system import Binding

_AXES = Rotor(), *(Rotor.between(Vector(0, 0, 1), axis) for axis in (Vector(1, 0, 0), Vector(0, 1, 0)))
_SHORT = 0.1  # of its size. A spring that is shorter counts as this long, in the estimate of its swinging.


def _parts(stiffness: float, rest: float, damping: float) -> list[tuple[float, Rotor, float, float]]:
    """The kind, frame, stiffness and damping of each. With no rest length, a spring pulls alike along three axes."""
    if rest or not stiffness:
        return [(linkage.SPRING, Rotor(), stiffness, damping)]
    pulls = [(linkage.SHIFT, axes, stiffness, 0.0) for axes in _AXES]
    return pulls + [(linkage.SPRING, Rotor(), 0.0, damping)] * bool(damping)


def rows_of(binding: Binding) -> tuple[list[tuple[int, int, int]], Any]:
    """For each row its two slots, and how many of its spring's come before it; and the numbers."""
    table, core, ends, rows = binding.table, schema_of(Core), [], []
    springs = (*binding.stiff, spring_rates(table, binding.stiff)[0]) if len(binding.stiff.slots) else ()
    listed = zip(*(each.tolist() for each in springs), strict=True)
    for (first, second), points, (stiffness, rest, damping), ringing in listed:
        point, anchor = Vector(*points[0]), Vector(*points[1])
        gyration = np.sqrt(table.view(core["moments"])[:, first].max() / table.view(core["mass"])[0, first])
        for part, (kind, frame, *constants) in enumerate(_parts(stiffness, rest, damping)):
            numbers = blank(kind)
            numbers.arm, numbers.frame, numbers.other_frame, numbers.rest = point, frame, frame, rest
            numbers.other_arm, numbers.anchor = (Vector(), anchor) if second < 0 else (anchor, Vector())
            numbers.size = max(abs(point), abs(numbers.other_arm), rest, gyration) or 1.0
            numbers.length, (numbers.stiffness, numbers.damping) = max(rest, _SHORT * numbers.size), constants
            if ringing * binding.dt <= FOLLOWED:
                numbers.taut = binding.store.fineness * ringing / RING
            else:
                numbers.implicit = bool(numbers.stiffness)
            ends.append((first, second, part))
            rows.append(numbers.row)
    return ends, np.array(rows).reshape(-1, schema_of(Linkage).rows)
