"""One test for each misprint that docs/teaching.md lists. Each shows that the printed form fails."""

import numpy as np
import pytest

from polhode.engine import Bivector, Frame, FreeMotion, Inertia, Moments, Multivector, Rotor, Vector
from support import E12, E23, E31, MOMENTS, OMEGA, X, Y, Z, close, textbook, tumbler

U, V = Vector(1, 2, 3), Vector(-2, 0.5, 1)
A, B = Bivector(e23=1, e31=-2, e12=0.5), Bivector(e23=0.3, e31=1, e12=2)


def right_not_printed(actual, right, printed, tolerance=1e-11):
    assert close(actual, right, tolerance) and not close(actual, printed, 1e-2)


def test_euler_equations():
    world = tumbler(dt=1e-7)
    world.step()
    rate = (world.body(1).omega.e12 - OMEGA.e12) / world.dt
    term = (MOMENTS.i31 - MOMENTS.i23) * OMEGA.e23 * OMEGA.e31
    right_not_printed(MOMENTS.i12 * rate, -term, term, 1e-5)


def test_disk_solution():
    actual, _ = textbook([1, 1, 2], OMEGA, 1.0)
    left, right = FreeMotion(Moments(i23=1, i31=1, i12=2), OMEGA).two_rotor_rates()
    assert (left, right) == (Bivector(e23=1, e31=2, e12=6), Bivector(e12=-3))
    right_not_printed(actual, Rotor.exp(-left / 2) * Rotor.exp(-right / 2), Rotor.exp(left / 4) * Rotor.exp(-right / 4))


def test_composition():
    first, second = Rotor.exp(-A / 2), Rotor.exp(-B / 2)
    right_not_printed(second.rotate(first.rotate(U)), (second * first).rotate(U), Rotor.exp(-(A + B) / 2).rotate(U))


def test_e31_part_of_angular_momentum():
    right_not_printed((U ^ V).e31, U.z * V.x - U.x * V.z, U.x * V.z - U.z * V.x)


def test_quaternion_coefficients():
    i, cosine, sine = -E12, np.cos(0.5), np.sin(0.5)
    right_not_printed(Rotor.from_plane_angle(E12, 1), cosine + sine * i, cosine - sine * i)


def test_reverse_of_a_rotor():
    right_not_printed(~Rotor.exp(-B / 2), Rotor.exp(B / 2), Rotor.exp(-B / 2))


def test_cylindrical_angle():
    theta, phi = 0.4, 1.1
    rho, around, _ = Frame.cylindrical(phi=phi).basis
    right_not_printed(X, np.cos(phi) * rho - np.sin(phi) * around, np.cos(theta) * rho - np.sin(theta) * around)


def test_spherical_rotor():
    r_phi = Rotor.from_plane_angle(E12, 1.1)
    r_theta = Rotor.from_plane_angle(r_phi.rotate(E31), 0.4)  # as the paper defines it
    right_not_printed(Frame.spherical(theta=0.4, phi=1.1).rotor, r_theta * r_phi, r_phi * r_theta)


def test_principal_frame_condition():
    pair = Inertia.from_points([1, 1], [(1, 0, 1), (-1, 0, -1)])
    assert pair.center == Vector()  # the printed condition holds, and yet e12 is no principal plane
    assert pair(E12).commutator(E12).modulus() == pytest.approx(2)


def test_huygens_steiner():
    about = Inertia.from_points([2], [U.to_array()])(E12, about=Vector())
    right_not_printed(about, 2 * U ^ (U | E12), 2 * (U | U) * E12)


def test_triple_product_u_v_b():
    right_not_printed((U ^ V) | B, U | (V | B), (U | (V | B)) - (V | (U | B)))


def test_first_triple_product_a_v_b():
    right_not_printed((A ^ V) | B, (A | B) * V + ((B | V) | A), -(A | B) * V + ((B | V) | A))


def test_second_triple_product_a_v_b():
    right_not_printed((A | V) ^ B, -V ^ A.commutator(B), Multivector())  # A∧B would have grade 4
    assert Multivector() == (E23 ^ E31) and (Y ^ Z) == E23
