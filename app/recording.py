"""A recording: a start state, the commands that followed, and digests to check a replay against."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from operator import itemgetter

from polhode.app import commands, stored
from polhode.app.commands import Command
from polhode.app.scene import Scene
from polhode.engine import World, checks
from polhode.engine.files import container
from polhode.engine.files.disk import FilePath

_TICK = itemgetter("tick")
PHYSICS = 5
"""Raise this in any release that changes a result. Files of format version 1 do not have it, and count as 1."""


@dataclass
class Recording:
    """What happened after the start. A digest is of the state on reaching its tick, before that tick's commands."""

    end: int
    commands: list[Command] = field(default_factory=list)
    digests: dict[int, str] = field(default_factory=dict)
    physics: int = PHYSICS
    notice: str = ""
    """Set once the replay of another release's recording has parted from it."""

    def commands_at(self, tick: int) -> list[Command]:
        return self.commands[bisect_left(self.commands, tick, key=_TICK) : bisect_right(self.commands, tick, key=_TICK)]

    def cut(self, tick: int) -> None:
        """Forget all that came after a tick's commands."""
        del self.commands[bisect_right(self.commands, tick, key=_TICK) :]
        self.digests = {when: digest for when, digest in self.digests.items() if when <= tick}
        self.end = tick

    def play(self, world: World, until: int, reached: Callable[[], None] = lambda: None) -> None:
        """Take a world, whose present tick's commands are done, to a later tick and do that one's.

        `reached` is called at each stop on the way, before the commands there.
        """
        checked = list(self.digests)
        while world.tick < until:
            following = bisect_right(self.commands, world.tick, key=_TICK)
            check = bisect_right(checked, world.tick)
            stops = [until, *checked[check : check + 1], *map(_TICK, self.commands[following : following + 1])]
            world.step(min(stops) - world.tick)
            reached()
            self.arrive(world)

    def arrive(self, world: World) -> None:
        """Check the present tick's digest, if it has one, and do its commands."""
        if world.tick in self.digests and world.digest() != self.digests[world.tick]:
            agreed = max((tick for tick in self.digests if tick < world.tick), default=None)
            since = "" if agreed is None else f" It still agreed at tick {agreed}."
            where = f"first differs from the recording at tick {world.tick} (t = {world.time:g} s).{since}"
            if self.physics == PHYSICS:
                raise ValueError(f"The replay {where}")
            self.notice = (
                f"This recording was made by {'an earlier' if self.physics < PHYSICS else 'a later'} release of "
                f"Polhode. The file is sound, but the physics has been corrected between the two, so the replay {where}"
            )
            self.digests = {tick: digest for tick, digest in self.digests.items() if tick < world.tick}
        for command in self.commands_at(world.tick):
            commands.apply(world, command)

    def write(self, start: World, scene: Scene | None, path: FilePath) -> None:
        packed = stored.pack(start, scene, path)
        packed.header["recording"] = {
            "end": self.end,
            "commands": self.commands,
            "digests": sorted(self.digests.items()),
            "physics": PHYSICS,
        }
        container.write(packed)


def read(path: FilePath, scene_name: str | None) -> tuple[World, Scene | None, Recording]:
    source = container.read(path)
    if "recording" not in source.header:
        raise ValueError(f"{path} is a snapshot, not a recording. Go on from it with: polhode run --resume {path}")
    with container.well_formed(path):
        held = source.header["recording"]
        recording = Recording(checks.count("end", held["end"]), list(held["commands"]), dict(held["digests"]))
        recording.physics = checks.count("physics", held.get("physics", source.version))
        for ticks in (list(map(_TICK, recording.commands)), list(recording.digests)):
            if [checks.count("tick", tick) for tick in ticks] != sorted(ticks) or max(ticks, default=0) > recording.end:
                raise ValueError("its ticks are out of order")
    return *stored.reopen(source, scene_name), recording


def verify(world: World, recording: Recording) -> None:
    """Replay to the end. A digest that differs is an error, unless another release made the recording."""
    recording.arrive(world)
    recording.play(world, recording.end)
