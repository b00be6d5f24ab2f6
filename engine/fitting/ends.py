"""Finds where a flight starts and ends, from a short stretch of it."""

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.fitting.model import LEAST_NOISE, Fit, Samples, integral, linearised, refine, tensor_of, white_noise

MISFIT = 0.04
"""The most by which a flight misses free motion, as a part of its rate."""

Flags = NDArray[np.bool_]
Stretch = tuple[Fit, int, int]  # and its first sample, and the one after its last

_LONGEST_GAP = 0.25
_OUTLIER = 4.5
_TRIED = 20  # lengths by which a stretch might grow
_AIR = 0.05  # the most that the air changes Ω in a radian's turn, as a part of it. A real phone showed 0.035.
_WIND = 4.0  # rad/s². The air that a body falls through turns it too, however slowly it spins.


def _room(log: Samples, free: Flags, ends: tuple[int, int], most: int) -> tuple[int, int]:
    """The ends, moved out by so many samples, but not into another flight or over a gap."""
    low, high = max(0, ends[0] - most), min(len(log.t), ends[1] + most)
    barred = low + 1 + np.flatnonzero((np.diff(log.t[low:high]) >= _LONGEST_GAP) | (np.diff(free[low:high])))
    return int(barred[barred <= ends[0]].max(initial=low)), int(barred[barred >= ends[1]].min(initial=high))


def _takes(square: Array, slope: Array, misses: Array, jacobian: Array, allowed: float) -> int:
    """How many further samples a fit could take in with no outlier, to first order. `square` and `slope` are those of
    its normal equations; the samples' misses, (n, 3), and their Jacobian run outward.
    """
    counts = np.unique(np.linspace(0, len(misses), _TRIED).astype(int))[1:]
    squares = square + np.cumsum(jacobian.swapaxes(1, 2) @ jacobian, axis=0)[counts - 1]
    slopes = slope + np.cumsum(misses[:, None] @ jacobian, axis=0)[counts - 1, 0]
    steps = np.linalg.solve(squares, slopes[..., None])[..., 0]
    worst = np.maximum.accumulate(np.abs(misses[..., None] - jacobian @ steps.T).max(axis=1), axis=0)
    fitting = worst[counts - 1, np.arange(len(counts))] < _OUTLIER * allowed
    return int(np.r_[0, counts][np.argmin(np.r_[fitting, False])])


def grown(log: Samples, free: Flags, fit: Fit, start: int, end: int) -> Stretch:
    """Take in more samples on either side, for as long as they fit like the rest."""
    most = end - start
    while most > 1:
        low, high = _room(log, free, (start, end), most)
        run = log.run(low, high)
        allowed = max(fit.rms, LEAST_NOISE, 2e-4 * run.rate)
        misses, jacobian = linearised(fit.parameters, fit.epoch, run, fit.rms)
        own = np.r_[3 * (start - low) : 3 * (end - low), -4:0]
        square, slope = jacobian[own].T @ jacobian[own] + 1e-9 * np.eye(12), misses[own] @ jacobian[own]
        misses, jacobian = misses[:-4].reshape(-1, 3), jacobian[:-4].reshape(-1, 3, 12)
        before, after = (
            _takes(square, slope, misses[side], jacobian[side], allowed)
            for side in (np.arange(start - low)[::-1], np.arange(end - low, high - low))
        )
        if before + after <= (end - start) // 30:
            break
        run = log.run(start - before, end + after)
        trial = refine(fit.parameters, fit.epoch, run, fit.rms, aim=2 * allowed)
        new = np.delete(trial.misses, np.s_[before : before + end - start], axis=0)
        if np.abs(new).max() < _OUTLIER * allowed and trial.rms < min(2 * allowed, MISFIT * run.rate):
            fit, start, end = trial, start - before, end + after
            most = min(2 * most, end - start)
        else:
            most = max(before, after) // 2
    return fit, start, end


def trimmed(log: Samples, fit: Fit, start: int, end: int) -> Stretch:
    """A hand lets go by degrees. So drop an end while the rest fits far better without it."""
    while end - start > 20:
        cut = max(2, (end - start) // 12)
        options = [
            (refine(fit.parameters, fit.epoch, log.run(*ends), fit.rms, 4, 0.8 * fit.rms), *ends)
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
    slight = miss < np.maximum(_AIR * np.square(log.omega[lag:]).sum(axis=1), _WIND) * seconds + 6 * white_noise(fit)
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
