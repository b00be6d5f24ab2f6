"""Free motion with a little drag, fitted to a run of samples by least squares.

The parameters are five of the tensor, whose trace is 3; Ω at one instant; the drag γ; and the sensor's bias. A torque
of −γL only slows the free motion down: Ω(t) = e^(−γt) Ω₀(τ), with τ = (1 − e^(−γt))/γ.
"""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.mechanics.free import free_motion

TENSOR, SPIN, DRAG, BIAS = slice(0, 5), slice(5, 8), 8, slice(9, 12)
BASIS = np.zeros((5, 3, 3))
"""Of the symmetric matrices with no trace."""
BASIS[0], BASIS[1] = np.diag([1.0, -1, 0]), np.diag([1.0, 1, -2]) / 3**0.5
for _k, (_i, _j) in enumerate(((1, 2), (2, 0), (0, 1)), 2):
    BASIS[_k, _i, _j] = BASIS[_k, _j, _i] = 1.0
SYMMETRIC = np.concatenate([np.eye(3)[None], BASIS])
"""A basis of them all."""

_LIKELY_BIAS, _LIKELY_DRAG = 0.1, 0.3  # rad/s and 1/s. They only steady a fit that the samples leave loose.
_THINNEST, _STEP = 0.01, 1e-6
LEAST_NOISE = 1e-5


class Samples(NamedTuple):
    t: Array
    omega: Array  # (n, 3)
    clipped: Any  # (n, 3): whether the true rate was that or more

    @property
    def rate(self) -> float:
        return float(np.sqrt(np.square(self.omega).sum(axis=1).mean()))

    def run(self, start: int, end: int) -> "Samples":
        return Samples(*(each[start:end] for each in self))


class Fit(NamedTuple):
    parameters: Array
    epoch: float  # the instant of their Ω
    misses: Array  # (n, 3)
    jacobian: Array  # of the misses and the priors, in rad/s

    @property
    def readings(self) -> int:
        """How many count. A clipped one that the fit passes does not."""
        return int(np.count_nonzero(self.misses))

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.square(self.misses).sum() / max(1, self.readings - 9)))


def white_noise(fit: Fit) -> float:
    """The part of the misses that changes from each sample to the next."""
    return float(np.sqrt(np.square(np.diff(fit.misses, axis=0)).sum() / (2 * max(1, fit.readings - 3))))


def integral(t: Array, values: Array) -> Array:
    """From the first time to each, along the first axis."""
    steps = 0.5 * (np.diff(t) * (values[1:] + values[:-1]).T).T
    return np.cumsum(np.concatenate([0.0 * values[:1], steps]), axis=0)


def tensor_of(parameters: Array) -> Array:
    result: Array = np.eye(3) + np.tensordot(parameters[..., TENSOR], BASIS, 1)
    return result


def _nearest_real(parameters: Array) -> Array:
    """The tensor's parameters, within the triangle inequality."""
    spreads, axes = np.linalg.eigh(1.5 * np.eye(3) - tensor_of(parameters))
    spreads = np.maximum(spreads, (0.0, _THINNEST, _THINNEST))
    return -0.75 / spreads.sum() * np.tensordot(BASIS, axes * spreads @ axes.T, 2)  # type: ignore[no-any-return]


def predicted(parameters: Array, since: Array) -> Array:
    """What the sensor would read, (…, n, 3), for parameters (…, 12) and n times since their epoch."""
    moments, axes = np.linalg.eigh(tensor_of(parameters))
    axes = axes * np.linalg.det(axes)[..., None, None]
    decay = -np.clip(parameters[..., DRAG, None], -5, 5) * since
    slowed = since * np.divide(np.expm1(decay), decay, np.ones_like(decay), where=decay != 0)
    rates = free_motion(np.maximum(moments, _THINNEST / 2)[..., None, :], parameters[..., None, SPIN] @ axes, slowed)[1]
    result: Array = np.exp(decay)[..., None] * (rates @ np.swapaxes(axes, -1, -2)) + parameters[..., None, BIAS]
    return result


def _residuals(parameters: Array, epoch: float, samples: Samples, noise: float) -> Array:
    misses = predicted(parameters, samples.t - epoch) - samples.omega
    misses = np.where(samples.clipped & (misses * samples.omega > 0), 0.0, misses)
    priors = noise * np.concatenate([parameters[..., BIAS] / _LIKELY_BIAS, parameters[..., [DRAG]] / _LIKELY_DRAG], -1)
    return np.concatenate([misses.reshape(*parameters.shape[:-1], -1), priors], -1)


def refine(parameters: Array, epoch: float, samples: Samples, noise: float, rounds: int = 8) -> Fit:
    """Levenberg and Marquardt's method, on real bodies only: with no bounds, a short flight's fit runs away."""
    damping, noise, jacobian = 1e-6, max(noise, LEAST_NOISE), np.zeros(0)
    now = _residuals(parameters, epoch, samples, noise)
    for _ in range(rounds):
        jacobian = (_residuals(parameters + _STEP * np.eye(12), epoch, samples, noise) - now).T / _STEP
        square, slope = jacobian.T @ jacobian, jacobian.T @ now
        weights = damping * np.array([0.03, 1, 30, 1e3, 1e5])
        systems = square + weights[:, None, None] * np.diag(np.diag(square) + 1e-9)
        trials = np.array([bounded_step(parameters, system, slope) for system in systems])
        results = _residuals(trials, epoch, samples, noise)
        best = np.nan_to_num(costs := np.square(results).sum(axis=1), nan=np.inf).argmin()
        if (gain := now @ now - costs[best]) > 0:
            parameters, now, damping = trials[best], results[best], weights[best]
        if not gain > 0.03 * (now @ now) / len(now):
            break
    return Fit(parameters, epoch, now[:-4].reshape(-1, 3), jacobian)


def bounded_step(parameters: Array, system: Array, slope: Array) -> Array:
    """A step that would pass a flat plate, whose largest moment is 3/2, goes along that bound instead."""
    trial = parameters - np.linalg.solve(system, slope)
    moments, axes = np.linalg.eigh(tensor_of(trial))
    if moments[2] > 1.5:
        outward = np.r_[axes[:, 2] @ BASIS @ axes[:, 2], np.zeros(len(trial) - 5)]
        back = np.linalg.solve(system, outward)
        trial -= (moments[2] - 1.5) / (outward @ back) * back
    trial[TENSOR] = _nearest_real(trial)
    return trial
