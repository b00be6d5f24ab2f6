"""A bounding-volume tree: of a mesh's triangles, of the static parts, or of those that a query may meet.

It is a complete binary tree, cut at medians. Node k has the children 2k and 2k + 1, so a walk needs no stack.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from polhode.engine import Vector
from polhode.engine.checks import Array
from polhode.engine.internal import parts_of, where
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, vector_at
from polhode.systems.runtime.arithmetic import larger, smaller

ROOT = 1
FAR = 1e30  # metres: beyond any world
_LEAF = 4  # the most items in one


class Tree(NamedTuple):
    boxes: Grid  # the low corner and the high corner of each node
    items: Grid  # those of each leaf, or −1


class Ray(NamedTuple):
    """The path of a ball's centre."""

    origin: Vector
    direction: Vector
    radius: float


def grouped(points: Array) -> Any:
    """The leaves' items, for things at these places."""
    count = len(points)
    leaves = 1 << max(0, (-(-count // _LEAF) - 1).bit_length())
    if not count:
        return np.full((1, 1), -1)
    sources = np.arange(leaves * -(-count // leaves))
    sources = sources * count // len(sources)  # a few are repeated, to fill the leaves
    items = np.where(np.diff(sources, prepend=-1), sources, -1)
    places = (points - points[0]).astype(np.float32).T[:, sources]
    for level in range(leaves.bit_length() - 1):
        runs = np.ascontiguousarray(places).reshape(3, 1 << level, -1)
        sample = runs[:, :, :: max(1, runs.shape[2] // 64) | 1]
        widest = (sample.max(axis=2) - sample.min(axis=2)).argmax(axis=0)
        order = np.argpartition(runs[widest, np.arange(1 << level)], runs.shape[2] // 2, axis=1)
        order = (order + runs.shape[2] * np.arange(1 << level)[:, None]).ravel()
        items, places = items[order], places.take(order, axis=1)
    return items.reshape(leaves, -1)


def fitted(items: Any, low: Array, high: Array) -> Tree:
    """The tree of these leaves, round the items' boxes."""
    corners, size = np.vstack([np.hstack([low, -high]), np.full(6, FAR)]), len(items)
    boxes = np.zeros((2 * size, 6))
    boxes[size:] = np.minimum.reduce([corners[column] for column in items.T])
    while size > 1:
        np.minimum(boxes[size : 2 * size : 2], boxes[size + 1 : 2 * size : 2], out=boxes[size // 2 : size])
        size //= 2
    boxes[:, 3:] *= -1
    return cast(Tree, cast(Any, Tree)(boxes, items))


@formula
def boxes_meet(low: Vector, high: Vector, other_low: Vector, other_high: Vector) -> bool:
    ahead, behind = other_high - low, high - other_low
    return (smaller(ahead.x, smaller(ahead.y, ahead.z)) >= 0.0) & (
        smaller(behind.x, smaller(behind.y, behind.z)) >= 0.0
    )


@formula
def _is_crossed(tree: Tree, node: int, ray: Ray, limit: float) -> bool:
    near, far = 0.0, limit
    corners = (parts_of(vector_at(tree.boxes, node, start) - ray.origin) for start in (0, 3))
    for low, high, along in zip(*corners, parts_of(ray.direction), strict=True):
        inverse = 1.0 / where(abs(along) < 1e-200, 1e-200, along)
        one, other = (low - ray.radius) * inverse, (high + ray.radius) * inverse
        near, far = larger(near, smaller(one, other)), smaller(far, larger(one, other))
    return near <= far


def after(node: int) -> int:
    """The next node that is not under this one; 0 after the last."""
    while node & 1:
        node >>= 1
    return node + (node > 0)


def leaf_within(tree: Tree, node: int, low: Vector, high: Vector) -> int:
    """From a node on, the first leaf that meets a box; or 0."""
    while node:
        if not boxes_meet(low, high, vector_at(tree.boxes, node, 0), vector_at(tree.boxes, node, 3)):
            node = after(node)
        elif node < len(tree.items):
            node *= 2
        else:
            break
    return node


def leaf_along(tree: Tree, node: int, ray: Ray, limit: float) -> int:
    """The same, for a ray of some length."""
    while node:
        if not _is_crossed(tree, node, ray, limit):
            node = after(node)
        elif node < len(tree.items):
            node *= 2
        else:
            break
    return node


@formula
def item_of(tree: Tree, leaf: int, each: int) -> int:
    return tree.items[leaf - tree.items.length, each]
