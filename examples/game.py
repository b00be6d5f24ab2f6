"""An ordinary esper and pygame game with a Polhode world inside it: stop the satellite's tumble.

Q and A, W and S, E and D fire thrusters in its three planes, until the fuel runs out.
"""

from dataclasses import dataclass

import esper
import pygame

from polhode.engine import AngularState, Bivector, Box, RigidBody, Torque, Visual, World
from polhode.systems import physics
from polhode.systems.render import RenderSystem

KEYS = ((pygame.K_q, pygame.K_a), (pygame.K_w, pygame.K_s), (pygame.K_e, pygame.K_d))


@dataclass
class Pilot:
    """A component of the game's own esper world. `craft` is an entity of the Polhode world."""

    craft: int
    fuel: float = 10.0


class Flying(esper.Processor):
    def __init__(self, space: World) -> None:
        self.space = space

    def process(self) -> None:
        pressed = pygame.key.get_pressed()
        thrust = Bivector.from_array([pressed[plus] - pressed[minus] for plus, minus in KEYS])
        for _, pilot in esper.get_component(Pilot):
            pilot.fuel = max(0.0, pilot.fuel - thrust.modulus() / 60)
            self.space.get(pilot.craft, Torque).body = thrust * (pilot.fuel > 0)
        self.space.step(4)  # four ticks for each frame; the render system draws after the last


class Gauge(esper.Processor):
    def __init__(self, screen: pygame.Surface) -> None:
        self.screen = screen

    def process(self) -> None:
        self.screen.fill((10, 12, 18), (0, 560, 800, 40))
        for _, pilot in esper.get_component(Pilot):
            self.screen.fill((240, 222, 96), (20, 574, 76 * pilot.fuel, 12))


def main() -> None:
    pygame.init()
    screen = pygame.display.set_mode((800, 600))
    render = RenderSystem(screen.subsurface((0, 0, 800, 560)), overlays=["omega", "torque", "frame"])
    space, hull = World(dt=1 / 240, systems=[*physics(), render]), Box(1.2, 0.8, 0.4)
    craft = space.spawn(RigidBody.solid(hull, mass=10), AngularState(Bivector(e23=0.4, e31=2)), Torque(), Visual(hull))

    esper.create_entity(Pilot(craft))
    esper.add_processor(Flying(space))
    esper.add_processor(Gauge(screen))
    clock = pygame.time.Clock()
    while not any(event.type == pygame.QUIT for event in pygame.event.get()):
        esper.process()
        pygame.display.flip()
        clock.tick(60)


if __name__ == "__main__":
    main()
