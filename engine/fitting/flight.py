"""What one flight says about a body."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.checks import Array
from polhode.engine.files.disk import FilePath
from polhode.engine.files.gyroscope import read_gyroscope
from polhode.engine.fitting import errors, model, search
from polhode.engine.fitting.model import Fit, Samples

_LOOSE = 0.05  # a ratio that the toss leaves less sure than this part of itself is not given


@dataclass(frozen=True, eq=False, kw_only=True)
class Flight:
    """One free flight in a gyroscope log. Each error is a standard deviation.

    If the flight cannot fix the ratios of the moments, `note` says why, and all that depends on them is None.
    """

    start: float
    """When it begins, in the log's seconds."""
    end: float
    """When it ends, in the log's seconds."""
    rms: float
    """Of the measured rates about the fitted ones, in rad/s for each component."""
    energy_lost: float
    """The part of its energy that the air took."""
    energy_lost_error: float
    """The standard deviation of that part."""
    inertia_tensor: Array | None = None
    """In the sensor's axes, scaled so that the largest moment is 1."""
    ratios: Array | None = None
    """The principal moments over the largest, rising."""
    ratio_errors: Array | None = None
    """Their standard deviations."""
    planes: Bivector | None = None
    """The three principal planes in the sensor's axes, in that order."""
    note: str = ""
    """Why there are no ratios, or else nothing."""
    clipped: int
    """How many samples had a rate at the sensor's limit. Those count only as bounds."""
    t: Array = field(repr=False)
    """The times of its samples, in s."""
    omega: Bivector = field(repr=False)
    """As measured at the times `t`, in rad/s."""
    _fit: Fit = field(repr=False)

    def predicted(self, t: ArrayLike) -> Bivector:
        """What the sensor would read at these times, by the fitted motion."""
        times = checks.array("t", t)
        rates = model.predicted(self._fit.parameters, times.ravel() - self._fit.epoch)
        return Bivector.from_array(rates.reshape(*times.shape, 3))


def _flight(fit: Fit, run: Samples) -> Flight:
    seconds, tensor = run.t[-1] - run.t[0], model.tensor_of(fit.parameters)
    tossed, sensed = errors.covariances(fit, run)
    covariance = tossed + sensed
    kept = float(np.exp(-2 * fit.parameters[model.DRAG] * seconds))
    moments, axes = np.linalg.eigh(tensor)
    slopes = np.einsum("ia,kij,ja->ak", axes, model.BASIS, axes)
    ratios = moments / moments[2]
    slopes = (slopes - ratios[:, None] * slopes[2]) / moments[2]
    spreads, loose = (
        np.sqrt(np.abs(np.einsum("ak,kl,al->a", slopes, each[model.TENSOR, model.TENSOR], slopes)))
        for each in (covariance, tossed)
    )
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), range(3)])
    found = {"inertia_tensor": tensor / moments[2], "ratios": ratios, "ratio_errors": spreads}
    found |= {"planes": Bivector.from_array(axes.T)}
    if run.wobble < 2 * max(fit.rms, model.LEAST_NOISE):
        found = {"note": "It is a steady spin, which any body can make. Toss it so that it tumbles."}
    elif not (loose <= _LOOSE * ratios).all():
        found = {"note": "It tumbles too little to fix the ratios. Toss it higher, spinning in its middle plane."}
    return Flight(
        start=float(run.t[0]),
        end=float(run.t[-1]),
        rms=fit.rms,
        energy_lost=1 - kept,
        energy_lost_error=float(2 * seconds * kept * np.sqrt(covariance[model.DRAG, model.DRAG])),
        clipped=int(run.clipped.any(axis=1).sum()),
        t=run.t,
        omega=Bivector.from_array(run.omega),
        _fit=fit,
        **found,
    )


def fit_flights(
    log: FilePath | tuple[ArrayLike, Bivector | ArrayLike],
    *,
    unit: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    progress: Callable[[float], object] | None = None,
) -> list[Flight]:
    """Find the free flights in a gyroscope log, and fit the inertia tensor to each, up to its scale.

    `log` is a logger's file; or rising times in seconds, and Ω in rad/s at each. `unit`, "rad/s" or "deg/s", is for a
    file whose header gives none. `columns` names the time, x, y and z, by heading or by number from 1, for a file in
    which they are not plain. `progress` is called with the part that is done, from 0 to 1. If there is no flight, a
    warning says so.
    """
    if progress is not None and not callable(progress):
        raise checks.WrongKindError(f"progress must be a function, not {checks.brief(progress)}.")
    source = "its samples"
    if isinstance(log, str | os.PathLike):
        t, omega, source = read_gyroscope(log, unit, columns)
    elif not isinstance(log, tuple | list) or len(log) != 2 or unit or columns:
        raise checks.WrongKindError(f"A log is a path, or a pair (t, omega) in s and rad/s, not {checks.brief(log)}.")
    else:
        t, omega = checks.array("t", log[0]), checks.array("omega", log[1], (3,), Bivector)
        if t.ndim != 1 or len(t) < 2 or omega.shape[:-1] != t.shape or (np.diff(t) <= 0).any():
            raise ValueError(f"Give n rising times and n spins, n ≥ 2, not shapes {t.shape} and {omega.shape}.")
    samples = Samples(t, omega, search.clipped_in(omega))
    with np.errstate(all="ignore"):  # a trial fit of handling may go anywhere
        found = search.flights_in(samples, progress or float)
        flights = sorted((_flight(*each) for each in found), key=lambda flight: flight.start)
    if not flights:
        warnings.warn(
            f"The log has no free flight in its {t[-1] - t[0]:.3g} s. One must last {search.SHORTEST:g} s, turning at "
            f"{search.SLOWEST:g} rad/s or more. As read, {source} reach {np.linalg.norm(omega, axis=1).max():.3g} "
            f"rad/s, at {1 / np.median(np.diff(t)):.3g} Hz."
            + " The sensor reached its limit: spin it more slowly."
            * bool(samples.clipped.any()),
            stacklevel=2,
        )
    return flights
