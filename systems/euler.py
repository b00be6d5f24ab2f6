"""The bivector Euler equation with no torque, I(Ω̇) + L×Ω = 0, and the turn ΔR that goes with it.

The method is the preprocessed discrete Moser–Veselov map of order 6 (Hairer and Vilmart, 2006). Runge–Kutta
would let the energy and L drift; this map keeps both to rounding. docs/method.md derives the form used here,
in which the moments appear only in the `coupling`. The published form divides by (I₂₃I₃₁I₁₂)², which loses
every digit for a thin rod.
"""

from collections.abc import Iterator

import numpy as np

from polhode.engine import AttitudeController, Bivector, ReactionWheels, Rotor
from polhode.engine.checks import Real
from polhode.engine.internal import Diagonal, Record, column, even_part, where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.rotor import Turn, turned
from polhode.systems.runtime.inertia import FREE_SUBSTEP, from_frame, into_frame
from polhode.systems.runtime.stage import stage, stage_with
from polhode.systems.runtime.system import Binding, Step, System
from polhode.systems.runtime.tile import Lane, Lanes, Tile

MAX_ANGLE = 10_000.0
"""The most that a body may turn in one tick, in radians."""

_KAHAN_LI = (0.39216144400731413928, 0.33259913678935943860, -0.70624617255763935981, 0.08221359629355080023)
ORDER_6 = (*_KAHAN_LI, 0.79854399093482996340, *_KAHAN_LI[::-1])
"""The spans with which nine symmetric steps of order 2 make one of order 6 (Kahan and Li, 1997)."""

_SWEEPS, _SHORT_SWEEPS = 7, 5  # enough to reach rounding at the longest substep, and at those of order 6
TOO_FAST = f"would turn {{:.6g}} rad in one tick, past the limit of {MAX_ANGLE:g}; check dt and its loads"
_FAULTS = TOO_FAST, "has a state that is not finite ({})"


class EulerSystem(System):
    """Advances Ω under the gyroscopic term L×Ω, and works out the turn ΔR that keeps L fixed in space."""

    gives_turn = True

    def steps(self, binding: Binding) -> Iterator[Step]:
        span, dt = self.fraction * binding.dt, binding.dt
        yield turn_target(span=span)
        if binding.drifts:
            yield plan(span=span, dt=dt, skew=binding.skew)
            yield gyrostat(span=span, dt=dt)
            yield free_motion(skew=binding.skew, short=binding.order == 6)


class Spin(Record):
    """A body's free motion while it is being worked out, in its turning frame."""

    start: Bivector = column(role="work")
    omega: Bivector = column(role="work")
    turn: Rotor = column(role="work")
    coupling: Diagonal = column(role="work")
    substeps: float = column(role="work")
    h: float = column(role="work")
    k: Diagonal = column(role="work")
    q: Diagonal = column(role="work")
    u: Bivector = column(role="work")
    alpha: float = column(role="work")


@formula
def gyroscopic(coupling: Diagonal, omega: Bivector) -> Bivector:
    """Euler's equation, solved for the rate: Ω̇ = −I⁻¹(L×Ω), where L = I(Ω).

    In the principal planes that is Ω̇₂₃ = (I₃₁ − I₁₂)/I₂₃ · Ω₃₁Ω₁₂, and cyclic. The paper prints the other sign.
    """
    return coupling(Bivector(e23=omega.e31 * omega.e12, e31=omega.e12 * omega.e23, e12=omega.e23 * omega.e31))


@formula
def _coefficients(omega: Bivector, coupling: Diagonal, h: float) -> tuple[Diagonal, Diagonal]:
    """k and q for a step of h seconds: the coupling and I/Ĩ of the modified moments Ĩ, each times h/2."""
    a, b, c = coupling.e23, coupling.e31, coupling.e12
    x1, x2, x3 = omega.e23 * omega.e23, omega.e31 * omega.e31, omega.e12 * omega.e12
    # Constants of the motion, from which the modified moments follow.
    size = x1 + x2 + x3
    w1, w2, w3 = size + b * c * x1, size + c * a * x2, size + a * b * x3
    n1, n2, n3 = b * x3 - c * x2, c * x1 - a * x3, a * x2 - b * x1
    p, n_sum, h2 = w1 + w2 + w3, n1 + n2 + n3, h * h
    s5 = (6.5 * (w1 * w1 + w2 * w2 + w3 * w3) - 0.5 * p * p - 5.0 * (n1 * n2 + n2 * n3 + n3 * n1)) * (1 / 720)
    s = 1.0 + h2 * (h2 * s5 - p * (1 / 12))

    def ratio(w: Real, n: Real) -> Real:
        m = w - n
        return s + h2 * (m * (1 / 12) + h2 * (1 / 480) * (3.0 * n * (p + n_sum - 4.0 * w) - m * (p + 3.0 * m)))

    half, shortened = 0.5 * h, 0.5 * h * s
    k = Diagonal(shortened * a, shortened * b, shortened * c)
    return k, Diagonal(half * ratio(w1, n1), half * ratio(w2, n2), half * ratio(w3, n3))


