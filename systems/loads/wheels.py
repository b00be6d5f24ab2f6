"""Shares a torque among wheels in any planes."""

from typing import Any

import numpy as np

from polhode.engine import Bivector, ReactionWheels
from polhode.engine.internal import MAX_WHEELS, Record, column
from polhode.systems.compiler.marks import formula
from polhode.systems.runtime.arithmetic import clamp, dot, larger, smaller
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Lane


class Allocation(Record):
    before: np.ndarray = column(role="work", size=MAX_WHEELS)


@formula
def _plane(wheels: Any, k: int) -> Bivector:
    return Bivector(
        e23=wheels.wheel_planes[3 * k], e31=wheels.wheel_planes[3 * k + 1], e12=wheels.wheel_planes[3 * k + 2]
    )


@formula
def _range(wheels: ReactionWheels, before: float, most: float) -> tuple[float, float]:
    """Of a wheel's momentum, after a kick that can change it by so much."""
    fullest = wheels.max_momentum
    return larger(before - most, smaller(before, -fullest)), smaller(before + most, larger(before, fullest))


def _least_squares(wheels: ReactionWheels, free: int, wanted: Bivector) -> Bivector:
    """The Y for which shares of Y·B, over the free wheels' planes B, come nearest to what is wanted with the least
    effort. The 1e-9 keeps that defined where they span too little.
    """
    a, b, c = Bivector(e23=1e-9), Bivector(e31=1e-9), Bivector(e12=1e-9)
    for k in range(wheels.count):
        plane = (free >> k & 1) * _plane(wheels, k)
        a, b, c = a + plane.e23 * plane, b + plane.e31 * plane, c + plane.e12 * plane
    # Gauss's elimination: the adjugate would lose the 1e-9 to rounding.
    first, second = b.e23 / a.e23, c.e23 / a.e23
    b, c = b - first * a, c - second * a
    y, third = wanted.e31 - first * wanted.e23, c.e31 / b.e31
    z = (wanted.e12 - second * wanted.e23 - third * y) / (c.e12 - third * b.e12)
    y = (y - b.e12 * z) / b.e31
    return Bivector(e23=(wanted.e23 - a.e31 * y - a.e12 * z) / a.e23, e31=y, e12=z)


@stage_with(cost=10, own_axes=True)
def allocate(body: Lane, wheels: ReactionWheels, held: Allocation, span: float) -> None:
    """Each wheel's own torque comes first. The demand is shared by the pseudo-inverse, as far as the first wheel's
    limit; and then what is left of it, among the others.
    """
    if wheels.count == 0:
        return
    momenta, most = wheels.wheel_momenta, abs(span) * wheels.max_torque
    wanted, free, spare = -span * body.axes.rotate(body.demand), (1 << wheels.count) - 1 & ~wheels.failures, 2
    for k in range(wheels.count):
        held.before[k] = momenta[k]
        bottom, top = _range(wheels, momenta[k], most)
        momenta[k] = clamp(momenta[k] - (free >> k & 1) * span * wheels.wheel_torques[k], bottom, top)
    while free and spare:
        y, step, limiting = _least_squares(wheels, free, wanted), 1.0, -1
        for k in range(wheels.count):
            share, (bottom, top) = dot(y, _plane(wheels, k)), _range(wheels, held.before[k], most)
            room = larger(0.0, top - momenta[k] if share > 0.0 else momenta[k] - bottom)
            if free >> k & 1 and step * abs(share) > room:
                step, limiting = room / abs(share), k
        for k in range(wheels.count):
            change = (free >> k & 1) * step * dot(y, _plane(wheels, k))
            momenta[k], wanted = momenta[k] + change, wanted - change * _plane(wheels, k)
        free, spare = (free, spare - 1) if limiting < 0 else (free & ~(1 << limiting), spare)
    gained = Bivector()
    for k in range(wheels.count):
        gained += (momenta[k] - held.before[k]) * _plane(wheels, k)
    gained = (~body.axes).rotate(gained)
    wheels.momentum += gained
    body.demand = body.wheel_torque = -gained / span
