"""Joints as arrays, and their readings, against the bodies' own poses."""

import copy
import pickle

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from polhode.engine import BallJoint, Box, Gravity, Hinge, JointArray, RigidBody, Rotor, Slider, World
from polhode.systems import physics
from support import E31, X


def carts(count):
    world, joints = World(systems=physics()), []
    for y in range(count):
        cart = world.spawn(RigidBody.solid(Box(0.4, 0.2, 0.1), mass=1, position=(0, y, 0)), Gravity())
        pole = world.spawn(RigidBody.solid(Box(0.04, 0.04, 1), mass=0.1, position=(0, y, -0.5)), Gravity())
        for joint in (Slider(cart, direction=X), Hinge(pole, cart, point=(0, y, 0), plane=E31)):
            world.spawn(joint)
            joints.append(joint)
    return world, joints


def test_the_arrays_are_what_the_bodies_show_and_follow_every_edit():
    world, joints = carts(40)
    sliders, hinges = JointArray(joints[::2]), JointArray(joints[1::2])
    sliders.drive(effort=np.linspace(-1, 1, 40))
    for edit in (
        lambda: world.step(50),
        lambda: world.spawn_many(moments=np.ones((500, 3))),
        lambda: world.bodies.position.__setitem__((slice(None), 0), world.bodies.position[:, 0] + 2),
        lambda: setattr(world.body(joints[3].body), "rotor", Rotor.from_plane_angle(E31, 0.7)),
    ):
        edit()
        carts_, poles = ([world.body(joint.body) for joint in each] for each in (sliders, hinges))
        assert np.allclose(sliders.positions, [cart.position.x for cart in carts_], atol=1e-12)
        assert np.allclose(sliders.rates, [cart.velocity.x for cart in carts_], atol=1e-12)
        turns = Rotation.from_matrix([pole.rotor.to_matrix() for pole in poles]).as_rotvec()
        assert np.allclose(hinges.positions, turns[:, 1], atol=1e-12) and np.ptp(hinges.positions) > 0.01
        assert np.allclose(hinges.rates, [pole.omega.e31 for pole in poles], atol=1e-12)
        assert hinges.positions.tolist() == [hinge.angle for hinge in hinges]
    assert np.allclose(sliders.efforts, np.linspace(-1, 1, 40))


def test_driving_an_array_is_setting_each_motor():
    (one, singly), (other, together) = carts(3), carts(3)
    for key, values in (("rate", [1, -2, 3, 0, 1, 1]), ("position", 0.2), ("effort", np.arange(6))):
        JointArray(together).drive(**{key: values})
        for joint, value in zip(singly, np.broadcast_to(values, 6), strict=True):
            setattr(joint, f"motor_{key}", value)
        for world in (one, other):
            world.advance(0.03)
        assert one.digest() == other.digest()
        assert JointArray(together).efforts.tolist() == [joint.effort for joint in singly]


def test_a_joint_that_is_deleted_keeps_its_place_and_the_others_go_on():
    world, joints = carts(3)
    array = JointArray(joints)
    array.drive(rate=1)
    world.step(24)
    world.despawn(joints[0].body)
    array.drive(rate=2)
    world.step(24)
    assert np.allclose(array.positions, [0.1, 0.1, 0.3, 0.3, 0.3, 0.3], atol=0.01)
    assert np.allclose(array.rates, [0, 0, 2, 2, 2, 2]) and len(array.efforts) == 6
    assert JointArray([]).positions.shape == (0,)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_that_was_read_before_never_drives_the_original(clone):
    world, joints = carts(1)
    (array := JointArray(joints)).drive(rate=1)
    clone(array).drive(rate=5)
    world.step()
    assert np.allclose(array.rates, 1)


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda joints: JointArray([*joints, BallJoint(1, point=X)]), r"not BallJoint\(1, None\) \(at index 2\)"),
        (lambda joints: JointArray(joints + carts(1)[1]).positions, "one world, and these are in 2"),
        (lambda joints: JointArray(joints).drive(rate=[1, 2, 3]), r"each of the 2 joints .* shape \(3,\)"),
        (lambda joints: JointArray(joints).drive(rate=[1, np.nan]), "rate must be finite, not nan"),
        (lambda joints: JointArray(joints).drive(rate=1, effort=1), "not rate and effort"),
    ],
)
def test_bad_input_is_refused_and_sets_nothing(act, words):
    _, joints = carts(1)
    with pytest.raises(ValueError, match=words):
        act(joints)
    assert joints[0].motor_rate is None