@formula
def _sweep(omega: Bivector, k: Diagonal, q: Diagonal, u: Bivector, alpha: float) -> tuple[Bivector, float]:
    """One Gauss–Seidel pass over U = Ω + α gyroscopic(k, U) and α = 1 + |α q(U)|².

    Each newest value comes last in its product, and α lags a pass, so that the processor can overlap them.
    """
    u23 = omega.e23 + alpha * (k.e23 * u.e31) * u.e12
    u31 = omega.e31 + alpha * (k.e31 * u.e12) * u23
    u12 = omega.e12 + alpha * k.e12 * u23 * u31
    return Bivector(e23=u23, e31=u31, e12=u12), 1.0 + alpha * alpha * (q(u) | ~q(u))


@formula
def _outcome(omega: Bivector, k: Diagonal, q: Diagonal, u: Bivector, alpha: float) -> tuple[Bivector, Rotor]:
    """The new Ω, and ΔR ≈ 1 − ½hΩ before it is normalised."""
    return omega + 2.0 * alpha * gyroscopic(k, u), even_part(1.0 - alpha * q(u))


def free_step(omega: Bivector, coupling: Diagonal, h: float) -> tuple[Bivector, Rotor]:
    """One step for one body."""
    k, q = _coefficients(omega, coupling, h)
    u, alpha = omega, 1.0
    for _ in range(_SWEEPS):
        u, alpha = _sweep(omega, k, q, u, alpha)
    return _outcome(omega, k, q, u, alpha)


@routine
def free_turn(
    omega: Bivector, coupling: Diagonal, inverse: Diagonal, held: Bivector, span: float, fineness: float
) -> tuple[Bivector, Rotor]:
    """The free motion of one body, whose wheels hold `held`, for any span: the new Ω, and ΔR."""
    geared = held | ~held > 0.0
    angle = abs(span) * (abs(omega) + (abs(held) * max(inverse.e23, inverse.e31, inverse.e12) if geared else 0.0))
    count, turn = int((angle if angle < MAX_ANGLE else MAX_ANGLE) * (fineness / FREE_SUBSTEP)) + 1, Rotor()
    for _ in range(count):
        if geared:
            omega, small = gyrostat_step(omega, coupling, inverse, held, span / count)
            turn = turned(turn, small)
        else:
            omega, small = free_step(omega, coupling, span / count)
            turn *= small
    return omega, turn


def refined_step(
    omega: Bivector, coupling: Diagonal, h: float, lead: Bivector, alpha: float
) -> tuple[Bivector, Rotor, Bivector, float, bool]:
    """`free_step` as part of a larger iteration, for a turn of up to a radian. It improves a guess at U − Ω and α.

    It returns those too, and whether they have reached rounding.
    """
    k, q = _coefficients(omega, coupling, h)
    u, size = omega + lead, omega | ~omega
    turn, exact = size * h * h, False  # squared, as the size is
    for sweep in range(40 if turn > 2e-3 else 3 if alpha == 1.0 else 2):  # 1 is no guess at all
        last, last_alpha = u, alpha
        u, alpha = _sweep(omega, k, q, u, alpha)
        change = ((u - last) | ~(u - last)) + size * (alpha - last_alpha) * (alpha - last_alpha)
        # What is left is less than the last change times the turn, and the step takes in the turn's part of that.
        exact = change * turn * turn <= 1e-34 * size + 1e-300 or change <= 4e-31 * size
        if exact and sweep:
            break
    return (*_outcome(omega, k, q, u, alpha), u - omega, alpha, exact)


@formula
def _substeps(body: Lane, angle: float) -> float:
    """How many equal steps a turn takes. It depends on the body's own state alone. None past the limit."""
    return where(angle <= MAX_ANGLE, np.floor(angle * body.steps_per_radian) + 1.0, 0.0)


@formula
def _divide(body: Lane, spin: Spin, rate: float, span: float, dt: float) -> None:
    within = rate * dt <= MAX_ANGLE
    spin.substeps = where(within, _substeps(body, rate * abs(span)), 0.0)
    spin.h = span / where(within, spin.substeps, 1.0)
    body.fault, body.witness = where(within, 0, where(rate - rate == 0.0, 1, 2)), rate * dt


