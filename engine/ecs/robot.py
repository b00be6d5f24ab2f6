"""A robot in a world: its joints as arrays, and its return to a start."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array
from polhode.engine.columns.layout import APPLIED
from polhode.engine.columns.schema import CHANGING, schema_of
from polhode.engine.components import linkage
from polhode.engine.components.body import AngularState, RigidBody
from polhode.engine.components.contact import Collider
from polhode.engine.components.gear import Gear
from polhode.engine.components.joint import Joint, copy_geometry
from polhode.engine.ecs.joint_array import JointArray, goal_of, one_for_each
from polhode.engine.ecs.world import World, store_of
from polhode.engine.files.urdf_tree import Branch, Pose, within
from polhode.engine.storage.posing import check_within

_MEMORY = [column for kind in (schema_of(Collider), APPLIED) for column in kind.fields if column.role in CHANGING]


@dataclass(frozen=True)
class Skeleton:
    """A robot as it was spawned."""

    base: Pose
    branches: list[Branch]  # each after its parent's
    heads: list[str]  # the link whose axes are each body's own; the root is the first
    frames: dict[str, Pose]  # of every link, in those axes
    joints: tuple[tuple[Joint, Vector, Rotor], ...] = ()  # each with its `anchor` and its `other_frame`

    def with_joints(self, joints: list[Joint]) -> Self:
        return replace(self, joints=tuple((j, j._numbers.anchor, j._numbers.other_frame) for j in joints))

    def place(
        self,
        world: World,
        links: dict[str, int],
        base: Pose,
        positions: Mapping[str, float],
        rates: Mapping[str, float],
    ) -> dict[str, Pose]:
        """Pose the bodies, with the root at rest. A joint that is not named is at zero. Returns each link's frame."""
        poses, motions = {self.heads[0]: base}, {self.heads[0]: (Bivector(), Vector())}  # Ω, and v at the link's origin
        for branch in self.branches:
            above, (spin, velocity) = poses[branch.parent], motions[branch.parent]
            origin, rotor = poses[branch.child] = within(above, branch.pose(positions.get(branch.name, 0.0)))
            along, velocity = (
                rates.get(branch.name, 0.0) * rotor.rotate(branch.axis),
                velocity + (origin - above[0] | spin),
            )
            slides = branch.kind == "prismatic"
            motions[branch.child] = (spin, velocity + along) if slides else (spin + Bivector.from_dual(along), velocity)
        for link in self.heads:
            body, (origin, rotor), (spin, velocity) = world.get(links[link], RigidBody), poses[link], motions[link]
            body.own_rotor = rotor
            body.position = origin - body.rotor.rotate(body.point_from_own(Vector()))
            body.velocity = velocity + (body.position - origin | spin)
            omega = (~body.rotor).rotate(spin).to_array() * (body.moments.to_array() > 0)
            world.get(links[link], AngularState).omega = Bivector.from_array(omega)
        return poses


