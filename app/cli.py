"""The `polhode` command. Each subcommand imports what it needs, so that help and `list` start at once."""

import json
import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from polhode.app import catalog, messages

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


def _option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


SceneName = Annotated[str, typer.Argument(metavar="SCENE", help="A built-in name, or a .py, URDF or mesh file.")]
Settings = Annotated[list[str] | None, _option("--set", "NAME=VALUE", "Set a parameter of the scene. Repeatable.")]
Seconds = Annotated[float | None, _option("--seconds", "S", "Simulated time to run. The default is the scene's.")]
AsJson = Annotated[bool, _option("--json", None, "Print JSON instead of text.")]


@app.callback(invoke_without_command=True)
def default(context: typer.Context) -> None:
    """The rigid-body engine that gets rotation right. With no command, it opens the sandbox."""
    if context.invoked_subcommand is None:
        from polhode.app.display import has_display

        if has_display():
            sandbox()
        else:
            print(f"There is no display, so {catalog.DEFAULT} runs headless instead of in the sandbox.")
            run(catalog.DEFAULT)


@app.command("list")
def list_scenes() -> None:
    """List the built-in scenes and their parameters."""
    for name, path in catalog.built_in().items():
        summary, parameters = catalog.describe(path)
        print(f"{name:<17} {summary}\n{'':<19} {parameters}")


@app.command()
def sandbox(
    scene: SceneName = catalog.DEFAULT,
    settings: Settings = None,
    record: Annotated[Path | None, _option("--record", "FILE", "On leaving, write a recording for `replay`.")] = None,
    frames: Annotated[int | None, _option("--frames", "N", "Leave after N frames of 1/60 s each.")] = None,
    screenshot: Annotated[
        Path | None, _option("--screenshot", "FILE", "On leaving, write the window as a PNG.")
    ] = None,
) -> None:
    """Open a scene in a window. F1 shows the keys."""
    from polhode.app.display import require_display

    require_display()
    from polhode.app.sandbox.launch import open_scene

    open_scene(scene, settings or [], record, frames, screenshot)


