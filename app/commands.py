"""Everything that a user can do to a running world, as plain data, so that it can be recorded."""

from typing import Any

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Collider,
    Gravity,
    Ground,
    Moments,
    RigidBody,
    Vector,
    Visual,
    World,
    checks,
)

Command = dict[str, Any]
"""Has "tick", "do" and the action's own values. It acts before the tick that follows `tick`."""

EDITS = ("moments", "add", "remove")
"""The actions that change energy and momentum without any work being booked."""


def apply(world: World, command: Command) -> None:
    match command:
        case {"do": "torque", "entity": entity, "body": torque}:
            world.body(entity).apply_torque(body=Bivector.from_array(torque))
        case {"do": "force", "entity": entity, "force": force, "at": at}:
            world.body(entity).apply_force(Vector.from_array(force), at=Vector.from_array(at))
        case {"do": "moments", "entity": entity, "moments": [i23, i31, i12]}:
            world.get(entity, RigidBody).moments = Moments(i23=i23, i31=i31, i12=i12)
        case {"do": "add", "edges": [x, y, z], "position": position, "omega": omega}:
            box = Box(x, y, z)
            body = RigidBody.solid(box, density=1000, position=Vector.from_array(position))
            on_table = [Gravity(), Collider(box, restitution=0.4)] if world.find(Ground) else []
            world.spawn(body, AngularState(Bivector.from_array(omega)), Visual(box), *on_table)
        case {"do": "remove", "entity": entity}:
            world.despawn(entity)
        case _:
            raise ValueError(f"{checks.brief(command)} is no command.")
