import mpmath
import numpy as np
import pytest
from hypothesis import given

from polhode.engine import Bivector, FreeMotion, Moments, Rotor, spin_stability
from polhode.engine.mechanics.elliptic import Jacobi
from polhode.engine.testing import assert_same_rotation
from reference import FREE
from support import MOMENTS, OMEGA, bivectors, close, moments, rotors, textbook


@pytest.mark.parametrize("name", FREE)
def test_reference_cases(name):
    case = FREE[name]
    rotor, omega = FreeMotion(case.moments, Bivector.from_array(case.omega)).at(case.seconds)
    assert_same_rotation(rotor, case.final_rotor, tolerance=1e-9)
    np.testing.assert_allclose(omega.to_array(), case.final_omega, atol=1e-9)


@given(moments, bivectors, rotors)
def test_any_body_matches_scipy_with_the_rotors_sign(inertia, omega, rotor):
    actual, expected = (
        FreeMotion(inertia, omega, rotor).at(-2.5),
        textbook(inertia.to_array(), omega, -2.5, rotor=rotor),
    )
    assert close(actual[0], expected[0], 1e-9) and close(actual[1], expected[1], 1e-9)


@pytest.mark.parametrize(
    ("inertia", "omega"),
    [
        ((3, 4, 6), (2, 1, 1)),  # exactly on the separatrix
        ((3, 4, 6), (-2, 5, 1 + 1e-15)),
        ((1, 2, 2.5), (1e-12, 6, 0)),
        ((1, 2, 2.5), (1e-60, 6, 1e-60)),
        ((1, 2, 2.5), (1e-90, 6, 1e-90)),
        ((1, 2, 2.5), (0, 6, 0)),
        ((1, 2, 2.5), (6, 1e-9, 0)),
        ((1, 2, 2.5), (0, 0, 0)),
        ((2, 2, 2), (1, 2, 3)),
        ((2, 1, 1), (1, 2, 3)),
        ((1, 1 + 1e-15, 2), (1, 2, 3)),
        ((1, 1 + 1e-12, 2), (1, 2, 0)),
        ((0.5, 1, 1 + 1e-12), (0, 2, 3)),
    ],
)
def test_special_motions(inertia, omega):
    omega = Bivector.from_array(omega)
    actual, expected = FreeMotion(inertia, omega).at(3), textbook(inertia, omega, 3)
    assert close(actual[0], expected[0], 1e-9) and close(actual[1], expected[1], 1e-9)


def test_the_separatrix_never_flips_back():
    motion = FreeMotion((3, 4, 6), Bivector(e23=2, e31=1, e12=1))
    assert motion.flip_period == np.inf
    assert close(motion.at(1e4)[1], Bivector(e31=np.sqrt(22 / 4)))


def test_an_ideal_rod_turns_steadily():
    omega = Bivector(e23=1, e31=2)
    assert close(FreeMotion((1, 1, 0), omega).at(3)[0], Rotor.exp(-1.5 * omega))


@pytest.mark.parametrize("complement", [1, 0.3, 1e-6, 1e-12, 1e-30])
def test_elliptic_functions_match_mpmath(complement):
    jacobi = Jacobi(np.full(3, float(complement)))
    u = jacobi.quarter_period * (0.1, 0.5, -0.9)
    with mpmath.workdps(80):
        for name, values in zip(("sn", "cn", "dn"), jacobi(u), strict=True):
            expected = [float(mpmath.re(mpmath.ellipfun(name, x, m=1 - mpmath.mpf(complement)))) for x in u]
            np.testing.assert_allclose(values, expected, rtol=1e-11)


def test_batches_broadcast_and_far_times_keep_the_invariants():
    inertia = np.array([(1, 2, 2.5), (1, 1, 2), (2.5, 1, 2)])
    rotor, omega = FreeMotion(inertia, OMEGA).at([[0.0], [1e6]])
    assert rotor.shape == (2, 3) and close(rotor[1, 2], FreeMotion(inertia[2], OMEGA).at(1e6)[0], 1e-8)
    momentum = rotor.rotate(Bivector.from_array(inertia * omega.to_array()))
    assert close(momentum[1], momentum[0])


def test_flip_period_and_stability():
    start = Bivector(e23=0.1, e31=6, e12=0.1)
    assert textbook((1, 2, 2.5), start, FreeMotion(MOMENTS, start).flip_period)[1].e31 == pytest.approx(-6)
    assert spin_stability(Moments(i23=2, i31=1, i12=2.5)) == {"e23": "unstable", "e31": "stable", "e12": "stable"}
    assert spin_stability(Moments(i23=1, i31=1, i12=2)) == {"e23": "neutral", "e31": "neutral", "e12": "stable"}
    with pytest.raises(ValueError, match="two equal moments"):
        FreeMotion(MOMENTS, OMEGA).two_rotor_rates()
