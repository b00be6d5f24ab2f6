"""Principal planes by Jacobi's method, in plain arithmetic that the kernels compile too.

LAPACK would sort the moments, mix equal ones, may flip the handedness, and rounds differently on each
CPU. Jacobi's rotations are each at most 45°, so the result is right-handed and near the given axes.
"""

import math

from polhode.engine.algebra.triples import Quad, Triple, compose


def _turn_in_plane(p: float, q: float, pq: float, pr: float, qr: float) -> tuple[float, ...]:
    """Turn axis p toward axis q until the entry pq vanishes.

    Returns the new p, q, pr and qr, then the scalar and the bivector part of the rotor.
    """
    if abs(pq) <= 1e-13 * (abs(p) + abs(q)):
        return p, q, pr, qr, 1.0, 0.0
    cotangent = (p - q) / (2.0 * pq)  # of twice the angle
    tangent = (1.0 if cotangent >= 0.0 else -1.0) / (abs(cotangent) + math.sqrt(cotangent * cotangent + 1.0))
    cosine = 1.0 / math.sqrt(tangent * tangent + 1.0)
    sine = tangent * cosine
    half = math.sqrt(0.5 * (1.0 + cosine))
    return (
        p + tangent * pq,
        q - tangent * pq,
        cosine * pr + sine * qr,
        cosine * qr - sine * pr,
        half,
        -0.5 * sine / half,
    )


def diagonalise(diagonal: Triple, off_diagonal: Triple) -> tuple[Triple, Quad]:
    """Eigenvalues of the tensor (xx, yy, zz), (yz, zx, xy), and the rotor from its axes to the given ones."""
    xx, yy, zz = diagonal
    yz, zx, xy = off_diagonal
    axes = (1.0, 0.0, 0.0, 0.0)
    for _ in range(12):
        if yz == 0.0 and zx == 0.0 and xy == 0.0:
            break
        xx, yy, zx, yz, s, b = _turn_in_plane(xx, yy, xy, zx, yz)
        axes = compose(axes, (s, 0.0, 0.0, b))
        yy, zz, xy, zx, s, b = _turn_in_plane(yy, zz, yz, 0.0, zx)
        axes = compose(axes, (s, b, 0.0, 0.0))
        zz, xx, yz, xy, s, b = _turn_in_plane(zz, xx, zx, 0.0, xy)
        axes = compose(axes, (s, 0.0, b, 0.0))
        zx = 0.0
    return (xx, yy, zz), axes
