"""Snapshots and recordings at the command line, which also note the scene that they came from."""

import os
import re
import warnings
from collections.abc import Iterable

from polhode.app import catalog
from polhode.app.scene import Scene, SceneSource, split_assignment
from polhode.engine import World
from polhode.engine.files import container
from polhode.engine.files.container import Container
from polhode.engine.files.disk import FilePath
from polhode.engine.internal import OtherSystemsError, described, restore, saved_in, snapshot, store_of
from polhode.systems import physics


def pack(world: World, scene: Scene | None, path: FilePath) -> Container:
    packed = snapshot.pack(store_of(world), world, path)
    packed.header["scene"] = scene.note() if scene else None
    return packed


def _may_be_a_path(value: object) -> bool:
    return isinstance(value, str) and (bool(re.search(r"[/\\]|\.\w*[A-Za-z]\w*$", value)) or os.path.lexists(value))


def reopen(source: Container, name: str | None, assignments: Iterable[str] = ()) -> tuple[World, Scene | None]:
    """The stored world, and its scene if that is built in or is named. A file never chooses code to run,
    nor other files to open.
    """
    with container.well_formed(source.path):
        note = source.header.get("scene") or {"name": "", "built_in": False, "settings": {}}
        saved_name, settings = str(note["name"]), dict(note["settings"])
        paths = {key: settings.pop(key) for key, value in list(settings.items()) if _may_be_a_path(value)}
        saved = saved_in(source.header)
        systems = physics(order=saved["order"])
    scene = None
    if name is not None:
        given = Scene.open(name, assignments)
        scene = Scene(given.source, given.settings | settings)
        fixed = {key: value for key, value in (scene.defaults | settings).items() if key not in paths}
        if changed := [key for key, value in given.settings.items() if key in fixed and fixed[key] != value]:
            raise ValueError(f"{source.path} holds a built world, so {changed[0]} cannot be changed.")
    elif assignments := list(assignments):
        raise ValueError(f"{source.path} holds a built world, so {split_assignment(assignments[0])[0]} cannot be set.")
    elif note["built_in"] and saved_name in catalog.built_in():
        scene = Scene(SceneSource(saved_name), settings)
    # Most built-in scenes need only physics(), and building one again might need a mesh file that has gone.
    as_saved = scene is not None and scene.source.text is None and scene.source.name == saved_name
    if scene and not (as_saved and described(systems)["list"] == saved["list"]):
        for key in (
            key for key, path in paths.items() if key not in scene.settings and scene.defaults.get(key) != path
        ):
            warnings.warn(
                f"{source.path} was made with {key}={paths[key]!r}, but a snapshot does not choose files to open. "
                f"If the scene's systems need that file, pass --set {key}=FILE.",
                stacklevel=2,
            )
        systems = list(scene.build().systems)
    try:
        types = [value for value in vars(scene.module).values() if isinstance(value, type)] if scene else []
        return restore(source, World, systems, types, lenient=False), scene
    except OtherSystemsError as error:
        raise ValueError(
            f"{error.args[0]} Name the scene that it came from{f', {saved_name}' if saved_name else ''}."
        ) from None
