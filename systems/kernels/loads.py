"""Torque accumulation: the sum of every load on each body, at the present state."""

import math

from polhode.engine.algebra.triples import add, add_scaled, cross, dot, each, rotate, scale, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.layout import ELASTIC, HELD, MASS, PENDING, POSITION, ROTOR
from polhode.systems.kernels.jit import inline, routine
from polhode.systems.kernels.tile import (
    BAD_FORCE,
    BAD_TORQUE,
    FIELD_FORCE,
    FIELD_TORQUE,
    FORCE,
    TORQUE,
    WHEEL_TORQUE,
    ZERO,
    finite,
    get,
    get3,
    get4,
    has,
    put,
    put3,
    report,
)


@routine
def latch(t: Array, n: int) -> None:
    """The loads applied since the last tick began are held for this one."""
    for row in range(9):
        for i in range(n):
            put(t, HELD + row, i, get(t, PENDING + row, i))
            put(t, PENDING + row, i, 0.0)


@routine
def _weight(t: Array, n: int) -> None:
    for i in range(n):
        put3(t, FIELD_FORCE, i, scale(get(t, MASS, i), get3(t, layout.GRAVITY, i)))
        put3(t, TORQUE, i, ZERO)
        put3(t, FORCE, i, ZERO)
        put3(t, FIELD_TORQUE, i, ZERO)
        put3(t, WHEEL_TORQUE, i, ZERO)


@routine
def _applied(t: Array, n: int) -> None:
    for i in range(n):
        rotor = get4(t, ROTOR, i)
        pushing, fixed = get3(t, layout.FORCE_BODY, i), get3(t, layout.FORCE_SPACE, i)
        torque = add(get3(t, HELD + 3, i), get3(t, layout.TORQUE_BODY, i))
        torque = add(torque, unrotate(rotor, add(get3(t, HELD + 6, i), get3(t, layout.TORQUE_SPACE, i))))
        # T = r∧f
        put3(t, TORQUE, i, add(torque, cross(get3(t, layout.FORCE_AT, i), add(pushing, unrotate(rotor, fixed)))))
        put3(t, FORCE, i, add(add(get3(t, HELD, i), fixed), rotate(rotor, pushing)))
        put3(t, FIELD_TORQUE, i, get3(t, ELASTIC + 3, i))
        put3(t, FIELD_FORCE, i, add(get3(t, ELASTIC, i), get3(t, FIELD_FORCE, i)))


@inline
def _central(t: Array, i: int) -> None:
    """f = −μ m r/|r|³"""
    r = sub(get3(t, POSITION, i), get3(t, layout.CENTRAL_AT, i))
    square = dot(r, r)
    strength = -get(t, layout.CENTRAL_MU, i) / (square * math.sqrt(square)) * get(t, MASS, i)
    put3(t, FIELD_FORCE, i, add_scaled(get3(t, FIELD_FORCE, i), strength, r))


@inline
def _gradient(t: Array, i: int) -> None:
    """The torque and the force of MacCullagh's potential, −μ (tr I − 3 r̂·I r̂)/(2|r|³)."""
    rotor, moments = get4(t, ROTOR, i), get3(t, layout.MOMENTS, i)
    r = sub(get3(t, POSITION, i), get3(t, layout.GRADIENT_AT, i))
    distance = math.sqrt(dot(r, r))
    strength = 3.0 * get(t, layout.GRADIENT_MU, i) / (dot(r, r) * distance)
    along = unrotate(rotor, (r[0] / distance, r[1] / distance, r[2] / distance)) if distance else r
    weighted = each(moments, along)
    put3(t, FIELD_TORQUE, i, add_scaled(get3(t, FIELD_TORQUE, i), strength, cross(along, weighted)))
    radial = 0.5 * (moments[0] + moments[1] + moments[2]) - 2.5 * dot(along, weighted)
    force = rotate(rotor, scale(-strength / distance, add_scaled(weighted, radial, along)))
    put3(t, FIELD_FORCE, i, add(get3(t, FIELD_FORCE, i), force))


@routine
def _check(t: Array, n: int) -> None:
    for i in range(n):
        torque = add(get3(t, TORQUE, i), get3(t, FIELD_TORQUE, i))
        force = add(get3(t, FORCE, i), get3(t, FIELD_FORCE, i))
        twist, pull = torque[0] + torque[1] + torque[2], force[0] + force[1] + force[2]
        fault = 0.0 if finite(twist) else BAD_TORQUE
        report(t, i, fault if finite(pull) else BAD_FORCE, twist if finite(pull) else pull)


@routine
def _about_pivots(t: Array, n: int) -> None:
    """About a pivot at p, a force at the centre of mass has the torque −p∧f."""
    for i in range(n):
        rotor, point = get4(t, ROTOR, i), get3(t, layout.PIVOT, i)
        put3(t, TORQUE, i, sub(get3(t, TORQUE, i), cross(point, unrotate(rotor, get3(t, FORCE, i)))))
        put3(t, FIELD_TORQUE, i, sub(get3(t, FIELD_TORQUE, i), cross(point, unrotate(rotor, get3(t, FIELD_FORCE, i)))))


@routine
def accumulate(t: Array, n: int, kinds: int) -> None:
    _weight(t, n)
    if kinds & (layout.TORQUED | layout.FORCED | layout.PUSHED):
        _applied(t, n)
    if kinds & (layout.ORBITING | layout.GRADED):
        for i in range(n):
            if has(t, i, layout.ORBITING):
                _central(t, i)
            if has(t, i, layout.GRADED):
                _gradient(t, i)
    _check(t, n)
    if kinds & layout.PIVOTED:
        _about_pivots(t, n)
