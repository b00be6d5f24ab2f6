import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation, Slerp

from polhode.engine import Bivector, Rotor, Vector
from polhode.engine.testing import assert_same_rotation
from support import E12, X, Y, Z, close, rotors, vectors


@given(rotors, rotors, vectors)
def test_conversions_match_scipy(rotor, other, v):
    scipy = Rotation.from_quat([-rotor.e23, -rotor.e31, -rotor.e12, rotor.scalar])
    np.testing.assert_allclose(rotor.rotate(v).to_array(), scipy.apply(v.to_array()), atol=1e-12)
    np.testing.assert_allclose((rotor * other).to_matrix(), (scipy * other.to_scipy()).as_matrix(), atol=1e-12)
    assert rotor.angle() == pytest.approx(scipy.magnitude())
    for back in (
        Rotor.from_matrix(scipy.as_matrix()),
        Rotor.from_rotation_vector(scipy.as_rotvec()),
        Rotor.from_scipy(Rotation.from_rotvec(rotor.to_rotation_vector())),
        Rotor.from_euler("ZXZ", rotor.to_euler("ZXZ")),
        Rotor.from_euler("xyz", rotor.to_euler("xyz", degrees=True), degrees=True),
    ):
        assert_same_rotation(back, rotor, tolerance=1e-12)
    for first in (True, False):
        assert Rotor.from_quaternion(rotor.to_quaternion(scalar_first=first), scalar_first=first) == rotor
    assert close(Rotor.exp(rotor.log()), rotor)
    assert np.linalg.det(rotor.to_pauli()) == pytest.approx(1)


@given(rotors, rotors, st.floats(0, 1))
def test_slerp_matches_scipy(a, b, fraction):
    if a.angle_to(b) < 3.14:  # at a half turn both ways are shortest
        expected = Slerp([0, 1], Rotation.concatenate([a.to_scipy(), b.to_scipy()]))(fraction)
        assert_same_rotation(a.slerp(b, fraction), Rotor.from_scipy(expected))
    assert close(a.slerp(-a, fraction), a)


@given(vectors, vectors, vectors)
def test_two_reflections_and_between(a, b, v):
    assert close(Rotor.from_reflections(a, b).rotate(v), v.reflect(a).reflect(b))
    assert close(Rotor.between(a, b).rotate(a.normalized()), b.normalized())


@pytest.mark.parametrize("nudge", [0, 1e-17, 1e-16, 1e-15, 1e-13, 1e-10, 1e-7])
@given(vectors, vectors)
def test_between_opposite_directions(nudge, a, aside):
    b = -3 * a + nudge * aside
    assert close(Rotor.between(a, b).rotate(a.normalized()), b.normalized(), 1e-14)


def test_where_other_libraries_fail():
    assert close(Rotor(scalar=0, e12=-1).log(), -np.pi / 2 * E12, 0)
    assert close(Rotor.exp((-Rotor()).log()), -1, 1e-15)
    assert close(Rotor.between(X, -X).rotate(X), -X, 1e-15)
    tiny = Rotor.from_plane_angle(E12, 1e-10)
    for angle in (tiny.angle(), tiny.to_rotation_vector()[2], Rotor.between(X, Vector(1, 1e-10, 0)).angle()):
        assert angle == pytest.approx(1e-10, rel=1e-14, abs=0)
    awkward = Rotor.from_quaternion((0, 0.6, 0.8, 0), scalar_first=True)
    for sequence in ("ZYZ", "zxz", "XYZ", "ZYX"):
        assert_same_rotation(Rotor.from_euler(sequence, awkward.to_euler(sequence)), awkward, tolerance=1e-14)


def test_a_full_turn_changes_the_sign():
    assert close(Rotor.from_plane_angle(E12, np.pi / 2).rotate(X), Y)
    assert close(Rotor.from_plane_angle(E12, 2 * np.pi), -1) and close(Rotor.from_plane_angle(E12, 4 * np.pi), 1)


def test_batches_of_matrices():
    batch = Rotor.from_array(np.random.default_rng(0).normal(size=(2, 3, 4)))
    assert_same_rotation(Rotor.from_matrix(batch.to_matrix()), batch)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Rotor.from_quaternion((0, 0, 0, 0), scalar_first=True), "zero quaternion"),
        (lambda: Rotor.from_matrix(np.diag([1, 1, -1])), "reflection"),
        (lambda: Rotor.from_matrix(1.01 * np.eye(3)), "not orthonormal"),
        (lambda: Rotor.from_plane_angle(Z, 1), "must be a Bivector, not Vector"),
        (lambda: Rotor.from_plane_angle(Bivector(), 1), "zero Bivector"),
        (lambda: Rotor.between(X, Vector()), "zero Vector"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
