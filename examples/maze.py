"""Maze: tilt a board to roll a marble past the holes, to the gold.

Steer with the mouse or the arrow keys. The board is a concave mesh, and its holes are real: the marble can ride
round a rim and come out again.
"""

import math
import random

import pygame

from polhode.engine import (
    Bivector,
    Box,
    Collider,
    Collisions,
    Compound,
    Cylinder,
    Gravity,
    Kinematic,
    Mesh,
    Part,
    RigidBody,
    Rotor,
    Sphere,
    Vector,
    Visual,
    World,
)
from polhode.systems import Camera, physics
from polhode.systems.render import RenderSystem

CELL, WALL, HEIGHT, HOLE = 0.2, 0.024, 0.06, 0.045  # in metres
MARBLE, PRIZE = Sphere(0.033), Cylinder(0.045, 0.012)
TILT, TILT_RATE = 0.14, 0.9  # the most, in rad and rad/s
MAPLE, WALNUT, GOLD, WHITE = (226, 192, 142), (168, 104, 64), (245, 200, 60), (235, 238, 245)

Cell = tuple[int, int]
Quad = list[Vector]


def carve(columns: int, rows: int, draw: random.Random) -> dict[Cell, Cell]:
    """A maze, by a random walk that backs out of dead ends: for each cell, the one from which it was reached."""
    came_from, path = {(0, 0): (0, 0)}, [(0, 0)]
    while path:
        x, y = path[-1]
        beside = (x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)
        if free := [(i, j) for i, j in beside if 0 <= i < columns and 0 <= j < rows and (i, j) not in came_from]:
            path.append(draw.choice(free))
            came_from[path[-1]] = x, y
        else:
            path.pop()
    return came_from


def pierced_tile(middle: Vector, hole: Vector) -> list[Quad]:
    """The quadrilaterals between a cell's edge and the rim of a hole."""
    spokes = [Vector(math.cos(k * math.pi / 8), math.sin(k * math.pi / 8), 0) for k in range(17)]
    edge = [middle + CELL / 2 / max(abs(spoke.x), abs(spoke.y)) * spoke for spoke in spokes]
    rim = [hole + HOLE * spoke for spoke in spokes]
    return [[rim[k], edge[k], edge[k + 1], rim[k + 1]] for k in range(16)]


def wall(start: Vector, end: Vector) -> list[Quad]:
    """Its top and its four sides."""
    along, up = WALL / 2 * (end - start).normalized(), Vector(0, 0, HEIGHT)
    across = along | Bivector(e12=1)
    foot = [start - along - across, end + along - across, end + along + across, start - along + across]
    return [[p + up for p in foot], *([foot[k - 1], foot[k], foot[k] + up, foot[k - 1] + up] for k in range(4))]


def mesh_of(quads: list[Quad]) -> Mesh:
    faces = [(k, k + step, k + step + 1) for k in range(0, 4 * len(quads), 4) for step in (1, 2)]
    return Mesh([corner.to_array() for quad in quads for corner in quad], faces, solid=False)


