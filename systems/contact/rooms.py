"""What the stages that meet the ground are given."""

import math
from typing import Any, cast

import numpy as np

from polhode.engine import Ground
from polhode.engine.internal import MAX_CONTACTS, schema_of
from polhode.systems.constraints.body import ActiveBody
from polhode.systems.contact.ground import Candidate, Floor, Touch, ground_of
from polhode.systems.contact.lone import Room
from polhode.systems.contact.surface import surfaces_of
from polhode.systems.runtime.arguments import Scratch
from polhode.systems.runtime.system import Binding
from polhode.systems.solver.joint_stages import works_of


def floor_of(binding: Binding) -> Floor:
    plane = ground_of(binding.world)
    level = float(plane.normal | plane.point) if plane else -math.inf
    return Floor((plane or Ground()).normal, level, surfaces_of(binding.table))


def room_of(binding: Binding) -> Room:
    features = int(np.diff(binding.once(floor_of).surfaces.shapes[:, :2]).max())
    most = binding.once(works_of).room.stamps.length if binding.jointed else 1
    sizes = {ActiveBody: 1, Touch: most * MAX_CONTACTS, Candidate: features}
    return cast(Any, Room)(*(Scratch(schema_of(kind), size) for kind, size in sizes.items()))
