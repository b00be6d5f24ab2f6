"""A tippe top turns over and stands on its stem, lifting its centre of mass at the cost of spin.

Sliding friction does it, and the spin friction of a small contact patch keeps it sliding.
The geometry is that of Leine and Glocker (2003).
"""

from polhode.engine import (
    AngularState,
    Bivector,
    Collider,
    Compound,
    Gravity,
    Ground,
    Moments,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics

SECONDS = 3.0
OVERLAYS = ("momentum", "contact", "plots")
RANGES = {"spin": (0.0, 300.0), "friction": (0.0, 1.0), "patch_radius": (0.0, 0.002), "dt": (1e-4, 2e-3)}
CAMERA = Camera(target=Vector(0, 0, 0.016), radius=0.04, elevation=0.25, follow=True)

BALL, TIP = Part(Sphere(0.015), Vector(0, 0, 0.003)), Part(Sphere(0.005), Vector(0, 0, 0.016))


def build(*, spin: float = 180.0, friction: float = 0.3, patch_radius: float = 0.0005, dt: float = 1 / 4000) -> World:
    world = World(dt=dt, systems=physics())
    ground, shape = Ground(), Compound(BALL, TIP)
    body = RigidBody(
        Moments(i23=8e-7, i31=8e-7, i12=7e-7), mass=0.006, rotor=Rotor.from_plane_angle(Bivector(e23=1), 0.1)
    )
    ground.place(body, shape)
    world.spawn(
        body,
        AngularState(Bivector(e12=spin)),
        Gravity(),
        Collider(shape, friction=friction, patch_radius=patch_radius),
        Visual(shape),
    )
    world.spawn(ground)
    return world


def metrics(world: World) -> dict[str, float]:
    up = Vector(0, 0, 1)
    return {"tilt": Rotor.between(up, world.find(RigidBody)[0][1].rotor.rotate(up)).angle()}
