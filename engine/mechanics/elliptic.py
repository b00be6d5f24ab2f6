"""Jacobi's elliptic functions, accurate up to the separatrix.

SciPy's `ellipj` takes the parameter m, so it cannot tell 1 − 1e-17 from 1, and it switches to a short
series above 1 − 1e-10. A body that starts near its middle plane needs both. Here the input is 1 − m.
"""

import numpy as np

from polhode.engine.checks import Array


class Jacobi:
    """sn, cn and dn for a batch of complementary parameters 1 − m above zero, by Landen's descent."""

    def __init__(self, complement: Array) -> None:
        a, b = np.ones_like(complement), np.sqrt(complement)
        self._steps: list[tuple[Array, Array]] = []
        while (np.abs(a - b) > 2e-9 * a).any():
            self._steps.append(((a - b) / (a + b), 2 * b / (a + b)))  # the next modulus k, and 1 − k
            a, b = (a + b) / 2, np.sqrt(a * b)
        self._steps.append(((a - b) / (a + b), 2 * b / (a + b)))
        self._mean = (a + b) / 2
        self.quarter_period: Array = np.pi / (2 * self._mean)

    def __call__(self, u: Array) -> tuple[Array, Array, Array]:
        """sn u, cn u and dn u."""
        sn, cn, dn = np.sin(u * self._mean), np.cos(u * self._mean), np.ones_like(u)
        for k, rest in reversed(self._steps):
            inverse = 1 / (1 + k * sn * sn)
            # 1 − k sn² is written as a sum, which keeps its digits where sn and k are both near 1.
            sn, cn, dn = (1 + k) * sn * inverse, cn * dn * inverse, (rest + k * cn * cn) * inverse
        return sn, cn, dn
