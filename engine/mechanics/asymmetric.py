"""Jacobi's solution for free bodies with three different moments, attitude included.

With the axes sorted so that Ix < Iy < Iz, Euler's equations are Ω̇x = −a ΩyΩz, Ω̇y = b ΩzΩx and
Ω̇z = −c ΩxΩy, where a, b and c lie in (0, 1]. Then Ωy = Ay sn u, with u = u₀ + λt. The axis that Ω
circles follows dn u, and the other cn u.

Let Q(t) turn the body-frame L onto x. As L is fixed in space, the body has turned by Q(0)† X(φ) Q(t),
where X(φ) is a turn about x, and φ̇ = |L|/Iz + |L| Iy (1 − Iy/Iz) Ωy²/(Ly² + Lz²). Measuring from the
axis of the least moment keeps both terms small for the thinnest pencil.
"""

import numpy as np

from polhode.engine.algebra.triples import Quad, compose, reverse
from polhode.engine.checks import Array
from polhode.engine.mechanics.elliptic import Jacobi

_SEPARATRIX = 1e-140  # 1 − m below this counts as zero: SciPy's RJ underflows soon after

Triple = tuple[Array, Array, Array]


class AsymmetricTop:
    """The constants of n motions, from (n, 3) arrays. None may be symmetric, or a pure spin."""

    def __init__(self, moments: Array, omega: Array) -> None:
        self.order = np.argsort(moments, axis=1)
        # An odd permutation is a reflection; negating all three axes makes it a rotation.
        self.parity = np.where((self.order[:, 1] - self.order[:, 0]) % 3 == 1, 1.0, -1.0)
        ix, iy, iz = np.take_along_axis(moments, self.order, axis=1).T.copy()
        a, b, c = (iz - iy) / ix, (iz - ix) / iy, (iy - ix) / iz
        self.ix, self.iy = ix / iz, iy / iz  # only ratios matter, so Iz = 1
        self.oblateness = (iz - iy) / iz
        sorted_omega = np.take_along_axis(omega, self.order, axis=1).T.copy() * self.parity
        self.unit = np.ldexp(1.0, np.frexp(np.abs(sorted_omega).max(axis=0))[1])
        self.x, self.y, self.z = x, y, z = sorted_omega / self.unit

        ax2, az2 = x * x + a / b * y * y, z * z + c / b * y * y
        self.ax, self.az = np.copysign(np.sqrt(ax2), x), np.copysign(np.sqrt(az2), z)
        excess = a * z * z - c * x * x  # zero on the separatrix
        self.about_z = excess >= 0
        larger, smaller = np.maximum(c * ax2, a * az2), np.minimum(c * ax2, a * az2)
        self.ay = np.sqrt(b * smaller / (a * c))
        self.rate = np.copysign(np.sqrt(b * larger), self.ax * self.az)
        self.n = (self.ix * self.ax / self.az) ** 2 * np.where(self.about_z, 1.0, smaller / larger)
        complement = np.minimum(np.abs(excess) / larger, 1.0)
        self.separatrix = complement < _SEPARATRIX
        self.complement = np.where(self.separatrix, 0.5, complement)
        self.jacobi = Jacobi(self.complement)

    def half_period(self) -> Array:
        return np.where(self.separatrix, np.inf, 2 * self.jacobi.quarter_period / np.abs(self.rate * self.unit))

    def _phases(self, t: Array) -> tuple[Array, Array, Triple, Triple]:
        """How far u has moved, and the half periods that it holds; sn, cn and dn of the rest, and those at time 0."""
        from scipy.special import elliprf

        quarter, edge = self.jacobi.quarter_period, self.separatrix
        sn0, cn0, dn0 = self.y / self.ay, *self._swap(self.x / self.ax, self.z / self.az)
        u0 = sn0 * elliprf(cn0 * cn0, dn0 * dn0, 1.0)
        u = u0 + self.rate * t
        halves = np.where(edge, 0.0, np.round(u / (2 * quarter)))
        sn, cn, dn = self.jacobi(np.where(edge, 0.0, u - 2 * quarter * halves))
        if edge.any():
            decay = np.exp(-np.abs(u[..., edge]))
            sn[..., edge] = np.tanh(u[..., edge])
            cn[..., edge] = dn[..., edge] = 2 * decay / (1 + decay * decay)
        return u - u0, halves, (sn, cn, dn), (sn0, cn0, dn0)

    def _spin(self, halves: Array, sn: Array, cn: Array, dn: Array) -> Triple:
        odd = 1 - 2 * (halves % 2)
        along_x, along_z = self._swap(odd * cn, dn)
        return self.ax * along_x, self.ay * odd * sn, self.az * along_z

    def spin_at(self, times: Array) -> Array:
        """Ω alone, which costs far less: (n, 3, m), for (m, n) times."""
        _, halves, now, _ = self._phases(times * self.unit)
        rates = np.empty((len(self.unit), 3, len(times)))
        rates[np.arange(len(rates))[:, None], self.order] = np.transpose(self._spin(halves, *now), (2, 0, 1))
        rates *= (self.parity * self.unit)[:, None, None]
        return rates

    def at(self, time: Array) -> tuple[Array, Array]:
        """The rotors (n, 4) through which the bodies have turned, and their Ω (n, 3)."""
        t, edge = time * self.unit, self.separatrix
        moved, halves, (sn, cn, dn), (sn0, cn0, dn0) = self._phases(t)
        swept = (
            self._integral(sn, cn, np.where(edge, 1.0, dn * dn))
            - self._integral(sn0, cn0, dn0 * dn0)
            + 2 * halves * self._integral(1.0, 0.0, self.complement)
        )
        if edge.any():
            root = np.sqrt(self.n[edge])
            bend = (np.arctan(root * sn[edge]) - np.arctan(root * sn0[edge])) / root
            swept[edge] = (moved[edge] - bend) / (1 + self.n[edge])

        momentum = np.sqrt((self.ix * self.ax) ** 2 + self.az**2)
        phi = momentum * (t + self.iy * self.oblateness * (self.ay / self.az) ** 2 * swept / self.rate)
        omega = self._spin(halves, sn, cn, dn)
        start = self._onto_x(self.x, self.y, self.z, np.zeros_like(t))
        end = self._onto_x(*omega, np.where(self.about_z, 0.0, halves))
        turn = compose(reverse(start), compose((np.cos(phi / 2), -np.sin(phi / 2), 0.0, 0.0), end))
        return np.column_stack([turn[0], self._unsorted(turn[1:])]), self._unsorted(omega) * self.unit[:, None]

    def _swap(self, first: Array, second: Array) -> tuple[Array, Array]:
        """(cn, dn) as the parts along (x, z), or the other way round."""
        return np.where(self.about_z, first, second), np.where(self.about_z, second, first)

    def _integral(self, sn: Array | float, cn: Array | float, dn2: Array) -> Array:
        """∫ sn²/(1 + n sn²) du from 0, within a quarter period."""
        from scipy.special import elliprj

        result: Array = sn * sn * sn / 3 * elliprj(cn * cn, dn2, 1.0, 1 + self.n * sn * sn)
        return result

    def _onto_x(self, x: Array, y: Array, z: Array, half_turns: Array) -> Quad:
        """Q: about x until Ly vanishes, then about y. Counting L's half turns round x keeps Q continuous."""
        lx, ly, sign = self.ix * x, self.iy * y, np.copysign(1.0, self.az)
        odd = 1 - 2 * (half_turns % 2)
        chi = np.arctan2(sign * odd * ly, sign * odd * z) + np.pi * (sign * (half_turns % 4) + (sign < 0))
        theta = np.arctan2(np.sqrt(ly * ly + z * z), lx)
        return compose((np.cos(theta / 2), 0.0, -np.sin(theta / 2), 0.0), (np.cos(chi / 2), -np.sin(chi / 2), 0.0, 0.0))

    def _unsorted(self, parts: tuple[Array, ...]) -> Array:
        result = np.empty(self.order.shape)
        np.put_along_axis(result, self.order, np.column_stack(parts) * self.parity[:, None], axis=1)
        return result
