"""Builds a URDF file's links and joints in a world."""

import copy
import math
import warnings
from collections.abc import Sequence
from typing import Any

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.components.ball_joint import BallJoint
from polhode.engine.components.body import RigidBody
from polhode.engine.components.collisions import Kinematic
from polhode.engine.components.contact import Collider
from polhode.engine.components.gear import Gear
from polhode.engine.components.joint import Joint
from polhode.engine.components.joints import Hinge, PlanarJoint, Slider, Weld
from polhode.engine.components.visual import Visual
from polhode.engine.ecs.robot import Robot, Skeleton
from polhode.engine.ecs.robot_filter import filter_of
from polhode.engine.ecs.world import World
from polhode.engine.files import audit, urdf, urdf_shapes
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.urdf_tree import MOVING, Branch, Pose, bodies_of, tree_of, within
from polhode.engine.inertia.compound import Compound, Part
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.shapes import Sphere
from polhode.engine.storage.spawning import check_each

_TOKEN = 1e-6  # the mass of a link that has none but moves, as a part of the lightest body's
_POINT = Sphere(1e-3)  # stands for a link that has a mass and no moments, since a joint must be able to turn it
_SPECK = 1e-5  # m. A radius of gyration below this is an exporter's rounding of zero.


def _is_point(inertia: Inertia) -> bool:
    return bool(inertia.tensor().trace() < inertia.mass * _SPECK**2)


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
    if branch.kind == "planar":
        return PlanarJoint(child, parent, plane=Bivector.from_dual(axis), point=point)
    if branch.kind == "prismatic":
        return Slider(child, parent, direction=axis, point=point, **branch.settings)
    return Hinge(child, parent, point=point, plane=Bivector.from_dual(axis), **branch.settings)


class _Builder:
    """Reads all of the file before it touches the world."""

    def __init__(self, path: FilePath, base: Pose, fixed: bool, mend: bool) -> None:
        self.source = source = urdf.Robot(decode(read_bytes(path, urdf.MAX_BYTES), path), path, strict=False)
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
        self._widen_points()
        self.scenery = not any(self.inertias)
        if self.scenery:
            warnings.warn(f"{path}: no link has a mass, so the root is Kinematic: nothing pushes it.", stacklevel=3)
        self.fixed = (fixed or self.root == "world") and not self.scenery
        self.anchored = {self.root} if self.fixed else set()
        for branch in self.branches:
            self.anchored |= {branch.child} if branch.kind == "fixed" and branch.parent in self.anchored else set()
        self.looks = [self._looks(*body) for body in zip(self.groups, self.inertias, strict=True)]

    def _widen_points(self) -> None:
        points = [k for k, inertia in enumerate(self.inertias) if inertia and _is_point(inertia)]
        for k, inertia in ((k, each) for k in points if (each := self.inertias[k])):
            self.inertias[k] = _POINT.inertia(mass=inertia.mass).placed(inertia.center, Rotor())
        if points:
            names = audit.listed([self.groups[k][0] for k in points])
            warnings.warn(
                f"{self.source.path}: a link with no moments is taken as a ball of radius 1 mm: {names}.", stacklevel=4
            )

    def _looks(self, links: list[str], inertia: Inertia | None) -> list[object]:
        """What is fixed to the world gets no Collider, so that it may stand on the ground."""
        frames = {link: self.frames[link] for link in links}
        seen, felt = (_shape(self.source, frames, tag) for tag in ("visual", "collision"))
        color = next(filter(None, (urdf_shapes.color_of(self.source, link) for link in links)), None)
        visual = [Visual(shape, color=color) for shape in (seen or felt,) if shape]
        if self.scenery and links[0] == self.root:
            return [*visual, *([Collider(felt)] if felt else []), Kinematic()]
        if not felt or links[0] in self.anchored:
            return [*visual]
        if not inertia:
            message = f"{self.source.path}: the link {links[0]!r} moves but has no mass, so it will touch nothing."
            warnings.warn(message, stacklevel=5)
        return [*visual, *[Collider(felt)] * bool(inertia)]

    def _token(self) -> Inertia:
        lightest = min(filter(None, self.inertias), key=lambda inertia: inertia.mass, default=_POINT.inertia(mass=1))
        radius = math.sqrt(lightest.tensor().trace() / lightest.mass) or 0.01
        return Sphere(radius).inertia(mass=_TOKEN * lightest.mass)

    def build(self, world: World, links: dict[str, int], components: Sequence[object], self_collide: bool) -> Robot:
        """Each entity is in `links` as soon as it is made."""
        for names, inertia, looks in zip(self.groups, self.inertias, self.looks, strict=True):
            given = [copy.deepcopy(each) for each in components] if inertia else []
            unseen = [] if inertia or looks else [Visual(Sphere(1e-6))]
            parts = {type(each): each for each in (*unseen, *looks, *given)}
            entity = world.spawn(RigidBody.from_inertia(inertia or self._token()), *parts.values())
            links.update(dict.fromkeys(names, entity))
        skeleton = Skeleton(self.base, self.branches, [names[0] for names in self.groups], self.frames)
        zero, joints, others = skeleton.place(world, links, self.base, {}, {}), dict[str, Any](), list[Joint]()
        if self.fixed:
            others.append(Weld(links[self.root], point=self.base[0]))
            world.spawn(others[-1])
        frame_only = links[self.root] if self.fixed and not self.inertias[0] else None
        for branch in self.branches:
            child, parent = links[branch.child], links[branch.parent]
            if child != parent and branch.kind != "floating":
                joint = _joint(branch, child, None if parent == frame_only else parent, zero[branch.child])
                world.spawn(joint)
                joints[branch.name], joint._numbers.travel = joint, branch.start
        skeleton.place(world, links, self.base, {branch.name: branch.start for branch in self.branches}, {})
        for branch in self.branches:
            if branch.mimic:
                others.append(Gear(joints[branch.name], joints[branch.mimic[0]], branch.mimic[1]))
                world.spawn(others[-1])
        if passing := filter_of(world, self.source.path, links, self.branches, self_collide):
            world.add(links[self.root], passing)
        moving = tuple(each.get("name", "") for each in self.source.joints if each.get("type") in MOVING)
        return Robot(links, joints, moving, world, skeleton.with_joints([*joints.values(), *others]))


def spawn_robot(
    world: World,
    path: FilePath,
    *,
    fixed: bool = False,
    components: Sequence[object] = (),
    position: Vector = Vector(),
    rotor: Rotor = Rotor(),
    mend: bool = True,
    self_collide: bool = True,
) -> Robot:
    """Build a URDF file in a world, with its root link's frame at `position` and `rotor`.

    The root is held there if `fixed`, or if it is named "world". Every link with a mass gets its own copy of
    `components`. `mend` is as for `read_urdf`. With `Collisions` and `self_collide`, its links meet each other, but for
    those that a joint connects, and those that overlap as it starts.
    """
    checks.instance("world", world, World)
    check_each(checks.instance("components", components, Sequence))
    checks.instance("self_collide", self_collide, bool)
    base = checks.single("position", position, Vector), checks.single("rotor", rotor, Rotor)
    try:
        builder = _Builder(path, base, fixed, mend)
    except ValueError as error:
        raise ValueError(str(error) if str(error).startswith(str(path)) else f"{path}: {error}") from None
    links: dict[str, int] = {}
    try:
        return builder.build(world, links, components, self_collide)
    except ValueError:
        for entity in set(links.values()):
            world.despawn(entity)
        raise
