"""Works out which of a robot's links pass through each other."""

import warnings
from collections.abc import Iterator

import numpy as np

from polhode.engine.algebra.elements import Vector
from polhode.engine.components.body import RigidBody
from polhode.engine.components.collisions import CollisionFilter, Collisions
from polhode.engine.components.contact import Collider
from polhode.engine.ecs.world import World
from polhode.engine.files import audit
from polhode.engine.files.urdf_tree import Branch
from polhode.engine.inertia.features import radius_of


def _overlaps(world: World, solid: list[int]) -> Iterator[tuple[int, int]]:
    """The pairs of these entities whose colliders overlap."""
    shapes = [world.get(entity, Collider).shape for entity in solid]
    bodies = [world.get(entity, RigidBody) for entity in solid]
    origins = [body.position + body.rotor.rotate(body.point_from_own(Vector())) for body in bodies]
    points, radii = np.array([origin.to_array() for origin in origins]), np.array([*map(radius_of, shapes)])
    for k in range(1, len(solid)):
        if (np.linalg.norm(points[:k] - points[k], axis=1) < radii[:k] + radii[k]).any():
            found = world.overlaps(shapes[k], origins[k], bodies[k].own_rotor)
            yield from ((other, solid[k]) for other in found if other in solid[:k])


def filter_of(
    world: World, path: object, links: dict[str, int], branches: list[Branch], self_collide: bool
) -> CollisionFilter | None:
    """Links that are fixed together count as one. Each passes through the nearest one above it that has a shape."""
    entities = list(dict.fromkeys(links.values()))
    solid = [entity for entity in entities if world.has(entity, Collider)]
    if len(solid) < 2:
        return None
    if not self_collide:
        return CollisionFilter((tuple(entities),), ())
    head, parent = {entity: entity for entity in entities}, dict[int, int]()
    for branch in branches:
        child, above = links[branch.child], head[links[branch.parent]]
        if branch.kind == "fixed":
            head[child] = above
        elif branch.kind != "floating":
            parent[child] = above
    shaped, groups = {head[entity] for entity in solid}, dict[int, list[int]]()
    for child, above in parent.items():
        parent[child] = above if above in shaped else parent.get(above, above)
    for entity in entities:
        groups.setdefault(head[entity], []).append(entity)
    pairs, overlapping = {(min(pair), max(pair)) for pair in parent.items()}, []
    names = {entity: name for name, entity in reversed(links.items())}
    for first, second in _overlaps(world, solid):
        pair = min(head[first], head[second]), max(head[first], head[second])
        if pair[0] != pair[1] and pair not in pairs:
            pairs.add(pair)
            overlapping.append(f"{names[first]} and {names[second]}")
    warning = f"{path}: these links overlap as it starts, and so pass through each other: {audit.listed(overlapping)}."
    if told := bool(overlapping and world.find(Collisions)):
        warnings.warn(warning, stacklevel=4)
    welded = tuple(tuple(group) for group in groups.values() if len(group) > 1)
    return CollisionFilter(welded, tuple(sorted(pairs)), warning if overlapping and not told else "")
