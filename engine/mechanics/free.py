"""The exact motion of a body with no torque on it."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array, Real
from polhode.engine.inertia.moments import PLANES, Moments, check_moments, check_spin
from polhode.engine.mechanics.asymmetric import AsymmetricTop

Stability: TypeAlias = Literal["stable", "unstable", "neutral"]


def free_motion(moments: Array, omega: Array, t: Array) -> tuple[Array, Array]:
    """The turn since time 0 and Ω, as components along the last axis. It checks nothing."""
    shape = np.broadcast_shapes(t.shape, omega.shape[:-1])
    moments, omega = (np.broadcast_to(a, (*shape, 3)).reshape(-1, 3) for a in (moments, omega))
    t = np.broadcast_to(t, shape).ravel()
    turn, rates = np.empty((len(t), 4)), np.empty((len(t), 3))
    simple = _is_simple(moments, omega)
    if simple.any():
        precession, spin = _two_rotor_rates(moments[simple], omega[simple])
        own = Rotor.exp(-0.5 * t[simple] * spin)
        turn[simple] = (Rotor.exp(-0.5 * t[simple] * precession) * own).to_array()
        rates[simple] = (~own).rotate(Bivector.from_array(omega[simple])).to_array()
    if not simple.all():
        rest = ~simple if simple.any() else slice(None)
        turn[rest], rates[rest] = AsymmetricTop(moments[rest], omega[rest]).at(t[rest])
    return turn.reshape(*shape, 4), rates.reshape(*shape, 3)


class FreeMotion:
    """The closed-form free motion of any body, or of a batch: `moments` may be an array (..., 3).

    `omega` is in the body frame, and `rotor` is the attitude, both at time 0.

    >>> motion = FreeMotion(Moments(i23=1, i31=2, i12=2.5), Bivector(e23=0.1, e31=6, e12=0.1))
    >>> rotor, omega = motion.at(60.0)
    >>> round(omega.e31, 6), round(motion.flip_period, 3)
    (-5.560993, 4.45)
    """

    def __init__(self, moments: Moments | ArrayLike, omega: Bivector, rotor: Rotor = Rotor()) -> None:
        values = moments.to_array() if isinstance(moments, Moments) else checks.array("moments", moments, (3,))
        check_moments(values)
        self._rotor = checks.instance("rotor", rotor, Rotor)
        self._moments, self._omega = np.broadcast_arrays(values, checks.instance("omega", omega, Bivector).to_array())
        check_spin(self._moments, self._omega)

    def at(self, time: ArrayLike) -> tuple[Rotor, Bivector]:
        """The attitude and the body-frame Ω at any time, or array of times, at the same cost for each."""
        turn, rates = free_motion(self._moments, self._omega, checks.array("time", time))
        return self._rotor * Rotor._of(np.moveaxis(turn, -1, 0)), Bivector._of(np.moveaxis(rates, -1, 0))

    @property
    def flip_period(self) -> Real:
        """The time from one reversal of the spin in the middle plane to the next: half the period of Ω.

        It is infinite for a pure spin and on the separatrix.
        """
        moments, omega = self._moments.reshape(-1, 3), self._omega.reshape(-1, 3)
        period, simple = np.empty(len(omega)), _is_simple(moments, omega)
        precession, spin = _two_rotor_rates(moments[simple], omega[simple])
        with np.errstate(divide="ignore"):
            period[simple] = np.pi / np.where((precession.commutator(spin)).modulus() > 0, spin.modulus(), 0.0)
        period[~simple] = AsymmetricTop(moments[~simple], omega[~simple]).half_period()
        return period.reshape(self._omega.shape[:-1]) if self._omega.ndim > 1 else float(period[0])

    def two_rotor_rates(self) -> tuple[Bivector, Bivector]:
        """Ω_L in space and Ω_R in the body, for a symmetric body: R(t) = exp(−½Ω_L t) R(0) exp(−½Ω_R t).

        Ω_L = L/I⊥ and Ω_R = −(I∥ − I⊥)/I⊥ Ω₀∥.
        """
        asymmetric = ~_is_simple(self._moments, self._omega)
        if asymmetric.any():
            shown = self._moments[asymmetric][0].tolist()
            raise ValueError(f"The two-rotor solution needs two equal moments, not {shown}.")
        precession, spin = _two_rotor_rates(self._moments, self._omega)
        return self._rotor.rotate(precession), spin


def _is_simple(moments: Array, omega: Array) -> NDArray[np.bool_]:
    """Whether two rotors describe the motion: a symmetric body, an ideal rod, or a pure spin."""
    (i, j, k), turning = (np.moveaxis(moments, -1, 0), np.abs(omega) > 1e-65 * np.abs(omega).max(axis=-1)[..., None])
    simple: NDArray[np.bool_] = (
        (i == j) | (j == k) | (k == i) | (moments == 0).any(axis=-1) | (turning.sum(axis=-1) < 2)
    )
    return simple


def _two_rotor_rates(moments: Array, omega: Array) -> tuple[Bivector, Bivector]:
    across = np.median(moments, axis=-1, keepdims=True)
    ratio = np.divide(
        moments, across, out=np.ones_like(moments), where=(across > 0) & (moments.min(axis=-1, keepdims=True) > 0)
    )
    return Bivector.from_array(ratio * omega), Bivector.from_array((1 - ratio) * omega)


def spin_stability(moments: Moments) -> dict[str, Stability]:
    """Whether a free spin in each principal plane survives a small disturbance.

    A plane is "neutral" if another has the same moment: the spin neither returns nor runs away.

    >>> spin_stability(Moments(i23=1, i31=2, i12=2.5))
    {'e23': 'stable', 'e31': 'unstable', 'e12': 'stable'}
    """
    values = checks.instance("moments", moments, Moments).to_array()
    result: dict[str, Stability] = {}
    for k, plane in enumerate(PLANES):
        gaps = values[k] - np.delete(values, k)
        if np.abs(gaps).min() <= 1e-9 * values.max():
            result[f"e{plane}"] = "neutral"
        else:
            result[f"e{plane}"] = "stable" if (gaps[0] > 0) == (gaps[1] > 0) else "unstable"
    return result
