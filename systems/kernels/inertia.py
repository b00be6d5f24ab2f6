"""What depends only on the mass distribution, worked out once for all the ticks that a tile makes."""

from polhode.engine.algebra.triples import add_scaled, dot, each, scale
from polhode.engine.checks import Array
from polhode.engine.inertia.jacobi import diagonalise
from polhode.engine.storage.layout import GRAVITY, MASS, MOMENTS, PIVOT, PIVOTED, SPINNING
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.tile import (
    COUPLING,
    FRAME,
    IDENTITY,
    INERTIA,
    INVERSE,
    INVERSE_MASS,
    STEPS_PER_RADIAN,
    clamp,
    get,
    get3,
    has,
    put,
    put3,
    put4,
)

# The most that a body turns in one substep, in radians. For a heavy top the error of splitting off its
# weight is the larger by far, so shorter substeps would buy nothing.
_FREE_SUBSTEP, _HEAVY_SUBSTEP = 0.03, 0.12


@routine
def about_center(t: Array, n: int) -> None:
    for i in range(n):
        put3(t, INERTIA, i, get3(t, MOMENTS, i))
        put4(t, FRAME, i, IDENTITY)
        put(t, INVERSE_MASS, i, 1.0 / get(t, MASS, i))
        put(t, STEPS_PER_RADIAN, i, 1 / _FREE_SUBSTEP)


@routine
def about_pivots(t: Array, n: int) -> bool:
    """Huygens–Steiner: I_A(B) = I_G(B) + m r∧(r·B). Off the principal axes, the principal planes turn.

    Returns whether any do.
    """
    skew = False
    for i in range(n):
        if has(t, i, PIVOTED):
            mass, r = get(t, MASS, i), get3(t, PIVOT, i)
            xx, yy, zz = each(r, r)
            moments, frame = diagonalise(
                add_scaled(get3(t, MOMENTS, i), mass, (yy + zz, zz + xx, xx + yy)),
                scale(-mass, (r[1] * r[2], r[2] * r[0], r[0] * r[1])),
            )
            turned = frame[1] != 0.0 or frame[2] != 0.0 or frame[3] != 0.0
            skew |= turned
            noise = 1e-14 * (moments[0] + moments[1] + moments[2]) if turned else 0.0
            for k in range(3):
                put(t, INERTIA + k, i, moments[k] if moments[k] > noise else 0.0)
            put4(t, FRAME, i, frame)
            put(t, INVERSE_MASS, i, 0.0)
            if dot(get3(t, GRAVITY, i), get3(t, GRAVITY, i)) * (xx + yy + zz) > 0.0:
                put(t, STEPS_PER_RADIAN, i, 1 / _HEAVY_SUBSTEP)
    return skew


@inline
def _inverse(moment: float, turns: bool) -> float:
    usable = turns & (moment > 0.0)
    inverse = 1.0 / (moment if usable else 1.0)
    return inverse if usable else 0.0


@routine
def invert(t: Array, n: int) -> None:
    for i in range(n):
        (i1, i2, i3), turns = get3(t, INERTIA, i), has(t, i, SPINNING)
        inverse = _inverse(i1, turns), _inverse(i2, turns), _inverse(i3, turns)
        put3(t, INVERSE, i, inverse)
        # The triangle inequality keeps these within ±1. The clamp only undoes the rounding of a thin body.
        a, b, c = each((i2 - i3, i3 - i1, i1 - i2), inverse)
        put3(t, COUPLING, i, (clamp(a, -1.0, 1.0), clamp(b, -1.0, 1.0), clamp(c, -1.0, 1.0)))
