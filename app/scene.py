"""A scene: a Python file with a docstring and a `build` function."""

from __future__ import annotations

import inspect
import linecache
import numbers
import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from polhode.app import catalog, helpers, messages
from polhode.engine import World, checks
from polhode.engine.files.disk import read_bytes
from polhode.engine.files.gyroscope import is_gyroscope_log
from polhode.engine.files.solids import MESH_SUFFIXES, advice_on

BODY_TABLE = "--bodies"  # the name of the scene that runs a table
DEFAULT_SECONDS, DEFAULT_OVERLAYS = 10.0, ("omega", "momentum", "plots")
_BOOLEANS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class SceneSource:
    """A built-in scene's name, or a file's path and text. It can be sent to a worker that lacks the file."""

    name: str
    text: str | None = None

    @classmethod
    def find(cls, name: str) -> SceneSource:
        scenes = catalog.built_in()
        if name in scenes or name == BODY_TABLE:
            return cls(name)
        if not (Path(name).is_file() or Path(name).suffix):
            near = get_close_matches(name, scenes, 1)
            hint = f"Did you mean {near[0]}?" if near else "`polhode list` shows the built-in ones."
            raise ValueError(f"There is no scene or file named {name!r}. {hint}")
        if Path(name).suffix.lower() not in (".py", ""):
            raise ValueError(
                f"A scene is a built-in name or a .py, URDF, mesh or gyroscope file, and {name} is none. "
                + advice_on(name)
            )
        try:
            return cls(name, decode_source(read_bytes(name, 16 << 20)))
        except (SyntaxError, UnicodeDecodeError):
            raise ValueError(f"{name} is no Python source in UTF-8.") from None

    def run(self) -> ModuleType:
        if self.text is None:
            return import_module(
                "polhode.app.headless.body_table" if self.name == BODY_TABLE else f"polhode.scenes.{self.name}"
            )
        # A fixed module name lets a snapshot find the scene's own dataclasses again.
        module = ModuleType("polhode_scene_" + re.sub(r"\W", "_", Path(self.name).stem))
        module.__file__ = self.name
        messages.USER_FILES.add(self.name)
        linecache.cache[self.name] = (len(self.text), None, self.text.splitlines(keepends=True), self.name)
        if (folder := str(Path(self.name).resolve().parent)) not in sys.path:
            sys.path.append(folder)
        sys.modules[module.__name__] = module
        with helpers.fresh(Path(self.name)):
            exec(compile(self.text, self.name, "exec", dont_inherit=True), vars(module))
        return module


