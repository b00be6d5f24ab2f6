"""Runs the benchmarks, and prints Markdown tables."""

import argparse
import importlib
import os
import platform
from importlib.metadata import version

PARTS = (
    *("speed", "start", "laws", "algebra", "peers", "contact", "joints", "control", "robots", "collisions", "levels"),
    *("game", "frames"),
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; the default is all")
    chosen = parser.parse_args().parts or PARTS
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"choose from {', '.join(PARTS)}, not {min(unknown)}")
    os.environ.update(SDL_VIDEODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1", OPENBLAS_NUM_THREADS="1")
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("numba", "mujoco", "pybullet", "rapier3d", "robox3d", "scipy", "heyoka")
    )
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}", flush=True)
    for part in chosen:
        importlib.import_module(f"benchmarks.{part}").main()
