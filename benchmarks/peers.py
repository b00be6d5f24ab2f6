"""Every engine on the same work, from one body to a million: errors, time and memory."""

from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from benchmarks.engines import ENGINES
from benchmarks.measure import apart, heading, race, resident, row, threads
from benchmarks.work import FREE, TOP, Array, Work, attitude_error, drifts, truth

SIZES = (1, 100, 10_000, 1_000_000)
FIGURE = Path("build/error_against_cost.png")
_PATIENCE = 60  # seconds for one engine at one size
_OWN_STEPS = ("SciPy DOP853", "heyoka batch")
_LABELS = {  # where they clear the others
    "MuJoCo Euler": (-6, 6, "right"),
    "MuJoCo implicitfast": (-6, -13, "right"),
    "Rapier": (4, -13, "left"),
    "Polhode order 6": (-6, 4, "right"),
    "heyoka batch": (0, -14, "center"),
}


class Trial(NamedTuple):
    nanoseconds: float  # for each body and tick
    bytes_each: float
    state: Array


def trial(name: str, work: Work, count: int) -> Trial:
    """One body runs the whole motion. More run fewer ticks, though enough for an adaptive method's long steps."""
    with threads(1):
        ENGINES[name](work, 1).step(1)
        before, ready = resident(), ENGINES[name](work, count)
        ticks = work.ticks if count == 1 else max(4, 240_000 // count)
        if name.startswith(("Polhode", "SciPy")):  # these pay once for each call
            ticks = max(ticks, 48)
        elif name.startswith("heyoka"):
            ticks = work.ticks if count <= 10_000 else 240
        (first,) = race(lambda: ready.step(ticks), rounds=1)
        state, memory = ready.state().copy(), resident() - before
        best = min(first, *race(lambda: ready.step(ticks), rounds=4 if first < 2 else 0))
    return Trial(best / ticks / count * 1e9, memory / count, state)


def draw(marks: list[list[tuple[str, float, float]]]) -> None:
    """For each motion, every engine's name, cost and error."""
    figure = Figure(figsize=(11, 4.6), dpi=110, layout="constrained")
    for work, points, axes in zip((FREE, TOP), marks, figure.subplots(1, 2, sharey=True), strict=True):
        for name, cost, error in points:
            color, (x, y, align) = "#d55e00" if "Polhode" in name else "#0072b2", _LABELS.get(name, (6, 4, "left"))
            axes.loglog(cost, error, "o", color=color, markerfacecolor="white" if name in _OWN_STEPS else color)
            axes.annotate(name, (cost, error), (x, y), textcoords="offset points", ha=align, color=color, fontsize=9)
        axes.set(title=work.name, xlim=(1, 1e5), ylim=(1e-15, 1e2))
        axes.set_xlabel("ns for each body and tick, at the engine's best size")
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("final attitude error (rad)")
    figure.supxlabel(
        "Lower left is better. Open marks take their own long steps, and give no state at each tick.", fontsize=9
    )
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE)


def main() -> None:
    marks: list[list[tuple[str, float, float]]] = []
    for work in (FREE, TOP):
        marks.append([])
        heading(
            work.name, "engine", "attitude error (rad)", "energy", "L", *(f"ns at {n:,}" for n in SIZES), "bytes a body"
        )
        for name in (name for name in ENGINES if work.arm or "order" not in name):
            trials: list[Trial] = []
            while len(trials) < len(SIZES) and (
                done := apart(trial, name, work, SIZES[len(trials)], patience=_PATIENCE)
            ):
                trials.append(done)
            error, (energy, momentum) = attitude_error(trials[0].state, truth(work)), drifts(work, trials[0].state)
            times = [f"{each.nanoseconds:,.0f}" for each in trials] + ["–"] * (len(SIZES) - len(trials))
            memory = f"{trials[-1].bytes_each:,.0f}" if len(trials) > 2 else "–"
            row([name, f"{error:.1e}", f"{energy:+.1e}", f"{momentum:.1e}", *times, memory])
            marks[-1].append((name, min(each.nanoseconds for each in trials), error))
    draw(marks)
    print(f"\nA dash took over {_PATIENCE} s. The figure is {FIGURE}.")
