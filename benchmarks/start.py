"""How long the command takes to start: with an empty cache beside a warm one, and beside importing numba."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.measure import heading, race, row

SCENES = ("dzhanibekov", "tippe_top", "dice", "billiards", "robot", "asteroids")
_COMMAND = "from polhode.app.cli import main; main()"


def _python(code: str, arguments: str = "", **environment: str) -> None:
    command = [sys.executable, "-c", code, *arguments.split()]
    subprocess.run(command, env=os.environ | environment, check=True, capture_output=True)


def _with_empty_cache(arguments: str) -> None:
    with tempfile.TemporaryDirectory() as empty:
        _python(_COMMAND, arguments, NUMBA_CACHE_DIR=empty)


def main() -> None:
    heading("Starting", "scene", "`run` (s)", "of `import numba`", "empty cache", "`sandbox` (s)", "empty cache")
    for scene in SCENES:
        commands = f"run {scene} --seconds 0.1", f"sandbox {scene} --frames 1"
        numba, run, sandbox, first_run, first_sandbox = race(
            partial(_python, "import numba"),
            *(partial(_python, _COMMAND, each) for each in commands),
            *(partial(_with_empty_cache, each) for each in commands),
        )
        ratios = [f"{ratio:.2f}×" for ratio in (run / numba, first_run / run, first_sandbox / sandbox)]
        row([f"`{scene}`", f"{run:.2f}", *ratios[:2], f"{sandbox:.2f}", ratios[2]])
