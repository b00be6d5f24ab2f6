import operator
import pickle

import numpy as np
import pytest
from hypothesis import given
from kingdon import Algebra

from polhode.engine import PSEUDOSCALAR, Bivector, Multivector, Rotor, Vector
from support import E12, E23, E31, X, Y, Z, bivectors, close, multivectors, rotors, vectors

G3 = Algebra(3)
NAMES = ("e", "e1", "e2", "e3", "e23", "e13", "e12", "e123")
SIGNS = np.array([1, 1, 1, 1, 1, -1, 1, 1])  # kingdon has e13 where we have e31


def theirs(element):
    return G3.multivector(dict(zip(NAMES, (Multivector() + element).to_array() * SIGNS, strict=True)))


def ours(element):
    return Multivector.from_array(np.array([getattr(element, name) for name in NAMES], float) * SIGNS)


elements = multivectors | vectors | bivectors | rotors


@pytest.mark.parametrize("product", [operator.mul, operator.or_, operator.xor, operator.add, operator.sub])
@given(elements, elements)
def test_products_match_kingdon(product, a, b):
    assert close(product(a, b), ours(product(theirs(a), theirs(b))))


@given(elements, elements)
def test_the_rest_matches_kingdon(a, b):
    assert close(a.commutator(b), ours(theirs(a).cp(theirs(b))))
    assert close(~a, ours(~theirs(a)))
    assert close(a.dual(), ours(theirs(a) * G3.pss.inv()))
    assert a.modulus() ** 2 == pytest.approx((~theirs(a) * theirs(a)).e)
    assert close(sum(a.grade(k) for k in range(4)), a)


@given(elements)
def test_inverse(a):
    a = a + 8 if isinstance(a, Multivector) else a  # away from the multivectors that have none
    assert close(a * a.inverse(), 1) and close(a / a, 1)


@given(vectors, vectors, vectors, bivectors, bivectors)
def test_identities_of_the_appendices(u, v, w, a, b):
    assert close(u * v, (u | v) + (u ^ v)) and close(u * b, (u | b) + (u ^ b))
    assert close(a * b, (a | b) + a.commutator(b))
    assert close(u | b, -(b | u)) and close(u ^ b, b ^ u)
    assert close((u ^ v).dual(), Vector.from_array(np.cross(u.to_array(), v.to_array())))
    assert close((u ^ v).dual(), u | v.dual()) and close((u | b).dual(), u ^ b.dual())
    assert close(a | b, -(a.dual() | b.dual())) and close(u.dual().dual(), -u)
    assert close(u | (v ^ w), (u | v) * w - (u | w) * v)
    assert close(u ^ v ^ w, v ^ w ^ u)
    assert close(PSEUDOSCALAR * PSEUDOSCALAR, -1) and close(PSEUDOSCALAR * b, b * PSEUDOSCALAR)


@given(vectors, vectors, bivectors)
def test_projection_rejection_and_reflection(v, n, plane):
    assert close(v.project(n) ^ n, 0) and close(v.reject(n) | n, 0)
    assert close(v.project(plane) ^ plane, 0) and close(v.reject(plane), (v ^ plane) / plane)
    assert close(v.reflect(n), v.reject(n) - v.project(n))
    assert close((v ^ plane.dual()).reflect(n), v.reflect(n) ^ plane.dual().reflect(n))


@given(rotors, elements, elements)
def test_rotation_is_the_sandwich_and_keeps_products(rotor, a, b):
    assert type(rotor.rotate(a)) is type(a)
    assert close(rotor.rotate(a), rotor * (a + Multivector()) * ~rotor)
    assert close(rotor.rotate(a * b), rotor.rotate(a) * rotor.rotate(b))


@given(elements, elements)
def test_pauli_matrices_multiply_as_the_algebra_does(a, b):
    np.testing.assert_allclose(a.to_pauli() @ b.to_pauli(), (a * b).to_pauli(), atol=1e-12)
    assert close(type(a).from_pauli(a.to_pauli()), a)


def test_conventions():
    assert (X ^ Y, Y ^ Z, Z ^ X) == (E12, E23, E31)
    assert (E23.dual(), E31.dual(), E12.dual()) == (X, Y, Z) and Z.dual() == -E12
    assert X | E12 == Y
    np.testing.assert_array_equal(Y.to_pauli(), [[0, -1j], [1j, 0]])


def test_a_batch_equals_its_members():
    random = np.random.default_rng(0)
    v, b, r = (kind.from_array(random.normal(size=(5, n))) for kind, n in ((Vector, 3), (Bivector, 3), (Rotor, 4)))

    def mixed(v, b, r):
        return Rotor.between(v, X).slerp(r, 0.3).rotate(v.project(b) * b + r.log()).inverse() * v.modulus()

    whole = mixed(v, b, r)
    assert whole.shape == (5,) and all(close(whole[k], mixed(v[k], b[k], r[k])) for k in range(5))
    assert (np.arange(5) * X).x.tolist() == [0, 1, 2, 3, 4]


def test_elements_are_immutable_values():
    source = np.ones((2, 3))
    batch = Vector.from_array(source)
    source[:] = 5
    assert batch.x.tolist() == [1, 1]
    with pytest.raises(ValueError, match="read-only"):
        batch.x[0] = 2
    with pytest.raises(AttributeError, match="immutable"):
        X.x = 2
    assert {X: 1}[Vector(1.0, -0.0, 0)] == 1 and pickle.loads(pickle.dumps(E12)) == E12
    for element in (X, E12, Rotor(), Rotor(scalar=0, e12=1), PSEUDOSCALAR):
        assert eval(repr(element)) == element
    assert Vector(3e-200, 4e-200, 0).modulus() == pytest.approx(5e-200, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Vector(1, np.nan, 0), "y must be finite, not nan"),
        (lambda: Bivector(e12=[1, np.inf]), r"e12 must be finite, not inf \(at index 1\)"),
        (lambda: Vector("1", 0, 0), "real numbers"),
        (lambda: Vector.from_array([1, 2]), "shape"),
        (lambda: X * np.nan, "finite"),
        (lambda: X / 0, "by zero"),
        (lambda: X.project(Vector()), "zero Vector"),
        (lambda: (1 + X).inverse(), "no inverse"),
        (lambda: Vector.from_pauli(np.eye(2)), "not the matrix of a Vector"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
