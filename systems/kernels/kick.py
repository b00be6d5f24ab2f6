"""The torque's part of the Euler equation: with the attitude held, I(Ω̇) = T. Every step here is symmetric
in time, which is what gives the splitting its order.
"""

import math

from polhode.engine.algebra.triples import (
    Triple,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    each,
    reverse,
    rotate,
    scale,
    sub,
    unrotate,
)
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.layout import DAMPING, OMEGA, ROTOR, VELOCITY
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.loads import accumulate
from polhode.systems.kernels.pose import follow_pivots
from polhode.systems.kernels.tile import (
    BAD_STATE,
    FIELD_FORCE,
    FIELD_TORQUE,
    FORCE,
    FRAME,
    INVERSE,
    INVERSE_MASS,
    SKEW,
    SPANS,
    TORQUE,
    WHEEL_TORQUE,
    clamp,
    faulty,
    finite,
    from_frame,
    get,
    get3,
    get4,
    has,
    into_frame,
    put,
    put3,
    report,
)


@inline
def _relaxed(span: float, rate: float) -> float:
    """The time for which a drive acts against a decay at `rate`: span · (1 − e⁻ˣ)/x, with x = rate · span.

    e⁻ˣ is taken as 1/(x + √(1 + x²)). That needs no exp, is symmetric in time, and unlike the midpoint
    rule never overshoots, however stiff the decay.
    """
    x = rate * span
    root = math.sqrt(1.0 + x * x)
    return span * ((1.0 + root + x) / ((1.0 + root) * (root + x)))


@inline
def _spans(span: float, drag: float, inverse: Triple) -> Triple:
    return (_relaxed(span, drag * inverse[0]), _relaxed(span, drag * inverse[1]), _relaxed(span, drag * inverse[2]))


@routine
def _effective_spans(t: Array, n: int, span: float, damped: bool) -> None:
    """For each plane, the time for which the torque acts."""
    if damped:
        for i in range(n):
            put3(t, SPANS, i, _spans(span, get(t, DAMPING, i), get3(t, INVERSE, i)))
    else:
        for i in range(n):
            put3(t, SPANS, i, (span, span, span))
    for i in range(n):
        for_plane, inverse = get3(t, SPANS, i), get3(t, INVERSE, i)
        put3(
            t, SPANS, i, each(for_plane, (1.0 * (inverse[0] > 0.0), 1.0 * (inverse[1] > 0.0), 1.0 * (inverse[2] > 0.0)))
        )


@inline
def _control(t: Array, i: int, demand: Triple) -> Triple:
    """`demand`, plus the controller's torque for the Ω that the body will have halfway through the kick."""
    frame, damping = get4(t, FRAME, i), get(t, layout.CONTROL_DAMPING, i)
    error = compose(reverse(get4(t, layout.TARGET, i)), get4(t, ROTOR, i))
    gain = (2.0 if error[0] >= 0.0 else -2.0) * get(t, layout.CONTROL_STIFFNESS, i)  # the sign picks the short way
    demand = unrotate(frame, add_scaled(demand, gain, (error[1], error[2], error[3])))
    spin = unrotate(frame, get3(t, OMEGA, i))
    others = add_scaled(unrotate(frame, add(get3(t, TORQUE, i), get3(t, FIELD_TORQUE, i))), -get(t, DAMPING, i), spin)
    yields = scale(0.5, each(get3(t, SPANS, i), get3(t, INVERSE, i)))
    x, y, z = add_scaled(demand, -damping, add(spin, each(yields, others)))
    return rotate(
        frame, (x / (1.0 + damping * yields[0]), y / (1.0 + damping * yields[1]), z / (1.0 + damping * yields[2]))
    )


@routine
def _actuate(t: Array, n: int, span: float) -> None:
    for i in range(n):
        torque = get3(t, layout.WHEEL_COMMAND, i)
        if has(t, i, layout.CONTROLLED):
            torque = _control(t, i, torque)
        if has(t, i, layout.WHEELED):
            strongest, fullest = get(t, layout.WHEEL_MAX_TORQUE, i), get(t, layout.WHEEL_MAX_MOMENTUM, i)
            for k in range(3):
                held = get(t, layout.WHEEL_MOMENTUM + k, i)
                wanted = held - span * clamp(torque[k], -strongest, strongest) * (get(t, layout.MOMENTS + k, i) > 0.0)
                reached = clamp(wanted, min(held, -fullest), max(held, fullest))
                put(t, layout.WHEEL_MOMENTUM + k, i, reached)
                put(t, WHEEL_TORQUE + k, i, (held - reached) / span)
            torque = get3(t, WHEEL_TORQUE, i)
        put3(t, TORQUE, i, add(get3(t, TORQUE, i), torque))