@app.command()
def run(
    scene: Annotated[
        str | None, typer.Argument(metavar="[SCENE]", help="A built-in name, or a .py, URDF or mesh file.")
    ] = None,
    seconds: Seconds = None,
    settings: Settings = None,
    bodies: Annotated[
        Path | None, _option("--bodies", "FILE", "Run a CSV of moments and spins instead of a scene.")
    ] = None,
    out: Annotated[Path | None, _option("--out", "FILE", "Write the states as .csv or .npz.")] = None,
    every: Annotated[int, _option("--every", "N", "Ticks between the states in --out. The default is 1.")] = 1,
    own_axes: Annotated[
        bool, _option("--own-axes", None, "Give --out's attitudes and spins in the bodies' own axes.")
    ] = False,
    check: Annotated[bool, _option("--check", None, "Estimate the real error, by a second and finer run.")] = False,
    plot: Annotated[Path | None, _option("--plot", "FILE", "Write a figure as .png, .svg or .pdf.")] = None,
    video: Annotated[
        Path | None, _option("--video", "FILE", "Write a .gif, an .html page, or with the video extra an .mp4.")
    ] = None,
    overlays: Annotated[
        list[str] | None, _option("--overlay", "NAME", "Draw this in the video, in place of the scene's. Repeatable.")
    ] = None,
    save: Annotated[Path | None, _option("--save", "FILE", "Write a snapshot at the end.")] = None,
    checkpoint_every: Annotated[int | None, _option("--checkpoint-every", "N", "Also write it every N ticks.")] = None,
    resume: Annotated[Path | None, _option("--resume", "FILE", "Go on from a snapshot, for --seconds more.")] = None,
    until: Annotated[float | None, _option("--until", "T", "Run until the world's time is T seconds.")] = None,
    max_drift: Annotated[float | None, _option("--max-drift", "X", "Fail if a relative drift exceeds X.")] = None,
    as_json: AsJson = False,
) -> None:
    """Run a scene with no window, and report how well it conserves energy and L."""
    given: dict[str, Any] = locals() | {"settings": settings or []}
    from polhode.app.headless import run as command

    raise typer.Exit(command.run(command.Options(**given)))


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A mesh, STEP, URDF, or a table of mass,x,y,z.")],
    density: Annotated[float | None, _option("--density", "KG/M3", "A mesh's density. The default is 1000.")] = None,
    mass: Annotated[float | None, _option("--mass", "KG", "Scale to this total mass.")] = None,
    unit: Annotated[
        str | None,
        _option("--unit", "UNIT", "The file's lengths: m, cm, mm, um, in, ft. The default is what it declares, or m."),
    ] = None,
    hull: Annotated[bool, _option("--hull", None, "Use a mesh's convex hull.")] = False,
    link: Annotated[str | None, _option("--link", "NAME", "Which link of a URDF file.")] = None,
    merge: Annotated[bool, _option("--merge", None, "Include the links on fixed joints.")] = False,
    mend: Annotated[bool, _option("--mend", None, "Replace an impossible tensor by the nearest real one.")] = False,
    picture: Annotated[
        Path | None, _option("--picture", "FILE", "Draw it with its principal planes, as a PNG.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print a part's size, mass, inertia and principal planes, and which spins are stable."""
    from polhode.app.headless import inspection

    options = {"density": density, "unit": unit, "hull": hull, "link": link, "merge": merge, "mend": mend}
    facts = inspection.inspect(file, mass, options, picture)
    print(json.dumps(facts, indent=2) if as_json else inspection.in_words(facts))


@app.command()
def fit(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A time and three rates: text, ZIP or .xlsx.")],
    unit: Annotated[str | None, _option("--unit", "UNIT", "rad/s or deg/s, if the header does not say.")] = None,
    columns: Annotated[
        str | None, _option("--columns", "T,X,Y,Z", "Their headings, or their numbers from 1, if they are not plain.")
    ] = None,
    plot: Annotated[Path | None, _option("--plot", "FILE", "Draw it over the theory, as .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Find the free flights in a gyroscope log, and fit the moments of inertia to each."""
    from polhode.app.headless import fit_command

    fit_command.fit(log, unit, columns, plot, as_json)


@app.command()
def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A recording from the sandbox.")],
    scene: Annotated[
        str | None, _option("--scene", "FILE", "The scene file, if it has systems or components of its own.")
    ] = None,
    window: Annotated[bool, _option("--window", None, "Play it in the sandbox.")] = False,
) -> None:
    """Check that a recording repeats to the bit, or play it."""
    if window:
        from polhode.app.display import require_display

        require_display()
        from polhode.app.sandbox.launch import open_recording

        open_recording(file, scene)
        return
    from polhode.app import recording

    world, _, recorded = recording.read(file, scene)
    recording.verify(world, recorded)
    if recorded.notice:
        print(f"{recorded.notice}\nIt played to its end: {world.tick:,} ticks, {len(recorded.commands):,} commands.")
        return
    counts = f"{world.tick:,} ticks, {len(recorded.commands):,} commands, {len(recorded.digests):,} digests"
    print(f"The replay matches: {counts}.")


@app.command()
def sweep(
    scene: SceneName,
    grid: Annotated[list[str] | None, _option("--grid", "NAME=VALUES", "A,B,C or LOW:HIGH:COUNT. Repeatable.")] = None,
    random: Annotated[list[str] | None, _option("--random", "NAME=LOW:HIGH", "Draw uniformly. Repeatable.")] = None,
    samples: Annotated[int | None, _option("--samples", "N", "Random draws at each grid point.")] = None,
    seed: Annotated[int, _option("--seed", "N", "The seed of the draws. The default is 0.")] = 0,
    settings: Settings = None,
    seconds: Seconds = None,
    out: Annotated[Path | None, _option("--out", "FILE", "Write the CSV here. The sweep can then resume.")] = None,
    workers: Annotated[
        int | None, _option("--workers", "N", "Local processes. The default is one for each core.")
    ] = None,
    scheduler: Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")] = None,
) -> None:
    """Run a scene over grids and random samples of its parameters, a row for each run."""
    from polhode.app import inputs
    from polhode.app.headless import sweep_command
    from polhode.app.scene import Scene

    with inputs.watched() as read:
        opened = Scene.open(scene, settings or [])
    runs = sweep_command.plan(opened, grid or [], random or [], samples, seed)
    raise typer.Exit(sweep_command.execute(opened, runs, seconds, out, workers, scheduler, read))


def main() -> None:
    os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=messages.SPELL_OUT)  # a legacy code page has no Ω
    warnings.filterwarnings("ignore", module="pygame")
    warnings.showwarning = lambda message, *_, **__: messages.say(f"Warning: {message}")
    try:
        app(prog_name="polhode")
    except Exception as error:
        if os.environ.get("POLHODE_TRACEBACK"):
            raise
        messages.say(f"Error: {messages.explain(error)}")
        sys.exit(1)
