"""`polhode fit`: the flights in a gyroscope log, in words, as JSON, and as a figure."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from polhode.app import messages
from polhode.app.exports import suffix_of
from polhode.app.headless.progress import progress_bar
from polhode.engine import Flight, fit_flights
from polhode.engine.files.disk import atomic_write, check_outputs

_MOST_DRAWN = 8


def _facts(flight: Flight) -> dict[str, Any]:
    names = ("start", "end", "rms", "inertia_tensor", "ratios", "ratio_errors", "planes", "energy_lost")
    values = {name: getattr(flight, name) for name in (*names, "energy_lost_error", "clipped", "note")}
    return {name: np.asarray(value).tolist() for name, value in values.items()}


def _ratios(flight: Flight) -> str:
    if flight.ratios is None or flight.ratio_errors is None:
        return "not fixed"
    return " : ".join(
        [*(f"{r:.4f} ± {e:.4f}" for r, e in zip(flight.ratios[:2], flight.ratio_errors, strict=False)), "1"]
    )


def _in_words(number: int, flight: Flight) -> str:
    rows = {"moments": f"{_ratios(flight)}. {flight.note}" if flight.note else _ratios(flight)}
    for name, plane in zip(
        ("least", "middle", "greatest"), flight.planes.to_array() if flight.planes else (), strict=False
    ):
        rows[f"plane of the {name}"] = " ".join(
            f"{part:+.3f} {blade}" for part, blade in zip(plane, ("e23", "e31", "e12"), strict=True)
        )
    rows["residual"] = f"{flight.rms:.3g} rad/s rms"
    rows["energy lost to the air"] = f"{flight.energy_lost:.2%} ± {flight.energy_lost_error:.2%}"
    if flight.clipped:
        rows["clipped"] = f"{flight.clipped} samples were at the sensor's limit, and count only as bounds"
    head = f"Flight {number}: {flight.start:.3f} to {flight.end:.3f} s, {len(flight.t)} samples"
    head += f" at {abs(flight.omega).mean():.1f} rad/s"
    return "\n".join([head, *(f"  {name:<22}  {text}" for name, text in rows.items())])


def _plot(path: Path, title: str, flights: list[Flight]) -> None:
    from polhode.engine.charts import COLORS, PLANES, Chart, dress

    shown = flights[:_MOST_DRAWN]
    figure = Chart(figsize=(10, 0.5 + 4.2 * len(shown)), dpi=120, layout="constrained")
    title += f" (the first {_MOST_DRAWN} flights)" * (len(flights) > len(shown))
    figure.suptitle(f"{title}: measured (dots) and by Euler's equations (lines)", parse_math=False)
    grid = figure.subplots(2 * len(shown), height_ratios=[3, 1] * len(shown)).reshape(-1, 2)
    for flight, (rates, misses) in zip(shown, grid, strict=True):
        t, measured = np.linspace(flight.start, flight.end, 600), flight.omega.to_array()
        theory, missed = flight.predicted(t).to_array(), measured - flight.predicted(flight.t).to_array()
        for k, (plane, color) in enumerate(zip(PLANES, COLORS, strict=True)):
            rates.plot(t, theory[:, k], color=color, linewidth=1.1, label=f"Ω{plane} ({'xyz'[k]})")
            rates.plot(flight.t, measured[:, k], ".", color=color, markersize=5)
            misses.plot(flight.t, missed[:, k], ".", color=color, markersize=3)
        rates.set_title(f"moments {_ratios(flight)}", loc="right", fontsize=10)
        dress(rates, "spin (rad/s)")
        dress(misses, "measured − fitted")
        misses.sharex(rates)
        misses.set(xlabel="time (s)", ylim=(-5 * flight.rms - 1e-9, 5 * flight.rms + 1e-9))
    with atomic_write(path) as file:
        figure.savefig(file, format=path.suffix.lower()[1:])


def fit(log: Path, unit: str | None, columns: str | None, plot: Path | None, as_json: bool) -> None:
    if plot:
        suffix_of("--plot", plot, (".png", ".svg", ".pdf"))
        check_outputs([plot], [log])
    with progress_bar("Fitting") as show:
        flights = fit_flights(log, unit=unit, columns=columns, progress=show)
    if as_json:
        print(json.dumps({"flights": [_facts(flight) for flight in flights]}, indent=2))
    else:
        print(messages.plain("\n".join(_in_words(*each) for each in enumerate(flights, 1)) or "No flight was found."))
    if plot and flights:
        _plot(plot, log.name, flights)
    elif plot:
        messages.say(f"There is nothing to draw, so {plot} is not written.")