@stage_with(faults=_FAULTS)
@formula
def plan(body: Lane, spin: Spin, span: float, dt: float, skew: bool) -> None:
    spin.start = spin.omega = omega = into_frame(body, skew, body.omega)
    spin.turn, spin.coupling = Rotor(), body.coupling
    _divide(body, spin, np.sqrt(omega | ~omega), span, dt)


@routine
def gyrostat_step(
    omega: Bivector, coupling: Diagonal, inverse: Diagonal, held: Bivector, h: float
) -> tuple[Bivector, Rotor]:
    """One step for a body whose wheels hold H: I(Ω̇) + (I(Ω) + H)×Ω = 0.

    The midpoint rule with a Cayley turn keeps the energy and the total L to rounding. Nine of those have order 6.
    """
    turn, rate = Rotor(), Bivector()
    for weight in ORDER_6:
        half = 0.5 * weight * h
        middle = omega + half * rate
        for _ in range(20):
            rate, last = gyroscopic(coupling, middle) - inverse(held.commutator(middle)), middle
            middle = omega + half * rate
            if (middle - last) | ~(middle - last) <= 1e-32 * (middle | ~middle):
                break
        omega, turn = omega + 2.0 * half * rate, turn * even_part(1.0 - half * middle)
    return omega, turn


@stage_with(faults=_FAULTS, cost=30)
def gyrostat(body: Lane, spin: Spin, wheels: ReactionWheels, span: float, dt: float) -> None:
    omega, inverse, held = spin.omega, body.inverse, (~body.frame).rotate(wheels.momentum)
    _divide(body, spin, abs(omega) + abs(held) * max(inverse.e23, inverse.e31, inverse.e12), span, dt)
    for _ in range(int(spin.substeps)):
        omega, small = gyrostat_step(omega, body.coupling, inverse, held, spin.h)
        spin.turn = turned(spin.turn, small)
    spin.omega, spin.substeps = omega, 0.0


@formula
def _begin_substep(spin: Spin, done: int) -> None:
    # A step of length zero changes no bit, so a slow body is unmoved by its faster neighbours.
    spin.k, spin.q = _coefficients(spin.omega, spin.coupling, where(done < spin.substeps, spin.h, 0.0))
    spin.u, spin.alpha = _sweep(spin.omega, spin.k, spin.q, spin.omega, 1.0)


@formula
def _two_sweeps(spin: Spin) -> tuple[Bivector, float]:
    omega, k, q = spin.omega, spin.k, spin.q
    return _sweep(omega, k, q, *_sweep(omega, k, q, spin.u, spin.alpha))


@formula
def _refine(spin: Spin) -> None:
    spin.u, spin.alpha = _two_sweeps(spin)


@formula
def _end_substep(spin: Spin) -> None:
    spin.omega, small = _outcome(spin.omega, spin.k, spin.q, *_two_sweeps(spin))
    spin.turn *= small


@formula
def _finish(body: Lane, spin: Spin, turn: Turn, skew: bool) -> None:
    # Only the change goes back through the frame. The whole of Ω would pick up its rounding at every tick.
    body.omega += from_frame(body, skew, spin.omega - spin.start)
    turn.rotor = even_part(spin.turn.scalar + from_frame(body, skew, spin.turn.grade(2)))


@stage_with(cost=0.6)
def free_motion(
    tile: Tile, bodies: Lanes[Lane], spins: Lanes[Spin], turns: Lanes[Turn], skew: bool, short: bool
) -> None:
    """`free_step` for a tile. Each sweep goes across all lanes, so that none waits on its own last result."""
    most = 0
    for lane in range(tile.size):
        count = int(spins[lane].substeps)
        most = count if count > most else most
    for done in range(most):
        for lane in range(tile.size):
            _begin_substep(spins[lane], done)
        for _ in range(((_SHORT_SWEEPS if short else _SWEEPS) - 3) // 2):
            for lane in range(tile.size):
                _refine(spins[lane])
        for lane in range(tile.size):
            _end_substep(spins[lane])
    for lane in range(tile.size):
        _finish(bodies[lane], spins[lane], turns[lane], skew)


@stage
def turn_target(controller: AttitudeController, span: float) -> None:
    """The free motion of a ball, which needs no sine."""
    rate = controller.target_rate
    if abs(rate) > 0.0:
        count, turn = int(min(abs(rate * span), MAX_ANGLE) / FREE_SUBSTEP) + 1, Rotor()
        small = free_step(rate, Diagonal(0.0, 0.0, 0.0), span / count)[1]
        for _ in range(count):
            turn *= small
        controller.target = turned(turn, controller.target)
