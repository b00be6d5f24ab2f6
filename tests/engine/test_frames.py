import numpy as np
import pytest
from hypothesis import given

from polhode.engine import Frame, Rotor, Vector
from support import bivectors, close, rotors

H = 1e-6


@pytest.mark.parametrize(
    "at",
    [
        lambda t: Frame.cylindrical(phi=1 + 2 * t, phi_rate=2),
        lambda t: Frame.spherical(theta=0.7 - 3 * t, phi=1 + 2 * t, theta_rate=-3, phi_rate=2),
    ],
)
def test_rates_match_finite_differences(at):
    before, now, after = at(-H), at(0), at(H)
    for k in range(3):
        assert close(now.basis_rates[k], (after.basis[k] - before.basis[k]) / (2 * H), 1e-8)
        planes = [frame.basis[k] ^ frame.basis[k - 1] for frame in (before, now, after)]
        assert close(now.rate_of(planes[1]), (planes[2] - planes[0]) / (2 * H), 1e-8)
    assert close(Frame.from_rate(now.rotor, (after.rotor - before.rotor) / (2 * H)).omega, now.omega, 1e-8)


def test_the_spherical_basis_is_the_textbooks():
    theta, phi = np.array([0.3, 2.0]), np.array([1.0, -2.0])
    south, east, out = Frame.spherical(theta=theta, phi=phi).basis
    assert close(out, Vector(np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)))
    assert close(east, Vector(-np.sin(phi), np.cos(phi), 0)) and close(south, (east ^ out).dual())


@given(rotors, bivectors)
def test_rotor_rate_in_either_frame(rotor, omega):
    frame = Frame(rotor, omega)
    assert close(frame.rotor_rate, (Rotor.exp(-omega * H / 2) * rotor - rotor) / H, 1e-4)
    assert close(frame.rotor_rate, -0.5 * rotor * frame.omega_body)
