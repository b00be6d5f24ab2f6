"""Whether a body has come to rest."""

import math

from polhode.engine.algebra.base import summed
from polhode.engine.columns import layout
from polhode.engine.columns.schema import schema_of
from polhode.engine.components.collisions import KINEMATIC, Collisions
from polhode.engine.components.contact import REST_TIME, STILL, Collider
from polhode.engine.components.gravity import Gravity
from polhode.engine.components.joint import linkage_of
from polhode.engine.components.pivot import Pivot
from polhode.engine.ecs.balance import Sample
from polhode.engine.inertia.features import radius_of
from polhode.engine.storage.store import Store

_COLLIDER, _PIVOT, _GRAVITY = map(schema_of, (Collider, Pivot, Gravity))


def is_at_rest(store: Store, entity: int, body: Sample) -> bool:
    """What hangs is still for an instant at the end of each swing, so its acceleration counts too."""
    speed, spin = abs(body[layout.VELOCITY]), abs(body[layout.OMEGA])
    if body[KINEMATIC] or not store.tick:
        return bool(body[KINEMATIC] and not speed and not spin)
    solid = body[_COLLIDER["(present)"]] and not body[_COLLIDER["sensor"]]
    holding, joints = abs(body[_COLLIDER["last_force"]]), [linkage_of(joint) for _, joint in store.joints.on(entity)]
    if solid and store.find(Collisions) and (holding or not joints or body[_COLLIDER["rest"]] >= 1):
        return bool(body[_COLLIDER["rest"]] >= 1)
    size = max([radius_of(body[_COLLIDER["shape"]]) if solid else 0.0, *(joint.size for joint in joints)])
    pull = (holding + summed(abs(joint.force) for joint in joints)) / body[layout.MASS]
    acceleration = max((joint.acceleration for joint in joints), default=0.0)
    if not joints and (arm := abs(body[_PIVOT["point"]])):
        weight = body[_GRAVITY["acceleration"]]
        size, pull = max(size, arm), max(pull, abs(weight))
        acceleration = 0.0 if holding else abs(body[layout.ROTOR].rotate(body[_PIVOT["point"]]) ^ weight) / arm
    if not pull:
        return not (speed or spin or acceleration or (solid and not joints))
    return bool(speed + size * spin + REST_TIME * acceleration < STILL * math.sqrt(pull * size))
