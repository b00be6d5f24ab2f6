"""Each engine, set up for speed as its own users would: one thread, no damping, no sleeping, no contacts."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.measure import bullet
from benchmarks.work import DT, Array, G, Work, attitude, couplings, rates, taylor_system


class Ready(NamedTuple):
    step: Callable[[int], object]
    state: Callable[[], Array]  # of the first body


def polhode(work: Work, count: int, order: int = 2) -> Ready:
    from polhode.engine import Gravity, Pivot, Rotor, Vector, World
    from polhode.systems import physics

    world = World(DT, physics(order=order))
    world.spawn_many(
        moments=np.tile(work.moments, (count, 1)),
        omega=work.omega,
        mass=work.mass,
        rotor=Rotor.from_quaternion(work.quaternion, scalar_first=True),
        components=[Gravity(), Pivot(Vector(0, 0, -work.arm))] if work.arm else [],
    )
    body = world.body(1)
    return Ready(world.step, lambda: np.r_[body.omega.to_array(), body.rotor.to_quaternion(scalar_first=True)])


def mujoco_model(work: Work, count: int, integrator: str) -> Any:
    import mujoco

    joint = '<joint type="ball"/>' if work.arm else "<freejoint/>"
    inertial = f'<inertial pos="0 0 {work.arm}" mass="{work.mass}" diaginertia="{" ".join(map(str, work.moments))}"/>'
    return mujoco.MjModel.from_xml_string(
        f'<mujoco><size memory="{64 + 2 * count}K"/>'
        f'<option timestep="{DT!r}" integrator="{integrator}" gravity="0 0 {-G if work.arm else 0}">'
        '<flag contact="disable" constraint="disable"/></option>'
        f"<worldbody>{f'<body>{joint}{inertial}</body>' * count}</worldbody></mujoco>"
    )


def mujoco_data(work: Work, model: Any) -> Any:
    import mujoco

    data = mujoco.MjData(model)
    data.qpos.reshape(model.njnt, -1)[:, -4:], data.qvel.reshape(model.njnt, -1)[:, -3:] = work.quaternion, work.omega
    return data


def mujoco(work: Work, count: int, integrator: str) -> Ready:
    """In batches of 100 bodies, which costs MuJoCo less for each than one large model does."""
    from mujoco import mj_step

    model = mujoco_model(work, min(count, 100), integrator)
    batches = [mujoco_data(work, model) for _ in range(count // model.njnt)]
    return Ready(
        lambda ticks: [mj_step(model, data, nstep=ticks) for data in batches],
        lambda: np.r_[batches[0].qvel[-3:], batches[0].qpos[-4:]],
    )


def pybullet(work: Work, count: int) -> Ready:
    p = bullet()
    p.setTimeStep(DT)
    p.setGravity(0, 0, -G if work.arm else 0)
    xyzw, (xx, yy, zz) = np.roll(work.quaternion, -1).tolist(), work.moments
    ball = '<joint name="j" type="spherical"><parent link="world"/><child link="body"/><axis xyz="0 0 1"/></joint>'
    with tempfile.TemporaryDirectory() as folder:
        (urdf := Path(folder, "body.urdf")).write_text(
            f'<robot name="r"><link name="body"><inertial><origin xyz="0 0 {work.arm}"/><mass value="{work.mass}"/>'
            f'<inertia ixx="{xx}" iyy="{yy}" izz="{zz}"/></inertial></link>'
            + (f'<link name="world"/>{ball}' if work.arm else "")
            + "</robot>"
        )
        flags = p.URDF_USE_INERTIA_FROM_FILE
        bodies = [p.loadURDF(str(urdf), (3 * k, 0, 0), useFixedBase=bool(work.arm), flags=flags) for k in range(count)]
    for body in bodies:
        p.changeDynamics(body, -1, linearDamping=0, angularDamping=0, maxJointVelocity=1e4)
        if work.arm:
            p.setJointMotorControlMultiDof(
                body, 0, p.POSITION_CONTROL, xyzw, force=(0, 0, 0)
            )  # the motor is on at first
            p.resetJointStateMultiDof(body, 0, xyzw, work.omega)
        else:
            p.resetBaseVelocity(body, angularVelocity=work.omega)

    def state() -> Array:
        if work.arm:
            turn, omega = p.getJointStateMultiDof(body, 0)[:2]
            return np.array([*omega, *np.roll(turn, 1)])
        return _from_space(p.getBaseVelocity(body)[1], np.roll(p.getBasePositionAndOrientation(body)[1], 1))

    return Ready(lambda ticks: [p.stepSimulation() for _ in range(ticks)], state)


def _from_space(omega: Any, wxyz: Any) -> Array:
    state = np.array([*omega, *wxyz])
    state[:3] = attitude(state).inv().apply(state[:3])
    return state


def rapier(work: Work, count: int) -> Ready:
    import rapier3d as r

    world: Any = r.PhysicsWorld(gravity=(0, 0, -G if work.arm else 0))
    world.set_num_threads(1)
    world.integration_parameters.dt = DT
    turn = attitude(work.start)
    mass = r.MassProperties((0, 0, work.arm), work.mass, work.moments)
    builder = r.RigidBody.dynamic().additional_mass_properties(mass).can_sleep(False).gyroscopic_forces(True)
    builder = builder.rotation(tuple(turn.as_rotvec())).angvel(tuple(turn.apply(work.omega))).allow_fast_rotation(True)
    fixed = world.add_body(r.RigidBody.fixed())
    for _ in range(count):
        handle = world.add_body(builder)
        if work.arm:
            world.impulse_joints.insert(fixed, handle, r.SphericalJointBuilder().build(), True)

    def state() -> Array:
        body = world.rigid_bodies[handle]
        return _from_space(tuple(body.angvel), [getattr(body.rotation, part) for part in "wijk"])

    return Ready(lambda ticks: [world.step() for _ in range(ticks)], state)


def dop853(work: Work, count: int) -> Ready:
    """All bodies as one vectorised system, with its own steps and no output on the way."""
    from scipy.integrate import DOP853

    states, coupling, tipping = (
        np.repeat(work.start, count),
        couplings(work.about_pivot),
        work.weight / work.about_pivot,
    )

    def slope(_: float, flat: Array) -> Array:
        return np.ravel(rates(flat.reshape(7, -1) if count > 1 else flat.tolist(), coupling, tipping))

    def step(ticks: int) -> None:
        solver = DOP853(slope, 0, states.copy(), ticks * DT, rtol=1e-12, atol=1e-12)
        while solver.status == "running":
            solver.step()
        states[:] = solver.y

    return Ready(step, lambda: states[::count])


def taylor_batches(
    work: Work, states: Array, coupling: Array, tolerance: float, each_tick: bool = False
) -> Callable[[int], None]:
    """Advances (n, 7) states in place, a SIMD batch at a time, with heyoka's own long steps."""
    import heyoka

    width = min(len(states), heyoka.recommended_simd_size())
    integrator = heyoka.taylor_adaptive_batch(taylor_system(work), np.zeros((7, width)), tol=tolerance, fast_math=True)

    def step(ticks: int) -> None:
        grid = np.repeat(DT * np.arange(ticks + 1)[:, None], width, axis=1) if each_tick else None
        for first in range(0, len(states), width):
            rows = slice(first, first + width)
            size = len(states[rows])
            integrator.set_time(0.0)
            integrator.state[:, :size], integrator.pars[:, :size] = states[rows].T, coupling[rows].T
            if each_tick:
                integrator.propagate_grid(grid)
            else:
                integrator.propagate_until(ticks * DT)
            states[rows] = integrator.state[:, :size].T

    return step


def heyoka(work: Work, count: int) -> Ready:
    states = np.tile(work.start, (count, 1))
    return Ready(
        taylor_batches(work, states, np.tile(couplings(work.about_pivot), (count, 1)), 1e-15), lambda: states[0]
    )


def heyoka_ticks(work: Work, count: int) -> Ready:
    """The same long steps, with the state at every tick from their dense output."""
    states = np.tile(work.start, (count, 1))
    coupling = np.tile(couplings(work.about_pivot), (count, 1))
    return Ready(taylor_batches(work, states, coupling, 1e-15, each_tick=True), lambda: states[0])


ENGINES: dict[str, Callable[[Work, int], Ready]] = {
    "Polhode": polhode,
    "Polhode order 4": partial(polhode, order=4),
    "Polhode order 6": partial(polhode, order=6),
    **{f"MuJoCo {name}": partial(mujoco, integrator=name) for name in ("Euler", "implicitfast", "RK4")},
    "PyBullet": pybullet,
    "Rapier": rapier,
    "SciPy DOP853": dop853,
    "heyoka batch": heyoka,
    "heyoka, each tick": heyoka_ticks,
}
