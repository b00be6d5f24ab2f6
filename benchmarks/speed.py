"""The headline speeds, each as a ratio measured in this run."""

import hashlib
from collections.abc import Callable
from functools import partial

import mujoco
import numpy as np

from benchmarks import engines
from benchmarks.measure import apart, heading, race, resident, row, threads
from benchmarks.work import DT, FREE, TOP, Work, attitude_error, couplings, truth
from polhode.engine import Bivector, FreeMotion, Moments, RigidBody, World
from polhode.systems import physics
from polhode.systems.runtime.threads import share


def against_rk4(label: str, work: Work, count: int, order: int) -> None:
    makers: list[Callable[[Work, int], engines.Ready]]
    makers = [partial(engines.polhode, order=order), partial(engines.mujoco, integrator="RK4")]
    ticks = (240, 6) if count > 1 else (100_000, 4000)
    times = race(*(partial(make(work, count).step, n) for make, n in zip(makers, ticks, strict=True)), rounds=15)
    ours, theirs = (time / n / count * 1e9 for time, n in zip(times, ticks, strict=True))
    errors = []
    for make in makers:
        (one := make(work, 1)).step(work.ticks)
        errors.append(attitude_error(one.state(), truth(work)))
    measured = (
        f"{theirs / ours:.1f}× ({ours:.0f} ns, {errors[0]:.1e} rad; MuJoCo {theirs:,.0f} ns, {errors[1]:.1e} rad)"
    )
    row([label, "the speed of MuJoCo RK4", measured])


def against_heyoka() -> None:
    steps = [make(FREE, 10_000).step for make in (engines.polhode, engines.heyoka)]
    ours, theirs = (time / 2400e-5 for time in race(*(partial(step, 2400) for step in steps)))
    row(["the same", "the time of heyoka's batches", f"{ours / theirs:.2f}× ({ours:.1f} ns; heyoka {theirs:.1f} ns)"])


def order_6() -> None:
    steps = [engines.polhode(TOP, 10_000, order).step for order in (4, 6)]
    fourth, sixth = race(*(partial(step, 96) for step in steps), rounds=15)
    (one := engines.polhode(TOP, 1, 6)).step(TOP.ticks)
    measured = f"{sixth / fourth:.2f}× ({sixth / 96e-5:.0f} ns, {attitude_error(one.state(), truth(TOP)):.1e} rad)"
    row(["the same, `order=6`", "the time of `order=4`", measured])


def two_threads() -> None:
    step, block = engines.polhode(FREE, 10_000).step, bytes(1 << 24)

    def stepping(count: int) -> None:
        with threads(count):
            step(1200)

    def hashing(count: int) -> None:
        share(count, lambda _: [hashlib.sha512(block) for _ in range(4 // count)])

    one, two, plain_one, plain_two = race(*(partial(f, n) for f in (stepping, hashing) for n in (1, 2)), rounds=15)
    measured = f"{one / two:.2f}× (plain hashing gains {plain_one / plain_two:.2f}× here)"
    row(["the same, two threads", "the speed of one thread", measured])


def python_loop() -> None:
    step, model = engines.polhode(FREE, 1).step, engines.mujoco_model(FREE, 1, "RK4")
    data = engines.mujoco_data(FREE, model)
    ours, theirs = race(
        lambda: [step(1) for _ in range(5000)], lambda: [mujoco.mj_step(model, data) for _ in range(5000)]
    )
    measured = f"{theirs / ours:.1f}× ({ours * 200:.1f} µs; MuJoCo {theirs * 200:.1f} µs)"
    row(["one free body, `step()` in a loop", "the speed of `mj_step` RK4", measured])


def closed_form() -> None:
    """heyoka gets the loosest tolerance at which nine in ten of a sample are within 1e-9 rad."""
    random = np.random.default_rng(0)
    moments, omega = random.uniform(1, 2, (10_000, 3)), random.normal(0, 3.5, (10_000, 3))
    starts = np.column_stack([omega, np.tile((1, 0, 0, 0), (len(omega), 1))])
    exact = np.array([truth(FREE, moments[k], starts[k]) for k in range(200)])

    def ours() -> np.ndarray:
        rotor, spin = FreeMotion(moments, Bivector.from_array(omega)).at(FREE.ticks * DT)
        return np.column_stack([spin.to_array(), rotor.to_quaternion(scalar_first=True)])

    for tolerance in 10.0 ** -np.arange(8, 17):
        sample = starts[: len(exact)].copy()
        engines.taylor_batches(FREE, sample, couplings(moments), tolerance)(FREE.ticks)
        if np.quantile(attitude_error(sample, exact), 0.9) <= 1e-9:
            break
    step = engines.taylor_batches(FREE, starts, couplings(moments), tolerance)
    quick, slow = race(lambda: [ours() for _ in range(3)], lambda: step(FREE.ticks), rounds=5)
    error, quick = attitude_error(ours()[: len(exact)], exact).max(), quick / 3
    measured = f"{slow / quick:.0f}× ({quick * 1e3:.0f} ms, at worst {error:.0e} rad; heyoka {slow * 1e3:.0f} ms)"
    row(["10,000 different bodies after 60 s, closed form", "the speed of heyoka at 1e-9 rad", measured])


def _million() -> tuple[float, float, float, float]:
    with threads(1):
        small, large = engines.polhode(FREE, 10_000), []
        small.step(1)
        before = resident()
        (spawning,) = race(lambda: large.append(engines.polhode(FREE, 1_000_000)), rounds=1)
        few, many = race(lambda: small.step(4800), lambda: large[0].step(48), rounds=3)
        singly = race(lambda: [small.step(1) for _ in range(100)], lambda: large[0].step(1))
    return many / few, singly[1] / singly[0], (resident() - before) / 1e6, spawning


def million() -> None:
    ratio, singly, size, seconds = apart(_million, patience=300)
    measured = f"{ratio:.2f}× ({singly:.2f}× tick by tick); {size:.0f} bytes; {seconds:.1f} s"
    row(["1,000,000 bodies; their size; their spawning", "the cost of each among 10,000", measured])


def spawning() -> None:
    def churn(count: int) -> Callable[[], object]:
        world, moments = World(DT, physics()), Moments(i23=1, i31=2, i12=2.5)
        ids = world.spawn_many(moments=moments, mass=np.ones(count))

        def replace_some() -> None:
            for _ in range(100):
                world.despawn(ids.pop(0))
                ids.append(world.spawn(RigidBody(moments)))

        return replace_some

    few, many = race(churn(100), churn(100_000))
    row(["spawn and delete one among 100,000", "the time among 100", f"{many / few:.2f}× ({many * 1e4:.0f} µs)"])


def main() -> None:
    heading("Speed", "work", "as a multiple of", "measured")
    with threads(1):
        against_rk4("10,000 free bodies, one thread", FREE, 10_000, 2)
        against_heyoka()
        two_threads()
        against_rk4("10,000 heavy tops, `order=4`, one thread", TOP, 10_000, 4)
        order_6()
        against_rk4("one free body, `step(n)`", FREE, 1, 2)
        python_loop()
        closed_form()
    million()
    spawning()
