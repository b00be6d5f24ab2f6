"""Arithmetic on plain tuples, shared by the algebra classes and the compiled kernels.

A triple is a vector (x, y, z) or a bivector (23, 31, 12): dual components obey the same formulas.
A quad is a rotor (scalar, 23, 31, 12). Entries may be floats or numpy arrays.
"""

from typing import TypeAlias

from polhode.engine.checks import Real

Triple: TypeAlias = tuple[Real, Real, Real]
Quad: TypeAlias = tuple[Real, Real, Real, Real]


def add(a: Triple, b: Triple) -> Triple:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


def sub(a: Triple, b: Triple) -> Triple:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def scale(k: Real, a: Triple) -> Triple:
    return k * a[0], k * a[1], k * a[2]


def add_scaled(a: Triple, k: Real, b: Triple) -> Triple:
    return a[0] + k * b[0], a[1] + k * b[1], a[2] + k * b[2]


def dot(a: Triple, b: Triple) -> Real:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Triple, b: Triple) -> Triple:
    """The components of a∧b; also r·Ω = cross(Ω, r)."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def reverse(r: Quad) -> Quad:
    return r[0], -r[1], -r[2], -r[3]


def compose(r: Quad, s: Quad) -> Quad:
    """The rotor RS: first S, then R."""
    (a, b, c, d), (w, x, y, z) = r, s
    return (
        a * w - (b * x + c * y + d * z),
        a * x + w * b - (c * z - d * y),
        a * y + w * c - (d * x - b * z),
        a * z + w * d - (b * y - c * x),
    )


def rotate(r: Quad, v: Triple) -> Triple:
    """R v R†, for a unit rotor."""
    (s, a, b, c), (x, y, z) = r, v
    p, q, w = 2.0 * (y * c - z * b), 2.0 * (z * a - x * c), 2.0 * (x * b - y * a)
    return x + (q * c - w * b + s * p), y + (w * a - p * c + s * q), z + (p * b - q * a + s * w)
