"""A URDF file's joints as a tree, and its links gathered into bodies."""

import math
import warnings
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.files import audit
from polhode.engine.files.urdf import Robot, joint_ends, numbers, pose_of

Pose = tuple[Vector, Rotor]

_TYPES = ("fixed", "revolute", "continuous", "prismatic", "floating", "planar", "spherical")
MOVING = ("revolute", "continuous", "prismatic")
_IGNORED = (
    "joint/safety_controller",
    "transmission",
    "gazebo",
    "ros2_control",
    "mujoco",
    "link/contact",
)
_USED = {"limit": ("lower", "upper", "effort", "velocity"), "dynamics": ("damping", "friction"), "axis": ("xyz",)}


def within(outer: Pose, inner: Pose) -> Pose:
    return outer[0] + outer[1].rotate(inner[0]), outer[1] * inner[1]


@dataclass
class Branch:
    """A joint."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Pose
    axis: Vector = Vector(1, 0, 0)
    settings: dict[str, Any] = field(default_factory=dict)
    mimic: tuple[str, float, float] | None = None  # its position is that of this joint, times this, plus this
    start: float = 0.0  # the position nearest to zero that its limits allow, and those of the joints that mimic it

    def pose(self, travel: float) -> Pose:
        """Of the child, in the parent's axes."""
        if self.kind == "prismatic":
            return within(self.origin, (travel * self.axis, Rotor()))
        return within(self.origin, (Vector(), Rotor.from_plane_angle(Bivector.from_dual(self.axis), travel)))


def _limits(joint: Element, kind: str, doubts: dict[str, list[str]]) -> dict[str, Any]:
    """The keywords that a <limit> gives. Where it can hardly mean what it says, the joint's name goes among the
    `doubts`.
    """
    limit, name, found = joint.find("limit"), joint.get("name", ""), dict[str, Any]()
    lower, upper, effort, velocity = (numbers(limit, "limit", key, 1, "0")[0] for key in _USED["limit"])
    given = set() if limit is None else set(limit.attrib)
    for key, attribute, value in (("max_effort", "effort", effort), ("max_rate", "velocity", velocity)):
        found[key] = value if value > 0 else math.inf  # exporters write zero for one that nobody chose
        if value < 0:
            doubts.setdefault(f"a negative {attribute} is taken as no limit", []).append(name)
    if kind != "continuous" and {"lower", "upper"} & given and lower <= upper:
        found["limits"] = lower, upper
    elif kind != "continuous" and limit is not None:
        cause = "a lower limit above the upper" if lower > upper else "a lack of lower and upper limits"
        doubts.setdefault(f"{cause} is taken as free travel", []).append(name)
    return found


def _branch(joint: Element, doubts: dict[str, list[str]]) -> Branch:
    def number(tag: str, attribute: str, default: str = "0") -> float:
        return numbers(joint.find(tag), tag, attribute, 1, default)[0]

    kind = joint.get("type", "of none")
    audit.refuse_others([kind], _TYPES, "joint type", {kind: f"Build it from {', '.join(_TYPES)}."})
    parent, child = joint_ends(joint)
    branch = Branch(joint.get("name", ""), kind, parent, child, pose_of(joint))
    if kind in (*MOVING, "planar"):
        axis = Vector(*numbers(joint.find("axis"), "axis", "xyz", 3, "1 0 0"))
        if not abs(axis):
            raise ValueError("Its axis is zero.")
        branch.axis = axis.normalized()
    if kind in MOVING:
        branch.settings = {name: number("dynamics", name) for name in _USED["dynamics"]} | _limits(joint, kind, doubts)
        if (mimic := joint.find("mimic")) is not None:
            branch.mimic = mimic.get("joint", ""), number("mimic", "multiplier", "1"), number("mimic", "offset")
    return branch


