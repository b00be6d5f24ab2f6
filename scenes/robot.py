"""Your own robot, from a URDF file. Drag a link to move it.

Drop a file on the window, or set path. With no file, it is a small arm. With hold, its motors keep the pose.
Unless it is fixed, it falls to the ground. With collide, its links meet each other.
"""

from pathlib import Path

from polhode.engine import Collider, Collisions, Gravity, Ground, RigidBody, Vector, World, spawn_robot
from polhode.systems import physics

OVERLAYS = ("plots",)
RANGES = {"gravity": (0.0, 20.0)}


def build(
    *,
    path: str = "",
    fixed: bool = True,
    hold: bool = False,
    gravity: float = 9.81,
    mend: bool = True,
    collide: bool = False,
) -> World:
    world = World(dt=1 / 240, systems=physics())
    file = path or Path(__file__).with_name("arm.urdf")
    robot = spawn_robot(world, file, fixed=fixed, components=[Gravity(Vector(0, 0, -gravity))], mend=mend)
    if hold:
        robot.drive(position=robot.joint_positions)
    heights = [Ground().clearance(world.get(entity, RigidBody), each.shape) for entity, each in world.find(Collider)]
    if heights and not fixed:
        world.spawn(Ground(point=Vector(0, 0, min(heights) - 0.02)))
    if collide:
        world.spawn(Collisions())
    return world
