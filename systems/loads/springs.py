"""Springs. They tie bodies into islands, so this stage runs on a whole group of tiles."""

import numpy as np

from polhode.engine import Bivector, Vector
from polhode.systems.compiler.marks import formula
from polhode.systems.compiler.memory import Grid, vector_at
from polhode.systems.runtime.stage import Call, stage_with
from polhode.systems.runtime.system import Binding
from polhode.systems.runtime.tile import Group, Lane, Tile

_POINT, _ANCHOR, _STIFFNESS, _REST_LENGTH, _DAMPING = 0, 3, 6, 7, 8


def springs_call(binding: Binding) -> Call | None:
    """Within a group, springs act in the order of their entities."""
    slots, points, constants = binding.springs
    if not len(slots):
        return None
    groups, places = binding.groups.locate(slots)
    order = np.argsort(groups[:, 0], kind="stable")
    return pull(
        bounds=np.searchsorted(groups[order, 0], np.arange(len(binding.groups.bounds))),
        ends=np.where(slots < 0, -1, places)[order],
        damped=bool(constants[:, 2].any()),
        springs=np.column_stack([points.reshape(-1, 6), constants])[order],
    )


@formula
def _end(body: Lane, point: Vector) -> tuple[Vector, Vector]:
    """Its position, and its velocity v + r'·Ω."""
    return body.position + body.rotor.rotate(point), body.velocity + body.rotor.rotate(point | body.omega)


@formula
def _torque(body: Lane, point: Vector, force: Vector) -> Bivector:
    """T = r∧f"""
    return point ^ (~body.rotor).rotate(force)


def _pull(body: Lane, point: Vector, elastic: Vector, viscous: Vector, damped: bool) -> None:
    torque = _torque(body, point, elastic)
    if damped:
        body.torque, body.force = body.torque + _torque(body, point, viscous), body.force + viscous
    body.field_torque, body.field_force = body.field_torque + torque, body.field_force + elastic


@stage_with(cost=2)
def pull(tile: Tile, bodies: Group[Lane], bounds: Grid, ends: Grid, springs: Grid, damped: bool) -> None:
    """f = k (length − rest) + c · d(length)/dt, along each spring."""
    for k in range(bounds[tile.group], bounds[tile.group + 1]):
        point, anchor, free = vector_at(springs, k, _POINT), vector_at(springs, k, _ANCHOR), ends[k, 1] >= 0
        start, start_velocity = _end(bodies[ends[k, 0]], point)
        end, end_velocity = _end(bodies[ends[k, 1]], anchor) if free else (anchor, Vector())
        length = abs(end - start)
        if length != 0.0:
            along = 1.0 / length * (end - start)
            elastic = springs[k, _STIFFNESS] * (length - springs[k, _REST_LENGTH]) * along
            viscous = springs[k, _DAMPING] * ((end_velocity - start_velocity) | along) * along
            _pull(bodies[ends[k, 0]], point, elastic, viscous, damped)
            if free:
                _pull(bodies[ends[k, 1]], anchor, -elastic, -viscous, damped)
