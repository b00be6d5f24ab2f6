"""Benchmarks with published answers. Each function returns ours; docs/validation.md has the sources."""

import math

import numpy as np

from crowds import colliding, put
from polhode.engine import (
    BallJoint,
    Bivector,
    Box,
    Collider,
    Cylinder,
    Disk,
    Gravity,
    Ground,
    Hinge,
    Inertia,
    Kinematic,
    Moments,
    RigidBody,
    Rod,
    Rotor,
    Slider,
    SolverSettings,
    Sphere,
    Spring,
    Torque,
    Vector,
    World,
)
from polhode.systems import physics
from support import E12, E23, E31, X, Y, Z

ROD = Rod(1)


def worst_energy_error(world, seconds=10):
    start, worst = world.energy().mechanical, 0.0
    for _ in range(50):
        world.step(round(seconds / 50 / world.dt))
        worst = max(worst, abs(world.energy().mechanical - start))
    return worst


def _bar(world, shape, start, end, turn=Rotor()):
    """Of 1 kg, falling along −y; all turned by `turn`."""
    pose = {"position": turn.rotate((start + end) / 2), "rotor": turn * Rotor.between(Z, end - start)}
    return world.spawn(RigidBody.solid(shape, mass=1, **pose), Gravity(turn.rotate(-9.81 * Y)))


def double_four_bar(order, hz, shape=ROD, turn=Rotor()):
    """Three upright cranks of 1 m, a metre apart, whose tips start at 1 m/s. Entity 1 is the first."""
    world, plane = World(1 / hz, physics(order=order)), turn.rotate(E12)
    cranks = [_bar(world, shape, k * X, k * X + Y, turn) for k in range(3)]
    for k, crank in enumerate(cranks):
        world.body(crank).velocity, world.body(crank).omega_space = turn.rotate(X / 2), -plane
        world.spawn(Hinge(crank, point=turn.rotate(k * X), plane=plane))
    for k in range(2):
        coupler = _bar(world, shape, k * X + Y, (k + 1) * X + Y, turn)
        world.body(coupler).velocity = turn.rotate(X)
        for j in (k, k + 1):
            world.spawn(Hinge(coupler, cranks[j], point=turn.rotate(j * X + Y), plane=plane))
    return world


def bricard(order, hz, shape):
    """Five bars along edges of a unit cube. Its six hinges have one row too many."""
    world, corners = World(1 / hz, physics(order=order)), [Vector(), X, X - Y, X - Y + Z, Z - Y, Z]
    bars = [_bar(world, shape, *corners[k : k + 2]) for k in range(5)]
    ends = zip([*bars, bars[-1]], [None, *bars[:-1], None], corners, (E31, E12, E23) * 2, strict=True)
    for body, other, corner, plane in ends:
        world.spawn(Hinge(body, other, point=corner, plane=plane))
    return world


def andrews_crank_angle(order):
    """The seven-body squeezer at 0.03 s."""

    def placed(origin, angle, x, y=0.0):
        return origin + Rotor.from_plane_angle(E12, angle).rotate(Vector(x, y, 0))

    beta, gamma, phi = -0.06171389001427645, 0.4552798191630704, 0.2226683901658859
    delta, epsilon = 0.4873649795438426, 1.2305474445498212
    o, a, b = Vector(), Vector(-0.06934, -0.00227, 0), Vector(-0.03635, 0.03273, 0)
    f, g, h = placed(o, beta, 0.007), placed(a, delta, 0.04), placed(a, epsilon, 0, -0.04)
    world, e = World(1e-4, physics(order=order)), placed(f, beta, -0.028)

    def link(mass, moment, centre, *more):
        return world.spawn(RigidBody(Moments(i23=moment, i31=moment, i12=moment), mass, position=centre), *more)

    def pin(body, other, point):
        world.spawn(hinge := Hinge(body, other, point=point, plane=E12))
        return hinge

    crank = link(0.04325, 2.194e-6, placed(o, beta, 0.00092), Torque(space=0.033 * E12))
    rod = link(0.00365, 4.41e-7, placed(f, beta, -0.0115))
    lever = link(0.02373, 5.255e-6, placed(b, gamma, 0.01043, -0.01874))
    driven, _, _, _ = pin(crank, None, o), pin(rod, crank, f), pin(lever, None, b), pin(lever, rod, e)
    upper = link(0.0705, 1.169e-5, placed(a, delta, 0.02308, 0.00916)), g, placed(g, phi + delta, 0, -0.00579)
    lower = link(0.05498, 1.912e-5, placed(a, epsilon, -0.00449, -0.01228)), h, placed(h, epsilon - phi, 0.00579)
    for rocker, elbow, centre in (upper, lower):
        coupler = link(0.00706, 5.667e-7, centre)
        pin(rocker, None, a), pin(coupler, rocker, elbow), pin(coupler, rod, e)
    hook = placed(b, gamma, 0.02, -0.018) - world.body(lever).position
    world.spawn(Spring(lever, point=hook, anchor=Vector(0.014, 0.072, 0), stiffness=4530, rest_length=0.07785))
    world.step(until=0.03)
    return beta + driven.angle


