"""A Gymnasium environment: keep a pole upright on a cart. It needs `pip install gymnasium`."""

from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from polhode.engine import Gravity, World, spawn_robot
from polhode.systems import physics

FORCE, TICKS = 10.0, 4  # in newtons, at an action of 1; and the ticks in a step, which makes 60 Hz
RAIL, LEAN = 2.4, 0.2  # the episode ends beyond these, in metres and radians


class CartPole(gymnasium.Env[Any, Any]):
    """It observes the cart's position, the pole's angle, and their rates. The action pushes the cart."""

    def __init__(self) -> None:
        self.world = World(dt=1 / 240, systems=physics())
        self.robot = spawn_robot(self.world, Path(__file__).with_name("cartpole.urdf"), components=[Gravity()])
        self.action_space = gymnasium.spaces.Box(-1, 1, (1,), np.float64)
        high = np.array([2 * RAIL, np.pi, 50, 50])
        self.observation_space = gymnasium.spaces.Box(-high, high, dtype=np.float64)

    def observe(self) -> Any:
        return np.concatenate([self.robot.joint_positions, self.robot.joint_rates])

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        super().reset(seed=seed)
        positions, rates = self.np_random.uniform(-0.05, 0.05, (2, 2))
        self.robot.reset(joint_positions=positions, joint_rates=rates)
        return self.observe(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self.robot.drive(effort=[FORCE * np.clip(action[0], -1, 1), 0])
        self.world.step(TICKS)
        state = self.observe()
        return state, 1.0, bool(abs(state[0]) > RAIL or abs(state[1]) > LEAN), False, {}


if __name__ == "__main__":
    env = CartPole()
    (state, _), steps, fallen = env.reset(seed=0), 0, False
    while steps < 600 and not fallen:
        state, _, fallen, _, _ = env.step([state @ (0.1, 3.0, 0.2, 0.6)])
        steps += 1
    print(f"A linear rule kept the pole up for {steps} steps, and left it at {state[1]:.4f} rad.")
