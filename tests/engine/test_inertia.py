import numpy as np
import pytest
import trimesh
from hypothesis import given

from polhode.engine import (
    Box,
    Compound,
    Cone,
    Cylinder,
    Disk,
    Ellipsoid,
    Inertia,
    Mesh,
    Moments,
    Part,
    RigidBody,
    Rod,
    Rotor,
    Sphere,
    Torus,
    Vector,
    World,
)
from support import E12, MOMENTS, OMEGA, X, Y, Z, bivectors, close, moments, rotors, vectors

make = trimesh.creation


@pytest.mark.parametrize(
    ("shape", "mesh"),
    [
        (Box(1, 2, 3), lambda: make.box((1, 2, 3))),
        (Sphere(2), lambda: make.icosphere(5, 2)),
        (Ellipsoid(1, 2, 3), lambda: make.icosphere(5).apply_scale((1, 2, 3))),
        (Cylinder(1, 3), lambda: make.cylinder(1, 3, sections=300)),
        (Cone(1, 3), lambda: make.cone(1, 3, sections=300).apply_translation((0, 0, -0.75))),
        (Torus(2, 0.5), lambda: make.torus(2, 0.5, 200, 150)),
    ],
)
def test_shapes_match_trimesh(shape, mesh):
    mesh, inertia = mesh(), shape.inertia(density=1)
    np.testing.assert_allclose(inertia.tensor(), mesh.moment_inertia, rtol=2e-3, atol=1e-9)
    np.testing.assert_allclose(inertia.center.to_array(), mesh.center_mass, atol=1e-9)
    np.testing.assert_allclose(
        Mesh(mesh.vertices, mesh.faces).inertia(density=1).tensor(), mesh.moment_inertia, atol=1e-9
    )


def test_flat_and_thin_shapes():
    assert Disk(2).inertia(mass=3).principal().moments == Moments(i23=3, i31=3, i12=6)
    assert Rod(2).inertia(mass=3).principal().moments == Moments(i23=1, i31=1, i12=0)


@given(vectors, vectors, vectors, bivectors)
def test_the_map_is_the_sum_over_points(a, b, about, omega):
    inertia = Inertia.from_points([2, 3], [a.to_array(), b.to_array()])
    expected = sum(m * (r - about) ^ ((r - about) | omega) for m, r in ((2, a), (3, b)))
    assert close(inertia(omega, about=about), expected)
    speeds = [about + ((r - inertia.center) | omega) for r in (a, b)]
    assert sum(inertia.kinetic_energy(omega, about)) == pytest.approx(
        speeds[0].modulus() ** 2 + 1.5 * speeds[1].modulus() ** 2
    )


@given(moments, rotors, vectors)
def test_principal_planes(given_moments, rotor, position):
    inertia = Inertia(given_moments, mass=2).placed(position, rotor)
    found, axes = inertia.principal()
    np.testing.assert_allclose(np.sort(found.to_array()), np.linalg.eigvalsh(inertia.tensor()))
    assert close(inertia(axes.rotate(E12)), found.i12 * axes.rotate(E12))


@given(rotors)
def test_equal_moments_keep_the_given_axes(rotor):
    assert Box(1, 1, 1).inertia(mass=1).placed(rotor=rotor).principal().axes.angle() < 1e-12
    assert Inertia(Moments(i23=2.5, i31=1, i12=2), mass=1).principal().axes == Rotor()


def test_two_cubes():
    cubes = Compound(Part(Box(2, 2, 2), Z, mass=3), Part(Box(2, 2, 2), -Z, mass=3))
    np.testing.assert_allclose(cubes.inertia().tensor(), np.diag([10, 10, 4]))


def test_the_caller_says_which_sign():
    pair = Inertia.from_points([1, 1], [(1, 1, 0), (-1, -1, 0)])
    assert pair.tensor()[0, 1] == -2
    from_cad = Inertia.from_tensor([[2, 2, 0], [2, 2, 0], [0, 0, 4]], mass=2, off_diagonal="products")
    np.testing.assert_array_equal(from_cad.tensor(), pair.tensor())
    assert sorted(pair.principal().moments.to_array()) == pytest.approx([0, 4, 4])


@given(vectors, rotors)
def test_a_rod_moved_far_off_and_back_stays_valid(direction, rotor):
    away = 20 * direction.normalized()
    rod = Inertia(Moments(i23=0.083, i31=0.083, i12=0), mass=1).placed(rotor=rotor)
    via_tensor = Inertia.from_tensor(rod.tensor(about=away), mass=1, off_diagonal="tensor", about=away)
    for back in (rod.placed(away).placed(-away), via_tensor):
        assert sorted(back.principal().moments.to_array()) == pytest.approx([0, 0.083, 0.083], abs=1e-11)


def test_extreme_bodies_are_valid():
    assert Box(1e-3, 1e-3, 1e-3).inertia(density=1000).principal().moments.i12 == pytest.approx(
        1e-12 / 6, rel=1e-12, abs=0
    )
    assert Sphere(6.4e6).inertia(mass=6e24).principal().moments.i12 == pytest.approx(0.4 * 6e24 * 6.4e6**2)
    assert Moments(i23=0.1, i31=0.7, i12=0.8).i12 == 0.8  # 0.1 + 0.7 rounds to less than 0.8


def test_own_axes():
    inertia = Inertia(MOMENTS, mass=1).placed(X, Rotor.from_rotation_vector([0.2, 0.3, 0.4]))
    attitude, world = Rotor.between(X, Y), World()
    body = RigidBody.from_inertia(inertia, rotor=attitude)
    view = world.body(world.spawn(body))
    view.omega_own = OMEGA
    assert close(body.own_rotor, attitude) and close(view.omega_space, attitude.rotate(OMEGA))
    assert close(view.angular_momentum(), attitude.rotate(inertia(OMEGA)))
    assert close(view.omega, body.from_own(OMEGA)) and not close(view.omega, OMEGA, 0.1)
    assert close(view.point_position(body.point_from_own(X + Z)), attitude.rotate(Z))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Moments(i23=1, i31=1, i12=3), r"i12 exceeds i23 \+ i31 = 2"),
        (lambda: Moments(i23=1e-20, i31=1e-20, i12=3e-20), "i12 exceeds"),
        (lambda: Moments(i23=-1, i31=1, i12=1), "i23 is negative"),
        (lambda: Moments(i23=np.nan, i31=1, i12=1), "finite, not nan"),
        (lambda: Box(1, 0, 1), "Box y must be positive, not 0"),
        (lambda: Torus(1, 2), "cuts through itself"),
        (lambda: Disk(1).inertia(density=5), "no volume"),
        (lambda: Box(1, 1, 1).inertia(), "either a mass or a density"),
        (lambda: Compound(Part(Rod(1), mass=1), Part(Rod(1))), "every part a mass"),
        (lambda: Inertia.from_points([1, -1], np.eye(3)[:2]), r"not -1.0 \(at index 1\)"),
        (lambda: Inertia.from_tensor(np.triu(np.ones((3, 3))), mass=1, off_diagonal="tensor"), "symmetric"),
        (lambda: Inertia.from_tensor(np.eye(3), mass=1, off_diagonal="cad"), "not 'cad'"),
        (lambda: Inertia(MOMENTS, mass=1)(Vector(1, 2, 3)), "must be a Bivector"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()
