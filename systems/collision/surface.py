"""A mesh as compiled code has it: its triangles, their tree, and those that meet at each vertex.

A part holds only the address of all that, so that no change of the world copies a large level.
"""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Vector
from polhode.engine.checks import Array
from polhode.engine.internal import MAX_TRIANGLES, have_area
from polhode.systems.collision import tree
from polhode.systems.collision.tree import Tree
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, pointer_at, vector_at


class Surface(NamedTuple):
    tree: Tree
    faces: Grid
    vertices: Grid
    starts: Grid  # of each vertex's run in `around`
    around: Grid  # triangles


def laid_out(vertices: Array, faces: Any) -> tuple[Any, ...]:
    """The arrays of a surface, which must outlive its use. The first has the address that stands for it."""
    if len(faces) > MAX_TRIANGLES:
        raise ValueError(f"A concave mesh has {len(faces):,} triangles, and the limit is {MAX_TRIANGLES:,}.")
    faces = faces[have_area(vertices, faces)]
    a, b, c = (vertices[corner] for corner in faces.T)
    low, high = np.minimum(a, np.minimum(b, c)), np.maximum(a, np.maximum(b, c))
    boxes, items = tree.fitted(tree.grouped(low + high), low, high)
    starts = np.r_[0, np.cumsum(np.bincount(faces.ravel(), minlength=len(vertices)))]
    around = np.argsort(faces.ravel(), kind="stable") // 3
    arrays = [np.ascontiguousarray(each) for each in (boxes, items, faces, vertices, starts, around)]
    return np.array([*(each.ctypes.data for each in arrays), *arrays[1].shape], np.int64), *arrays


@formula
def surface_at(address: int) -> Surface:
    words = Grid(pointer_at(address), int, 8, 1)
    boxes, items, faces, vertices, starts, around = (pointer_at(words[k]) for k in range(6))
    nodes = Tree(Grid(boxes, float, 0, 6), Grid(items, int, words[6], words[7]))
    return Surface(
        nodes, Grid(faces, int, 0, 3), Grid(vertices, float, 0, 3), Grid(starts, int, 0, 1), Grid(around, int, 0, 1)
    )


@formula
def vertex_of(surface: Surface, vertex: int) -> Vector:
    return vector_at(surface.vertices, vertex, 0)


@formula
def corners_of(surface: Surface, triangle: int) -> tuple[Vector, Vector, Vector]:
    a, b, c = (vertex_of(surface, surface.faces[triangle, k]) for k in range(3))
    return a, b, c
