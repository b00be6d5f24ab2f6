"""Builds a URDF file's links and joints in a world."""

import copy
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components.body import RigidBody
from polhode.engine.components.contact import Collider
from polhode.engine.components.joint import Joint
from polhode.engine.components.joints import BallJoint, Hinge, Slider, Weld
from polhode.engine.components.visual import Visual
from polhode.engine.ecs.world import World
from polhode.engine.files import urdf, urdf_shapes
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.urdf_tree import Branch, Pose, bodies_of, tree_of, within
from polhode.engine.inertia.compound import Compound, Part
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.shapes import Sphere
from polhode.engine.storage.spawning import check_each

_TOKEN = 1e-6  # the mass of a link that has none but moves, as a part of the lightest body's


@dataclass(frozen=True)
class Robot:
    """What `spawn_robot` made, by the names in the file."""

    links: dict[str, int]
    """Each link's entity. A link with no mass shares that of the link that it is fixed to."""
    joints: dict[str, Any]
    """Each `Hinge`, `Slider`, `BallJoint` and `Weld`."""
    _world: World = field(repr=False)
    _frames: dict[str, Pose] = field(repr=False)  # in the own axes of each link's body

    def pose(self, link: str) -> tuple[Rotor, Vector]:
        """The attitude and the origin of a link's frame, in space."""
        if link not in self.links:
            raise ValueError(f"The robot has no link {link!r}. Its links are: {', '.join(self.links)}.")
        body, (origin, rotor) = self._world.get(self.links[link], RigidBody), self._frames[link]
        return body.own_rotor * rotor, body.position + body.rotor.rotate(body.point_from_own(origin))


def _shape(source: urdf.Robot, frames: dict[str, Pose], tag: str) -> Compound | None:
    parts = [
        Part(part.shape, *within(pose, (part.position, part.rotor)))
        for link, pose in frames.items()
        for part in urdf_shapes.parts_of(source, link, tag)
    ]
    return Compound(*parts) if parts else None


def _joint(branch: Branch, child: int, parent: int | None, pose: Pose) -> Joint:
    point, axis = pose[0], pose[1].rotate(branch.axis)
    if branch.kind in ("fixed", "spherical"):
        return (Weld if branch.kind == "fixed" else BallJoint)(child, parent, point=point)
    if branch.kind == "prismatic":
        return Slider(child, parent, direction=axis, point=point, **branch.settings)
    return Hinge(child, parent, point=point, plane=Bivector.from_dual(axis), **branch.settings)


class _Builder:
    """Reads all of the file before it touches the world."""

    def __init__(self, path: FilePath, base: Pose, fixed: bool, mend: bool) -> None:
        self.source = source = urdf.Robot(decode(read_bytes(path, urdf.MAX_BYTES), path), path)
        self.root, self.branches = tree_of(source)
        self.groups, self.base = bodies_of(source, self.root, self.branches), base
        self.frames = {links[0]: (Vector(), Rotor()) for links in self.groups}
        for branch in self.branches:
            self.frames.setdefault(branch.child, within(self.frames[branch.parent], branch.origin))
            try:
                _joint(branch, 1, None, base)
            except ValueError as error:
                raise ValueError(f"Joint {branch.name!r}: {error}") from None
        self.inertias = [source.inertia({link: self.frames[link] for link in links}, mend) for links in self.groups]
        if not any(self.inertias):
            raise ValueError("No link has an inertial with a mass.")
        self.fixed = fixed or self.root == "world"
        self.anchored = {self.root} if self.fixed else set()
        for branch in self.branches:
            self.anchored |= {branch.child} if branch.kind == "fixed" and branch.parent in self.anchored else set()
        self.looks = [self._looks(*body) for body in zip(self.groups, self.inertias, strict=True)]

    def _looks(self, links: list[str], inertia: Inertia | None) -> list[object]:
        """What is fixed to the world gets no Collider, so that it may stand on the ground."""
        frames = {link: self.frames[link] for link in links}
        seen, felt = (_shape(self.source, frames, tag) for tag in ("visual", "collision"))
        color = next(filter(None, (urdf_shapes.color_of(self.source, link) for link in links)), None)
        visual = [Visual(shape, color=color) for shape in (seen or felt,) if shape]
        if not felt or links[0] in self.anchored:
            return [*visual]
        if not inertia:
            message = f"{self.source.path}: the link {links[0]!r} moves but has no mass, so it will touch nothing."
            warnings.warn(message, stacklevel=5)
        return [*visual, *[Collider(felt)] * bool(inertia)]

    def _token(self) -> Inertia:
        lightest = min(filter(None, self.inertias), key=lambda inertia: inertia.mass)
        radius = math.sqrt(lightest.tensor().trace() / lightest.mass) or 0.01
        return Sphere(radius).inertia(mass=_TOKEN * lightest.mass)

    def _poses(self, started: bool) -> dict[str, Pose]:
        poses = {self.root: self.base}
        for branch in self.branches:
            poses[branch.child] = within(poses[branch.parent], branch.pose(branch.start * started))
        return poses

    def _place(self, world: World, links: dict[str, int], poses: dict[str, Pose]) -> None:
        for first, *_ in self.groups:
            body, (origin, rotor) = world.get(links[first], RigidBody), poses[first]
            body.own_rotor = rotor
            body.position = origin - body.rotor.rotate(body.point_from_own(Vector()))

    def build(self, world: World, links: dict[str, int], components: Sequence[object]) -> Robot:
        """Each entity is in `links` as soon as it is made."""
        for names, inertia, looks in zip(self.groups, self.inertias, self.looks, strict=True):
            given = [copy.deepcopy(each) for each in components] if inertia else []
            unseen = [] if inertia or looks else [Visual(Sphere(1e-6))]
            parts = {type(each): each for each in (*unseen, *looks, *given)}
            entity = world.spawn(RigidBody.from_inertia(inertia or self._token()), *parts.values())
            links.update(dict.fromkeys(names, entity))
        zero, joints = self._poses(started=False), {}
        self._place(world, links, zero)
        if self.fixed:
            world.spawn(Weld(links[self.root], point=self.base[0]))
        frame_only = links[self.root] if self.fixed and not self.inertias[0] else None
        for branch in self.branches:
            child, parent = links[branch.child], links[branch.parent]
            if child != parent and branch.kind != "floating":
                joint = _joint(branch, child, None if parent == frame_only else parent, zero[branch.child])
                world.spawn(joint)
                joints[branch.name], joint._numbers.travel = joint, branch.start
        self._place(world, links, self._poses(started=True))
        return Robot(links, joints, world, self.frames)


def spawn_robot(
    world: World,
    path: FilePath,
    *,
    fixed: bool = False,
    components: Sequence[object] = (),
    position: Vector = Vector(),
    rotor: Rotor = Rotor(),
    mend: bool = False,
) -> Robot:
    """Build a URDF file in a world, with its root link's frame at `position` and `rotor`.

    The root is held there if `fixed`, or if it is named "world". Every link with a mass gets its own copy of
    `components`. `mend` is as for `read_urdf`.
    """
    checks.instance("world", world, World)
    check_each(checks.instance("components", components, Sequence))
    base = checks.single("position", position, Vector), checks.single("rotor", rotor, Rotor)
    try:
        builder = _Builder(path, base, fixed, mend)
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None
    links: dict[str, int] = {}
    try:
        return builder.build(world, links, components)
    except ValueError:
        for entity in set(links.values()):
            world.despawn(entity)
        raise
