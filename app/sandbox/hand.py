"""What the user is holding: a body point under the mouse, and torque keys. Each tick they become commands."""

import math
from dataclasses import dataclass

import numpy as np

from polhode.app.commands import Command
from polhode.engine import RigidBody, Vector, World
from polhode.engine.internal import store_of, summed
from polhode.systems import Sketch
from polhode.systems.render.view import View


@dataclass
class Grip:
    entity: int
    point: Vector  # in the body
    view: View
    size: float  # of the body
    goal: Vector | None = None  # where the mouse is in space, once it has moved


def _others_mass(world: World, entity: int) -> float:
    """Of the bodies that joints tie to this one."""
    joints, found = store_of(world).joints, {entity}
    queue = [entity]
    for body in queue:
        ends = {end for _, joint in joints.on(body) for end in (joint.body, joint.other) if end} - found
        found |= ends
        queue += ends
    return float(summed(world.bodies.mass[world.bodies.row(body)] for body in sorted(queue[1:])))


class Hand:
    def __init__(self) -> None:
        self.grip: Grip | None = None
        self.twists: dict[int, Command] = {}  # by key

    def let_go(self) -> None:
        self.grip, self.twists = None, {}

    @property
    def busy(self) -> bool:
        return bool(self.twists or (self.grip and self.grip.goal))

    def _held(self, world: World) -> Grip | None:
        """The grip, unless its body has gone."""
        return self.grip if self.grip and self.grip.entity in world.bodies.entity else None

    def move(self, world: World, pixel: tuple[int, int]) -> None:
        """Aim at the mouse, within the plane that faces the camera where the body was first held."""
        if grip := self._held(world):
            held = grip.goal or world.body(grip.entity).point_position(grip.point)
            (origin, direction), facing = grip.view.ray(pixel), grip.view.lens[2]
            distance = (held.to_array() - origin) @ facing / (direction @ facing)
            grip.goal = Vector.from_array(origin + distance * direction)

    def twist(self, world: World, key: int, entity: int, plane: int, sign: int) -> None:
        """Hold a torque that changes the spin by about half of itself in a second, and by 3 rad/s at least."""
        if world.has(entity, RigidBody):
            moment = world.get(entity, RigidBody).moments.to_array()[plane]
            torque = np.eye(3)[plane] * sign * moment * max(3.0, world.body(entity).omega.modulus() / 2)
            self.twists[key] = {"do": "torque", "entity": entity, "body": torque.tolist()}

    def commands(self, world: World) -> list[Command]:
        pull = [self._pull(world, grip, grip.goal)] if (grip := self._held(world)) and grip.goal else []
        return [command for command in self.twists.values() if command["entity"] in world.bodies.entity] + pull

    @staticmethod
    def _pull(world: World, grip: Grip, goal: Vector) -> Command:
        """A damped spring, scaled to how readily the point yields, so that dust and satellites feel alike."""
        bodies, body = world.bodies, world.body(grip.entity)
        row = bodies.row(grip.entity)
        least = min((moment for moment in bodies.moments[row] if moment), default=math.inf)
        mass = 1 / (1 / bodies.mass[row] + (grip.point | grip.point) / least)
        rate = min(max(10.0, math.sqrt(40 / grip.size)), 0.3 / world.dt)  # brisk enough to lift a small body
        stretch = (goal - body.point_position(grip.point)).to_array()
        # It is as strong as the whole mechanism needs, unless that would be too stiff for this link.
        whole, quickest = mass + _others_mass(world, grip.entity), 0.3 / world.dt
        stiffness, damping = min(whole * rate**2, mass * quickest**2), 0.7 * min(whole * rate, mass * quickest)
        force = stiffness * stretch - damping * body.point_velocity(grip.point).to_array()
        return {"do": "force", "entity": grip.entity, "force": force.tolist(), "at": grip.point.to_array().tolist()}

    def overlay(self, world: World, sketch: Sketch) -> None:
        if (grip := self._held(world)) and grip.goal:
            rotor, center = sketch.pose(grip.entity)
            sketch.arrow(center + rotor.rotate(grip.point), grip.goal, sketch.WHITE)
