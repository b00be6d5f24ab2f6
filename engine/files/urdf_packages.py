"""Finds the file that a URDF names, as ROS would."""

import os
import re
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from urllib.parse import unquote

_NEAR = 4  # folders, from the file's own upward, that may be a package under another name
_MANIFEST_BYTES = 1 << 16


def _name_of(folder: Path) -> str | None:
    """That in its `package.xml`, if it is a package."""
    try:
        with (folder / "package.xml").open("rb") as file:
            text = file.read(_MANIFEST_BYTES).decode(errors="replace")
    except OSError:
        return None
    found = re.search(r"<name>\s*([^<\s]+)\s*</name>", text)
    return found[1] if found else folder.name


def _entries(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


class Finder:
    def __init__(self, urdf: Path) -> None:
        self._urdf, self._above, self._guessed = urdf, list(urdf.resolve().parents), set[str]()

    @cached_property
    def _on_ros_path(self) -> dict[str, Path]:
        """As rospkg has it, an entry may be a package, or hold one at any depth. The first of a name counts."""
        packages: dict[str, Path] = {}
        for entry in _entries("ROS_PACKAGE_PATH"):
            for folder, inner, files in os.walk(entry):
                name = _name_of(Path(folder)) if "package.xml" in files else None
                inner[:] = [] if name or "CATKIN_IGNORE" in files else sorted(each for each in inner if each[0] != ".")
                if name:
                    packages.setdefault(name, Path(folder))
        return packages

    def _folders(self, package: str) -> Iterator[Path]:
        # An archive of a repository unpacks as its name, a hyphen and the branch.
        yield from (each for each in self._above if (_name_of(each) or each.name.rpartition("-")[0]) == package)
        yield from (folder / package for folder in (*self._above, *_entries("ROS_PACKAGE_PATH")))
        yield from (entry / "share" / package for entry in _entries("AMENT_PREFIX_PATH"))
        if package in self._on_ros_path:
            yield self._on_ros_path[package]

    def _guess(self, package: str, within: str) -> Path | None:
        """A package's folder may have been renamed. But it is none that says it is another."""
        for folder in self._above[:_NEAR]:
            if _name_of(folder):
                return None
            if (folder / within).is_file():
                if package not in self._guessed:
                    self._guessed.add(package)
                    warnings.warn(
                        f"{self._urdf}: the package {package!r} was not found, so {folder} stands for it.", stacklevel=2
                    )
                return folder / within
        return None

    def __call__(self, name: str) -> Path:
        scheme, _, rest = name.rpartition("://")
        if scheme in ("package", "model"):
            package, _, within = rest.partition("/")
            places = (folder / within for folder in self._folders(package))
            found = next((place for place in places if place.is_file()), None) or self._guess(package, within)
        else:
            found = self._above[0] / (unquote(rest) if scheme == "file" else name)
        if found is None or not found.is_file():
            raise FileNotFoundError(f"{name} was not found")
        return found
