"""Finds the flights among a log's handling: short stretches that obey Euler's equations, grown as far as they do."""

from collections.abc import Iterator

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.fitting import ends, model
from polhode.engine.fitting.model import DRAG, SYMMETRIC, Fit, Samples, refine

SLOWEST, SHORTEST = 3.0, 0.2
"""A flight turns at this many rad/s at least, and lasts this many seconds."""

_MARGIN = 0.0195  # seconds left out at each end


def clipped_in(omega: Array) -> Array:
    """A sensor at its limit reads the very same number again and again."""
    result = np.zeros(omega.shape, bool)
    for signed in (omega, -omega):
        at_limit = (signed > 4.0) & (signed >= signed.max(axis=0) * (1 - 2e-6))
        result |= at_limit & (at_limit.sum(axis=0) >= 3)
    return result


def _linear(samples: Samples) -> tuple[float, Array]:
    """I(Ω) + ∫ Ω⨯I(Ω) dt is constant in flight, and linear in the tensor. So this needs no guess.

    Returns the misfit as a part of the rate, and the parameters at the middle sample.
    """
    t, omega = samples.t, samples.omega
    momenta = np.moveaxis(omega @ SYMMETRIC, 0, 1)
    momenta += model.integral(t, np.cross(omega[:, None], momenta))
    rows = np.moveaxis(momenta - momenta.mean(axis=0), 1, 2).reshape(-1, 6)
    square, size = rows.T @ rows, np.square(omega).sum()
    shape = model.bounded_step(np.zeros(5), square[1:, 1:] + 1e-7 * size * np.eye(5), square[0, 1:])
    misses = np.linalg.solve(model.tensor_of(shape), (rows @ np.r_[1.0, shape]).reshape(-1, 3).T)
    return float(np.sqrt(np.square(misses).sum() / size)), np.r_[shape, omega[len(t) // 2], np.zeros(4)]


def _seeds(log: Samples) -> list[tuple[float, int, int]]:
    """The likeliest first. Between clipped stretches only a short one may fit."""
    slow = np.r_[0, np.cumsum(np.linalg.norm(log.omega, axis=1) < SLOWEST)]
    step, found = float(np.median(np.diff(log.t))), []
    for seconds in (0.18, 0.07) if log.clipped.any() else (0.18,):
        length = max(7, round(seconds / step))
        for start in range(0, len(log.t) - length + 1, max(1, length // 6)):
            run = log.run(start, start + length)
            if slow[start + length] == slow[start] and np.diff(run.t).max() < max(0.06, 3 * step):
                misfit, penalty = _linear(run)[0], run.clipped.any() * 2.0 + (seconds < 0.1)
                found += [(misfit + penalty, start, start + length)] * (misfit < ends.MISFIT)
    return sorted(found)


def _is_flight(fit: Fit, run: Samples) -> bool:
    """A hand can mimic a short flight roughly. So a short one must fit to the noise, and none may gain much speed."""
    seconds, rate = run.t[-1] - run.t[0], run.rate
    close = fit.rms < 1.3 * model.white_noise(fit) + 2e-4 * rate
    slowing = fit.parameters[DRAG] * seconds
    shortest, least_turn = (SHORTEST - 0.041, 2.0) if close else (0.3, 6.0)
    return bool(seconds >= shortest and rate * seconds > least_turn and -0.1 < slowing < 0.3)


def flights_in(log: Samples) -> Iterator[tuple[Fit, Samples]]:
    free, fresh = np.ones((2, len(log.t)), bool)
    for _, start, end in _seeds(log):
        if free[start:end].all() and fresh[(start + end) // 2]:
            seed = log.run(start, end)
            fit = refine(_linear(seed)[1], seed.t[len(seed.t) // 2], seed, 0.003 * seed.rate, 20)
            fit, low, high = ends.grown(log, free, fit, start, end)
            fresh[low:high] = False
            fit, first, last = ends.widened(log, free, *ends.trimmed(log, fit, low, high))
            low, high = min(low, first), max(high, last)
            if log.t[high - 1] - log.t[low] >= SHORTEST:
                first, last = np.searchsorted(log.t, (log.t[first] + _MARGIN, log.t[last - 1] - _MARGIN)).tolist()
                run = log.run(first, max(last, first + 5))
                fit = refine(fit.parameters, fit.epoch, run, fit.rms, 30)
                if _is_flight(fit, run):
                    free[low:high] = False
                    yield fit, run
