"""Simulated gyroscope logs: handling, a throw, a flight under SciPy's integration, a catch, and more handling."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation


class Toss(NamedTuple):
    t: np.ndarray
    omega: np.ndarray
    tensor: np.ndarray
    start: float
    end: float

    @property
    def ratios(self):
        moments = np.linalg.eigvalsh(self.tensor)
        return moments / moments[2]


def handling(random, t, size=1.5):
    rates, phases = random.uniform(0.3, 3, (2, 6, 3)) * np.array([1, 10])[:, None, None]
    return size * np.sin(2 * np.pi * rates * t[:, None, None] + phases).sum(axis=1) / 3**0.5


def toss(seed, *, noise=0.02, bias=0.02, drag=0.02, air=0, spin=None, limit=np.inf, rate=100, jitter=0.0, skew=0.0):
    """`air` scales a flat plate's moment as it rises and falls. At 2 it leaves a residual of about 0.08 rad/s."""
    random = np.random.default_rng(seed)
    t = (np.arange(5 * rate) + jitter * random.uniform(-1, 1, 5 * rate)) / rate
    start, seconds, narrow = random.uniform(1.5, 2.5), random.uniform(0.5, 0.9), random.uniform(0.18, 0.35)
    axes = Rotation.from_rotvec(random.normal(0, 0.05, 3)).as_matrix()
    tensor = axes @ np.diag([1 - narrow + random.uniform(0, 0.02), narrow, 1]) @ axes.T
    first = axes @ (random.uniform(12, 28) * np.r_[1, random.uniform(0.08, 0.3, 2)] if spin is None else spin)

    def rates(time, state):
        w, up = state[:3], state[3:]
        wind = 9.81 * (seconds / 2 - time) * up
        torque = air * wind[2] * np.array([-wind[1], 0.5 * wind[0], 0])
        return np.r_[np.linalg.solve(tensor, torque - np.cross(w, tensor @ w)) - drag * w, np.cross(up, w)]

    state = np.r_[first, 0, np.sin(seed), np.cos(seed)]
    flight = solve_ivp(rates, (0, seconds), state, "DOP853", rtol=1e-10, atol=1e-10, dense_output=True).sol
    held = np.clip(np.maximum((start - t) / 0.25, (t - start - seconds) / 0.08), 0, 1)[:, None]
    held = held * held * (3 - 2 * held)
    omega = (1 - held) * flight(np.clip(t - start, 0, seconds))[:3].T + held * handling(random, t)
    omega = omega @ (np.eye(3) + random.normal(0, skew, (3, 3))) + skew * omega * np.abs(omega) / 20
    omega += random.normal(0, bias, 3) + random.normal(0, noise, omega.shape)
    return Toss(t, np.clip(omega, -limit, limit), tensor, start, start + seconds)


def as_csv(log, names=("Time (s)", *(f"Gyroscope {axis} (rad/s)" for axis in "xyz")), separator=",", decimal="."):
    rows = [[f"{value:.9E}".replace(".", decimal) for value in row] for row in np.c_[log.t, log.omega]]
    return "".join(separator.join(row) + "\n" for row in [[f'"{name}"' for name in names], *rows])
