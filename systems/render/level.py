"""What a world's static entities look like, and where the bodies' shadows fall on them."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from polhode.engine import (
    Bowl,
    Box,
    Collider,
    Ground,
    HeightField,
    Mesh,
    Rotor,
    Shape,
    Static,
    Tube,
    Vector,
    Visual,
    World,
)
from polhode.engine.checks import Array
from polhode.engine.internal import ALL_LAYERS, Store, Table, leaves, schema_of, store_of
from polhode.systems.camera import Camera
from polhode.systems.collision.query import Finder
from polhode.systems.render import floor
from polhode.systems.render.figures import Figures, paints_of
from polhode.systems.render.tessellate import (
    OPACITY,
    TONE,
    TWO_SIDED,
    Facets,
    bounds,
    facets,
    facets_near,
    is_large,
    joined,
)

_STATIC, _VISUAL, _COLLIDER = schema_of(Static), schema_of(Visual), schema_of(Collider)
_STONE = (132, 142, 164)  # a static has no attitude to show, so it has no planes' colours
_GLASS = 0.16  # the opacity of a sensor, and of the outside of a bowl or a tube
_TRIANGLE_BUDGET = 60_000
_STEEPEST = 0.3  # the least cosine between the light and a surface that takes a shadow


def _by_shape(table: Table) -> dict[tuple[Shape, bool], list[int]]:
    """The slots that show each shape, and whether as a sensor."""
    found, sensors = defaultdict(list), table.view(_COLLIDER["sensor"])[0]
    visuals, colliders = (table.view(kind["shape"])[0].tolist() for kind in (_VISUAL, _COLLIDER))
    for slot in table.in_order().tolist():
        if visuals[slot]:
            found[table.pools[_VISUAL["shape"]].shapes[visuals[slot]], False].append(slot)
        elif colliders[slot]:
            found[table.pools[_COLLIDER["shape"]].shapes[colliders[slot]], bool(sensors[slot])].append(slot)
    return found


def _dressed(shape: Shape, mesh: Facets, sensor: bool) -> Facets:
    """A closed mesh may be a room, so it shows from within. A bowl or a tube shows what is in it."""
    colors, simple = mesh.colors.copy(), [leaf.shape for leaf in leaves(shape)]
    if not all(isinstance(each, Box | Mesh | HeightField) for each in simple):
        colors[:, TONE] = 1.0  # which would make seams on a curved face
    if not any(leaf.color or isinstance(leaf.shape, HeightField) for leaf in leaves(shape)):
        colors[:, :TONE] = colors[:, TONE, None] * _STONE
    colors[:, TWO_SIDED] = any(isinstance(each, Mesh | HeightField) for each in simple)
    if isinstance(shape, Bowl | Tube):
        colors[(mesh.corners * mesh.normals)[..., :2].sum(axis=(1, 2)) > 0, OPACITY] = _GLASS
    if sensor:
        colors[:, OPACITY] = _GLASS
    return mesh._replace(colors=colors)


def _placed(mesh: Facets, matrices: Array, places: Array, paints: Array) -> Facets:
    """Several instances, as one mesh in space."""
    corners, normals = (each.reshape(-1, 3) @ matrices.mT for each in mesh[:2])
    colors = np.tile(mesh.colors, (len(places), 1, 1))
    colors[..., :TONE] = np.where(
        paints[:, None, :1] < 0, colors[..., :TONE], colors[..., TONE, None] * paints[:, None, :3]
    )
    return Facets((corners + places[:, None]).reshape(-1, 3, 3), normals.reshape(-1, 3, 3), np.concatenate(colors))


class Level:
    """It serves for one look of one world's statics. They are drawn as one mesh, but for the large ones."""

    def __init__(self, store: Store) -> None:
        table, self.look = store.statics, look_of(store)
        self._places = table.view(_STATIC["position"]).T.copy()
        self._matrices = Rotor.from_array(table.view(_STATIC["rotor"]).T).to_matrix()
        self._paints, shown = paints_of(table), _by_shape(table)
        self._large = [(*kind, slot) for kind, slots in shown.items() if is_large(kind[0]) for slot in slots]
        small, detail = {kind: slots for kind, slots in shown.items() if not is_large(kind[0])}, 2
        while (
            detail
            and sum(len(s) * len(facets(kind[0], detail).corners) for kind, s in small.items()) > _TRIANGLE_BUDGET
        ):
            detail -= 1
        meshes = [self._in_space(*kind, facets(kind[0], detail), slots) for kind, slots in small.items()]
        self._small = [joined(meshes)] if meshes else []
        points = [mesh.corners for mesh in self._small]
        points += [bounds(shape) @ self._matrices[slot].T + self._places[slot] for shape, _, slot in self._large]
        self.box = np.array(
            [pick(each.reshape(-1, 3), axis=0) for each in points for pick in (np.min, np.max)]
        ).reshape(-1, 3)
        """Points whose box holds them all."""
        self._focus, self._near = (np.zeros(3), math.nan), list[Facets]()
        self._finder: Finder | None = None

    def _in_space(self, shape: Shape, sensor: bool, mesh: Facets, slots: Any) -> Facets:
        return _placed(_dressed(shape, mesh, sensor), self._matrices[slots], self._places[slots], self._paints[slots])

    def meshes(self, camera: Camera) -> list[Facets]:
        """The large ones are finest round the camera's target, and are made anew when that has gone far."""
        target, radius, (middle, reach) = camera.target.to_array(), camera.radius or 1.0, self._focus
        if self._large and not (0.5 * reach < radius < 2 * reach and np.linalg.norm(target - middle) < reach):
            self._focus, self._near = (target, radius), []
            for shape, sensor, slot in self._large:
                mesh = facets_near(shape, (target - self._places[slot]) @ self._matrices[slot], radius)
                self._near.append(self._in_space(shape, sensor, mesh, [slot]))
        return self._small + self._near

    def shadows(self, world: World, figures: Figures) -> tuple[Any, Array, Array]:
        """Which bodies shade a static or kinematic collider; and every body's placement, flattened onto that."""
        store, shading = store_of(world), np.zeros(len(figures.entities), bool)
        bearing = figures.kinematic & store.table.having(_COLLIDER)
        if figures.kinematic.all() or not (store.statics.size or bearing.any()):
            return shading, figures.matrices, figures.origins
        if self._finder is None or self._finder.version != store.table.version:
            self._finder = Finder(store, np.flatnonzero(bearing))
        self._finder.look(store, ALL_LAYERS)
        light, ground = floor.light_over(Vector(0, 0, 1)), (store.only(Ground) or (0,))[0]
        hits = self._finder.rays(figures.positions, -light / np.linalg.norm(light), math.inf)
        shading = (hits["entity"] != ground) & (hits["normal"] @ light > _STEEPEST) & ~figures.kinematic
        normals = np.where(shading[:, None], hits["normal"], light)
        return shading, *floor.flattened(light, normals, hits["point"], figures.matrices, figures.origins)


def look_of(store: Store) -> tuple[Any, ...]:
    """What changes whenever the statics' picture does."""
    table = store.statics
    shapes = table.pools[_VISUAL["shape"]].shapes if _VISUAL["shape"] in table.pools else ()
    return table, table.version, tuple(shapes), *(table.view(_VISUAL[name]).tobytes() for name in ("shape", "paint"))