def _follow_mimics(branches: list[Branch], doubts: dict[str, list[str]]) -> None:
    """Let each mimic name a joint that mimics none, and give every joint its start."""
    moving = {branch.name: branch for branch in branches if branch.kind in MOVING}
    ranges = {name: branch.settings.get("limits", (-math.inf, math.inf)) for name, branch in moving.items()}
    for branch in moving.values():
        seen = {branch.name}
        while branch.mimic and (leader := moving.get(branch.mimic[0])) and leader.mimic and leader.name not in seen:
            seen.add(leader.name)
            (name, times, plus), (_, factor, offset) = leader.mimic, branch.mimic
            branch.mimic = name, factor * times, factor * plus + offset
        if branch.mimic and (branch.mimic[0] not in moving or branch.mimic[0] in seen):
            doubts.setdefault("<mimic> is ignored, since it leads to no joint that moves", []).append(branch.name)
            branch.mimic = None
        elif branch.mimic and not branch.mimic[1]:
            ranges[branch.name] = branch.settings["limits"] = branch.mimic[2], branch.mimic[2]
            branch.mimic = None
    for branch in moving.values():
        if branch.mimic:
            name, times, plus = branch.mimic
            lower, upper = sorted((limit - plus) / times for limit in ranges[branch.name])
            if (lower := max(lower, ranges[name][0])) <= (upper := min(upper, ranges[name][1])):
                ranges[name] = lower, upper
            else:
                del branch.settings["limits"]
                doubts.setdefault("limits that exclude all that a <mimic> asks are ignored", []).append(branch.name)
    for branch in sorted(moving.values(), key=lambda each: each.mimic is not None):
        lower, upper = ranges[branch.name]
        name, times, plus = branch.mimic or ("", 0.0, 0.0)
        branch.start = times * moving[name].start + plus if branch.mimic else min(max(0.0, lower), upper)


def tree_of(robot: Robot) -> tuple[str, list[Branch]]:
    """The root link, and the joints, each after its parent's. What the motion will leave out is named."""
    children: dict[str, list[Branch]] = {name: [] for name in robot.links}
    parents: dict[str, str] = {}
    doubts: dict[str, list[str]] = {}
    for joint in robot.joints:
        try:
            branch = _branch(joint, doubts)
            if lost := [name for name in (branch.parent, branch.child) if name not in robot.links]:
                raise ValueError(f"It names the link {lost[0]!r}, which does not exist.")
            if branch.child in parents:
                raise ValueError(f"Its child {branch.child!r} is also that of {parents[branch.child]!r}.")
        except ValueError as error:
            raise ValueError(f"Joint {joint.get('name')!r}: {error}") from None
        children[branch.parent].append(branch)
        parents[branch.child] = branch.name
    if len(set(parents.values())) < len(parents):
        raise ValueError(f"Two joints are named {max(parents.values(), key=list(parents.values()).count)!r}.")
    if not robot.links:
        raise ValueError("It has no <link>.")
    roots = [name for name in robot.links if name not in parents]
    if len(roots) != 1:
        raise ValueError(f"A robot has one link that is no joint's child, not {len(roots)}: {', '.join(roots[:8])}")
    branches = list(children[roots[0]])
    for branch in branches:
        branches += children[branch.child]
    if len(branches) < len(parents):
        raise ValueError(f"The joint {min(set(parents.values()) - {b.name for b in branches})!r} is part of a loop.")
    ignored = [f"<{path.rpartition('/')[2]}>" for path in _IGNORED if robot.root.find(path) is not None]
    for tag, used in _USED.items():
        ignored += [f"<{tag} {k}>" for each in robot.root.findall(f"joint/{tag}") for k in each.attrib if k not in used]
    for kind, unused in (("spherical", (*_USED, "mimic")), ("planar", ("limit", "dynamics", "mimic"))):
        ignored += [
            f"<{e.tag}> of a {kind} joint" for e in robot.root.findall(f"joint[@type='{kind}']/*") if e.tag in unused
        ]
    _follow_mimics(branches, doubts)
    for doubt, names in doubts.items():
        warnings.warn(f"{robot.path}: {doubt}, in {audit.listed(names)}.", stacklevel=4)
    audit.name_others(ignored, (), "part", robot.path)
    return roots[0], branches


def bodies_of(robot: Robot, root: str, branches: list[Branch]) -> list[list[str]]:
    """The links of each body, the root's first. A link with no mass is part of any body that it is fixed to."""

    def has_mass(link: str) -> bool:
        mass = robot.links[link].find("inertial/mass")
        return numbers(mass, "mass", "value", 1, "0")[0] != 0

    bodies, home, massive = [[root]], {root: 0}, {0} if has_mass(root) else set()
    for branch in branches:
        if branch.kind == "fixed" and not (has_mass(branch.child) and home[branch.parent] in massive):
            home[branch.child] = home[branch.parent]
        else:
            home[branch.child] = len(bodies)
            bodies.append([])
        bodies[home[branch.child]].append(branch.child)
        massive |= {home[branch.child]} if has_mass(branch.child) else set()
    return bodies
