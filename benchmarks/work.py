"""The motions that every engine is given, and the truth about them."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
DT, G = 1 / 240, 9.81


@dataclass(frozen=True)
class Work:
    name: str
    moments: tuple[float, float, float]
    omega: tuple[float, float, float]
    ticks: int
    quaternion: tuple[float, float, float, float] = (1.0, 0.0, 0.0, 0.0)
    mass: float = 1.0
    arm: float = 0.0
    """How far up the body's z axis the centre of mass is from a pivot. Zero for a free body."""

    @property
    def about_pivot(self) -> Array:
        across = self.mass * self.arm**2
        return np.array([self.moments[0] + across, self.moments[1] + across, self.moments[2]])

    @property
    def start(self) -> Array:
        """The state: Ω in the body, then the quaternion (w, x, y, z)."""
        return np.array([*self.omega, *self.quaternion])

    @property
    def weight(self) -> float:
        return self.mass * G * self.arm


FREE = Work("Free body, 60 s", (1.0, 2.0, 2.5), (0.1, 6.0, 0.1), 14_400)
TOP = Work(
    "Heavy top, 10 s", (0.002, 0.002, 0.003), (0.0, 0.0, 40.0), 2400, (np.cos(0.25), np.sin(0.25), 0.0, 0.0), 0.5, 0.06
)


def rates(state: Any, coupling: Any, tipping: Any = (0, 0)) -> list[Any]:
    """The textbook equations, on numbers, arrays or heyoka's expressions. `tipping` is weight/I for x and y."""
    p, q, r, w, x, y, z = state
    spin = [coupling[0] * (q * r), coupling[1] * (r * p), coupling[2] * (p * q)]
    if tipping[0]:
        spin[:2] = spin[0] + 2 * tipping[0] * (y * z + w * x), spin[1] - 2 * tipping[1] * (x * z - w * y)
    turn = -(x * p + y * q + z * r), w * p + y * r - z * q, w * q + z * p - x * r, w * r + x * q - y * p
    return [*spin, *(0.5 * part for part in turn)]


def couplings(moments: Any) -> Any:
    return (np.roll(moments, -1, axis=-1) - np.roll(moments, 1, axis=-1)) / moments


def taylor_system(work: Work) -> list[Any]:
    """For heyoka, with the three couplings as parameters."""
    import heyoka

    state = heyoka.make_vars(*"pqrwxyz")
    return list(
        zip(
            state,
            rates(state, [heyoka.par[k] for k in range(3)], (work.weight / work.about_pivot).tolist()),
            strict=True,
        )
    )


@cache
def _exact_integrator(work: Work) -> Any:
    import heyoka

    return heyoka.taylor_adaptive(
        taylor_system(work), np.zeros(7, np.longdouble), fp_type=np.longdouble, compact_mode=True
    )


def truth(work: Work, moments: Array | None = None, start: Array | None = None) -> Array:
    """The final state by Taylor series in extended precision, which shares nothing with Polhode."""
    exact = _exact_integrator(work)
    exact.time, exact.state[:] = np.longdouble(0), work.start if start is None else start
    exact.pars[:] = couplings((work.about_pivot if moments is None else moments).astype(np.longdouble))
    exact.propagate_until(np.longdouble(work.ticks) * np.longdouble(DT))
    return np.array(exact.state, float)


def attitude(state: Array) -> Rotation:
    return Rotation.from_quat(state[..., 3:], scalar_first=True)


def attitude_error(state: Array, exact: Array) -> Any:
    return (attitude(state).inv() * attitude(exact)).magnitude()


def drifts(work: Work, state: Array) -> tuple[float, float]:
    """The relative change of the energy, and of L in space; for the top, of its vertical part."""

    def kept(state: Array) -> tuple[float, Array]:
        momentum, turn = work.about_pivot * state[:3], attitude(state)
        energy = momentum @ state[:3] / 2 + work.weight * turn.as_matrix()[2, 2]
        return energy, turn.apply(momentum)[2 if work.arm else 0 :]

    (energy, momentum), (energy0, momentum0) = kept(state), kept(work.start)
    return energy / energy0 - 1, float(np.linalg.norm(momentum - momentum0) / np.linalg.norm(momentum0))
