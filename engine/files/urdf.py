"""A link's inertial from a URDF file."""

import math
import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from polhode.engine.algebra.elements import Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.inertia.inertia import Inertia

MAX_BYTES = 64 << 20


def read_urdf(path: FilePath, *, link: str | None = None, merge: bool = False) -> Inertia:
    """A link's inertia in the link's axes. With `merge`, it includes every link held to it by fixed joints.

    `link` may be left out if only one link has an inertial, or with `merge` if one link is the root.
    """
    robot = _parse(path)
    links = {element.get("name", ""): element for element in robot.findall("link")}
    try:
        if len(links) < len(robot.findall("link")):
            names = [element.get("name", "") for element in robot.findall("link")]
            raise ValueError(f"Two links are named {max(names, key=names.count)!r}.")
        name = _choose(robot, links, link, merge)
        group = _fixed_group(robot, name) if merge else {name: (Vector(), Rotor())}
        if unknown := group.keys() - links.keys():
            raise ValueError(f"A fixed joint names the link {min(unknown)!r}, which does not exist.")
        parts = [part.placed(*pose) for each, pose in group.items() if (part := _inertial(links[each]))]
        if not parts:
            raise ValueError(f"The link {name!r} has no inertial with a mass.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return parts[0] if len(parts) == 1 else Inertia.combine(parts)


def _parse(path: FilePath) -> Element:
    text = decode(read_bytes(path, MAX_BYTES), path)
    if "<!ENTITY" in text:
        raise ValueError(f"{path} defines XML entities, which a URDF file may not.")
    try:
        robot = ElementTree.fromstring(re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text))
    except ElementTree.ParseError as error:
        raise ValueError(f"{path} is no valid XML: {error}.") from None
    for element in robot.iter():
        element.tag = element.tag.rpartition("}")[2]
    if robot.tag != "robot":
        raise ValueError(f"{path} is no URDF file: its root is <{robot.tag}>, not <robot>.")
    return robot


def _choose(robot: Element, links: dict[str, Element], link: str | None, merge: bool) -> str:
    if link is not None:
        if link not in links:
            raise ValueError(f"It has no link {link!r}. Its links are: {', '.join(links)}.")
        return link
    children = {child.get("link") for child in robot.findall("joint/child")}
    choices = [n for n, e in links.items() if (n not in children if merge else e.find("inertial") is not None)]
    if not choices:
        raise ValueError("No link has an inertial.")
    if len(choices) > 1:
        raise ValueError(f"Choose a link with --link (in Python, link=): {', '.join(choices)}.")
    return choices[0]


def _numbers(element: Element | None, tag: str, attribute: str, count: int, default: str | None = None) -> list[float]:
    text = default if element is None else element.get(attribute, default)
    if text is None:
        raise ValueError(f"<{tag} {attribute}=...> is missing.")
    try:
        values = [float(word) for word in text.split()]
    except ValueError:
        values = []
    if len(values) != count or not all(map(math.isfinite, values)):
        hint = " Run xacro on the file first." if "$" in text else ""
        raise ValueError(f"<{tag} {attribute}={text!r}> must hold {count} finite number{'s' * (count > 1)}.{hint}")
    return values


def _pose(parent: Element) -> tuple[Vector, Rotor]:
    xyz, rpy = (_numbers(parent.find("origin"), "origin", name, 3, "0 0 0") for name in ("xyz", "rpy"))
    return Vector(*xyz), Rotor.from_euler("xyz", rpy)


def _inertial(link: Element) -> Inertia | None:
    if (inertial := link.find("inertial")) is None:
        return None
    try:
        (mass,) = _numbers(inertial.find("mass"), "mass", "value", 1)
        if mass == 0:  # the usual way to write a link that is only a frame
            return None
        xx, yy, zz, xy, xz, yz = (
            _numbers(inertial.find("inertia"), "inertia", f"i{pair}", 1, None if pair[0] == pair[1] else "0")[0]
            for pair in ("xx", "yy", "zz", "xy", "xz", "yz")
        )
        tensor = [[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]]
        return Inertia.from_tensor(tensor, mass=mass, off_diagonal="tensor").placed(*_pose(inertial))
    except ValueError as error:
        raise ValueError(f"Link {link.get('name')!r}: {error}") from None


def _fixed_group(robot: Element, start: str) -> dict[str, tuple[Vector, Rotor]]:
    """The pose, in the axes of `start`, of each link that fixed joints hold to it, up or down the tree."""
    neighbours: dict[str, list[tuple[str, Vector, Rotor]]] = {}
    for joint in robot.findall("joint[@type='fixed']"):
        ends = [end.get("link", "") for tag in ("parent", "child") if (end := joint.find(tag)) is not None]
        if len(ends) != 2:
            raise ValueError(f"The joint {joint.get('name')!r} needs a parent and a child.")
        position, rotor = _pose(joint)
        neighbours.setdefault(ends[0], []).append((ends[1], position, rotor))
        neighbours.setdefault(ends[1], []).append((ends[0], -(~rotor).rotate(position), ~rotor))
    poses, queue = {start: (Vector(), Rotor())}, [start]
    for name in queue:
        origin, attitude = poses[name]
        for other, position, rotor in neighbours.get(name, ()):
            if other not in poses:
                poses[other] = origin + attitude.rotate(position), attitude * rotor
                queue.append(other)
    return poses