class Maze:
    """One board, and the world that holds it."""

    def __init__(self, number: int, render: RenderSystem) -> None:
        self.number, self.falls, self.tilt = number, 0, Bivector()
        self.columns, self.rows, draw = min(4 + number, 9), min(3 + number // 2, 6), random.Random(number)
        self.came_from, self.goal = carve(self.columns, self.rows, draw), (self.columns - 1, self.rows - 1)
        self.world = World(systems=[*physics(), render])
        self.world.spawn(Collisions())
        marble = RigidBody.solid(MARBLE, density=7800)
        surface = Collider(MARBLE, restitution=0.3, rolling_resistance=0.0003)
        self.marble = self.world.body(self.world.spawn(marble, Gravity(), surface, Visual(MARBLE)))
        floor, walls = mesh_of(self.floor(draw)), mesh_of(self.walls())
        board = Compound(Part(floor, color=MAPLE), Part(walls, color=WALNUT))
        frame = RigidBody.solid(Box(1, 1, 1), mass=1)  # a Kinematic body turns about its centre of mass
        parts = Kinematic(), Collider(board, concave=True, restitution=0.3), Visual(board)
        self.board = self.world.body(self.world.spawn(frame, *parts))
        prize = RigidBody.solid(PRIZE, mass=1, position=self.above(self.goal, 0.01))
        parts_of_prize = Kinematic(), Collider(PRIZE, sensor=True), Visual(PRIZE, color=GOLD)
        self.prize = self.world.body(self.world.spawn(prize, *parts_of_prize))
        self.restart()
        render.camera.radius = 0.42 * CELL * max(self.columns, 1.5 * self.rows)

    def middle(self, x: float, y: float) -> Vector:
        """Of a cell, in the board's axes."""
        return CELL * Vector(x - (self.columns - 1) / 2, y - (self.rows - 1) / 2, 0)

    def above(self, cell: Cell, height: float) -> Vector:
        return self.board.point_position(self.middle(*cell) + Vector(0, 0, height))

    def floor(self, draw: random.Random) -> list[Quad]:
        quads = []
        for x, y in self.came_from:
            if (x, y) not in ((0, 0), self.goal) and draw.random() < 0.2 + 0.04 * self.number:
                aside = Vector(draw.choice((-1, 1)), draw.choice((-1, 1)), 0) * (CELL / 2 - HOLE - WALL / 2)
                quads += pierced_tile(self.middle(x, y), self.middle(x, y) + 0.9 * aside)
            else:
                quads.append([self.middle(x + i / 2, y + j / 2) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))])
        return quads

    def walls(self) -> list[Quad]:
        quads = []
        for x in range(-1, self.columns):
            for y in range(-1, self.rows):
                for other, end in (((x + 1, y), (x + 0.5, y - 0.5)), ((x, y + 1), (x - 0.5, y + 0.5))):
                    ours, theirs = self.came_from.get((x, y)), self.came_from.get(other)
                    if (ours or theirs) and ours != other and theirs != (x, y):
                        quads += wall(self.middle(*end), self.middle(x + 0.5, y + 0.5))
        return quads

    def restart(self) -> None:
        self.marble.position = self.above((0, 0), 3 * MARBLE.radius)
        self.marble.velocity, self.marble.omega = Vector(), Bivector()

    def advance(self, lean: Vector, seconds: float) -> bool:
        """Tilt toward a direction, as fast as a hand could. Returns whether the marble has reached the gold."""
        change = TILT / max(1.0, abs(lean)) * (Vector(0, 0, 1) ^ lean) - self.tilt
        self.tilt += change * min(1.0, TILT_RATE * seconds / (abs(change) or 1.0))
        rotor = Rotor.exp(-0.5 * self.tilt)
        self.board.move_to(rotor=rotor, seconds=seconds)
        self.prize.move_to(rotor.rotate(self.middle(*self.goal) + Vector(0, 0, 0.01)), own_rotor=rotor, seconds=seconds)
        self.world.advance(seconds)  # the render system draws after the last tick
        if self.marble.position.z < -1:
            self.falls += 1
            self.restart()
        return any((each.first, each.second) == (self.marble.entity, self.prize.entity) for each in self.world.contacts)


def main() -> None:
    pygame.init()
    pygame.display.set_caption("Maze")
    screen, clock, font = pygame.display.set_mode((960, 640)), pygame.time.Clock(), pygame.font.Font(None, 30)
    render = RenderSystem(screen, camera=Camera(azimuth=-math.pi / 2, elevation=1.05), grid=False)
    maze, mouse = Maze(1, render), Vector()
    while True:
        for event in pygame.event.get():
            if event.type == pygame.QUIT:
                return
            if event.type == pygame.MOUSEMOTION:
                mouse = Vector(event.pos[0] - 480, 320 - event.pos[1], 0) / 250
            if event.type == pygame.KEYDOWN:
                mouse = Vector()
        keys = pygame.key.get_pressed()
        lean = mouse + Vector(keys[pygame.K_RIGHT] - keys[pygame.K_LEFT], keys[pygame.K_UP] - keys[pygame.K_DOWN], 0)
        if maze.advance(lean, min(clock.tick(60) / 1000, 0.05)):
            maze = Maze(maze.number + 1, render)
        text = f"Board {maze.number}     {maze.world.time:.1f} s     Falls {maze.falls}     {clock.get_fps():.0f} fps"
        screen.blit(font.render(text, True, WHITE), (20, 16))
        pygame.display.flip()


if __name__ == "__main__":
    main()
