import esper
import numpy as np
import pytest

from polhode.engine import (
    AngularState,
    AttitudeController,
    Bivector,
    CentralForce,
    Damping,
    EnergyDamper,
    Force,
    Gravity,
    GravityGradient,
    Inertia,
    Moments,
    Particle,
    Pivot,
    ReactionWheels,
    RigidBody,
    Rod,
    Rotor,
    Spring,
    Torque,
    TorqueProfile,
    Vector,
    World,
)
from polhode.engine.testing import assert_conserved, assert_same_rotation
from polhode.systems import physics
from support import E12, MOMENTS, OMEGA, X, Y, Z, close, textbook, tumbler

I = MOMENTS.to_array()  # noqa: E741
ARM, PUSH = np.array([0.2, -0.3, 0.4]), np.array([1.0, 2.0, -1.0])


def drag(world):
    omega = world.bodies.omega
    world.bodies.torque += np.sin(world.time) - 0.1 * omega * np.linalg.norm(omega)


class Drag(esper.Processor):
    def process(self, world):
        drag(world)


def spring_torque(t, matrix, w):
    span = PUSH - matrix @ ARM
    along = span / np.linalg.norm(span)
    tension = 3 * (np.linalg.norm(span) - 1) - 0.5 * (matrix @ np.cross(w, ARM)) @ along
    return np.cross(ARM, matrix.T @ (tension * along))


def controller_torque(t, matrix, w):
    q = Rotor.from_matrix(matrix).to_quaternion(scalar_first=True)
    return -2 * 4 * np.sign(q[0]) * q[1:] - 3 * w


def sprung(order, dt):
    world = tumbler(Pivot(Vector()), order=order, dt=dt)
    world.spawn(Spring(1, point=Vector(*ARM), anchor=Vector(*PUSH), stiffness=3, rest_length=1, damping=0.5))
    return world


def loaded(*components, **options):
    return lambda order, dt: tumbler(*components, order=order, dt=dt, **options)


def dragging(t, matrix, w):
    return np.sin(t) - 0.1 * w * np.linalg.norm(w)


LOADS = {
    "function": (loaded(torques=[drag]), {"torque": dragging}),
    "processor": (loaded(torques=[Drag()]), {"torque": dragging}),
    "force": (
        loaded(Force(space=Vector(*PUSH), body=X, at=Vector(*ARM))),
        {"torque": lambda t, m, w: np.cross(ARM, m.T @ PUSH + (1, 0, 0))},
    ),
    "spring": (sprung, {"torque": spring_torque}),
    "profile": (
        loaded(TorqueProfile([0, 2], Bivector(e12=[0, 6]), frame="space")),
        {"torque": lambda t, m, w: m.T @ (0, 0, 3 * t)},
    ),
    "controller": (loaded(AttitudeController(Rotor(), stiffness=4, damping=3)), {"torque": controller_torque}),
    "gyrostat": (
        loaded(ReactionWheels(max_torque=1, max_momentum=9, momentum=Bivector.from_array(PUSH))),
        {"held": PUSH},
    ),
    "skew pivot": (
        loaded(Pivot(Vector(*ARM)), Gravity(), Damping(0.3)),
        {
            "tensor": np.diag(I) + ARM @ ARM * np.eye(3) - np.outer(ARM, ARM),
            "torque": lambda t, m, w: np.cross(-ARM, m.T @ (0, 0, -9.81)) - 0.3 * w,
        },
    ),
}


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", LOADS)
def test_each_load_converges_on_scipy_at_its_order(name, order):
    build, equations = LOADS[name]
    truth, _ = textbook(**{"tensor": I, "omega": OMEGA, "seconds": 1.0} | equations)
    errors = []
    for ticks in (50, 100):
        world = build(order, 1 / ticks)
        world.step(ticks)
        errors.append(world.body(1).rotor.angle_to(truth))
    if name == "gyrostat":  # idle wheels are part of the free motion, which has order 6
        assert max(errors) < 1e-10
        return
    assert errors[1] < {2: 2e-4, 4: 1e-8}[order] and np.log2(errors[0] / errors[1]) > order - 0.3


@pytest.mark.parametrize("name", LOADS)
def test_the_books_balance(name):
    assert_conserved(LOADS[name][0](4, 1 / 240), 100, energy=1e-8, angular_momentum=1e-12)


def test_the_books_do_not_hide_a_coarse_tick():
    with pytest.raises(AssertionError, match="Energy drifted"):
        assert_conserved(tumbler(Pivot(Z), Gravity(), dt=0.1), 100, energy=1e-3)


def test_an_applied_load_lasts_one_tick_wherever_it_is_applied():
    class Once(esper.Processor):
        def process(self, world):
            if world.tick == 0:
                world.body(1).apply_force(2 * Y, at=X)

    for place in range(8):
        systems = physics()
        world = World(0.001, [*systems[:place], Once(), *systems[place:]])
        body = world.body(world.spawn(RigidBody(MOMENTS, mass=4)))
        world.step(3)
        assert close(body.velocity, 0.0005 * Y) and close(body.angular_momentum(), 0.002 * E12)


def test_stiff_damping_is_stable_and_reaches_the_terminal_spin():
    world = tumbler(Damping(1e6), Torque(body=2e6 * E12))
    world.step(5)
    assert close(world.body(1).omega, 2 * E12, 1e-6)


