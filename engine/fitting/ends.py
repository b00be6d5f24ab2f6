"""Finds where a flight starts and ends, from a short stretch of it."""

import numpy as np
from numpy.typing import NDArray

from polhode.engine.fitting.model import LEAST_NOISE, Fit, Samples, integral, refine, tensor_of, white_noise

MISFIT = 0.04
"""The most by which a flight misses free motion, as a part of its rate."""

Flags = NDArray[np.bool_]
Stretch = tuple[Fit, int, int]  # and its first sample, and the one after its last

_LONGEST_GAP = 0.25
_OUTLIER = 4.5
_AIR = 0.05  # the most that the air changes Ω in a radian's turn, as a part of it. A real phone showed 0.035.


def grown(log: Samples, free: Flags, fit: Fit, start: int, end: int) -> Stretch:
    """Take in more samples on either side, by ever smaller steps, for as long as they fit like the rest."""
    steps = [max(2, (end - start) // 2)] * 2
    while any(steps):
        for side in (side for side in (0, 1) if steps[side]):
            low, high = (max(0, start - steps[0]), end) if side == 0 else (start, min(len(log.t), end + steps[1]))
            run = log.run(low, high)
            if high - low > end - start and free[low:high].all() and np.diff(run.t).max() < _LONGEST_GAP:
                trial = refine(fit.parameters, fit.epoch, run, fit.rms)
                new = np.delete(trial.misses, np.s_[start - low : end - low], axis=0)
                allowed = max(fit.rms, LEAST_NOISE, 2e-4 * run.rate)
                if np.abs(new).max() < _OUTLIER * allowed and trial.rms < min(2 * allowed, MISFIT * run.rate):
                    fit, start, end = trial, low, high
                    steps[side] = max(steps[side], (end - start) // 8)
                    continue
            steps[side] //= 2
    return fit, start, end


def trimmed(log: Samples, fit: Fit, start: int, end: int) -> Stretch:
    """A hand lets go by degrees. So drop an end while the rest fits far better without it."""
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
    return fit, start, end


def _reach(log: Samples, free: Flags, fit: Fit, lag: int) -> int:
    """How many samples after the first `lag` obey Euler's equations from step to step. The log may run backward.

    A hand can hold a steady spin, so the equations must also explain most of what changes.
    """
    tensor = tensor_of(fit.parameters)
    left = log.omega - integral(log.t, np.cross(log.omega @ tensor, log.omega) @ np.linalg.inv(tensor))
    change, miss = (np.linalg.norm(each[lag:] - each[:-lag], axis=1) for each in (log.omega, left))
    seconds = np.abs(log.t[lag:] - log.t[:-lag])
    slight = miss < _AIR * np.square(log.omega[lag:]).sum(axis=1) * seconds + 6 * white_noise(fit)
    hidden = np.convolve(log.clipped.any(axis=1), np.ones(lag + 1), "valid") > 0
    count = np.argmin(np.r_[(slight | hidden) & free[lag:] & (seconds < _LONGEST_GAP), False])
    seen = np.flatnonzero(~hidden[:count])
    return (
        int(seen[-1]) + 1
        if len(seen) > 2 * lag and 3 * np.linalg.norm(miss[seen]) < np.linalg.norm(change[seen])
        else 0
    )


def widened(log: Samples, free: Flags, fit: Fit, start: int, end: int) -> Stretch:
    """The air takes a real flight much farther from any one free motion than the noise does. But its torque is far
    weaker than a hand's, and that shows the true ends.
    """
    lag = min(max(1, round(0.02 / np.median(np.diff(log.t[start:end])))), end - start - 1)
    for _ in range(4):
        before, after = (
            _reach(Samples(*(each[side] for each in log)), free[side], fit, lag) if len(free[side]) > lag else 0
            for side in (np.s_[start + lag - 1 :: -1], np.s_[end - lag :])
        )
        if not before + after:
            break
        trial = fit
        for part in (0.15, 0.4, 0.7, 1.0):
            run = log.run(start - round(part * before), end + round(part * after))
            trial = refine(trial.parameters, trial.epoch, run, trial.rms, 12)
        if not trial.rms < MISFIT * run.rate:
            break
        fit, start, end = trial, start - before, end + after
    return fit, start, end