def slider_crank_angle():
    """The spatial one, at 5 s. A very light cross stands for its universal joint."""
    world = World(systems=physics(order=4))
    axle, pin, wrist = Vector(0, 0.1, 0.12), Vector(0, 0.1, 0.2), Vector(0.2, 0, 0)

    def link(mass, across, along, position, velocity, spin, rotor=Rotor()):
        moments = Moments(i23=across, i31=across, i12=along)
        entity = world.spawn(RigidBody(moments, mass, position=position, velocity=velocity, rotor=rotor), Gravity())
        world.body(entity).omega_space = spin
        return entity

    crank = link(0.12, 1e-4, 1e-5, (axle + pin) / 2, -0.24 * Y, 6 * E23)
    swing, along = Bivector(e23=1.92, e31=-0.96, e12=0.48), Rotor.between(Z, wrist - pin)
    rod = link(0.5, 4e-3, 4e-4, (pin + wrist) / 2, Vector(0.12, -0.24, 0), swing, along)
    block, cross = (
        link(2, 1e-4, 1e-4, wrist, 0.24 * X, Bivector()),
        link(1e-6, 1e-10, 1e-10, wrist, 0.24 * X, 1.92 * E23),
    )
    joints = [
        Hinge(crank, point=axle, plane=E23),
        BallJoint(rod, crank, point=pin),
        Hinge(rod, cross, point=wrist, plane=X ^ (wrist - pin)),
        Hinge(cross, block, point=wrist, plane=E23),
        Slider(block, direction=X),
    ]
    for joint in joints:
        world.spawn(joint)
    world.step(until=5)
    return joints[0].angle


def _bicycle(speed, lean_rate):
    world, rolling = World(1e-3, physics()), lean_rate * E23
    world.spawn(Ground())

    def moving(body, spin, *more):
        body.velocity = speed * X - lean_rate * body.position.z * Y
        entity = world.spawn(body, Gravity(), *more)
        world.body(entity).omega_space = spin
        return entity

    def frame(mass, x, z, xx, yy, zz, xz):
        inertia = Inertia.from_tensor([[xx, 0, xz], [0, yy, 0], [xz, 0, zz]], mass=mass, off_diagonal="tensor")
        return moving(RigidBody.from_inertia(inertia, position=(x, 0, z)), rolling)

    rear, fork = frame(85, 0.3, 0.9, 9.2, 11, 2.8, -2.4), frame(4, 0.9, 0.7, 0.05892, 0.06, 0.00708, 0.00756)
    for holder, mass, x, radius, across, axial in (
        (rear, 2, 0, 0.3, 0.0603, 0.12),
        (fork, 3, 1.02, 0.35, 0.1405, 0.28),
    ):
        hub, moments = Vector(x, 0, radius), Moments(i23=across, i31=across, i12=axial)
        body = RigidBody(moments, mass, position=hub, rotor=Rotor.between(Z, Y))
        wheel = moving(body, rolling + speed / radius * E31, Collider(Disk(radius), friction=10))
        world.spawn(Hinge(wheel, holder, point=hub, plane=E31))
    world.spawn(head := Hinge(fork, rear, point=1.1 * X, plane=Rotor.from_plane_angle(E31, -math.pi / 10).rotate(E12)))
    return world, world.body(rear), head


