"""`polhode run`: a headless run, its files and its report."""

import json
import math
import os
import sys
import time
from contextlib import ExitStack, redirect_stdout
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, TextIO

from polhode.app import inputs, messages, stored
from polhode.app.exports import plot, states
from polhode.app.headless.progress import progress_bar
from polhode.app.headless.runner import Watch, drift_watch, drive, polite_interrupts, ticks_in
from polhode.app.scene import BODY_TABLE, DEFAULT_SECONDS, Scene
from polhode.engine import Drift, SolverStats, World, checks
from polhode.engine.files import container
from polhode.engine.files.disk import check_outputs
from polhode.engine.internal import FinerRun, stats

INTERRUPTED = 130


@dataclass
class Options:
    scene: str | None
    settings: list[str] = field(default_factory=list)
    seconds: float | None = None
    until: float | None = None
    bodies: Path | None = None
    resume: Path | None = None
    save: Path | None = None
    checkpoint_every: int | None = None
    out: Path | None = None
    every: int = 1
    own_axes: bool = False
    check: bool = False
    plot: Path | None = None
    video: Path | None = None
    overlays: list[str] | None = None
    max_drift: float | None = None
    as_json: bool = False


def _check(options: Options) -> None:
    checks.count("--every", options.every, 1)
    if options.max_drift is not None:
        checks.not_negative("--max-drift", options.max_drift)
    if options.checkpoint_every is not None:
        checks.count("--checkpoint-every", options.checkpoint_every, 1)
        if options.save is None:
            raise ValueError("--checkpoint-every needs --save FILE, to say where the checkpoints go.")
    if options.own_axes and not options.out:
        raise ValueError("--own-axes needs --out FILE, whose axes it sets.")
    if options.overlays and not options.video:
        raise ValueError("--overlay needs --video FILE, in which it is drawn.")
    if options.seconds is not None and options.until is not None:
        raise ValueError("Give --seconds or --until, not both.")
    if options.bodies and (options.scene or options.resume):
        raise ValueError("--bodies takes the place of a scene or of --resume: give only one.")
    if not (options.scene or options.bodies or options.resume):
        raise ValueError("Name a scene, or give --bodies FILE or --resume FILE. `polhode list` shows the scenes.")
    check_outputs((options.save, options.out, options.plot, options.video), ())
    container.check_replaceable(options.save)


def _open(options: Options) -> tuple[World, Scene | None]:
    if options.resume:
        return stored.reopen(container.read(options.resume), options.scene, options.settings)
    settings = [f"path={options.bodies}"] * bool(options.bodies) + options.settings
    scene = Scene.open(options.scene or BODY_TABLE, settings)
    return scene.build(), scene


def _length(options: Options, world: World, scene: Scene | None) -> int:
    if options.until is None:
        return ticks_in(
            (scene.seconds if scene else DEFAULT_SECONDS) if options.seconds is None else options.seconds, world.dt
        )
    ticks = ticks_in(checks.not_negative("--until", options.until), world.dt) - world.tick
    if ticks < 0:
        raise ValueError(f"--until {options.until:g} has passed: the world is at {world.time:g} s.")
    return ticks


def run(options: Options) -> int:
    """Returns the exit status."""
    _check(options)
    out = sys.stdout
    with redirect_stdout(sys.stderr if options.as_json else out):  # what a scene prints must not spoil the JSON
        return _run(options, out)


