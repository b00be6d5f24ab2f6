"""Joints: the floating chain beside the peers, long chains, and many mechanisms."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.measure import bullet, heading, race, row, threads
from polhode.engine import Vector, World
from polhode.systems import physics

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from mechanisms import CASES, add_case, add_chain, case, crossed_hinge

DT, TICKS = 1 / 240, 2400
BODIES = CASES["floating chain"][3]
RATES = (3.0, -2.0)  # of its two hinges, at the start
Ready = tuple[Callable[[int], object], Callable[[], Any]]  # steps, and the first body's quaternion, w first


def polhode(order: int) -> Ready:
    world, bodies, _ = case("floating chain", order)
    return world.step, lambda: world.body(bodies[0]).rotor.to_quaternion(scalar_first=True)


def _words(values: Any) -> str:
    return " ".join(map(str, values))


def mujoco(integrator: str) -> Ready:
    import mujoco as mj

    text, last = "", np.zeros(3)
    for mass, moments, position, _, _, hinge, _ in BODIES:
        joint = "<freejoint/>"
        if hinge:
            joint = f'<joint pos="{_words(np.subtract(hinge[0], position))}" axis="{_words(hinge[1])}"/>'
        inertial = f'<inertial pos="0 0 0" mass="{mass}" diaginertia="{_words(moments)}"/>'
        text, last = text + f'<body pos="{_words(position - last)}">{joint}{inertial}', np.array(position)
    option = f'<option timestep="{DT}" gravity="0 0 0" integrator="{integrator}"><flag contact="disable"/></option>'
    model = mj.MjModel.from_xml_string(f"<mujoco>{option}<worldbody>{text}{'</body>' * 3}</worldbody></mujoco>")
    data = mj.MjData(model)
    data.qvel[3:] = *BODIES[0][3], *RATES
    return lambda ticks: mj.mj_step(model, data, ticks), lambda: data.qpos[3:7].copy()


def pybullet() -> Ready:
    text, last = "", np.zeros(3)
    for k, (mass, (xx, yy, zz), position, _, _, hinge, _) in enumerate(BODIES):
        origin = np.array(hinge[0]) if hinge else last
        text += f'<link name="{k}"><inertial><origin xyz="{_words(position - origin)}"/><mass value="{mass}"/>'
        text += f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}"/></inertial></link>'
        if hinge:
            text += f'<joint name="j{k}" type="continuous"><parent link="{k - 1}"/><child link="{k}"/>'
            text += f'<origin xyz="{_words(origin - last)}"/><axis xyz="{_words(hinge[1])}"/></joint>'
        last = origin
    p = bullet()
    p.setTimeStep(DT)
    with tempfile.TemporaryDirectory() as folder:
        (urdf := Path(folder, "chain.urdf")).write_text(f'<robot name="r">{text}</robot>')
        body = p.loadURDF(str(urdf), flags=p.URDF_USE_INERTIA_FROM_FILE)
    p.changeDynamics(body, -1, linearDamping=0, angularDamping=0)
    p.resetBaseVelocity(body, angularVelocity=BODIES[0][3])
    for k, rate in enumerate(RATES):
        p.setJointMotorControl2(body, k, p.VELOCITY_CONTROL, force=0)  # the motor is on at first
        p.resetJointState(body, k, 0, rate)
    return (
        lambda ticks: [p.stepSimulation() for _ in range(ticks)],
        lambda: np.roll(p.getBasePositionAndOrientation(body)[1], 1),
    )


def rapier() -> Ready:
    import rapier3d as r

    world: Any = r.PhysicsWorld(gravity=(0, 0, 0))
    world.set_num_threads(1)
    world.integration_parameters.dt, handles = DT, []
    for k, (mass, moments, position, omega, velocity, hinge, _) in enumerate(BODIES):
        builder = r.RigidBody.dynamic().additional_mass_properties(r.MassProperties((0, 0, 0), mass, moments))
        builder = builder.can_sleep(False).gyroscopic_forces(True).translation(position).angvel(omega).linvel(velocity)
        handles.append(world.add_body(builder))
        if hinge:
            first, second = (tuple(np.subtract(hinge[0], BODIES[at][2])) for at in (k - 1, k))
            joint = r.RevoluteJointBuilder(hinge[1]).local_anchor1(first).local_anchor2(second)
            world.impulse_joints.insert(*handles[-2:], joint.build(), True)
    return (
        lambda ticks: [world.step() for _ in range(ticks)],
        lambda: [getattr(world.rigid_bodies[handles[0]].rotation, part) for part in "wijk"],
    )


ENGINES: dict[str, Callable[[], Ready]] = {
    "MuJoCo RK4": lambda: mujoco("RK4"),
    "Polhode": lambda: polhode(2),
    "Polhode order 4": lambda: polhode(4),
    "Polhode order 6": lambda: polhode(6),
    "MuJoCo Euler": lambda: mujoco("Euler"),
    "PyBullet": pybullet,
    "Rapier": rapier,
}


def _floating_chain() -> None:
    heading("The floating chain", "engine", "attitude error (rad)", "µs a tick", "of MuJoCo RK4's time")
    engines, errors = [make() for make in ENGINES.values()], []
    for step, attitude in engines:
        step(TICKS)
        found, true = (Rotation.from_quat(each, scalar_first=True) for each in (attitude(), BODIES[0][-1]))
        errors.append((found * true.inv()).magnitude())
    times = race(*(lambda step=step: step(TICKS) for step, _ in engines), rounds=6)
    for name, error, time in zip(ENGINES, errors, times, strict=True):
        row([name, f"{error:.0e}", f"{time / TICKS * 1e6:.1f}", f"{time / times[0]:.2f}"])


def _long_chains() -> None:
    heading("A floating chain, with every link swinging", "links", "µs a link and tick", "of that at 10 links")
    worlds = {count: World(DT, physics()) for count in (10, 100, 1000)}
    for count, world in worlds.items():
        add_chain(world, count, crossed_hinge, hung=False)
        world.bodies.omega[:] = np.random.default_rng(1).normal(size=(count, 3))
    times = race(*(lambda world=world: world.step(100) for world in worlds.values()), rounds=5)
    for count, time in zip(worlds, times, strict=True):
        row([f"{count:,}", f"{time / count * 1e4:.2f}", f"{time / count / (times[0] / 10):.2f}"])


def main() -> None:
    with threads(1):
        _floating_chain()
        _long_chains()
    world = World(DT, physics())
    for k in range(1000):
        add_case(world, "floating chain", Vector(0, 0, k / 100))

    def on(count: int) -> None:
        with threads(count):
            world.step(48)

    one, two = race(lambda: on(1), lambda: on(2))
    print(f"\n1,000 floating chains run {one / two:.2f} times as fast on two threads as on one.")