@routine
def _slosh(t: Array, n: int, span: float) -> None:
    """The damper's ball and the body trade momentum through T = c (Ω_ball − Ω)."""
    for i in range(n):
        if not has(t, i, layout.SLOSHING):
            continue
        frame, inverse, moment = get4(t, FRAME, i), get3(t, INVERSE, i), get(t, layout.SLUG_MOMENT, i)
        into_space, coupling = compose(get4(t, ROTOR, i), frame), get(t, layout.SLUG_COUPLING, i)
        slip = sub(unrotate(into_space, get3(t, layout.SLUG_OMEGA, i)), unrotate(frame, get3(t, OMEGA, i)))
        mobility = add(inverse, scale(1.0 / moment, (1.0, 1.0, 1.0)))
        turns = (coupling * (inverse[0] > 0.0), coupling * (inverse[1] > 0.0), coupling * (inverse[2] > 0.0))
        impulse = each(each(turns, _spans(span, coupling, mobility)), slip)
        put3(t, OMEGA, i, add(get3(t, OMEGA, i), rotate(frame, each(inverse, impulse))))
        put3(
            t,
            layout.SLUG_OMEGA,
            i,
            add_scaled(get3(t, layout.SLUG_OMEGA, i), -1.0 / moment, rotate(into_space, impulse)),
        )
        lost = dot(impulse, add_scaled(slip, -0.5, each(mobility, impulse)))
        put(t, layout.DISSIPATED, i, get(t, layout.DISSIPATED, i) + lost)


@inline
def _apply(t: Array, n: int, span: float, skew: bool) -> None:
    for i in range(n):
        omega, velocity = get3(t, OMEGA, i), get3(t, VELOCITY, i)
        field_torque, inverse_mass = get3(t, FIELD_TORQUE, i), get(t, INVERSE_MASS, i)
        # ΔL = τ (T − cΩ), and Δp = τ f
        torque = add_scaled(add(get3(t, TORQUE, i), field_torque), -get(t, DAMPING, i), omega)
        twist = each(get3(t, SPANS, i), into_frame(t, i, skew, torque))
        new_omega = add(omega, from_frame(t, i, skew, each(get3(t, INVERSE, i), twist)))
        moving = span if inverse_mass > 0.0 else 0.0
        push = scale(moving, get3(t, FORCE, i))
        impulse = add_scaled(push, moving, get3(t, FIELD_FORCE, i))
        new_velocity = add_scaled(velocity, inverse_mass, impulse)
        put3(t, OMEGA, i, new_omega)
        put3(t, VELOCITY, i, new_velocity)
        witness = dot(new_omega, new_omega) + dot(new_velocity, new_velocity)
        report(t, i, 0.0 if finite(witness) else BAD_STATE, witness)

        # The books. Loads with a potential do no work in them, so that their error shows as drift.
        twist = from_frame(t, i, skew, twist)
        applied = add_scaled(twist, -span, field_torque)
        work = 0.5 * (dot(applied, add(omega, new_omega)) + dot(push, add(velocity, new_velocity)))
        put(t, layout.WORK, i, get(t, layout.WORK, i) + work)
        external = rotate(get4(t, ROTOR, i), add_scaled(twist, -span, get3(t, WHEEL_TORQUE, i)))
        put3(
            t,
            layout.IMPULSE,
            i,
            add(get3(t, layout.IMPULSE, i), add(external, cross(get3(t, layout.POSITION, i), impulse))),
        )
        put3(t, layout.PUSH, i, push)
        put3(t, layout.PUSH + 3, i, applied)


@routine
def kick(t: Array, n: int, span: float, closing: bool, kinds: int) -> None:
    """Accumulate the loads, and let them act for `span` seconds. A closing kick mirrors an opening one."""
    if kinds & layout.COLLIDING:
        for i in range(n):
            put3(t, layout.BEFORE, i, get3(t, VELOCITY, i))
            put3(t, layout.BEFORE + 3, i, get3(t, OMEGA, i))
    if kinds & layout.SLOSHING and not closing:
        _slosh(t, n, span)
    accumulate(t, n, kinds)
    if faulty(t, n):
        return
    _effective_spans(t, n, span, kinds & layout.DAMPED != 0)
    if kinds & (layout.WHEELED | layout.CONTROLLED):
        _actuate(t, n, span)
    if kinds & SKEW:  # two copies of the loop, so that neither has a branch
        _apply(t, n, span, True)
    else:
        _apply(t, n, span, False)
    if kinds & layout.SLOSHING and closing:
        _slosh(t, n, span)
    if kinds & layout.PIVOTED and closing:  # after an opening kick, the translation system does this
        follow_pivots(t, n)