def _run(options: Options, out: TextIO) -> int:
    with inputs.watched() as read:
        world, scene = _open(options)
    resumed = {os.path.realpath(options.resume)} if options.resume else set()  # which --save may bring up to date
    check_outputs(
        (options.save, options.out, options.plot, options.video), (read - resumed) | set(scene.files() if scene else ())
    )
    check_outputs((options.out, options.plot, options.video), resumed)
    title = scene.title if scene else Path(options.resume or "").name
    ticks, drift, first, failure = _length(options, world, scene), Drift(world), world.tick, None

    def save(world: World) -> None:
        if options.save:
            container.write(stored.pack(world, scene, options.save))

    if options.save:
        stored.pack(world, scene, options.save)  # to learn now, not after the run, of anything unstorable
    watches = [drift_watch(drift, ticks)]
    if finer := FinerRun(world) if options.check else None:
        watches.append(Watch(lambda _: finer.sample(), watches[0].every))
    began = time.perf_counter()
    with polite_interrupts() as interrupted, ExitStack() as files:
        if options.out:
            watches.append(
                Watch(files.enter_context(states.states(options.out, world, options.own_axes)), options.every)
            )
        if options.plot:
            watches.append(
                Watch(files.enter_context(plot.plot(options.plot, world, title)), max(1, ticks // plot.POINTS))
            )
        if options.video:
            from polhode.app.exports import video

            every = 1 / (video.frame_rate(options.video) * world.dt)
            watches.append(
                Watch(files.enter_context(video.video(options.video, world, scene, title, options.overlays)), every)
            )
        if options.checkpoint_every:
            watches.append(Watch(save, options.checkpoint_every, at_ends=False))
        if sys.stderr.isatty():
            show = files.enter_context(progress_bar("Running"))
            watches.append(Watch(lambda world: show((world.tick - first) / max(1, ticks)), max(1, ticks // 200)))
        try:
            work = drive(world, ticks, watches, interrupted)
        except OSError:
            raise  # a full disk: the files are not whole, so the previous ones stay
        except (Exception, KeyboardInterrupt) as error:
            failure = error
        seconds = time.perf_counter() - began
    if failure is not None:
        raise failure  # after the files are closed. A failed tick leaves users' components half done: no snapshot
    save(world)

    report = _report(title, world, scene, drift, interrupted=world.tick < first + ticks)
    report["solver"] = asdict(work)
    report |= {f"{name}_error": value for name, value in asdict(finer.error).items()} if finer else {}
    print(
        json.dumps(_finite(report), indent=2)
        if options.as_json
        else messages.plain(_in_words(report, seconds, world.tick - first)),
        file=out,
    )
    if report["interrupted"]:
        messages.say(f"Interrupted after tick {world.tick}. The output so far is kept.")
        return INTERRUPTED
    worst, name = max((drift.energy, "energy"), (drift.angular_momentum, "angular momentum"))
    if options.max_drift is not None and not worst <= options.max_drift:
        messages.say(f"Error: the {name} drifted by {worst:.3g}, more than --max-drift {options.max_drift:g}.")
        return 1
    return 0


def _report(title: str, world: World, scene: Scene | None, drift: Drift, *, interrupted: bool) -> dict[str, Any]:
    return {
        "scene": title,
        "bodies": len(world.bodies),
        "ticks": world.tick,
        "dt": world.dt,
        "time": world.time,
        "digest": world.digest(),
        "energy": asdict(world.energy()),
        "angular_momentum": dict(zip(("e23", "e31", "e12"), world.angular_momentum().to_array().tolist(), strict=True)),
        "energy_drift": drift.energy,
        "angular_momentum_drift": drift.angular_momentum,
        "metrics": scene.metrics(world) if scene else {},
        "interrupted": interrupted,
    }


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _estimate(error: float, unit: str) -> str:
    return f"about {error:.1e} {unit}" if math.isfinite(error) else "unknown, since the solver ran out of a budget"


def _in_words(report: dict[str, Any], seconds: float, ticks: int) -> str:
    energy = report["energy"]
    parts = {"kinetic": energy["translational"] + energy["rotational"]}
    parts |= {name: energy[name] for name in ("potential", "work", "dissipated") if energy[name]}
    rows = {
        "energy": ", ".join(f"{name} {value:.6g} J" for name, value in parts.items()),
        "energy drift": f"{report['energy_drift']:.1e}",
        "angular momentum": ", ".join(f"{plane} {value:.6g}" for plane, value in report["angular_momentum"].items())
        + " N m s",
        "momentum drift": f"{report['angular_momentum_drift']:.1e}",
        **({"solver": stats.in_words(SolverStats(**report["solver"]), ticks)} if report["solver"]["substeps"] else {}),
        **{
            f"{name} error": _estimate(report[f"{name}_error"], unit)
            for name, unit in (("attitude", "rad"), ("position", "m"))
            if f"{name}_error" in report
        },
        **{
            name: f"{value:.6g}" if isinstance(value, float) else str(value)
            for name, value in report["metrics"].items()
        },
        "digest": report["digest"],
    }
    bodies = f"{report['bodies']:,} {'body' if report['bodies'] == 1 else 'bodies'}"
    head = f"{report['scene']}: {bodies}, {report['time']:g} s in {report['ticks']:,} ticks (took {seconds:.2f} s)"
    return "\n".join([head, *(f"  {name:<{max(map(len, rows))}}  {text}" for name, text in rows.items())])