@dataclass(frozen=True)
class Robot:
    """What `spawn_robot` made, by the names in the file."""

    links: dict[str, int]
    """Each link's entity. A link with no mass shares that of the link that it is fixed to."""
    joints: dict[str, Any]
    """Each `Hinge`, `Slider`, `BallJoint`, `PlanarJoint` and `Weld`."""
    moving: tuple[str, ...]
    """The names of its hinges and sliders, in the file's order. The arrays follow it."""
    _world: World = field(repr=False)
    _skeleton: Skeleton = field(repr=False)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """The world goes first, so that the copy has the joints of the world's copy."""
        copy.deepcopy(self._world, memo)
        return replace(self, **copy.deepcopy({each.name: getattr(self, each.name) for each in fields(self)}, memo))

    def pose(self, link: str) -> tuple[Rotor, Vector]:
        """The attitude and the origin of a link's frame, in space."""
        if link not in self.links:
            raise ValueError(f"The robot has no link {link!r}. Its links are: {', '.join(self.links)}.")
        body, (origin, rotor) = self._world.get(self.links[link], RigidBody), self._skeleton.frames[link]
        return body.own_rotor * rotor, body.position + body.rotor.rotate(body.point_from_own(origin))

    @cached_property
    def _array(self) -> JointArray:
        return JointArray(self.joints[name] for name in self.moving)

    @cached_property
    def _motors(self) -> tuple[JointArray, list[int]]:
        """Those that mimic no other, and their places among those that move."""
        mimics = {branch.name for branch in self._skeleton.branches if branch.mimic}
        places = [k for k, name in enumerate(self.moving) if name not in mimics]
        return JointArray(self.joints[self.moving[k]] for k in places), places

    @property
    def joint_positions(self) -> Array:
        """The angles in radians, and the displacements in metres. This is a copy: set them with `reset`."""
        return self._array.positions

    @property
    def joint_rates(self) -> Array:
        """In rad/s and m/s."""
        return self._array.rates

    @property
    def joint_efforts(self) -> Array:
        """The motors' means over the last tick, or frame of `advance`, in N m and N."""
        return self._array.efforts

    def _by_name(self, label: str, values: ArrayLike) -> dict[str, float]:
        return dict(zip(self.moving, one_for_each(label, values, len(self.moving)).tolist(), strict=True))

    def drive(
        self, *, position: ArrayLike | None = None, rate: ArrayLike | None = None, effort: ArrayLike | None = None
    ) -> None:
        """Set one of these for all the motors. A joint that mimics another has none, so its value is passed over."""
        (key, values), (motors, places) = goal_of(position, rate, effort, len(self.moving)), self._motors
        motors.drive(**{key: values[places]})

    def reset(
        self,
        *,
        joint_positions: ArrayLike | None = None,
        joint_rates: ArrayLike | None = None,
        position: Vector | None = None,
        rotor: Rotor | None = None,
    ) -> None:
        """Start it afresh, with its root at rest and its motors off. What is left out is as it was spawned.

        Nothing of its past remains, so the same commands then give the same bits. A joint that mimics another follows
        that.
        """
        skeleton, store = self._skeleton, store_of(self._world)
        base = (
            skeleton.base[0] if position is None else checks.single("position", position, Vector),
            skeleton.base[1] if rotor is None else checks.single("rotor", rotor, Rotor),
        )
        positions, rates = self._start(joint_positions, joint_rates)
        table, entities = store.settled(), sorted(set(self.links.values()))
        lost = [f"link {name!r}" for name, entity in self.links.items() if entity not in table.slots]
        if lost := lost + [f"joint {joint}" for joint, *_ in skeleton.joints if joint._home is not store.joints]:
            raise ValueError(f"The robot cannot be reset: its {lost[0]} has been deleted. Spawn it again.")
        skeleton.place(self._world, self.links, base, positions, rates)
        self._restart_joints(base, positions)
        for column in _MEMORY:
            table.view(column)[:, [table.slots[entity] for entity in entities]] = 0
        store.contacts.forget_about(entities)

    def _start(self, positions: ArrayLike | None, rates: ArrayLike | None) -> tuple[dict[str, float], dict[str, float]]:
        branches = [branch for branch in self._skeleton.branches if branch.name in self.moving]
        travels = (
            {b.name: b.start for b in branches} if positions is None else self._by_name("joint_positions", positions)
        )
        speeds = self._by_name("joint_rates", 0.0 if rates is None else rates)
        for branch in branches:
            if branch.mimic:
                leader, times, plus = branch.mimic
                travels[branch.name], speeds[branch.name] = times * travels[leader] + plus, times * speeds[leader]
            check_within(f"the joint {branch.name!r}", self.joints[branch.name].limits, travels[branch.name])
        return travels, speeds

    def _restart_joints(self, base: Pose, positions: dict[str, float]) -> None:
        """Those that hold it to the fixed world go along with its base."""
        spawned = self._skeleton.base
        turn = base[1] * ~spawned[1]
        for joint, anchor, frame in self._skeleton.joints:
            for each in (joint, *joint._parts):
                each._forget()
                each._numbers.mode, each._numbers.goal = linkage.OFF, 0.0
            if joint.other is None:
                moved = base[0] + turn.rotate(anchor - spawned[0]), turn * frame
                joint._numbers.anchor, joint._numbers.other_frame = (anchor, frame) if base == spawned else moved
        for name, travel in positions.items():
            self.joints[name]._numbers.travel = travel
        for gear in (joint for _, joint in store_of(self._world).joints.whole() if isinstance(joint, Gear)):
            for half, joint in gear._halves():
                if any(joint is each for each in self.joints.values()):
                    copy_geometry(joint, half)
                    half._numbers.travel = joint._numbers.travel