def bicycle_eigenvalue(speed, near):
    """The one nearest to a guess. Lean and steer follow a linear recurrence, whose roots are their exponentials."""
    (world, rear, head), samples = _bicycle(speed, 1e-3), []
    for _ in range(80):
        world.step(50)
        samples.append((rear.own_rotor.rotate(Y).z, head.angle))
    states = np.c_[samples[4:-3], samples[7:]]
    rates = 20 * np.log(np.linalg.eigvals(np.linalg.pinv(states[:-1]) @ states[1:]).astype(complex))
    return rates[np.abs(rates - near).argmin()]


def turntable_ratio(hz, turning=5.0, seconds=8):
    """The rate at which a rolling ball's velocity turns, over the table's."""
    world, radius, start, speed = colliding(dt=1 / hz), 0.02, 0.25, 0.15
    put(world, Cylinder(1, 0.1), (0, 0, -0.05), Kinematic(), omega=turning * E12, friction=1)
    rolling = {"velocity": (0, speed, 0), "omega": (turning * start - speed) / radius * E23}
    put(world, Sphere(radius), (start, 0, radius), Gravity(), friction=1, **rolling)
    x, y, _ = world.record(seconds * hz, every=hz // 10).velocity[:, 1].T
    return np.ptp(np.unwrap(np.arctan2(y, x))) / seconds / turning


def stacked_ball_height(ratio):
    """To which a ball rises when it is dropped by 1 m on top of one so many times as heavy."""
    world, elastic = colliding(ground=True), {"friction": 0, "restitution": 1}
    put(world, Sphere(0.1), (0, 0, 1.1), Gravity(), mass=ratio, **elastic)
    top = world.body(put(world, Sphere(0.02), (0, 0, 1.22), Gravity(), **elastic))
    world.step(until=0.55)
    return top.position.z + top.velocity.z**2 / (2 * 9.81) - 0.22


def galperin(ratio, *settings):
    """A heavy block squeezes a light one against a wall. It is entity 4."""
    world, block, elastic = colliding(), Box(0.2, 0.2, 0.2), {"friction": 0, "restitution": 1}
    put(world, Box(1, 2, 2), (-0.5, 0, 0), Kinematic(), **elastic)
    put(world, Sphere(0.1), (0.5, 0, 0), **elastic)
    put(world, block, (0.9, 0, 0), velocity=(-1, 0, 0), mass=ratio, **elastic)
    for each in settings:
        world.spawn(each)
    return world


def galperin_count(ratio):
    world = galperin(ratio, SolverSettings(max_impacts=100_000, max_substeps=100_000))
    world.step(until=30)
    return world.stats.impacts


def stiff_governor_height(hz):
    """IFToMM's flyball governor, whose links are springs. The height of its collar after 2 s."""
    world, plane, sphere, rod = World(1 / hz, physics()), Bivector(e31=1), 5.0, 0.3
    middle = (sphere + rod / 2) / (sphere + rod)  # from an arm's hinge to its centre of mass
    across = rod * (1.0001 / 12 + (middle - 0.5) ** 2) + sphere * (1 - middle) ** 2
    shaft, collar = (
        world.spawn(RigidBody.solid(box, density=3000, position=0.5 * Z), Gravity())
        for box in (Box(0.01, 0.01, 1), Box(0.1, 0.1, 0.1))
    )
    world.spawn(bearing := Hinge(shaft, point=Vector(), plane=Bivector(e12=1)))
    world.spawn(Slider(collar, shaft, direction=Z))
    for out in (X, -X):
        top, along = Z + 0.05 * out, 0.75**0.5 * out - 0.5 * Z
        pose = {"position": top + middle * along, "rotor": Rotor.between(Z, along)}
        arm = world.spawn(RigidBody(Moments(i23=across, i31=across, i12=5e-6), sphere + rod, **pose), Gravity())
        world.spawn(Hinge(arm, shaft, point=top, plane=plane))
        ends = {"point": (0.5 - middle) * Z, "other": collar, "anchor": 0.05 * out}
        world.spawn(Spring(arm, stiffness=8e5, damping=4e4, rest_length=0.5, **ends))
    bearing.rate = 2 * np.pi
    world.step(2 * hz)
    return world.body(collar).position.z