def test_a_pivot_holds_through_motion_and_edits():
    world = tumbler(Pivot(Vector(*ARM)), Gravity())
    body = world.body(1)
    for act in (lambda: world.step(100), lambda: setattr(world.get(1, RigidBody), "rotor", Rotor.between(X, Y))):
        act()
        assert close(body.point_position(Vector(*ARM)), Vector(*ARM)) and close(body.point_velocity(Vector(*ARM)), 0)
    assert_conserved(tumbler(Pivot(Vector(*ARM))), 14_400, energy=1e-12, angular_momentum=1e-12)


def test_a_rod_pendulum_has_its_period():
    world = World(1 / 240, physics())
    world.spawn(
        RigidBody.solid(Rod(1.5), mass=1, rotor=Rotor.from_rotation_vector(0.001 * X)), Pivot(0.75 * Z), Gravity()
    )
    run = world.record(480)
    np.testing.assert_allclose(
        run.rotor.to_rotation_vector()[:, 0, 0], 0.001 * np.cos(np.sqrt(9.81) * run.t), atol=1e-7
    )


def test_the_angular_momentum_theorem_about_any_point():
    world, about = World(0.01, physics()), Vector(3, -1, 2)
    body = world.body(world.spawn(Particle(2, position=X, velocity=Y), Gravity()))
    before = body.angular_momentum(about)
    assert before == (X - about) ^ (2 * Y)
    world.step(100)
    assert close(body.position, Vector(1, 1, -9.81 / 2))
    assert close(body.angular_momentum(about) - before, (X + 0.5 * Y - about) ^ (-2 * 9.81 * Z))


def test_a_spring_between_bodies_is_internal_and_goes_slack_without_one():
    world = tumbler(order=4)
    other = world.spawn(RigidBody(MOMENTS, 3, position=2 * X, velocity=Y))
    world.spawn(Spring(1, point=0.3 * Y, other=other, anchor=0.2 * Z, stiffness=5, rest_length=1))
    momentum, angular = world.momentum(), world.angular_momentum()
    assert_conserved(world, 200, energy=1e-9)
    assert close(world.momentum(), momentum) and close(world.angular_momentum(), angular)
    world.despawn(other)
    velocity = world.body(1).velocity
    world.step(5)
    assert world.body(1).velocity == velocity != Vector()


def test_wheels_keep_their_limits_and_the_total_momentum():
    world = World(0.01, physics())
    wheels = ReactionWheels(max_torque=0.5, max_momentum=1, command=9 * E12)
    body = world.body(world.spawn(RigidBody(MOMENTS), wheels))
    world.step(100)
    assert close(wheels.momentum, -0.5 * E12)
    world.step(200)
    assert wheels.momentum == -E12 and close(body.omega, 0.4 * E12) and close(world.angular_momentum(), 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_controller_goes_the_short_way(sign):
    target, world = Rotor.from_plane_angle(E12, 5.0), World(0.01, physics())
    world.spawn(
        RigidBody(MOMENTS), AttitudeController(Rotor.from_array(sign * target.to_array()), stiffness=10, damping=12)
    )
    assert world.record(3000, every=10).omega[..., 2].max() <= 0
    assert_same_rotation(world.body(1).rotor, target)


def test_the_damper_follows_kanes_model_and_keeps_l():
    world = World(0.001, physics(order=4))
    world.spawn(RigidBody(Moments(i23=2, i31=2, i12=2)), EnergyDamper(moment=0.5, coupling=0.4))
    world.body(1).omega = OMEGA  # the ball is left at rest, and catches up at the rate c (1/J + 1/I)
    world.step(1000)
    assert close(world.body(1).omega, OMEGA * (0.8 + 0.2 * np.exp(-1)), 1e-9)
    world = tumbler(EnergyDamper(moment=0.3, coupling=0.5))
    before = world.angular_momentum()
    assert_conserved(world, 50_000)
    assert close(world.angular_momentum(), before)
    assert world.energy().kinetic == pytest.approx(before.modulus() ** 2 / (2 * 2.8), rel=1e-6)


def test_the_gravity_gradient_matches_a_sum_over_points():
    masses, points = np.arange(1.0, 7), np.random.default_rng(0).normal(size=(6, 3))
    inertia, place, mu = Inertia.from_points(masses, points), Vector(2e3, -1e3, 3e3), 1e10
    arms = Vector.from_array(points) - inertia.center
    pulls = (place + arms) * (-mu * masses / (place + arms).modulus() ** 3)
    world = World(1e-6, physics())
    world.spawn(RigidBody.from_inertia(inertia, position=place), AngularState(), CentralForce(mu), GravityGradient(mu))
    world.step()
    np.testing.assert_allclose(
        world.body(1).angular_momentum().to_array() / 1e-6, (arms ^ pulls).to_array().sum(axis=0), rtol=5e-3
    )


@pytest.mark.parametrize(
    ("source", "message"), [(lambda: E12, "returned Bivector"), (lambda w: w.despawn(1), "only apply loads")]
)
def test_a_misused_torque_function_is_explained(source, message):
    with pytest.raises(ValueError, match=message):
        tumbler(torques=[source]).step()
