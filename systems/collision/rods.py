"""An ideal rod has no moment about its length, so it would lose that of any impulse which missed its axis."""

from polhode.engine import Vector
from polhode.systems.collision.convex_parts import SEGMENT, ConvexCore
from polhode.systems.collision.support import ClipPoint, PlacedPart, cross
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.runtime.arithmetic import either


@formula
def is_rod(part: ConvexCore) -> bool:
    return (part.kind == SEGMENT) & (part.margin == 0.0)


@formula
def on_core(placed: PlacedPart, point: Vector) -> Vector:
    """On its axis to rounding, if it has one."""
    return either(placed.kind == SEGMENT, placed.center + ((point - placed.center) | placed.z) * placed.z, point)


@routine
def through_both(
    vertex: ClipPoint, first: PlacedPart, second: PlacedPart, gap: float, n: Vector, point: Vector
) -> Vector:
    """Set the one contact point of two rods that are not parallel, and return its normal.

    The line along that must meet both axes. So the point slides along the first, or else the normal tilts.
    """
    point, across = on_core(first, point), cross(second.z, n)
    miss, slope, aside = (point - second.center) | across, first.z | across, cross(point - second.center, second.z)
    if abs(miss) < 0.1 * abs(slope) * first.reach:
        point -= miss / slope * first.z
    elif 1e-15 * first.reach < abs(miss) < 0.5 * abs(aside):
        n = (n - miss / (aside | aside) * aside).normalized()
    vertex.point, vertex.value = point, gap
    return n
