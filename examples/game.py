"""Topple: an ordinary esper and pygame game with a Polhode world inside it.

Click a block to throw a ball at that spot. Knock the gold off the pedestal with the balls that you have, and keep
the blue on it. The arrow keys walk round it, and Space goes on to the next round.
"""

import math
import random
from dataclasses import dataclass

import esper
import pygame

from polhode.engine import (
    Box,
    Collider,
    Collisions,
    Contact,
    Cylinder,
    Gravity,
    Ground,
    Kinematic,
    RigidBody,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics
from polhode.systems.render import RenderSystem

BALL, POST, BEAM, PRIZE = Sphere(0.09), Box(0.1, 0.24, 0.36), Box(0.56, 0.28, 0.07), Box(0.16, 0.16, 0.16)
GOLD, BLUE, WOOD, WHITE = (245, 200, 60), (86, 165, 235), (190, 140, 95), (235, 238, 245)
HEIGHT, FLIGHT = 0.7, 0.45  # of the pedestal, in metres; and of a throw, in seconds


@dataclass
class Worth:
    """A component of the Polhode world: what a body scores when it falls."""

    points: int


class Round:
    """One castle, and the world that holds it."""

    def __init__(self, number: int, render: RenderSystem) -> None:
        self.world, self.number, self.balls = World(systems=[*physics(), render]), number, 3 + number // 2
        self.world.spawn(Collisions())
        self.ground, towers, draw = self.world.spawn(Ground()), min(4, 1 + (number + 1) // 2), random.Random(number)
        pedestal = Cylinder(0.2 + 0.32 * towers, HEIGHT)
        body = RigidBody.solid(pedestal, mass=1, position=Vector(0, 0, HEIGHT / 2))
        self.world.spawn(body, Kinematic(), Collider(pedestal), Visual(pedestal, color=(120, 128, 146)))
        for tower in range(towers):
            x, y = 0.62 * (tower - (towers - 1) / 2), draw.uniform(-0.3, 0.3)
            for floor in range(draw.randint(2, 3)):
                z, gold = HEIGHT + floor * (POST.z + BEAM.z), floor > 0 or draw.random() < 0.4
                for side in (-0.21, 0.21):
                    self.place(POST, Vector(x + side, y, z + POST.z / 2), WOOD, 1)
                self.place(BEAM, Vector(x, y, z + POST.z + BEAM.z / 2), WOOD, 1)
                self.place(PRIZE, Vector(x, y, z + PRIZE.z / 2), GOLD if gold else BLUE, 10 if gold else -15)

    def place(self, shape: Box, position: Vector, color: tuple[int, int, int], points: int) -> None:
        body = RigidBody.solid(shape, density=500, position=position)
        self.world.spawn(body, Gravity(), Collider(shape), Visual(shape, color=color), Worth(points))

    def throw(self, start: Vector, target: Vector) -> None:
        velocity = (target - start) / FLIGHT - 0.5 * FLIGHT * Gravity().acceleration
        if self.balls and not self.world.overlaps(BALL, start):
            body = RigidBody.solid(BALL, mass=12, position=start, velocity=velocity)
            self.world.spawn(
                body, Gravity(), Collider(BALL, restitution=0.2, rolling_resistance=0.01), Visual(BALL, color=WHITE)
            )
            self.balls -= 1

    @property
    def gold(self) -> int:
        return sum(worth.points == 10 for _, worth in self.world.find(Worth))


class Game(esper.Processor):
    """A processor of the game's own esper world."""

    def __init__(self, screen: pygame.Surface) -> None:
        self.screen, self.font, self.score, self.shake = screen, pygame.font.Font(None, 30), 0, 0.0
        self.render = RenderSystem(screen, camera=Camera(radius=1.7, azimuth=-1.4, elevation=0.2))
        self.round = Round(1, self.render)
        esper.set_handler("contact_began", self.touched)

    def touched(self, contact: Contact) -> None:
        world = self.round.world
        self.shake = max(self.shake, min(0.04, abs(contact.impulse) / 800))
        if contact.second == self.round.ground and world.has(contact.first, Worth):
            self.score += world.remove(contact.first, Worth).points

    def handle(self, event: pygame.event.Event) -> None:
        world, camera = self.round.world, self.render.camera
        if event.type == pygame.MOUSEBUTTONDOWN and (hit := self.render.pick(world, event.pos)):
            toward = pygame.Vector2(3.5, 0).rotate_rad(camera.azimuth)
            self.round.throw(Vector(toward.x, toward.y, 1.0), world.body(hit[0]).point_position(hit[1]))
        elif (
            event.type == pygame.KEYDOWN and event.key == pygame.K_SPACE and not (self.round.gold and self.round.balls)
        ):
            won = not self.round.gold
            self.score = self.score + 5 * self.round.balls if won else 0
            self.round = Round(self.round.number + 1 if won else 1, self.render)

    def process(self, seconds: float) -> None:
        keys, camera, now = pygame.key.get_pressed(), self.render.camera, self.round
        camera.azimuth += 1.5 * seconds * (keys[pygame.K_RIGHT] - keys[pygame.K_LEFT])
        self.shake *= 0.85
        camera.target = Vector(0, 0, 1.0 + self.shake * math.sin(0.6 * now.world.tick))
        now.world.advance(min(seconds, 0.05))  # the render system draws after the last tick
        advice = (
            "Click to throw"
            if now.gold and now.balls
            else "Space to start again"
            if now.gold
            else "Cleared! Space to go on"
        )
        text = f"Round {now.number}     Score {self.score}     Gold {now.gold}     Balls {now.balls}     {advice}"
        self.screen.blit(self.font.render(text, True, WHITE), (20, 16))


def main() -> None:
    pygame.init()
    pygame.display.set_caption("Topple")
    game, clock = Game(pygame.display.set_mode((960, 640))), pygame.time.Clock()
    esper.add_processor(game)
    while True:
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                return
            game.handle(event)
        esper.process(clock.tick(60) / 1000)
        pygame.display.flip()


if __name__ == "__main__":
    main()
