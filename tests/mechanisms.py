"""Mechanisms that several tests and the benchmarks build.

The final states are those of MuJoCo's RK4 at dt/128, which dt/64 matches to 5e-11 rad.
"""

from polhode.engine import AngularState, Bivector, Box, Gravity, Hinge, Moments, RigidBody, Vector, World
from polhode.systems import physics

# Each case: gravity, seconds, the tolerance in radians for each order, and its bodies. Each body: mass, moments,
# position, omega, velocity; the point and plane of its hinge to the one before; its final quaternion (w first).
CASES = {
    "floating chain": (
        0,
        10,
        {2: 0.02, 4: 5e-07, 6: 1e-10},
        [
            (
                4,
                (0.05, 0.08, 0.1),
                (0, 0, 0),
                (0.5, 2.0, 0.3),
                (0.0, 0.0, 0.0),
                None,
                (0.0714547669669, 0.13972083244534, -0.52181978177862, 0.83849652390633),
            ),
            (
                1,
                (0.004, 0.02, 0.022),
                (0.45, 0, 0),
                (0.5, 2.0, 3.3),
                (0.0, 0.885, -0.9),
                ((0.2, 0, 0), (0, 0, 1)),
                (-0.10454845699509, 0.02810504410336, -0.5394700197144, 0.83501606239955),
            ),
            (
                0.5,
                (0.002, 0.008, 0.009),
                (0.9, 0, 0),
                (0.5, 0.0, 3.3),
                (0.0, 2.37, -1.4),
                ((0.7, 0, 0), (0, 1, 0)),
                (-0.20251835299632, 0.18205414871121, -0.5108273668573, 0.81541278191253),
            ),
        ],
    ),
    "gimbal": (
        9.81,
        10,
        {2: 0.05, 4: 0.0003, 6: 5e-06},
        [
            (
                0.3,
                (0.0015, 0.003, 0.0015),
                (0, 0, 0),
                (0.0, 0.0, 0.0),
                (0.0, 0.0, 0.0),
                ((0, 0, 0), (0, 0, 1)),
                (0.19151058793364, 0.0, 0.0, -0.98149054743758),
            ),
            (
                0.2,
                (0.0008, 0.0008, 0.0016),
                (0, 0, 0),
                (0.0, 0.0, 0.0),
                (0.0, 0.0, 0.0),
                ((0, 0, 0), (0, 1, 0)),
                (0.19146434324664, 0.02156797777696, 0.00420839112041, -0.98125354371025),
            ),
            (
                1,
                (0.002, 0.00105, 0.00105),
                (0.02, 0, 0),
                (100.0, 0.0, 0.0),
                (0.0, 0.0, 0.0),
                ((0.02, 0, 0), (1, 0, 0)),
                (-0.13925287682387, -0.13316309059395, 0.59117466862724, 0.78319138068113),
            ),
        ],
    ),
    "double pendulum": (
        9.81,
        5,
        {2: 0.05, 4: 2e-06, 6: 3e-08},
        [
            (
                1,
                (0.001, 0.084, 0.084),
                (0.5, 0, 0),
                (0.0, 0.0, 0.0),
                (0.0, 0.0, 0.0),
                ((0, 0, 0), (0, 1, 0)),
                (0.9412331415389, 0.0, 0.33775756582024, 0.0),
            ),
            (
                1,
                (0.001, 0.084, 0.084),
                (1.5, 0, 0),
                (0.0, 0.0, 0.0),
                (0.0, 0.0, 0.0),
                ((1, 0, 0), (0, 1, 0)),
                (0.9560673885735, 0.0, -0.29314697424031, 0.0),
            ),
        ],
    ),
}


def add_case(world, name, offset=Vector()):
    """Returns the bodies and the hinges."""
    gravity, _, _, listed = CASES[name]
    bodies, hinges = [], []
    for mass, (i23, i31, i12), position, omega, velocity, hinge, _ in listed:
        moments = Moments(i23=i23, i31=i31, i12=i12)
        body = RigidBody(moments, mass, position=Vector(*position) + offset, velocity=Vector(*velocity))
        entity = world.spawn(body, AngularState(Bivector.from_array(omega)), *[Gravity()] * bool(gravity))
        if hinge:
            point, plane = Vector(*hinge[0]) + offset, Bivector.from_array(hinge[1])
            hinges.append(Hinge(entity, bodies[-1] if bodies else None, point=point, plane=plane))
            world.spawn(hinges[-1])
        bodies.append(entity)
    return bodies, hinges


def case(name, order=2, dt=1 / 240, torques=()):
    world = World(dt, physics(order=order, torques=torques))
    return world, *add_case(world, name)


def add_chain(world, count, joint, *, length=0.1, components=(), last_mass=1.0, hung=True, start=Vector()):
    """Links of 1 kg along x. `joint(link, the one before, point, k)` makes each joint."""
    bodies, joints = [], []
    for k in range(count):
        body = RigidBody.solid(
            Box(length, length / 4, length / 4),
            mass=last_mass if k == count - 1 else 1.0,
            position=start + Vector((k + 0.5) * length, 0, 0),
        )
        bodies.append(world.spawn(body, *(make() for make in components)))
        if k or hung:
            joints.append(joint(bodies[k], bodies[k - 1] if k else None, start + Vector(k * length, 0, 0), k))
            world.spawn(joints[-1])
    return bodies, joints


def crossed_hinge(body, other, point, k, **settings):
    return Hinge(body, other, point=point, plane=Bivector(e31=1) if k % 2 == 0 else Bivector(e12=1), **settings)


def gap_meter(world, joints):
    """A function for the widest gap between the two points that each of these joints now holds together."""

    def local(entity, point):
        return (~world.body(entity).rotor).rotate(point - world.body(entity).position) if entity else point

    def placed(entity, point):
        return world.body(entity).point_position(point) if entity else point

    ends = [[(entity, local(entity, joint.point)) for entity in (joint.body, joint.other)] for joint in joints]
    return lambda: max(abs(placed(*first) - placed(*second)) for first, second in ends)
