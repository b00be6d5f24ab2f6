"""How far to trust a fit.

Noise makes the samples miss each in its own way. What is left over follows from one sample to the next, and comes of
the air's torque or of the sensor's wrong gains. Each of those is a family of shapes that the misses might take, as
strong as the misses need.
"""

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.fitting import model
from polhode.engine.fitting.model import LEAST_NOISE, SPIN, SYMMETRIC, Fit, Samples

_WAVES, _MEMORY = 30, 2.0  # of the air's torque, which is alike over this many radians of turning
_WORST_GAIN = 0.01


def _by_air(fit: Fit, run: Samples) -> Array:
    """How Ω answers waves of torque in each plane: (samples × 3, shapes)."""
    since = run.t - fit.epoch
    nudged = model.predicted(fit.parameters + 1e-6 * np.eye(12)[SPIN], since) - model.predicted(fit.parameters, since)
    flow = np.moveaxis(nudged, 0, 2) / 1e-6
    pulses = np.pi * np.arange(_WAVES) / (since[-1] - since[0])
    waves = np.cos(np.outer(since - since[0], pulses)) / np.hypot(1.0, pulses * _MEMORY / run.rate)
    kicks = np.linalg.pinv(model.tensor_of(fit.parameters) @ flow)[..., None] * waves[:, None, None]
    answers: Array = (flow @ model.integral(run.t, kicks.reshape(len(since), 3, -1))).reshape(3 * len(since), -1)
    return answers


def _by_gains(run: Samples) -> Array:
    readings: Array = run.omega @ SYMMETRIC
    return readings.reshape(6, -1).T


def covariances(fit: Fit, run: Samples) -> tuple[Array, Array]:
    """Of the parameters: by the noise and the air, which a better toss would lessen; and by the sensor's gains."""
    seen, count = (fit.misses != 0).ravel(), max(1, fit.readings)
    smooth = max(0.0, fit.rms**2 - (1 + 3 / count**0.5) * model.white_noise(fit) ** 2)
    patterns, sizes, directions = np.linalg.svd(fit.jacobian, full_matrices=False)
    inverse = directions.T / np.maximum(sizes, 1e-12) @ patterns.T  # pinv would call what is not fixed at all exact

    def by(shapes: Array, most: float) -> Array:
        shapes = np.pad(shapes * seen[:, None], ((0, 4), (0, 0)))
        shifts = inverse @ shapes
        left = np.square(shapes - fit.jacobian @ shifts).sum() + 1e-300
        result: Array = min(smooth * count / left, most**2) * shifts @ shifts.T
        return result

    noise = max(fit.rms**2 - smooth, LEAST_NOISE**2) * inverse @ inverse.T
    return noise + by(_by_air(fit, run), np.inf), by(_by_gains(run), _WORST_GAIN)
