"""Whole sandbox frames at 1280×720, physics included, on pygame's dummy driver."""

import time

import numpy as np
import pygame

from benchmarks.measure import heading, race, resident, row
from polhode.app.catalog import built_in
from polhode.app.sandbox.launch import FRAME, Window
from polhode.app.sandbox.loader import session_of
from polhode.app.scene import Scene


def opened(name: str, *settings: str) -> Window:
    window = Window(session_of(Scene.open(name, settings)))
    while not window.box.ready:
        window.frame(0)
        time.sleep(0.05)
    return window


def frame_times(window: Window, count: int) -> np.ndarray:
    return np.array([race(lambda: window.frame(FRAME), rounds=1)[0] for _ in range(count)])


def _played(name: str, settings: tuple[str, ...]) -> tuple[float, float, int, bool]:
    """The mean time of a frame, that of the slowest 5%, the number of bodies, and whether it kept real time."""
    window = opened(name, *settings)
    frame_times(window, 5)
    start, times = window.box.world.time, frame_times(window, 480)
    real_time = window.box.world.time - start > 0.98 * len(times) * FRAME
    return times.mean(), float(np.quantile(times, 0.95)), len(window.box.world.bodies), real_time


def main() -> None:
    heading("Sandbox", "scene", "bodies", "frames a second", "slowest 5% (ms)", "keeps real time")
    scenes: list[tuple[str, tuple[str, ...]]] = [(name, ()) for name in built_in() if name != "swarm"]
    scenes += [("dice", ("count=200",)), ("swarm", ("count=200",)), ("swarm", ("count=10000",))]
    passes = [[_played(*scene) for scene in scenes] for _ in range(3)]
    for (name, _), *trials in zip(scenes, *passes, strict=True):
        mean, slow, bodies, real_time = min(trials)
        row([f"`{name}`", f"{bodies:,}", f"{1 / mean:.0f}", f"{slow * 1e3:.0f}", "yes" if real_time else "**no**"])
    window, sizes = opened("dzhanibekov"), []
    window.box.pacer.speed = 16
    for _ in range(4):
        frame_times(window, 2000)
        sizes.append(f"{resident() / 1e6:.0f} MB at {window.box.world.time / 60:.0f} min")
    print(f"\nMemory over a long run, in simulated time: {', '.join(sizes)}.")
    pygame.display.quit()
