"""The table scenes against real time, beside MuJoCo with the same bodies, start and tick."""

from typing import Any

import mujoco
import numpy as np

from benchmarks.measure import frames, heading, race, row, threads
from polhode.engine import Bivector, Box, Collider, Disk, Ellipsoid, RigidBody, Sphere, Vector, World
from polhode.engine.inertia.compound import leaves
from polhode.scenes import dice, rattleback, rolling_coin, tippe_top


def _words(values: Any) -> str:
    return " ".join(map(repr, np.ravel(values).tolist()))


def _geoms(collider: Collider) -> str:
    text = ""
    for part in leaves(collider.shape):
        match part.shape:
            case Box(x, y, z):
                kind, size = "box", [x / 2, y / 2, z / 2]
            case Ellipsoid(x, y, z):
                kind, size = "ellipsoid", [x, y, z]
            case Sphere(radius):
                kind, size = "sphere", [radius]
            case Disk(radius):
                kind, size = "cylinder", [radius, 1e-5]
        friction = (
            collider.friction,
            collider.friction * 3 * np.pi / 16 * collider.patch_radius,
            collider.rolling_resistance,
        )
        text += (
            f'<geom type="{kind}" size="{_words(size)}" pos="{_words(part.position.to_array())}" priority="1" '
            f'friction="{_words(friction)}" condim="{6 if friction[2] else 4 if friction[1] else 3}" conaffinity="0"/>'
        )
    return text


def twin(world: World) -> tuple[Any, Any]:
    """A MuJoCo model and its data. As here, bodies touch only the floor."""
    bodies, spins = "", []
    for entity, body in world.find(RigidBody):
        axes, attitude = (_words(r.to_quaternion(scalar_first=True)) for r in (body.axes, body.own_rotor))
        bodies += (
            f'<body pos="{_words(body.position.to_array())}" quat="{attitude}"><freejoint/><inertial pos="0 0 0" '
            f'quat="{axes}" mass="{body.mass}" diaginertia="{_words(body.moments.to_array())}"/>'
            f"{_geoms(world.get(entity, Collider))}</body>"
        )
        spins += [*body.velocity.to_array(), *world.body(entity).omega_own.to_array()]
    model = mujoco.MjModel.from_xml_string(
        f'<mujoco><size memory="500M"/><option timestep="{world.dt!r}" cone="elliptic"/>'
        f'<worldbody><geom type="plane" size="0 0 1"/>{bodies}</worldbody></mujoco>'
    )
    data = mujoco.MjData(model)
    data.qvel[:] = spins
    return model, data


def _times(name: str, world: World, seconds: float) -> None:
    ticks, (model, data) = round(seconds / world.dt), twin(world)
    ours = []
    for count in (1, 2):
        copies = [world.copy() for _ in range(3)]
        with threads(count):
            ours += race(lambda: copies.pop().step(ticks), rounds=3)  # noqa: B023
    (theirs,) = race(lambda: mujoco.mj_step(model, data, nstep=ticks), rounds=1)
    with threads(1):
        (each,) = frames([lambda: world.copy().step], ticks)
    speeds = (f"{seconds / time:.3g}×" for time in (*ours, theirs))
    row([name, f"1/{1 / world.dt:.0f}", f"{seconds:g}", *speeds, f"{np.percentile(each, 99) / each.mean():.1f}"])


def _outcomes(dt: float) -> list[str]:
    def run(world: World, seconds: float) -> tuple[Any, Vector, Any]:
        """Times, the body's z axis, and its vertical spin."""
        states = world.record(round(seconds / dt), every=round(0.002 / dt))
        rotor = states.rotor[:, 0]
        return states.t, rotor.rotate(Vector(0, 0, 1)), rotor.rotate(Bivector.from_array(states.omega[:, 0])).e12

    t, axis, _ = run(tippe_top.build(dt=dt), 1.5)
    cells = [f"{t[np.argmax(axis.z < 0)]:.3f}"]
    for spin in (5, -5):
        t, _, vertical = run(rattleback.build(spin=spin, dt=dt), 12)
        cells.append(f"{t[np.argmax(spin * vertical < 0)]:.2f}")
    t, axis, _ = run(rolling_coin.build(lean=0.7, circle=0.02, rolling_resistance=0, dt=dt), 2)
    exact = np.sqrt(4 * 9.81 * np.tan(0.7) / (6 * 0.02 + rolling_coin.COIN.radius * np.sin(0.7)))
    return [*cells, f"{abs(np.ptp(np.unwrap(np.arctan2(axis.y, axis.x))) / t[-1] / exact - 1):.0e}"]


def main() -> None:
    heading(
        "Contact, as a multiple of real time",
        "scene",
        "tick (s)",
        "seconds",
        "one thread",
        "two threads",
        "MuJoCo",
        "worst ticks, over the mean",
    )
    _times("`tippe_top`", tippe_top.build(), 3)
    _times("`rattleback`", rattleback.build(), 5)
    _times("`rolling_coin`", rolling_coin.build(), 10)
    _times("six dice", dice.build(collide=False), 3)
    _times("1,000 dice, the toss", dice.build(count=1000, collide=False), 1)
    (resting := dice.build(count=1000, collide=False)).step(480)
    _times("1,000 dice, at rest", resting, 1)
    heading(
        "Convergence",
        "tick (s)",
        "tippe top passes 90° (s)",
        "rattleback reverses, +5 (s)",
        "−5 (s)",
        "coin's rate, relative error",
    )
    for rate in (500, 1000, 2000, 4000, 16_000):
        row([f"1/{rate}", *_outcomes(1 / rate)])
    row(["reference", "0.973", "2.80", "11.55", "closed form"])
