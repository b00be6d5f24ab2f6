"""Finds the flights among a log's handling: short stretches that obey Euler's equations, grown as far as they do."""

from collections.abc import Iterator

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.fitting.model import BASIS, LEAST_NOISE, Fit, Samples, nearest_real, refine, tensor_of

SLOWEST, SHORTEST = 3.0, 0.2
"""A flight turns at this many rad/s at least, and lasts this many seconds."""

_MISFIT = 0.04  # the most, as a part of the rate. A real phone flexes, and its sensor is skewed.
_LONGEST_GAP = 0.25
_OUTLIER = 4.5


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
    momenta = np.moveaxis(omega @ np.concatenate([np.eye(3)[None], BASIS]), 0, 1)
    turning = np.cross(omega[:, None], momenta)
    momenta[1:] += np.cumsum(0.5 * np.diff(t)[:, None, None] * (turning[1:] + turning[:-1]), axis=0)
    rows = np.moveaxis(momenta - momenta.mean(axis=0), 1, 2).reshape(-1, 6)
    square, size = rows.T @ rows, np.square(omega).sum()
    shape = nearest_real(np.linalg.solve(square[1:, 1:] + 1e-7 * size * np.eye(5), -square[0, 1:]))
    misses = np.linalg.solve(tensor_of(shape), (rows @ np.r_[1.0, shape]).reshape(-1, 3).T)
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
                found += [(misfit + penalty, start, start + length)] * (misfit < _MISFIT / 2)
    return sorted(found)


def _rate(samples: Samples) -> float:
    return float(np.sqrt(np.square(samples.omega).sum(axis=1).mean()))


def _grown(log: Samples, free: Array, fit: Fit, start: int, end: int) -> tuple[Fit, int, int]:
    """Take in more samples on either side, by ever smaller steps, for as long as they fit like the rest."""
    steps = [max(2, (end - start) // 2)] * 2
    while any(steps):
        for side in (side for side in (0, 1) if steps[side]):
            low, high = (max(0, start - steps[0]), end) if side == 0 else (start, min(len(log.t), end + steps[1]))
            run = log.run(low, high)
            if high - low > end - start and free[low:high].all() and np.diff(run.t).max() < _LONGEST_GAP:
                trial = refine(fit.parameters, fit.epoch, run, fit.rms)
                new = np.delete(trial.misses, np.s_[start - low : end - low], axis=0)
                allowed = max(fit.rms, LEAST_NOISE, 2e-4 * _rate(run))
                if np.abs(new).max() < _OUTLIER * allowed and trial.rms < min(2 * allowed, _MISFIT * _rate(run)):
                    fit, start, end = trial, low, high
                    steps[side] = max(steps[side], (end - start) // 8)
                    continue
            steps[side] //= 2
    return fit, start, end


def _trimmed(log: Samples, fit: Fit, start: int, end: int) -> tuple[Fit, int, int]:
    """A hand lets go by degrees. So drop an end while the rest fits far better without it, and then 20 ms more."""
    while end - start > 20:
        cut = max(2, (end - start) // 12)
        options = [
            (refine(fit.parameters, fit.epoch, log.run(*ends), fit.rms), *ends)
            for ends in ((start + cut, end), (start, end - cut), (start + cut, end - cut))
        ]
        best = options[int(np.argmin([options[0][0].rms, options[1][0].rms, 1.1 * options[2][0].rms]))]
        if best[0].rms > 0.8 * fit.rms or fit.rms < LEAST_NOISE:
            break
        fit, start, end = best
    start, end = np.searchsorted(log.t, (log.t[start] + 0.0195, log.t[end - 1] - 0.0195)).tolist()
    return (
        refine(fit.parameters, fit.epoch, log.run(start, max(end, start + 5)), fit.rms, 30),
        start,
        max(end, start + 5),
    )


def white_noise(fit: Fit) -> float:
    """The part of the misses that changes from each sample to the next."""
    return float(np.sqrt(np.square(np.diff(fit.misses, axis=0)).sum() / (2 * max(1, int((fit.misses != 0).sum()) - 3))))


def _is_flight(fit: Fit, run: Samples) -> bool:
    """A hand can mimic a short flight roughly. So a short one must fit to the noise, and none may gain speed."""
    seconds, rate = run.t[-1] - run.t[0], _rate(run)
    close = fit.rms < 1.3 * white_noise(fit) + 2e-4 * rate
    slowing = fit.parameters[8] * seconds
    return bool(seconds >= SHORTEST - 0.041 and rate * seconds > (2.0 if close else 6.0) and -0.05 < slowing < 0.3)


def flights_in(log: Samples) -> Iterator[tuple[Fit, Samples]]:
    free, fresh = np.ones((2, len(log.t)), bool)
    for _, start, end in _seeds(log):
        if free[start:end].all() and fresh[(start + end) // 2]:
            seed = log.run(start, end)
            fit = refine(_linear(seed)[1], seed.t[len(seed.t) // 2], seed, 0.003 * _rate(seed), 20)
            fit, low, high = _grown(log, free, fit, start, end)
            fresh[low:high] = False
            if log.t[high - 1] - log.t[low] >= SHORTEST:
                fit, first, last = _trimmed(log, fit, low, high)
                if _is_flight(fit, log.run(first, last)):
                    free[low:high] = False
                    yield fit, log.run(first, last)
