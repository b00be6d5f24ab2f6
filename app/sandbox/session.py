"""A running world with its past: the recording, and keyframes to rewind to."""

from collections.abc import Callable

from polhode.app import commands
from polhode.app.commands import Command
from polhode.app.recording import Recording
from polhode.app.sandbox.meter import Meter
from polhode.app.scene import Scene
from polhode.engine import World
from polhode.engine.files.disk import FilePath
from polhode.engine.internal import Frozen

# At these counts every other one is dropped and the spacing doubles, so memory stays flat.
_KEYFRAMES, _DIGESTS = 32, 2048


class Session:
    """With a `recording`, it plays that until the user steps in."""

    def __init__(self, world: World, scene: Scene | None, recording: Recording | None = None) -> None:
        self.world, self.scene, self.start = world, scene, world.tick
        self.playing = recording is not None
        self.recording = recording or Recording(world.tick, digests={world.tick: world.digest()})
        self._digest_every = max(1, round(0.1 / world.dt))
        self._keyframe_every = 10 * self._digest_every
        self._keyframes: dict[int, Frozen] = {}
        self._no_rewind, self.meter = "", Meter()
        self._keep_keyframe()
        self.recording.arrive(world)

    def _keep_keyframe(self) -> None:
        try:
            self._keyframes[self.world.tick] = Frozen(self.world)
        except ValueError as error:
            self._no_rewind = f"This scene cannot be rewound or recorded. {error}"

    def _branch(self) -> None:
        """Go on from the present tick, in place of whatever followed it."""
        self.playing = False
        if self.world.tick < self.recording.end:
            self.recording.cut(self.world.tick)
            self._keyframes = {tick: frozen for tick, frozen in self._keyframes.items() if tick <= self.world.tick}

    def do(self, command: Command) -> None:
        """Carry out a command now, and record it."""
        stamped = {"tick": self.world.tick} | command
        commands.apply(self.world, stamped)
        self._branch()
        self.recording.commands.append(stamped)

    def advance(self, ticks: int, hand: Callable[[], list[Command]] | None = None) -> None:
        """Make some ticks. Before each, `hand` gives the commands of whatever the user is holding."""
        world, goal = self.world, self.world.tick + ticks
        if not self.playing or hand:
            self._branch()
        while world.tick < goal:
            for command in hand() if hand else ():
                self.do(command)
            to_mark = self._digest_every - (world.tick - self.start) % self._digest_every
            until = min(goal, world.tick + (1 if hand else to_mark))
            before = world.tick
            try:
                if self.playing:
                    self.recording.play(world, until, self._mark)
                else:
                    world.step(until - world.tick)
                    self._mark()
                self.meter.add(world, world.tick - before)
            finally:
                self.recording.end = max(self.recording.end, world.tick)

    def _mark(self) -> None:
        """On reaching a tick: keep a digest or a keyframe if one is due."""
        age, recording = self.world.tick - self.start, self.recording
        if age % self._digest_every == 0 and not self.playing:
            recording.digests[self.world.tick] = self.world.digest()
            if len(recording.digests) > _DIGESTS and self._keyframe_every > self._digest_every:
                self._digest_every *= 2
                recording.digests = {
                    t: d for t, d in recording.digests.items() if (t - self.start) % self._digest_every == 0
                }
        if age % self._keyframe_every == 0 and not self._no_rewind:
            self._keep_keyframe()
            if len(self._keyframes) > _KEYFRAMES:
                self._keyframe_every *= 2
                self._keyframes = {
                    t: k for t, k in self._keyframes.items() if (t - self.start) % self._keyframe_every == 0
                }

    def seek(self, tick: int) -> None:
        """Go to any recorded tick, by running again from the keyframe before it."""
        if self._no_rewind:
            raise ValueError(self._no_rewind)
        tick = min(max(tick, self.start), self.recording.end)
        keyframe = max(t for t in self._keyframes if t <= tick)
        if not keyframe <= self.world.tick <= tick:
            self._keyframes[keyframe].thaw(self.world)
            self.recording.arrive(self.world)
        self.recording.play(self.world, tick)

    def write(self, path: FilePath) -> None:
        """Write the recording."""
        if self.start not in self._keyframes:
            raise ValueError(self._no_rewind)
        digests = dict(self.recording.digests)
        if not self.recording.commands_at(self.world.tick):
            digests[self.world.tick] = self.world.digest()
        whole = Recording(self.recording.end, self.recording.commands, digests)
        whole.write(self._keyframes[self.start].thaw(World()), self.scene, path)
