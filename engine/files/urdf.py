"""The links and joints of a URDF file, and their inertia."""

import math
import warnings
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.markup import parse_as_ros
from polhode.engine.files.urdf_packages import Finder
from polhode.engine.inertia.inertia import Inertia, tensor_of

MAX_BYTES = 64 << 20
MAX_LINKS = 2000  # a humanoid with both its hands has under 200
_NEGLIGIBLE = 1e-3  # a placeholder may be mended unasked if that changes the whole tensor by less than this
_JOINT_TYPES = ("fixed", "revolute", "continuous", "prismatic", "floating", "planar", "spherical")
# For each element that bears on the inertia: its attributes, and its children.
_KNOWN = {
    "robot": ("name version schemaLocation", "link joint material gazebo transmission ros2_control sensor mujoco"),
    "link": ("name type", "inertial visual collision contact material sensor self_collision_checking"),
    "joint": ("name type dont_collapse", "parent child origin axis limit dynamics mimic safety_controller calibration"),
    "inertial": ("", "origin mass inertia"),
    "origin": ("xyz rpy quat_xyzw", ""),
    "mass": ("value", ""),
    "inertia": ("ixx ixy ixz iyy iyz izz", ""),
}
_REPEATABLE = ("link", "joint", "visual", "collision")


def read_urdf(path: FilePath, *, link: str | None = None, merge: bool = False, mend: bool = False) -> Inertia:
    """A link's inertia in the link's axes. With `merge`, it includes every link held to it by fixed joints.

    `link` may be left out if only one link has an inertial, or with `merge` if one link is the root. With `mend`,
    a tensor that no body can have becomes the nearest possible one, with a warning.
    """
    text = decode(read_bytes(path, MAX_BYTES), path)
    try:
        robot = Robot(text, path)
        name = robot.choose(link, merge)
        inertia = robot.inertia(robot.fixed_group(name) if merge else {name: (Vector(), Rotor())}, mend)
        if inertia is None:
            raise ValueError(f"The link {name!r} has no inertial with a mass.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return inertia


def numbers(element: Element | None, tag: str, attribute: str, count: int, default: str | None = None) -> list[float]:
    text = default if element is None else element.get(attribute, default)
    if text is None:
        raise ValueError(f"<{tag} {attribute}=...> is missing.")
    try:
        values = [float(word) for word in text.split() if "_" not in word]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        hint = " Run xacro on the file first." if "$" in text else ""
        raise ValueError(f"<{tag} {attribute}={text!r}> must hold {count} finite number{'s' * (count > 1)}.{hint}")
    return values


def pose_of(parent: Element) -> tuple[Vector, Rotor]:
    origin = parent.find("origin")
    xyz, rpy = (numbers(origin, "origin", name, 3, "0 0 0") for name in ("xyz", "rpy"))
    if origin is None or "quat_xyzw" not in origin.attrib:
        return Vector(*xyz), Rotor.from_euler("xyz", rpy)
    if any(rpy):
        raise ValueError("An <origin> has both rpy and quat_xyzw. Give one.")
    return Vector(*xyz), Rotor.from_quaternion(numbers(origin, "origin", "quat_xyzw", 4), scalar_first=False)


def joint_ends(joint: Element) -> list[str]:
    """The parent, then the child."""
    ends = [end.get("link", "") for tag in ("parent", "child") if (end := joint.find(tag)) is not None]
    if len(ends) != 2:
        raise ValueError(f"The joint {joint.get('name')!r} needs a parent and a child.")
    return ends


class Robot:
    def __init__(self, text: str, path: FilePath, strict: bool = True) -> None:
        """Unless it is `strict`, what urdfdom passes over in an inertial or an origin is only named."""
        self.path, self._strict, root = path, strict, parse_as_ros(text)
        spaces = {
            key[6:]
            for each in root.iter()
            for key, uri in each.attrib.items()
            if key[:6] == "xmlns:" and "xacro" in uri
        }
        if any(each.tag.rpartition(":")[0] in {"xacro", *spaces} for each in root.iter()):
            raise ValueError(f"It has xacro's macros. Expand them first: xacro {path} > expanded.urdf")
        if root.tag != "robot":
            raise ValueError(f"It is no URDF file: its root is <{root.tag}>, not <robot>.")
        audit.name_others([root.get("version", "1.0")], ("1", "1.0", "1.1", "1.2"), "URDF version", path)
        audit.name_others(self._unknown(root), (), "part", path)
        self.root, self.joints = root, root.findall("joint")
        if (count := len(root.findall("link"))) > MAX_LINKS:
            raise ValueError(f"It has {count:,} links, and the limit is {MAX_LINKS:,}.")
        self.find_file, self.materials = Finder(Path(path)), dict[str | None, list[Element]]()
        for material in root.iter("material"):
            self.materials.setdefault(material.get("name"), []).extend([material] * len(material.findall("color")[:1]))
        self.links = {element.get("name", ""): element for element in root.findall("link")}
        if len(self.links) < len(names := [element.get("name", "") for element in root.findall("link")]):
            raise ValueError(f"Two links are named {max(names, key=names.count)!r}.")

    def _unknown(self, element: Element) -> list[str]:
        """Within an inertial or an origin, nothing unknown can be harmless."""
        attributes, children = (names.split() for names in _KNOWN[element.tag])
        keys = [key for key in element.attrib if not key.startswith("xmlns")]
        found = [f"<{element.tag} {key}>" for key in keys if key.removeprefix("xsi:") not in attributes]
        found += [f"<{child.tag}>" for child in element if child.tag not in children]
        if self._strict and element.tag not in ("robot", "link", "joint"):
            audit.refuse_others(found, (), "part", dict.fromkeys(found, "Correct it, or remove it."))
        known = [child for child in element if child.tag in children and child.tag in _KNOWN]
        for tag in sorted({child.tag for child in known} - set(_REPEATABLE)):
            if len(element.findall(tag)) > 1 and self._strict:
                raise ValueError(f"The {element.tag} {element.get('name', '')} has more than one <{tag}>.")
            found += [f"a second <{tag}>"] * (len(element.findall(tag)) > 1)
        return found + [name for child in known for name in self._unknown(child)]

    def choose(self, link: str | None, merge: bool) -> str:
        if link is not None:
            if link not in self.links:
                raise ValueError(f"It has no link {link!r}. Its links are: {', '.join(self.links)}.")
            return link
        children = {child.get("link") for child in self.root.findall("joint/child")}
        choices = [n for n, e in self.links.items() if (n not in children if merge else e.find("inertial") is not None)]
        if not choices:
            raise ValueError("No link has an inertial.")
        if len(choices) > 1:
            raise ValueError(f"Choose a link with --link (in Python, link=): {', '.join(choices)}.")
        return choices[0]

    def fixed_group(self, start: str) -> dict[str, tuple[Vector, Rotor]]:
        """The pose, in the axes of `start`, of each link that fixed joints hold to it, up or down the tree."""
        kinds = [joint.get("type", "of none") for joint in self.joints]
        audit.refuse_others(
            kinds, _JOINT_TYPES, "joint type", dict.fromkeys(kinds, f"Use one of {', '.join(_JOINT_TYPES)}.")
        )
        neighbours: dict[str, list[tuple[str, Vector, Rotor]]] = {}
        for joint in self.root.findall("joint[@type='fixed']"):
            (parent, child), (position, rotor) = joint_ends(joint), pose_of(joint)
            neighbours.setdefault(parent, []).append((child, position, rotor))
            neighbours.setdefault(child, []).append((parent, -(~rotor).rotate(position), ~rotor))
        poses, queue = {start: (Vector(), Rotor())}, [start]
        for name in queue:
            origin, attitude = poses[name]
            for other, position, rotor in neighbours.get(name, ()):
                if other not in poses:
                    poses[other] = origin + attitude.rotate(position), attitude * rotor
                    queue.append(other)
        if unknown := poses.keys() - self.links.keys():
            raise ValueError(f"A fixed joint names the link {min(unknown)!r}, which does not exist.")
        return poses

    def inertia(self, group: dict[str, tuple[Vector, Rotor]], mend: bool) -> Inertia | None:
        """Of links at these poses, together. None if they have no mass."""
        found = {name: part for name in group if (part := _inertial(self.links[name]))}
        parts = [part.placed(*group[name]) for name, (part, _, _) in found.items()]
        if not parts:
            return None
        whole = parts[0] if len(parts) == 1 else Inertia.combine(parts)
        for name, (_, change, fault) in found.items():
            if fault and not mend and change > _NEGLIGIBLE * np.abs(whole.tensor()).max():
                raise ValueError(
                    f"Link {name!r}: {fault} To use the nearest possible one, pass --mend (in Python, mend=True)."
                )
            if fault:
                message = (
                    f"{self.path}: the link {name!r} has an impossible tensor, which was changed by {change:.2g} kg m²."
                )
                warnings.warn(message, stacklevel=3)
        return whole


def _inertial(link: Element) -> tuple[Inertia, float, str] | None:
    """A link's inertia; and if its tensor had to be mended, by how much and why."""
    if (inertial := link.find("inertial")) is None:
        return None
    try:
        (mass,) = numbers(inertial.find("mass"), "mass", "value", 1)
        if mass == 0:  # the usual way to write a link that is only a frame
            return None
        xx, yy, zz, xy, xz, yz = (
            numbers(inertial.find("inertia"), "inertia", f"i{pair}", 1, None if pair[0] == pair[1] else "0")[0]
            for pair in ("xx", "yy", "zz", "xy", "xz", "yz")
        )
        given, pose = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]), pose_of(inertial)
        try:
            return Inertia.from_tensor(given, mass=mass, off_diagonal="tensor").placed(*pose), 0.0, ""
        except ValueError as fault:  # the second moments of a real body are never negative
            spreads, axes = np.linalg.eigh(np.trace(given) / 2 * np.eye(3) - given)
            tensor = tensor_of(axes * np.maximum(spreads, 0) @ axes.T)
            mended = Inertia.from_tensor(tensor, mass=mass, off_diagonal="tensor")
            return mended.placed(*pose), float(np.abs(tensor - given).max()), str(fault)
    except ValueError as error:
        raise ValueError(f"Link {link.get('name')!r}: {error}") from None
