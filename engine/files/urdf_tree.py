"""A URDF file's joints as a tree, and its links gathered into bodies."""

import math
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.files import audit
from polhode.engine.files.urdf import Robot, joint_ends, numbers, pose_of

Pose = tuple[Vector, Rotor]

_TYPES = ("fixed", "revolute", "continuous", "prismatic", "floating", "spherical")
_IGNORED = (
    "joint/mimic",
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
    """A joint. It starts at the position within its limits that is nearest to zero."""

    name: str
    kind: str
    parent: str
    child: str
    origin: Pose
    axis: Vector = Vector(1, 0, 0)
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def start(self) -> float:
        lower, upper = self.settings.get("limits", (0.0, 0.0))
        return float(min(max(0.0, lower), upper))

    def pose(self, travel: float) -> Pose:
        """Of the child, in the parent's axes."""
        if self.kind == "prismatic":
            return within(self.origin, (travel * self.axis, Rotor()))
        return within(self.origin, (Vector(), Rotor.from_plane_angle(Bivector.from_dual(self.axis), travel)))


def _branch(joint: Element) -> Branch:
    def number(tag: str, attribute: str, default: str = "0") -> float:
        return numbers(joint.find(tag), tag, attribute, 1, default)[0]

    kind = joint.get("type", "of none")
    audit.refuse_others([kind], _TYPES, "joint type", {kind: f"Build it from {', '.join(_TYPES)}."})
    parent, child = joint_ends(joint)
    branch = Branch(joint.get("name", ""), kind, parent, child, pose_of(joint))
    if kind in ("revolute", "continuous", "prismatic"):
        axis = Vector(*numbers(joint.find("axis"), "axis", "xyz", 3, "1 0 0"))
        if not abs(axis):
            raise ValueError("Its axis is zero.")
        branch.axis, branch.settings = axis.normalized(), {name: number("dynamics", name) for name in _USED["dynamics"]}
        # Exporters write zero for an effort or a velocity that nobody chose.
        branch.settings["max_effort"] = abs(number("limit", "effort")) or math.inf
        branch.settings["max_rate"] = abs(number("limit", "velocity")) or math.inf
        if kind != "continuous" and (limit := joint.find("limit")) is not None and {"lower", "upper"} & {*limit.attrib}:
            branch.settings["limits"] = number("limit", "lower"), number("limit", "upper")
    return branch


def tree_of(robot: Robot) -> tuple[str, list[Branch]]:
    """The root link, and the joints, each after its parent's. What the motion will leave out is named."""
    children: dict[str, list[Branch]] = {name: [] for name in robot.links}
    parents: dict[str, str] = {}
    for joint in robot.joints:
        try:
            branch = _branch(joint)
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
    ignored += [
        f"<{e.tag}> of a spherical joint" for e in robot.root.findall("joint[@type='spherical']/*") if e.tag in _USED
    ]
    audit.name_others(ignored, (), "part", robot.path)
    return roots[0], branches


def bodies_of(robot: Robot, root: str, branches: list[Branch]) -> list[list[str]]:
    """The links of each body, the root's first. A link with no mass is part of any body that it is fixed to."""

    def has_mass(link: str) -> bool:
        mass = robot.links[link].find("inertial/mass")
        return numbers(mass, "mass", "value", 1, "0")[0] != 0

    bodies, home = [[root]], {root: 0}
    for branch in branches:
        beside = bodies[home[branch.parent]]
        if branch.kind == "fixed" and not (has_mass(branch.child) and any(map(has_mass, beside))):
            home[branch.child] = home[branch.parent]
        else:
            home[branch.child] = len(bodies)
            bodies.append([])
        bodies[home[branch.child]].append(branch.child)
    return bodies
