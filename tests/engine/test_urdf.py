from pathlib import Path

import numpy as np
import pytest

from polhode.engine import read_urdf

YAW = '<origin rpy="0 0 1.5707963267948966"/>'


def link(name, moments=(1, 2, 2.5), origin="", mass=3, ixy=0):
    xx, yy, zz = moments
    inertia = f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}" ixy="{ixy}" ixz="0" iyz="0"/>'
    return f'<link name="{name}"><inertial>{origin}<mass value="{mass}"/>{inertia}</inertial></link>'


def joint(parent, child, origin, kind="fixed"):
    return f'<joint name="j{child}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>{origin}</joint>'


def read(*parts, encoding="utf-8", **options):
    Path("r.urdf").write_text(
        f'<?xml version="1.0" encoding="utf-8"?><robot name="r">{"".join(parts)}</robot>', encoding
    )
    return read_urdf("r.urdf", **options)


def test_the_origin_turns_the_tensor():
    np.testing.assert_allclose(read(link("a", origin=YAW)).tensor(), np.diag([2, 1, 2.5]), atol=1e-15)
    assert read(link("a", ixy=0.1), encoding="utf-16").tensor().tolist() == [[1, 0.1, 0], [0.1, 2, 0], [0, 0, 2.5]]
    roll_then_yaw = '<origin rpy="1.5707963267948966 0 1.5707963267948966"/>'
    np.testing.assert_allclose(read(link("a", origin=roll_then_yaw)).tensor(), np.diag([2.5, 1, 2]), atol=1e-15)


@pytest.mark.parametrize(("start", "height"), [(None, 0), ("up", -1)])
def test_fixed_joints_merge(start, height):
    merged = read(
        '<link name="base"/>',
        *(link(name, (2, 2, 2)) for name in ("up", "down", "wheel")),
        joint("base", "up", '<origin xyz="0 0 1" rpy="0 0 1"/>'),
        joint("up", "down", '<origin xyz="0 0 -2"/>'),
        joint("base", "wheel", "", "continuous"),
        link=start,
        merge=True,
    )
    np.testing.assert_allclose(merged.tensor(), np.diag([10, 10, 4]), atol=1e-14)
    assert merged.center.z == pytest.approx(height)


@pytest.mark.parametrize(
    ("parts", "options", "message"),
    [
        ([link("forearm", (1, 1, 3))], {}, "Link 'forearm'.*impossible"),
        ([link("a", mass=-1)], {}, "Link 'a': mass must be positive"),
        ([link("a", mass="${m}")], {}, "xacro"),
        ([link("a"), link("b")], {}, "--link.*a, b"),
        ([link("a"), link("a")], {}, "Two links"),
        ([link("a")], {"link": "c"}, "no link 'c'"),
        (['<link name="a"/>'], {"link": "a"}, "no inertial"),
        (["<link"], {}, "no valid XML"),
    ],
)
def test_refusals(parts, options, message):
    with pytest.raises(ValueError, match=message):
        read(*parts, **options)


def test_a_plate_printed_to_six_digits_is_valid():
    moments = read(link("plate", (0.0833333, 0.0833333, 0.166667))).principal().moments
    assert moments.i12 == pytest.approx(moments.i23 + moments.i31, rel=1e-12)


def test_a_quaternion_turns_the_tensor_too():
    turned = read(link("a", origin='<origin quat_xyzw="0 0 0.70710678 0.70710678"/>'))
    np.testing.assert_allclose(turned.tensor(), np.diag([2, 1, 2.5]), atol=1e-12)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ([link("a"), '<xacro:wheel n="left"/>'], r"xacro r\.urdf > "),
        ([link("a"), '<x:include xmlns:x="http://www.ros.org/wiki/xacro"/>'], "Expand them first"),
        ([link("a", origin='<origin ryp="0 0 1"/>')], "<origin ryp>"),
        ([link("a", origin='<origin rpy="0 0 1" quat_xyzw="0 0 0 1"/>')], "both rpy and quat_xyzw"),
        ([link("a", origin=YAW + YAW)], "more than one <origin>"),
        ([link("a"), link("b"), joint("a", "b", "", "Fixed")], "joint type Fixed"),
    ],
)
def test_what_would_change_the_answer_is_refused_by_name(parts, message):
    with pytest.raises(ValueError, match=message):
        read(*parts, merge=True)


def test_a_misspelt_element_is_named():
    with pytest.warns(UserWarning, match="<intertial> is ignored"):
        read(link("a"), '<link name="b"><intertial/></link>', joint("a", "b", ""), merge=True)


def test_an_impossible_tensor_is_mended_if_it_is_tiny_or_if_asked():
    with pytest.warns(UserWarning, match="'a' has an impossible tensor"):
        assert (
            read(link("a", (1e-6, 1e-6, 9e-6), mass=1e-6), link("b"), joint("a", "b", ""), merge=True).mass == 3.000001
        )
    with pytest.raises(ValueError, match="--mend"):
        read(link("a", (1, 1, 3)), link("b"), joint("a", "b", ""), merge=True)
    with pytest.warns(UserWarning, match="changed by 0.5"):
        assert read(link("a", (1, 1, 3)), mend=True).tensor().diagonal() == pytest.approx([1.5, 1.5, 3])
