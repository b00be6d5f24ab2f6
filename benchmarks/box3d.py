"""Box3D, through the C interface that the `robox3d` package exposes: one thread, no sleeping, and 4 substeps."""

from typing import Any

import numpy as np

from polhode.engine import Box, Capsule, HeightField, Shape, Sphere

SUBSTEPS, FRICTION = 4, 0.5
_Y_UP_TO_Z_UP = (0.5, 0.5, 0.5, 0.5)  # takes its x, y and z to our y, z and x


class Box3D:
    def __init__(self, dt: float) -> None:
        from robox3d._ffi import ffi, lib

        self._ffi, self._lib, self._dt, self._bodies = ffi, lib, dt, list[Any]()
        world = ffi.new("b3WorldDef *", lib.b3DefaultWorldDef())
        world.gravity, world.enableSleep, world.workerCount = (0, 0, -9.81), False, 1
        self._world = lib.b3CreateWorld(world)

    def add(self, shape: Shape, position: Any, quaternion: Any = (0, 0, 0, 1), *, fixed: bool = False) -> None:
        """Of 1 kg. The quaternion has w last."""
        new, lib = self._ffi.new, self._lib
        if isinstance(shape, HeightField):
            corner = np.multiply(shape.spacing, np.subtract(shape.heights.shape, 1)) / 2
            position, quaternion = np.subtract(position, (*corner, 0)), _Y_UP_TO_Z_UP
        pose, material = new("b3BodyDef *", lib.b3DefaultBodyDef()), new("b3ShapeDef *", lib.b3DefaultShapeDef())
        pose.type = lib.b3_staticBody if fixed else lib.b3_dynamicBody
        pose.position, pose.rotation = tuple(position), (tuple(quaternion[:3]), quaternion[3])
        material.baseMaterial.friction, material.density = FRICTION, 0 if fixed else 1 / shape.inertia(density=1).mass
        body = lib.b3CreateBody(self._world, pose)
        match shape:
            case Box(x, y, z):
                hull = new("b3BoxHull *", lib.b3MakeBoxHull(x / 2, y / 2, z / 2))
                lib.b3CreateHullShape(body, material, self._ffi.addressof(hull.base))
            case Sphere(radius):
                lib.b3CreateSphereShape(body, material, new("b3Sphere *", ((0, 0, 0), radius)))
            case Capsule(radius, length):
                ends = (0, 0, -length / 2), (0, 0, length / 2)
                lib.b3CreateCapsuleShape(body, material, new("b3Capsule *", (*ends, radius)))
            case HeightField():
                heights, field = new("float[]", shape.heights.ravel().tolist()), new("b3HeightFieldDef *")
                field.heights, field.scale = heights, (shape.spacing[1], 1, shape.spacing[0])
                field.countZ, field.countX = shape.heights.shape
                field.globalMinimumHeight, field.globalMaximumHeight = shape.heights.min(), shape.heights.max()
                lib.b3CreateHeightFieldShape(body, material, lib.b3CreateHeightField(field))
        self._bodies += [] if fixed else [body]

    def step(self, ticks: int) -> None:
        for _ in range(ticks):
            self._lib.b3World_Step(self._world, self._dt, SUBSTEPS)

    def poses(self) -> tuple[Any, Any]:
        poses = [self._lib.b3Body_GetTransform(body) for body in self._bodies]
        return [(t.p.x, t.p.y, t.p.z) for t in poses], [(t.q.v.x, t.q.v.y, t.q.v.z, t.q.s) for t in poses]
