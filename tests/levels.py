"""Concave worlds, for tests and benchmarks."""

import numpy as np

from polhode.engine import Box, Collider, HeightField, Mesh, Rotor, Static


def fix(world, shape, position=(0, 0, 0), rotor=Rotor(), **material):
    return world.spawn(Static(position=position, rotor=rotor), Collider(shape, **material))


def grid_faces(rows, columns):
    grid = np.arange(rows * columns).reshape(rows, columns)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)


def sheet(side=4.0, cells=20, jitter=0.0, flipped=False):
    """A flat floor of triangles."""
    points = np.stack([*np.meshgrid(*[np.linspace(-side / 2, side / 2, cells + 1)] * 2, indexing="ij")], axis=-1)
    points += jitter * side / cells * np.random.default_rng(1).uniform(-1, 1, points.shape)
    faces = grid_faces(cells + 1, cells + 1)
    points = np.column_stack([points.reshape(-1, 2), np.zeros((cells + 1) ** 2)])
    return Mesh(points, faces[:, ::-1] if flipped else faces, solid=False)


def tiles(world, side=4.0, cells=10, **material):
    tile = Box(side / cells, side / cells, 0.2)
    for x, y in np.ndindex(cells, cells):
        fix(world, tile, (tile.x * (x + 0.5) - side / 2, tile.y * (y + 0.5) - side / 2, -0.1), **material)


def hills(points, spacing=0.5, height=0.4):
    """The same hills round the origin, however many points there are."""
    x, y = np.meshgrid(*[spacing * (np.arange(points) - (points - 1) / 2)] * 2, indexing="ij")
    return HeightField(height * (np.sin(0.9 * x) * np.cos(0.7 * y) + 0.3 * np.sin(2.1 * x + 1.7 * y)), spacing)


def lathe(profile, steps=24, **options):
    """A closed run of (radius, z), swept round z."""
    angle, (radius, z) = np.linspace(0, 2 * np.pi, steps + 1)[:, None], np.array([*profile, profile[0]], float).T
    points = np.stack([radius * np.cos(angle), radius * np.sin(angle), z + 0 * angle], axis=-1).round(12)
    return Mesh(points.reshape(-1, 3), grid_faces(steps + 1, len(radius)), **options)


def cup(radius=0.1, height=0.15, wall=0.01):
    inner = [(radius, height), (radius, wall), (0, wall)]
    return lathe([(0, 0), (radius + wall, 0), (radius + wall, height), *inner])


def ring(radius=0.1, tube=0.02):
    return lathe([(radius + tube * np.cos(a), tube * np.sin(a)) for a in np.arange(6) * np.pi / 3], 12)
