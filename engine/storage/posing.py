"""Sets the position or the rate of a hinge or a slider, by moving all that hangs on it."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.layout import CORE, OMEGA, POSITION, ROTOR, VELOCITY
from polhode.engine.columns.schema import schema_of
from polhode.engine.columns.table import Table
from polhode.engine.components import linkage
from polhode.engine.components.collisions import Kinematic
from polhode.engine.components.contact import Collider
from polhode.engine.components.gear import Gear
from polhode.engine.components.joint import Joint
from polhode.engine.components.linkage import Pose
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.strut import Rope

JointsOn: TypeAlias = Callable[[int], list[Joint]]

ROUNDING = 1e-9
"""By which a position may pass its limit, and a ring of gears may disagree."""


def check_within(name: object, limits: tuple[float, float] | None, travel: float) -> None:
    if limits and not limits[0] - ROUNDING <= travel <= limits[1] + ROUNDING:
        raise ValueError(f"The position {travel:g} is outside the limits of {name}, ({limits[0]:g}, {limits[1]:g}).")


def _geared(joints_on: JointsOn, joint: Joint) -> tuple[dict[Any, float], list[Gear]]:
    """How far each joint moves when this one moves by 1, and the gears that make it so."""
    shares, gears, queue = {joint: 1.0}, list[Gear](), [joint]
    for each in queue:
        for gear in joints_on(each.body):
            if isinstance(gear, Gear) and each in (gear.first, gear.second) and gear not in gears:
                gears.append(gear)
                other, ratio = (gear.second, 1 / gear.ratio) if each is gear.first else (gear.first, gear.ratio)
                queue += [other] * (other not in shares)
                if abs(shares.setdefault(other, ratio * shares[each]) / (ratio * shares[each]) - 1) > ROUNDING:
                    raise ValueError(f"{joint} cannot move: its gears form a ring, and their ratios lock it.")
    return shares, gears


def _hanging(table: Table, joints_on: JointsOn, joint: Joint, start: int | None) -> list[int] | None:
    """The slots of the bodies on one side of a joint, unless something else holds them."""
    held = table.having(schema_of(Pivot)) | table.having(schema_of(Kinematic))
    far, queue, found, slots = joint.other if start == joint.body else joint.body, [start], {start}, []
    for body in queue:
        if body is None or body == far or held[table.slots[body]]:
            return None
        slots.append(table.slots[body])
        for each in joints_on(body):
            if each is not joint and not isinstance(each, Gear | Rope):
                queue += [end for end in (each.body, each.other) if end not in found]
                found |= {each.body, each.other}
    return slots


def _side(table: Table, joints_on: JointsOn, joint: Joint) -> tuple[list[int], bool]:
    """The slots to move, and whether they are on the side of its `body`."""
    for start in (joint.body, joint.other):
        if slots := _hanging(table, joints_on, joint, start):
            return slots, start == joint.body
    raise ValueError(f"{joint} is part of a loop, so nothing hangs on it alone. Drive it with its motor instead.")


def _shift(table: Table, slots: list[int], joint: Joint, base: Pose, travel: float, rate: float) -> None:
    """Their motion against the `base`, on the joint's other side, goes along with them."""
    point, (_, _, axis), turns = joint.point, joint._placed(), joint._kind == linkage.HINGE
    plane, line = (Bivector.from_dual(axis), Vector()) if turns else (Bivector(), axis)
    turn = Rotor.from_plane_angle(plane, travel) if turns else Rotor()
    rotor, position, omega, velocity = (table.read(np.array(slots), c) for c in (ROTOR, POSITION, OMEGA, VELOCITY))
    base_spin = base.rotor.rotate(base.omega)
    spin = turn.rotate(rotor.rotate(omega) - base_spin) + rate * plane
    slip = turn.rotate(velocity - base.velocity - (position - base.position | base_spin)) + rate * line
    if travel:
        rotor, position = turn * rotor, point + turn.rotate(position - point) + travel * line
    velocity = slip + rate * (position - point | plane) + base.velocity + (position - base.position | base_spin)
    omega = (~rotor).rotate(spin + base_spin)
    for column, value in ((ROTOR, rotor), (POSITION, position), (OMEGA, omega), (VELOCITY, velocity)):
        table.view(column)[:, slots] = value.to_array().T
    for column in (ROTOR, OMEGA):  # a particle has no attitude
        particles = np.array(slots)[table.view(CORE["particle"])[0, slots]]
        table.view(column)[:, particles] = column.default.to_array()[:, None]
    table.view(schema_of(Collider)["rest"])[:, slots] = 0.0


def move(table: Table, joints_on: JointsOn, joint: Any, travel: float | None, rate: float | None) -> None:
    """Joints that are geared to it follow. It changes nothing unless all of them can."""
    (shares, gears), now = _geared(joints_on, joint), joint._travel_and_rate()
    further, faster = (0.0 if wanted is None else wanted - was for wanted, was in zip((travel, rate), now, strict=True))
    ends = {each: each._travel_and_rate()[0] + share * further for each, share in shares.items()}
    sides = {each: _side(table, joints_on, each) for each in shares}
    for each, end in ends.items() if further else ():
        check_within(each, each.limits, end)
    for each, share in shares.items():
        slots, own = sides[each]
        share = share if own else -share
        _shift(table, slots, each, each._ends()[own], share * further, share * faster)
        each._numbers.travel = ends[each]
    for gear in gears:
        for half, each in gear._halves():
            half._numbers.travel = ends[each]
