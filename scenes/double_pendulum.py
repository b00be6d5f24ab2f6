"""Two bars on two hinges: the motion is chaotic, and the energy stays where it was.

Change an angle by a thousandth, and within seconds the path is another one.
"""

from polhode.engine import Bivector, Box, Gravity, Hinge, RigidBody, Rotor, Vector, Visual, World
from polhode.systems import Camera, Sketch, physics

SECONDS = 30.0
OVERLAYS = ("plots",)
RANGES = {"upper": (-3.14, 3.14), "lower": (-3.14, 3.14), "order": (2, 6, 2)}
CAMERA = Camera(target=Vector(0, 0, -0.15), radius=1.1, azimuth=0.3, elevation=0.15)

PLANE, LENGTH, BESIDE = Bivector(e23=1), 0.5, Vector(0.011, 0, 0)
BAR, END = Box(0.02, 0.05, LENGTH), Vector(0, 0, -LENGTH / 2)


def build(*, upper: float = 2.0, lower: float = 2.6, order: int = 4) -> World:
    """The angles are from hanging straight down."""
    world = World(dt=1 / 240, systems=physics(order=order))
    point, above = Vector(), None
    for angle, color, shift in ((upper, Sketch.BLUE, -BESIDE), (lower, Sketch.ORANGE, BESIDE)):
        rotor = Rotor.from_plane_angle(PLANE, angle)
        body = RigidBody.solid(BAR, mass=1.0, rotor=rotor, position=point + rotor.rotate(END) + shift)
        bar = world.spawn(body, Gravity(), Visual(BAR, color=color))
        world.spawn(Hinge(bar, above, point=point, plane=PLANE))
        point, above = point + 2 * rotor.rotate(END), bar
    return world


def overlay(world: World, sketch: Sketch) -> None:
    for _, hinge in world.find(Hinge)[1:]:
        rotor, center = sketch.pose(hinge.body)
        tip = center + rotor.rotate(world.get(hinge.body, RigidBody).from_own(END))
        sketch.line(sketch.history("tip", tip)[1], sketch.YELLOW, fade=True)


def metrics(world: World) -> dict[str, float]:
    return {
        f"{name}_turn": hinge.angle for name, (_, hinge) in zip(("upper", "lower"), world.find(Hinge), strict=False)
    }
