"""Free motion with a little drag, fitted to a run of samples by least squares.

The parameters are five of the tensor, whose trace is 3; Ω at one instant; the drag γ; and the sensor's bias. A torque
of −γL only slows the free motion down: Ω(t) = e^(−γt) Ω₀(τ), with τ = (1 − e^(−γt))/γ.
"""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.mechanics.asymmetric import AsymmetricTop

TENSOR, SPIN, DRAG, BIAS = slice(0, 5), slice(5, 8), 8, slice(9, 12)
BASIS = np.zeros((5, 3, 3))
"""Of the symmetric matrices with no trace."""
BASIS[0], BASIS[1] = np.diag([1.0, -1, 0]), np.diag([1.0, 1, -2]) / 3**0.5
for _k, (_i, _j) in enumerate(((1, 2), (2, 0), (0, 1)), 2):
    BASIS[_k, _i, _j] = BASIS[_k, _j, _i] = 1.0
SYMMETRIC = np.concatenate([np.eye(3)[None], BASIS])
"""A basis of them all."""

_IDENTITY, _FLAT = np.eye(3), BASIS.reshape(5, 9)

_LIKELY = np.array([0.3, 0.1, 0.1, 0.1])  # drag in 1/s, and bias in rad/s. They only steady a fit that is loose.
_THINNEST, _STEP = 0.01, 1e-6
_NUDGES, _DAMPINGS = _STEP * np.eye(13, 12, -1), np.array([0.03, 1, 30, 1e3, 1e5])
_SETTLED = 0.03  # of one miss's square: a round that would gain less is not worth making
_APART = np.array([1e-13, 2e-13, 3e-13])  # Jacobi's solution needs moments that differ, and no pure spin
LEAST_NOISE = 1e-5


class Samples(NamedTuple):
    t: Array
    omega: Array  # (n, 3)
    clipped: Any  # (n, 3): whether the true rate was that or more

    @property
    def rate(self) -> float:
        return float(np.sqrt(np.square(self.omega).sum(axis=1).mean()))

    @property
    def wobble(self) -> float:
        """The rms of the rates about straight lines."""
        lines = np.polynomial.polynomial.polyfit(self.t - self.t[0], self.omega, 1)
        return float(np.sqrt(np.square(self.omega - lines[0] - np.outer(self.t - self.t[0], lines[1])).mean()))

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
    result: Array = _IDENTITY + (parameters[..., TENSOR] @ _FLAT).reshape(*parameters.shape[:-1], 3, 3)
    return result


def predicted(parameters: Array, since: Array) -> Array:
    """What the sensor would read, (…, n, 3), for parameters (…, 12) and n times since their epoch."""
    rows = parameters.reshape(-1, 12)
    moments, axes = np.linalg.eigh(tensor_of(rows))
    axes *= np.linalg.det(axes)[:, None, None]
    drag = np.minimum(np.maximum(rows[:, DRAG], -5.0), 5.0) + 1e-100
    lost = np.expm1(since[:, None] * -drag)
    top = AsymmetricTop(np.maximum(moments, _THINNEST / 2) + _APART, (rows[:, None, SPIN] @ axes)[:, 0] + _APART)
    rates = (axes @ top.spin_at(lost / -drag)) * (1.0 + lost.T[:, None]) + rows[:, BIAS, None]
    result: Array = rates.swapaxes(1, 2).reshape(*parameters.shape[:-1], len(since), 3)
    return result


def _residuals(parameters: Array, epoch: float, samples: Samples, noise: float) -> Array:
    """For each row of parameters."""
    misses = predicted(parameters, samples.t - epoch) - samples.omega
    if samples.clipped.any():
        misses = np.where(samples.clipped & (misses * samples.omega > 0), 0.0, misses)
    return np.concatenate([misses.reshape(len(parameters), -1), noise / _LIKELY * parameters[:, DRAG:]], axis=1)


def linearised(parameters: Array, epoch: float, samples: Samples, noise: float) -> tuple[Array, Array]:
    """The misses and the four priors, in one row; and their Jacobian."""
    around = _residuals(parameters + _NUDGES, epoch, samples, max(noise, LEAST_NOISE))
    return around[0], (around[1:] - around[0]).T / _STEP


def refine(parameters: Array, epoch: float, samples: Samples, noise: float, rounds: int = 8, aim: float = 0.0) -> Fit:
    """Levenberg and Marquardt's method, on real bodies only: with no bounds, a short flight's fit runs away.

    Given an `aim`, it gives up once its progress shows that the rms will not fall to that.
    """
    damping, noise, now, jacobian = 1e-6, max(noise, LEAST_NOISE), np.zeros(0), np.zeros(0)
    for left in reversed(range(rounds)):
        now, jacobian = linearised(parameters, epoch, samples, noise)
        square, weights = jacobian.T @ jacobian, damping * _DAMPINGS
        systems, slope = square + weights[:, None, None] * np.diag(square.diagonal() + 1e-9), now @ jacobian
        trials = bounded_steps(parameters, systems, slope)
        steps = trials[0] - parameters
        if 0.0 <= -steps @ (2 * slope + square @ steps) < _SETTLED * (now @ now) / len(now):
            break
        results = _residuals(trials, epoch, samples, noise)
        best = (costs := np.fmin(np.square(results).sum(axis=1), np.inf)).argmin()
        if (gain := now @ now - costs[best]) > 0:
            parameters, now, damping = trials[best], results[best], weights[best]
        if not gain > _SETTLED * costs[best] / len(now) or (aim and costs[best] - left * gain > aim * aim * len(now)):
            break
    return Fit(parameters, epoch, now[:-4].reshape(-1, 3), jacobian)


def bounded_steps(parameters: Array, systems: Array, slope: Array) -> Array:
    """One for each of the systems, within the triangle inequality. A step that would pass a flat plate, whose largest
    moment is 3/2, goes along that bound instead.
    """
    inverses = np.linalg.inv(systems)
    trials: Array = parameters - (inverses @ slope[..., None])[..., 0]
    moments, axes = np.linalg.eigh(tensor_of(trials))
    if (past := np.maximum(moments[:, 2] - 1.5, 0.0)).any():
        outward = (axes[:, :, None, 2] * axes[:, None, :, 2]).reshape(-1, 9) @ _FLAT.T
        back = (inverses[:, :, TENSOR] @ outward[..., None])[..., 0]
        trials -= (past / (outward * back[:, TENSOR]).sum(axis=1))[:, None] * back
        moments, axes = np.linalg.eigh(tensor_of(trials))
    spreads = np.maximum(1.5 - moments, (_THINNEST, _THINNEST, 0.0))
    second = (axes * spreads[:, None]) @ axes.swapaxes(1, 2)
    trials[:, TENSOR] = -0.75 / spreads.sum(axis=1, keepdims=True) * (second.reshape(-1, 9) @ _FLAT.T)
    return trials
