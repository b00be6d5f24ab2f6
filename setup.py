"""Compiles the engine while the wheel is built. All else about the package is in pyproject.toml."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_py import build_py

_FAILED = "Polhode could not compile its engine, so this install will compile each part when it is first needed."


def _precompile(root: str, *folder: Path) -> bool:
    """Run the package that is under `root`, with what the build has installed."""
    path = os.pathsep.join(filter(None, (root, os.environ.get("PYTHONPATH"))))
    environment = os.environ | {"PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1", "NUMBA_DISABLE_JIT": "0"}
    done = subprocess.run([sys.executable, "-m", "polhode.app.precompile", *folder], cwd=root, env=environment)
    if done.returncode:
        print(_FAILED, file=sys.stderr)
    return done.returncode == 0


class BuildPy(build_py):
    def run(self) -> None:
        root = Path(self.build_lib).resolve()
        shutil.rmtree(root / "polhode", ignore_errors=True)  # or whatever an earlier build left would be packed
        super().run()
        if self.editable_mode:  # its sources will change, so its code goes only to the cache
            with tempfile.TemporaryDirectory() as copy:
                for package, folder in self.package_dir.items():
                    shutil.copytree(folder, Path(copy, *package.split(".")))
                _precompile(copy)
        elif not _precompile(str(root), shipped := root / "polhode/systems/compiler/shipped"):
            shutil.rmtree(shipped, ignore_errors=True)


class WithMachineCode(Distribution):
    def has_ext_modules(self) -> bool:
        return True


class BdistWheel(bdist_wheel):
    def get_tag(self) -> tuple[str, str, str]:
        """The code calls nothing of Python's, so any version can load it."""
        return "py3", "none", super().get_tag()[2]


setup(distclass=WithMachineCode, cmdclass={"build_py": BuildPy, "bdist_wheel": BdistWheel})
