"""Writes URDF files."""

from pathlib import Path

BOX = '<geometry><box size="0.1 0.2 0.3"/></geometry>'


def link(name, mass=1.0, at="0 0 0", more="", rpy="0 0 0", i=(0.02, 0.03, 0.04)):
    inertia = '<inertia ixx="{}" iyy="{}" izz="{}"/>'.format(*i)
    inertial = f'<inertial><origin xyz="{at}" rpy="{rpy}"/><mass value="{mass}"/>{inertia}</inertial>' if mass else ""
    return f'<link name="{name}">{inertial}{more}</link>'


def joint(kind, parent, child, at="0 0 0", axis="0 1 0", more="", rpy="0 0 0"):
    ends = f'<parent link="{parent}"/><child link="{child}"/><origin xyz="{at}" rpy="{rpy}"/>'
    axis = f'<axis xyz="{axis}"/>' * (kind != "spherical")
    return f'<joint name="to_{child}" type="{kind}">{ends}{axis}{more}</joint>'


def written(*parts, path="a.urdf"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f'<robot name="r">{"".join(parts)}</robot>')
    return path


def felt(shape, at="0 0 0", rpy="0 0 0"):
    return f'<collision><origin xyz="{at}" rpy="{rpy}"/><geometry><{shape}/></geometry></collision>'


def limit(lower, upper, effort=100):
    return f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="30"/>'


def quadruped():
    """12 kg, with legs of two 0.2 m links. Each foot is a placeholder of 0.1 g."""
    parts = [link("trunk", 8, more=felt('box size="0.5 0.18 0.1"'), i=(0.03, 0.17, 0.19))]
    for name, x, y in (("fl", 0.2, 0.13), ("fr", 0.2, -0.13), ("hl", -0.2, 0.13), ("hr", -0.2, -0.13)):
        for bone, mass in (("thigh", 0.8), ("shin", 0.2)):
            bar = felt('box size="0.02 0.02 0.16"', "0 0 -0.1")
            parts.append(link(f"{name}_{bone}", mass, "0 0 -0.1", bar, i=(mass / 300, mass / 300, mass / 9000)))
        parts += [
            link(f"{name}_foot", 1e-4, more=felt('sphere radius="0.025"'), i=(1e-8,) * 3),
            joint("revolute", "trunk", f"{name}_thigh", f"{x} {y} 0", more=limit(-1, 2, 35)),
            joint("revolute", f"{name}_thigh", f"{name}_shin", "0 0 -0.2", more=limit(-2.6, -0.3, 35)),
            joint("fixed", f"{name}_shin", f"{name}_foot", "0 0 -0.2"),
        ]
    return written(*parts)


def gripper():
    """A hand on a vertical rail. Its right finger mimics the left."""
    finger = {"more": felt('box size="0.04 0.01 0.08"'), "i": (3e-5, 4e-5, 1e-5)}
    mimic = '<mimic joint="to_left" multiplier="-1"/>'
    return written(
        *(link("world", 0), link("hand", 1), link("left", 0.05, **finger), link("right", 0.05, **finger)),
        joint("prismatic", "world", "hand", "0 0 0.1", "0 0 1", limit(0, 0.5)),
        joint("prismatic", "hand", "left", "0 -0.06 -0.05", "0 1 0", limit(0, 0.05, 40)),
        joint("prismatic", "hand", "right", "0 0.06 -0.05", "0 1 0", limit(-0.05, 0) + mimic),
    )


def car():
    """Its wheelbase is 1 m, and its track 0.4 m. The knuckles of the front wheels have no mass."""
    parts, tyre = [link("body", 20, i=(0.5, 2, 2.3))], felt('sphere radius="0.1"')
    for name, y in (("left", 0.2), ("right", -0.2)):
        parts += [link(f"{name}_{axle}", 1, more=tyre, i=(0.004,) * 3) for axle in ("front", "rear")]
        parts += [
            link(f"{name}_knuckle", 0),
            joint("revolute", "body", f"{name}_knuckle", f"0.5 {y} 0", "0 0 1", limit(-1, 1)),
            joint("continuous", f"{name}_knuckle", f"{name}_front"),
            joint("continuous", "body", f"{name}_rear", f"-0.5 {y} 0"),
        ]
    return written(*parts)