class Scene:
    """A loaded scene, with values for its parameters."""

    def __init__(self, source: SceneSource, settings: Mapping[str, Any] | None = None) -> None:
        self.source, self.module = source, source.run()
        if not callable(getattr(self.module, "build", None)):
            raise ValueError(f"{source.name} is no scene: it needs `def build(...) -> World`.")
        parameters = inspect.signature(self.module.build).parameters.values()
        self.parameters = {p.name: p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
        self.settings = {name: self.value(name, value) for name, value in (settings or {}).items()}

    @classmethod
    def open(cls, name: str, assignments: Iterable[str] = ()) -> Scene:
        """A scene by name or path, with NAME=VALUE settings. A mesh, a URDF file or a log opens in its own scene."""
        settings = dict(map(split_assignment, assignments))
        if Path(name).suffix.lower() in MESH_SUFFIXES:
            return cls(SceneSource("mesh"), {"path": name} | settings)
        if Path(name).suffix.lower() == ".urdf":
            return cls(SceneSource("robot"), {"path": name} | settings)
        if Path(name).suffix.lower() in (".csv", ".tsv", ".txt", ".zip", ".xlsx") and is_gyroscope_log(name):
            return cls(SceneSource("toss"), {"path": name} | settings)
        return cls(SceneSource.find(name), settings)

    @property
    def title(self) -> str:
        return Path(self.source.name).stem if self.source.name != BODY_TABLE else Path(self.settings["path"]).name

    @property
    def description(self) -> str:
        return "\n".join(" ".join(part.split()) for part in inspect.cleandoc(self.module.__doc__ or "").split("\n\n"))

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: p.default for name, p in self.parameters.items() if p.default is not p.empty}

    @property
    def seconds(self) -> float:
        return checks.not_negative(f"SECONDS in {self.source.name}", getattr(self.module, "SECONDS", DEFAULT_SECONDS))

    @property
    def overlays(self) -> list[Any]:
        """The overlays that the scene starts with, its own among them."""
        names = getattr(self.module, "OVERLAYS", DEFAULT_OVERLAYS)
        own = [self.module.overlay] if hasattr(self.module, "overlay") else []
        return [*([names] if isinstance(names, str) else names), *own]

    def kind(self, name: str) -> type:
        """A parameter's type: bool, int, float or str; or `object` if the scene does not say."""
        if name not in self.parameters:
            raise ValueError(f"{self.title} has no parameter {name!r}. It has: {', '.join(self.parameters) or 'none'}.")
        annotation, default = self.parameters[name].annotation, self.parameters[name].default
        named = getattr(annotation, "__name__", str(annotation)).removesuffix(" | None")
        kinds = (bool, int, float, str)
        return next(
            (k for k in kinds if k.__name__ == named), next((k for k in kinds if isinstance(default, k)), object)
        )

    def value(self, name: str, given: Any) -> Any:
        """A parameter's value, from text or from a value."""
        kind = self.kind(name)
        if not isinstance(given, str) or kind is str:
            return given.item() if hasattr(given, "item") else given
        if kind is bool:
            if given.strip().lower() not in _BOOLEANS:
                raise ValueError(f"{name} must be true or false, not {given!r}.")
            return _BOOLEANS[given.strip().lower()]
        if kind is not float and re.fullmatch(r"\s*[+-]?\d+\s*", given):
            return int(given)
        try:
            top, slash, bottom = given.partition("/")
            number = float(top) / float(bottom) if slash else float(given)
        except (ValueError, ZeroDivisionError):
            if kind is object:
                return given
            raise ValueError(f"{name} must be a number, not {given!r}.") from None
        checks.number(name, number)
        if kind is int and self.parameters[name].annotation is not inspect.Parameter.empty:
            if not number.is_integer():
                raise ValueError(f"{name} must be a whole number, not {given!r}.")
            return int(number)
        return number

    def build(self) -> World:
        if missing := self.parameters.keys() - self.defaults.keys() - self.settings.keys():
            raise ValueError(f"{self.title} has no default for {min(missing)}: pass --set {min(missing)}=VALUE.")
        world = self.module.build(**self.settings)
        if not isinstance(world, World):
            line = getattr(getattr(self.module.build, "__code__", None), "co_firstlineno", 1)
            raise ValueError(f"{self.source.name}, line {line}: build must return a World, not {checks.brief(world)}.")
        return world

    def metrics(self, world: World) -> dict[str, Any]:
        """The scene's own measurements, as plain numbers, booleans and text."""
        values = self.module.metrics(world) if hasattr(self.module, "metrics") else {}
        if not isinstance(values, Mapping):
            raise ValueError(f"metrics in {self.source.name} must return a dict, not {checks.brief(values)}.")
        result = {str(k): v.item() if getattr(v, "ndim", None) == 0 else v for k, v in values.items()}
        for name, value in result.items():
            if not isinstance(value, numbers.Real | str | None):
                raise ValueError(f"The metric {name} must be a number or text, not {checks.brief(value)}.")
        return result

    def files(self) -> list[str]:
        """Those that it is made of, or that its settings name."""
        own = [self.source.name, *map(str, helpers.files_beside(Path(self.source.name)))] if self.source.text else []
        return own + [v for v in (self.defaults | self.settings).values() if isinstance(v, str) and os.path.isfile(v)]

    def note(self) -> dict[str, Any]:
        """What a snapshot or a recording keeps of its scene. Never code."""
        return {"name": self.source.name, "built_in": self.source.text is None, "settings": self.settings}


def split_assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals or not name.strip():
        raise ValueError(f"Expected NAME=VALUE, not {text!r}.")
    return name.strip(), value
