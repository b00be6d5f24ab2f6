"""The bivector Euler equation with no torque, I(Ω̇) + L×Ω = 0, and the turn ΔR that goes with it.

The method is the preprocessed discrete Moser–Veselov map of order 6 (Hairer and Vilmart, 2006). Runge–Kutta
would let the energy and L drift; this map keeps both to rounding. docs/method.md derives the form used here,
in which the moments appear only as (a, b, c) = ((I₂ − I₃)/I₁, …). The published form divides by (I₁I₂I₃)²,
which loses every digit for a thin rod.
"""

import math

import numpy as np

from polhode.engine.algebra.triples import (
    Quad,
    Triple,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    each,
    scale,
    sub,
    unrotate,
)
from polhode.engine.checks import Array
from polhode.engine.storage.layout import OMEGA, TURN, WHEEL_MOMENTUM, WHEELED
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.tile import (
    COUPLING,
    FRAME,
    IDENTITY,
    INVERSE,
    ITERATION,
    SPIN,
    SPIN_BEFORE,
    STEPS_PER_RADIAN,
    SUBSTEP,
    SUBSTEPS,
    TOO_FAST,
    from_frame,
    get,
    get3,
    get4,
    has,
    into_frame,
    put,
    put3,
    put4,
    report,
)

_SWEEPS = 7  # enough to reach rounding at the longest free substep
_K, _Q, _U, _ALPHA = ITERATION, ITERATION + 3, ITERATION + 6, ITERATION + 9

MAX_ANGLE = 10_000.0
"""The most that a body may turn in one tick, in radians."""


@inline
def _correction(h2: float, p: float, w: float, n: float, n_sum: float) -> float:
    """Iⱼ (h²d₃ + h⁴d₅) for one plane."""
    m = w - n
    return h2 * (m * (1 / 12) + h2 * (1 / 480) * (3.0 * n * (p + n_sum - 4.0 * w) - m * (p + 3.0 * m)))


@inline
def _sweep(omega: Triple, k: Triple, q: Triple, u: Triple, alpha: float) -> tuple[Triple, float]:
    """One Gauss–Seidel pass over U₁ = Ω₁ + α k₁ U₂U₃ (and cyclic) and α = 1 + |α q U|².

    Each newest value comes last in its product, and α lags a pass, so that the processor can overlap them.
    """
    u1 = omega[0] + alpha * (k[0] * u[1]) * u[2]
    u2 = omega[1] + alpha * (k[1] * u[2]) * u1
    u3 = omega[2] + alpha * k[2] * u1 * u2
    e = each(q, u)
    return (u1, u2, u3), 1.0 + alpha * alpha * dot(e, e)


@inline
def _coefficients(omega: Triple, coupling: Triple, h: float) -> tuple[Triple, Triple]:
    """k and q for a step of h seconds."""
    a, b, c = coupling
    x1, x2, x3 = each(omega, omega)
    # Constants of the motion, from which the modified moments follow.
    size = x1 + x2 + x3
    w = (size + b * c * x1, size + c * a * x2, size + a * b * x3)
    n = (b * x3 - c * x2, c * x1 - a * x3, a * x2 - b * x1)
    p, n_sum, h2 = w[0] + w[1] + w[2], n[0] + n[1] + n[2], h * h
    s5 = (6.5 * dot(w, w) - 0.5 * p * p - 5.0 * dot(n, (n[1], n[2], n[0]))) * (1 / 720)
    s = 1.0 + h2 * (h2 * s5 - p * (1 / 12))
    ratios = (  # Iⱼ/Ĩⱼ
        s + _correction(h2, p, w[0], n[0], n_sum),
        s + _correction(h2, p, w[1], n[1], n_sum),
        s + _correction(h2, p, w[2], n[2], n_sum),
    )
    return scale(0.5 * h * s, coupling), scale(0.5 * h, ratios)


@inline
def _outcome(omega: Triple, k: Triple, q: Triple, u: Triple, alpha: float) -> tuple[Triple, Quad]:
    """The new Ω, and ΔR = 1 − E before it is normalised."""
    e = scale(-alpha, each(q, u))
    return add_scaled(omega, 2.0 * alpha, each(k, (u[1] * u[2], u[2] * u[0], u[0] * u[1]))), (1.0, e[0], e[1], e[2])


@inline
def free_step(omega: Triple, coupling: Triple, h: float) -> tuple[Triple, Quad]:
    """One step for one body."""
    k, q = _coefficients(omega, coupling, h)
    u, alpha = omega, 1.0
    for _ in range(_SWEEPS):
        u, alpha = _sweep(omega, k, q, u, alpha)
    return _outcome(omega, k, q, u, alpha)


