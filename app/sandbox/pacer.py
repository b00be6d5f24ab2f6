"""How many fixed ticks each frame gets."""

SPEEDS = (1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 2, 4, 8, 16)
_LONGEST_FRAME = 0.1  # seconds. After a longer stall the lost time is not made up
_BUDGET = 0.025  # seconds of physics in one frame, so that an overloaded scene still answers the mouse


class Pacer:
    def __init__(self) -> None:
        self.speed: float = 1
        self.kept_up = 1.0
        """The recent fraction of the wanted speed that was reached."""
        self.lag = 0.0
        """How far, in ticks, the instant to show lies before the present tick."""
        self._cost = 0.0  # seconds for one tick

    def shift(self, steps: int) -> None:
        self.speed = SPEEDS[min(max(SPEEDS.index(self.speed) + steps, 0), len(SPEEDS) - 1)]

    def ticks(self, elapsed: float, dt: float) -> int:
        """The ticks to make for `elapsed` seconds on the clock."""
        wanted = elapsed * self.speed / dt
        affordable = max(1.0, _BUDGET / self._cost) if self._cost else 8.0
        allowed = min(wanted, _LONGEST_FRAME * self.speed / dt, affordable)
        self.kept_up += 0.1 * ((allowed / wanted if wanted else 1.0) - self.kept_up)
        behind, self.lag = divmod(self.lag - allowed + 1e-9, 1.0)
        return -int(behind)

    def spent(self, ticks: int, seconds: float) -> None:
        cost = seconds / ticks
        self._cost = cost if not self._cost else self._cost + 0.3 * (cost - self._cost)
