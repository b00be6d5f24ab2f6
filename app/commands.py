"""Everything that a user can do to a running world, as plain data, so that it can be recorded."""

from typing import Any

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Collider,
    Collisions,
    Gravity,
    Ground,
    Moments,
    RigidBody,
    Sphere,
    Static,
    Vector,
    Visual,
    World,
    checks,
)

Command = dict[str, Any]
"""Has "tick", "do" and the action's own values. It acts before the tick that follows `tick`."""

EDITS = ("moments", "add", "throw", "remove")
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
            falls = bool(world.find(Ground) or ((world.find(Collisions) or world.find(Static)) and world.find(Gravity)))
            solid = [Collider(box, restitution=0.4)] * bool(falls or world.find(Collisions))
            world.spawn(body, AngularState(Bivector.from_array(omega)), Visual(box), *[Gravity()] * falls, *solid)
        case {"do": "throw", "radius": radius, "mass": mass, "position": at, "velocity": velocity, "gravity": pull}:
            ball = Sphere(radius)
            body = RigidBody.solid(
                ball, mass=mass, position=Vector.from_array(at), velocity=Vector.from_array(velocity)
            )
            surface = Collider(ball, restitution=0.3, rolling_resistance=0.03 * radius, patch_radius=0.1 * radius)
            weight = [Gravity(Vector.from_array(pull))] * any(pull)
            world.spawn(body, surface, Visual(ball), *weight)
        case {"do": "remove", "entity": entity}:
            world.despawn(entity)
        case _:
            raise ValueError(f"{checks.brief(command)} is no command.")
