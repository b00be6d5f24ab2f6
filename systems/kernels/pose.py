"""Where a body goes, given how it moves."""

import math

from polhode.engine.algebra.triples import Quad, add_scaled, compose, cross, rotate, sub
from polhode.engine.checks import Array
from polhode.engine.storage.layout import ANCHOR, OMEGA, PIVOT, POSITION, ROTOR, TURN, VELOCITY
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.tile import BAD_STATE, INVERSE_MASS, finite, get, get3, get4, put3, put4, report


@inline
def turned(rotor: Quad, turn: Quad) -> Quad:
    """R ΔR, renormalised."""
    s, x, y, z = compose(rotor, turn)
    k = 1.0 / math.sqrt(s * s + x * x + y * y + z * z)
    return k * s, k * x, k * y, k * z


@routine
def update_rotors(t: Array, n: int) -> None:
    for i in range(n):
        put4(t, ROTOR, i, turned(get4(t, ROTOR, i), get4(t, TURN, i)))


@routine
def translate(t: Array, n: int, span: float) -> None:
    for i in range(n):
        x, y, z = add_scaled(get3(t, POSITION, i), span, get3(t, VELOCITY, i))
        put3(t, POSITION, i, (x, y, z))
        witness = x + y + z + get(t, ROTOR, i)
        report(t, i, 0.0 if finite(witness) else BAD_STATE, witness)


@routine
def follow_pivots(t: Array, n: int) -> None:
    """A pivoted body's centre is carried round its anchor: r = A − R p R†, and v = r'·Ω."""
    for i in range(n):
        rotor, point, pivoted = get4(t, ROTOR, i), get3(t, PIVOT, i), get(t, INVERSE_MASS, i) == 0.0
        position, velocity = get3(t, POSITION, i), get3(t, VELOCITY, i)
        carried, swung = (sub(get3(t, ANCHOR, i), rotate(rotor, point)), rotate(rotor, cross(point, get3(t, OMEGA, i))))
        put3(t, POSITION, i, carried if pivoted else position)
        put3(t, VELOCITY, i, swung if pivoted else velocity)
