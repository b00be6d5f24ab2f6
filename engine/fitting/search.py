"""Finds the flights among a log's handling: short stretches that obey Euler's equations, grown as far as they do."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polhode.engine.checks import Array
from polhode.engine.fitting import ends, model
from polhode.engine.fitting.model import DRAG, SYMMETRIC, Fit, Samples, refine

SLOWEST, SHORTEST = 3.0, 0.2
"""A flight turns at this many rad/s at least, and lasts this many seconds."""

_MARGIN = 0.0195  # seconds left out at each end
_CATCH, _STOPPED = 0.15, 0.35  # within so many seconds a catch changes Ω by this part of it
_GENTLE_MISFIT = 0.006  # of its rate, for a flight of less than a turn. Simulated air leaves up to 0.0045.
_AT_ONCE = 50_000  # samples in all the stretches that are tried together


class Seed(NamedTuple):
    rank: float
    start: int
    end: int
    parameters: Array


def clipped_in(omega: Array) -> Array:
    """A sensor at its limit reads the very same number again and again."""
    result = np.zeros(omega.shape, bool)
    for signed in (omega, -omega):
        at_limit = (signed > 4.0) & (signed >= signed.max(axis=0) * (1 - 2e-6))
        result |= at_limit & (at_limit.sum(axis=0) >= 3)
    return result


def _linear(log: Samples, starts: NDArray[np.intp], length: int) -> tuple[Array, Array]:
    """I(Ω) + ∫ Ω⨯I(Ω) dt is constant in flight, and linear in the tensor. So this needs no guess.

    For each stretch of samples it returns the misfit as a part of the rate, and the parameters at the middle one.
    """
    near = log.run(starts[0], starts[-1] + length)
    momenta = np.moveaxis(near.omega @ SYMMETRIC, 0, 1)
    momenta += model.integral(near.t, np.cross(near.omega[:, None], momenta))
    windows = starts[:, None] + np.arange(length)
    rows, size = momenta.swapaxes(1, 2)[windows - starts[0]], np.square(log.omega[windows]).sum(axis=(1, 2))
    rows = (rows - rows.mean(axis=1, keepdims=True)).reshape(len(starts), -1, 6)
    square = rows.swapaxes(1, 2) @ rows
    systems = square[:, 1:, 1:] + 1e-7 * size[:, None, None] * np.eye(5)
    shapes = model.bounded_steps(np.zeros(5), systems, square[:, 0, 1:])
    left = (rows[..., :1] + rows[..., 1:] @ shapes[..., None]).reshape(len(starts), -1, 3)
    misfits = np.sqrt(np.square(left @ np.linalg.inv(model.tensor_of(shapes))).sum(axis=(1, 2)) / size)
    return misfits, np.c_[shapes, log.omega[starts + length // 2], np.zeros((len(starts), 4))]


def _any_within(flags: ends.Flags, starts: NDArray[np.intp], length: int) -> ends.Flags:
    counts = np.r_[0, np.cumsum(flags)]
    return np.asarray(counts[starts + length] > counts[starts])


def _seeds(log: Samples) -> list[Seed]:
    """The likeliest first. Between clipped stretches only a short one may fit."""
    step, found = float(np.median(np.diff(log.t))), list[Seed]()
    slow, gaps = np.linalg.norm(log.omega, axis=1) < SLOWEST, np.diff(log.t) >= max(0.06, 3 * step)
    for seconds in (0.18, 0.07) if log.clipped.any() else (0.18,):
        length = max(7, round(seconds / step))
        starts = np.arange(0, len(log.t) - length + 1, max(1, length // 6))
        starts = starts[~_any_within(slow, starts, length) & ~_any_within(gaps, starts, length - 1)]
        for some in np.array_split(starts, -(-len(starts) * length // _AT_ONCE)) if len(starts) else ():
            misfits, parameters = _linear(log, some, length)
            ranks = misfits + 2.0 * _any_within(log.clipped.any(axis=1), some, length) + (seconds < 0.1)
            chosen = np.flatnonzero(misfits < ends.MISFIT)
            found += [Seed(ranks[k], int(some[k]), int(some[k]) + length, parameters[k]) for k in chosen]
    return sorted(found, key=lambda seed: seed[:3])


def _is_caught(fit: Fit, run: Samples, log: Samples) -> bool:
    """Whether it ends abruptly, or with the log."""
    after = log.run(*np.searchsorted(log.t, (run.t[-1], run.t[-1] + _CATCH)))
    misses = np.linalg.norm(model.predicted(fit.parameters, after.t - fit.epoch) - after.omega, axis=1)
    return bool(after.t[-1] == log.t[-1] or misses.max() > _STOPPED * run.rate)


def _is_flight(fit: Fit, run: Samples, log: Samples) -> bool:
    """A hand can mimic a little of a flight roughly. So one of less than a turn must fit to the noise; or else to a
    small part of its wobble, and end in a catch. None may gain much speed.
    """
    seconds, rate = run.t[-1] - run.t[0], run.rate
    close = fit.rms < 1.3 * model.white_noise(fit) + 2e-4 * rate
    clear = fit.rms < min(_GENTLE_MISFIT * rate, run.wobble / 5) and _is_caught(fit, run, log)
    enough = (close and seconds >= SHORTEST - 2.1 * _MARGIN and rate * seconds > 2.0) or (
        seconds >= 0.3 and rate * seconds > (1.0 if clear else 6.0)
    )
    return bool(enough and -0.1 < fit.parameters[DRAG] * seconds < 0.3)


def _flight_from(log: Samples, free: ends.Flags, fresh: ends.Flags, seed: Seed) -> tuple[Fit, Samples] | None:
    """Marks the samples that it has tried as not `fresh`, and those of a flight as not `free`."""
    run = log.run(seed.start, seed.end)
    fit = refine(seed.parameters, run.t[len(run.t) // 2], run, 0.003 * run.rate, 20)
    fit, low, high = ends.grown(log, free, fit, seed.start, seed.end)
    fresh[low:high] = False
    fit, first, last = ends.widened(log, free, *ends.trimmed(log, fit, low, high))
    low, high = min(low, first), max(high, last)
    if log.t[high - 1] - log.t[low] < SHORTEST:
        return None
    first, last = np.searchsorted(log.t, (log.t[first] + _MARGIN, log.t[last - 1] - _MARGIN)).tolist()
    run = log.run(first, max(last, first + 5))
    if not _is_flight(fit := refine(fit.parameters, fit.epoch, run, fit.rms, 30), run, log):
        return None
    free[low:high] = False
    return fit, run


def flights_in(log: Samples, progress: Callable[[float], object]) -> Iterator[tuple[Fit, Samples]]:
    (free, fresh), seeds = np.ones((2, len(log.t)), bool), _seeds(log)
    middles = np.array([(seed.start + seed.end) // 2 for seed in seeds], int)
    for k, seed in enumerate(seeds):
        if fresh[middles[k]] and free[seed.start : seed.end].all():
            progress(1 - np.count_nonzero((fresh & free)[middles[k:]]) / len(seeds))
            if found := _flight_from(log, free, fresh, seed):
                yield found
    progress(1.0)
