"""A figure of a run: the first body's spin and rotor, and the world's energy and errors."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from polhode.app.exports import Sink, suffix_of
from polhode.engine import Drift, World
from polhode.engine.files.disk import atomic_write

POINTS = 2000


@contextmanager
def plot(path: Path, world: World, title: str) -> Iterator[Sink]:
    kind = suffix_of("--plot", path, (".png", ".svg", ".pdf"))
    drift, rows = Drift(world), []
    entity = int(min(world.bodies.entity, default=0))

    def write(world: World) -> None:
        bodies, energy = world.bodies, world.energy()
        row = bodies.row(entity) if entity in bodies.entity else None
        motion = [np.nan] * 7 if row is None else [*bodies.omega[row], *bodies.rotor[row]]
        rows.append(
            [world.time, *motion, energy.kinetic, energy.potential, energy.work, energy.dissipated, *drift.sample()]
        )

    with atomic_write(path) as file:
        yield write
        from polhode.engine.charts import COLORS, PLANES, Chart, dress

        t, *series = np.array(rows).reshape(-1, 14).T
        figure = Chart(figsize=(11, 6.5), dpi=120, layout="constrained")
        figure.suptitle(title, parse_math=False)
        spin, rotor, energies, errors = figure.subplots(2, 2, sharex=True).flat
        rotor.plot(t, series[3], color="0.25", label="scalar", linewidth=1)
        for k, (plane, color) in enumerate(zip(PLANES, COLORS, strict=True)):
            spin.plot(t, series[k], color=color, label=f"Ω{plane}", linewidth=1.2)
            rotor.plot(t, series[4 + k], color=color, label=f"e{plane}", linewidth=1)
        for name, values, color in zip(
            ("kinetic", "potential", "work", "dissipated"), series[7:11], (*COLORS, "0.25"), strict=True
        ):
            if name == "kinetic" or values.any():
                energies.plot(t, values, color=color, label=name, linewidth=1.2)
        energies.axhline(0, color="0.7", linewidth=0.8)  # so that rounding is not magnified to fill the panel
        for name, values, color in zip(("energy", "L in space"), series[11:], ("0.25", "#cc79a7"), strict=True):
            errors.semilogy(t, np.maximum(np.abs(values), 1e-17), color=color, label=name, linewidth=1)
        errors.set_ylim(1e-17, 1)
        labels = (f"spin of entity {entity}, body frame (rad/s)", "its rotor", "energy (J)", "relative numerical error")
        for axes, label in zip((spin, rotor, energies, errors), labels, strict=True):
            dress(axes, label)
        for axes in (energies, errors):
            axes.set_xlabel("time (s)")
        figure.savefig(file, format=kind[1:])