@routine
def _free_steps(t: Array, n: int, done: int) -> None:
    """The same for a tile. Each sweep goes across all lanes, so that none waits on its own last result."""
    for i in range(n):
        # A step of length zero changes no bit, so a slow body is unmoved by its faster neighbours.
        h, spin = get(t, SUBSTEP, i) if done < get(t, SUBSTEPS, i) else 0.0, get3(t, SPIN, i)
        k, q = _coefficients(spin, get3(t, COUPLING, i), h)
        put3(t, _K, i, k)
        put3(t, _Q, i, q)
        put3(t, _U, i, spin)
        put(t, _ALPHA, i, 1.0)
    for _ in range(_SWEEPS):
        for i in range(n):
            u, alpha = _sweep(get3(t, SPIN, i), get3(t, _K, i), get3(t, _Q, i), get3(t, _U, i), get(t, _ALPHA, i))
            put3(t, _U, i, u)
            put(t, _ALPHA, i, alpha)
    for i in range(n):
        spin, turn = _outcome(get3(t, SPIN, i), get3(t, _K, i), get3(t, _Q, i), get3(t, _U, i), get(t, _ALPHA, i))
        put3(t, SPIN, i, spin)
        put4(t, TURN, i, compose(get4(t, TURN, i), turn))


@inline
def substeps(t: Array, i: int, angle: float) -> float:
    """How many equal steps a turn takes. It depends on the body's own state alone. None past the limit."""
    return np.floor(angle * get(t, STEPS_PER_RADIAN, i)) + 1.0 if angle <= MAX_ANGLE else 0.0


@inline
def _plan(t: Array, i: int, rate: float, span: float, dt: float) -> None:
    within = rate * dt <= MAX_ANGLE
    steps = substeps(t, i, rate * abs(span)) if within else 0.0
    put(t, SUBSTEPS, i, steps)
    put(t, SUBSTEP, i, span / (steps if within else 1.0))
    report(t, i, 0.0 if within else TOO_FAST, rate * dt)


@routine
def begin(t: Array, n: int, span: float, dt: float, skew: bool) -> None:
    for i in range(n):
        spin = into_frame(t, i, skew, get3(t, OMEGA, i))
        put3(t, SPIN, i, spin)
        put3(t, SPIN_BEFORE, i, spin)
        put4(t, TURN, i, IDENTITY)
        _plan(t, i, math.sqrt(dot(spin, spin)), span, dt)


@routine
def gyrostats(t: Array, n: int, span: float, dt: float) -> None:
    """Bodies whose wheels hold H: I(Ω̇) + (I(Ω) + H)×Ω = 0.

    The midpoint rule with a Cayley turn has order 2, and keeps the energy and the total L to rounding.
    """
    for i in range(n):
        if not has(t, i, WHEELED):
            continue
        omega, coupling, inverse = get3(t, SPIN, i), get3(t, COUPLING, i), get3(t, INVERSE, i)
        held = unrotate(get4(t, FRAME, i), get3(t, WHEEL_MOMENTUM, i))
        nutation = math.sqrt(dot(held, held)) * max(inverse[0], inverse[1], inverse[2])
        _plan(t, i, math.sqrt(dot(omega, omega)) + nutation, span, dt)
        half, turn = 0.5 * get(t, SUBSTEP, i), IDENTITY
        for _ in range(int(get(t, SUBSTEPS, i))):
            u = rate = omega
            for _ in range(10):
                rate = add(each(coupling, (u[1] * u[2], u[2] * u[0], u[0] * u[1])), each(inverse, cross(held, u)))
                u = add_scaled(omega, half, rate)
            omega = add_scaled(omega, 2.0 * half, rate)
            turn = compose(turn, (1.0, -half * u[0], -half * u[1], -half * u[2]))
        put3(t, SPIN, i, omega)
        put4(t, TURN, i, turn)
        put(t, SUBSTEPS, i, 0.0)


@routine
def finish(t: Array, n: int, skew: bool) -> None:
    most = 0
    for i in range(n):
        most = max(most, int(get(t, SUBSTEPS, i)))
    for done in range(most):
        _free_steps(t, n, done)
    for i in range(n):
        # Only the change goes back through FRAME. The whole of Ω would pick up its rounding at every tick.
        change = sub(get3(t, SPIN, i), get3(t, SPIN_BEFORE, i))
        put3(t, OMEGA, i, add(get3(t, OMEGA, i), from_frame(t, i, skew, change)))
        put3(t, TURN + 1, i, from_frame(t, i, skew, get3(t, TURN + 1, i)))
