"""Users' physics: a law beside a built-in load, and this Polhode beside an earlier release."""

import json
import os
import subprocess
import sys

from benchmarks import cases
from benchmarks.measure import heading, row, threads
from polhode.engine import Component, Load, State, Vector
from polhode.systems import law


class Compass(Component):
    strength: float = 0.01
    north: Vector = Vector(0, 1, 0)


@law
def align(body: State, compass: Compass) -> Load:
    return Load(torque_space=compass.strength * (body.rotor.rotate(Vector(1, 0, 0)) ^ compass.north))


@law
def align_with_drag(body: State, compass: Compass) -> Load:
    return Load(torque_space=align(body, compass).torque_space, torque=-1e-9 * body.omega)


def _shown(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds > 0.5 else f"{seconds * 1e6:,.{2 if seconds < 1e-5 else 0}f} µs"


def _beside_torque() -> dict[int, float]:
    heading("Laws", "bodies", "order", "`Torque` (ns)", "`compass` as a law", "with a drag on Ω")
    single: dict[int, float] = {}
    for count, order in ((1, 2), (1, 4), (10_000, 2), (10_000, 4)):
        worlds = [cases.bodies(count, cases.TORQUE, order=order)]
        worlds += [cases.bodies(count, Compass(), order=order, torques=[each]) for each in (align, align_with_drag)]
        ours, *users = map(min, zip(*([cases.tick_time(w) for w in worlds] for _ in range(3)), strict=True))
        row([f"{count:,}", str(order), f"{ours / count * 1e9:,.0f}", *(f"{time / ours:.2f}×" for time in users)])
        single |= {order: users[0]} if count == 1 else {}
    return single


def _measured(python: str, *arguments: str) -> dict[str, float]:
    environment = os.environ | {"NUMBA_NUM_THREADS": "1"}
    done = subprocess.run([python, cases.__file__, *arguments], env=environment, check=True, capture_output=True)
    return json.loads(done.stdout)  # type: ignore[no-any-return]


def main() -> None:
    with threads(1):
        as_law = _beside_torque()
    if not (released := os.environ.get("POLHODE_RELEASED")):
        print("\nTo compare with a release, set POLHODE_RELEASED to the python of a venv that has it.")
        return
    heading("Beside the release", "work", "the release", "now", "times as fast")
    rounds = [[_measured(python) for python in (released, sys.executable)] for _ in range(3)]
    before, now = (
        {name: min(each[k][name] for each in rounds) for name in cases.CASES} | _measured(python, "starts")
        for k, python in enumerate((released, sys.executable))
    )
    for order, time in as_law.items():
        name = f"`compass` as a law, order {order}, beside the function"
        before[name], now[name] = before[f"`compass` in Python, order {order}"], time
    for name in before:
        ratio = before[name] / now[name]
        row([name, _shown(before[name]), _shown(now[name]), f"{ratio:,.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}"])
