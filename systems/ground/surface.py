"""Which points of a shape may touch the ground. Points here are in the shape's own axes."""

import math

from polhode.engine.internal import (
    ATTITUDE,
    MAX_CONTACTS,
    PLACE,
    QUARTER,
    RING,
    SEMI_AXES,
    Triple,
    add,
    dot,
    each,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.memory import Grid
from polhode.systems.compiler.rows import read, write

# A candidate is one row: its feature, its gap now and after the tick, and its point.
FEATURE, GAP, NEXT_GAP, POINT, CANDIDATE_WIDTH = 0, 1, 2, 3, 6

_FLAT = 1e-7  # below this tilt, a ring's lowest point is rounding


@routine
def _curved_offset(features: Grid, f: int, down: Triple) -> Triple:
    attitude = (features[f, ATTITUDE], features[f, ATTITUDE + 1], features[f, ATTITUDE + 2], features[f, ATTITUDE + 3])
    down, offset = unrotate(attitude, down), (0.0, 0.0, 0.0)
    if features[f, SEMI_AXES] > 0.0:  # an ellipsoid's support point: A²d/|A d|
        semi_axes = read(features, f, SEMI_AXES)
        stretched = each(semi_axes, down)
        offset = scale(1.0 / math.sqrt(dot(stretched, stretched)), each(semi_axes, stretched))
    if features[f, RING] > 0.0:
        tilt = math.sqrt(down[0] * down[0] + down[1] * down[1])
        x, y = (down[0] / tilt, down[1] / tilt) if tilt > _FLAT else (1.0, 0.0)
        for _ in range(int(features[f, QUARTER])):
            x, y = -y, x
        offset = add(offset, scale(features[f, RING], (x, y, 0.0)))
    return rotate(attitude, offset)


def lowest(features: Grid, f: int, down: Triple) -> Triple:
    """A feature's lowest point."""
    place = read(features, f, PLACE)
    if features[f, SEMI_AXES] == 0.0 and features[f, RING] == 0.0:
        return place
    return add(place, _curved_offset(features, f, down))


def followed(features: Grid, f: int, point: Triple, next_down: Triple) -> Triple:
    """Where a contact will be after the tick. A nearly flat ring's lowest point may leap: then it stays."""
    later = lowest(features, f, next_down)
    moved, ring = sub(later, point), features[f, RING]
    return point if ring > 0.0 and dot(moved, moved) > ring * ring else later


@routine
def deepest(features: Grid, first: int, last: int, down: Triple) -> tuple[int, Triple]:
    """A shape's lowest feature and point."""
    best, best_point = first, lowest(features, first, down)
    for f in range(first + 1, last):
        point = lowest(features, f, down)
        if dot(down, point) > dot(down, best_point):
            best, best_point = f, point
    return best, best_point


def _swap(found: Grid, a: int, b: int) -> None:
    for k in range(CANDIDATE_WIDTH):
        found[a, k], found[b, k] = found[b, k], found[a, k]


@routine
def _thin_out(found: Grid, count: int) -> None:
    """Bring the best few to the front: the deepest, then those that would sink farthest from the chosen."""
    for chosen in range(MAX_CONTACTS):
        best, to_beat = chosen, -math.inf
        for k in range(chosen, count):
            score = -found[k, NEXT_GAP]
            if chosen > 0 and score > 0.0:
                nearest = math.inf
                for j in range(chosen):
                    apart = sub(read(found, k, POINT), read(found, j, POINT))
                    nearest = min(nearest, dot(apart, apart))
                score *= nearest
            if score > to_beat:  # by a margin, or rounding would pick other points of a face in every tick
                best, to_beat = k, score + 1e-3 * abs(score)
        _swap(found, chosen, best)


@routine
def gather(
    features: Grid,
    first: int,
    last: int,
    down: Triple,
    height: float,
    next_down: Triple,
    next_height: float,
    margin: float,
    found: Grid,
) -> int:
    """List the features within `margin` of the ground, now or after the tick. Heights are the origin's."""
    count = 0
    for f in range(first, last):
        point = lowest(features, f, down)
        gap, next_gap = (
            height - dot(down, point),
            next_height - dot(next_down, followed(features, f, point, next_down)),
        )
        if min(gap, next_gap) <= margin:
            found[count, FEATURE], found[count, GAP], found[count, NEXT_GAP] = f, gap, next_gap
            write(found, count, POINT, point)
            count += 1
    if count > MAX_CONTACTS:
        _thin_out(found, count)
    return min(count, MAX_CONTACTS)
