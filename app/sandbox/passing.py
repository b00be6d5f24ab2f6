"""Notices colliders that pass through each other, with nothing to compile."""

import numpy as np

from polhode.engine import Collider, Collisions, Kinematic, World
from polhode.engine.internal import store_of
from polhode.systems.render.figures import Figures
from polhode.systems.render.tessellate import bounds

ADVICE = "For bodies to collide, put world.spawn(Collisions()) in the scene."

_SIDES = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
_BODIES, _PAIRS = 300, 20  # that are looked at


def passing_pair(world: World) -> tuple[int, int] | None:
    """Two entities, of which one has a point well within the other's outline. Mechanisms are meant to overlap."""
    bodies, joints = world.bodies, store_of(world).joints
    rows = [row for row in np.flatnonzero(bodies.has(Collider))[:_BODIES] if not joints.on(int(bodies.entity[row]))]
    if len(rows) < 2 or world.find(Collisions):
        return None
    figures, fixed = Figures(world), bodies.has(Kinematic)[rows]
    places, sizes = figures.positions[rows], figures.all_sizes()[rows]
    closeness = np.linalg.norm(places[:, None] - places, axis=2) / (sizes[:, None] + sizes)
    closeness[np.eye(len(rows), dtype=bool) | (fixed[:, None] & fixed)] = np.inf
    for j, k in zip(*np.unravel_index(np.argsort(closeness, axis=None)[:_PAIRS], closeness.shape), strict=True):
        if closeness[j, k] < 1:
            ours, theirs = (bounds(figures.shape(rows[each])) for each in (j, k))
            points = np.vstack([0.8 * ours, 0 * ours[0]]) @ figures.matrices[rows[j]].T + figures.origins[rows[j]]
            inside = (points - figures.origins[rows[k]]) @ figures.matrices[rows[k]] @ _SIDES.T
            if (inside <= (theirs @ _SIDES.T).max(axis=0)).all(axis=1).any():
                first, second = sorted(bodies.entity[[rows[j], rows[k]]].tolist())
                return first, second
    return None
