"""Control loops, with their Python: a cart and pole, many of those, and a robot on the ground."""

import math
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from typing import Any

import mujoco
import numpy as np
import pybullet_data

from benchmarks.measure import bullet, heading, race, row, threads
from polhode.engine import (
    Bivector,
    Box,
    Collisions,
    Gravity,
    Ground,
    Hinge,
    JointArray,
    RigidBody,
    Slider,
    Vector,
    World,
    spawn_robot,
)
from polhode.systems import physics

DT, LOOPS, MANY = 1 / 240, 500, 256
CART, POLE = Box(0.4, 0.2, 0.1), Box(0.04, 0.04, 1)
ALIENGO = Path(pybullet_data.getDataPath(), "aliengo/aliengo.urdf")
STANCE, HEIGHT = np.tile((0, 0.8, -1.6), 4), 0.38
Loop = Callable[[], object]


def _add_cart(world: World, y: float) -> tuple[Slider, Hinge]:
    cart = world.spawn(RigidBody.solid(CART, mass=1, position=(0, y, 0)), Gravity())
    pole = world.spawn(RigidBody.solid(POLE, mass=0.1, position=(0, y, -0.5)), Gravity())
    joints = Slider(cart, direction=Vector(1, 0, 0)), Hinge(pole, cart, point=Vector(0, y, 0), plane=Bivector(e31=1))
    for joint in joints:
        world.spawn(joint)
    return joints


def _mujoco_carts(count: int) -> tuple[Any, Any]:
    cart = (
        '<body><joint type="slide" axis="1 0 0"/><geom type="box" size=".2 .1 .05" mass="1"/>'
        '<body><joint axis="0 1 0"/><geom type="box" size=".02 .02 .5" pos="0 0 -.5" mass=".1"/></body></body>'
    )
    option = f'<option timestep="{DT}" integrator="RK4"><flag contact="disable" constraint="disable"/></option>'
    model = mujoco.MjModel.from_xml_string(f"<mujoco>{option}<worldbody>{cart * count}</worldbody></mujoco>")
    return model, mujoco.MjData(model)


def one_cart() -> tuple[Loop, Loop]:
    """Ours and MuJoCo's: set an effort, step, and read four numbers."""
    world, (model, data) = World(DT, physics()), _mujoco_carts(1)
    slider, hinge = _add_cart(world, 0)
    our_efforts, their_efforts = (cycle(np.cos(np.linspace(0, math.tau, 480)).tolist()) for _ in range(2))

    def ours() -> object:
        slider.motor_effort = next(our_efforts)
        world.step()
        return slider.displacement, slider.rate, hinge.angle, hinge.rate

    def theirs() -> object:
        data.qfrc_applied[0] = next(their_efforts)
        mujoco.mj_step(model, data)
        return data.qpos[0], data.qvel[0], data.qpos[1], data.qvel[1]

    return ours, theirs


def many_carts() -> Loop:
    world = World(DT, physics())
    sliders, hinges = (JointArray(each) for each in zip(*(_add_cart(world, y) for y in range(MANY)), strict=True))

    def ours() -> object:
        sliders.drive(effort=1.0 - sliders.positions)
        world.step()
        return sliders.positions, sliders.rates, hinges.positions, hinges.rates

    return ours


def many_mujoco_carts() -> Loop:
    """In one model, through its arrays."""
    model, data = _mujoco_carts(MANY)

    def theirs() -> object:
        data.qfrc_applied[::2] = 1.0 - data.qpos[::2]
        mujoco.mj_step(model, data)
        return data.qpos.copy(), data.qvel.copy()

    return theirs


def _squat(seconds: float) -> Any:
    return STANCE * (1 + 0.1 * math.sin(2 * math.pi * seconds))


def aliengo() -> Loop:
    """A frame at 60 Hz: set twelve targets, make four ticks, and read the state."""
    world = World(DT, physics())
    world.spawn(Collisions(sleep=False))
    world.spawn(Ground())
    robot = spawn_robot(world, ALIENGO, position=Vector(0, 0, HEIGHT + 0.2), components=[Gravity()])
    robot.reset(joint_positions=STANCE, position=Vector(0, 0, HEIGHT))
    trunk = world.body(next(iter(robot.links.values())))

    def frame() -> object:
        robot.drive(position=_squat(world.time))
        world.step(4)
        return trunk.position, trunk.rotor, robot.joint_positions, robot.joint_rates

    return frame


def aliengo_in_bullet() -> Loop:
    p, frames = bullet(), iter(range(1 << 30))
    p.setGravity(0, 0, -9.81)
    p.createMultiBody(0, p.createCollisionShape(p.GEOM_PLANE))
    robot = p.loadURDF(str(ALIENGO), (0, 0, HEIGHT), flags=p.URDF_USE_SELF_COLLISION | p.URDF_USE_INERTIA_FROM_FILE)
    hinges = [k for k in range(p.getNumJoints(robot)) if p.getJointInfo(robot, k)[2] == p.JOINT_REVOLUTE]
    for k, angle in zip(hinges, STANCE, strict=True):
        p.resetJointState(robot, k, angle)

    def frame() -> object:
        p.setJointMotorControlArray(robot, hinges, p.POSITION_CONTROL, _squat(next(frames) / 60))
        for _ in range(4):
            p.stepSimulation()
        return p.getBasePositionAndOrientation(robot), p.getJointStates(robot, hinges)

    return frame


def aliengo_in_mujoco() -> Loop:
    spec = mujoco.MjSpec.from_file(str(ALIENGO))
    spec.worldbody.first_body().add_freejoint()
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1))
    spec.option.timestep, spec.option.integrator = DT, mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    for joint in (each for each in spec.joints if each.type == mujoco.mjtJoint.mjJNT_HINGE):
        spec.add_actuator(target=joint.name, trntype=mujoco.mjtTrn.mjTRN_JOINT).set_to_position(kp=300, kv=5)
    data = mujoco.MjData(model := spec.compile())
    data.qpos[2], data.qpos[7:] = HEIGHT, STANCE

    def frame() -> object:
        data.ctrl[:] = _squat(data.time)
        mujoco.mj_step(model, data, 4)
        return data.qpos.copy(), data.qvel.copy()

    return frame


def each_loop(*loops: Loop, count: int = LOOPS) -> list[float]:
    """The microseconds that each takes."""

    def repeat(loop: Loop) -> None:
        for _ in range(count):
            loop()

    return [1e6 * time / count for time in race(*(partial(repeat, loop) for loop in loops))]


def main() -> None:
    heading("Control loops", "work", "µs", "peer", "its µs", "of its time")
    with threads(1):
        ours, theirs = each_loop(*one_cart())
        rows = [("a cart and pole", ours, "MuJoCo RK4", theirs)]
        ours, alone, together = each_loop(many_carts(), one_cart()[1], many_mujoco_carts(), count=50)
        rows += [(f"each of {MANY}", ours / MANY, "MuJoCo RK4, one alone", alone)]
        rows += [(f"each of {MANY}", ours / MANY, "MuJoCo RK4, all in one model", together / MANY)]
        ours, *peers = each_loop(aliengo(), aliengo_in_bullet(), aliengo_in_mujoco(), count=60)
        rows += [("Aliengo, a frame", ours, *each) for each in zip(("PyBullet", "MuJoCo"), peers, strict=True)]
    for work, ours, peer, theirs in rows:
        row([work, f"{ours:.1f}", peer, f"{theirs:.1f}", f"{ours / theirs:.2f}"])
