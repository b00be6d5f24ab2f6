"""The names and bits that our components have in files and in the digest. They never change.

Any other component, ours or a user's, goes by the names of its class and its fields, and needs nothing here.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from polhode.engine.columns.component import Component
from polhode.engine.columns.layout import APPLIED, CORE, LEDGER
from polhode.engine.columns.schema import Column, Schema, schema_of
from polhode.engine.components.body import AngularState, Particle, RigidBody
from polhode.engine.components.contact import Collider
from polhode.engine.components.damping import Damping
from polhode.engine.components.force import Force
from polhode.engine.components.gravity import CentralForce, Gravity, GravityGradient
from polhode.engine.components.pivot import Pivot
from polhode.engine.components.spacecraft import AttitudeController, EnergyDamper, ReactionWheels
from polhode.engine.components.torque import Torque
from polhode.engine.components.visual import Visual

STORED: tuple[type[Component], ...] = (
    *(RigidBody, Particle, AngularState, Visual, Torque, Force, Damping, Gravity, Pivot, CentralForce),
    *(GravityGradient, ReactionWheels, EnergyDamper, AttitudeController, Collider),
)
BITS: dict[Schema, int] = {schema_of(kind): 1 << bit for bit, kind in enumerate(STORED)}


def _named(prefix: str, kind: Any, *fields: str) -> dict[str, tuple[Column, ...]]:
    schema = kind if isinstance(kind, Schema) else schema_of(kind)
    return {prefix + field: (schema[field],) for field in fields}


def _renamed(name: str, kind: type, field: str) -> dict[str, tuple[Column, ...]]:
    return {name: (schema_of(kind)[field],)}


COLUMNS: dict[str, tuple[Column, ...]] = {
    **_named("", CORE, "rotor", "omega", "position", "velocity", "moments", "mass", "axes", "center"),
    **_named("visual.", Visual, "shape"),
    **_renamed("visual.color", Visual, "paint"),
    **_named("", LEDGER, "work", "dissipated", "angular_impulse"),
    "pending": tuple(APPLIED.fields),
    **_named("wheels.", ReactionWheels, "momentum"),
    **_named("damper.", EnergyDamper, "omega"),
    **_named("torque.", Torque, "body", "space"),
    **_named("force.", Force, "body", "space", "at"),
    **_renamed("damping", Damping, "coefficient"),
    **_renamed("gravity", Gravity, "acceleration"),
    **_named("pivot.", Pivot, "point", "anchor"),
    **_named("central.", CentralForce, "mu", "center"),
    **_named("gradient.", GravityGradient, "mu", "center"),
    **_named("wheels.", ReactionWheels, "command", "max_torque", "max_momentum"),
    **_named("damper.", EnergyDamper, "moment", "coupling"),
    **_named("controller.", AttitudeController, "target", "stiffness", "damping"),
    **_renamed("contact.point", Collider, "last_point"),
    **_renamed("contact.force", Collider, "last_force"),
    **_named("collider.", Collider, "shape", "friction", "restitution", "patch_radius", "rolling_resistance"),
}
"""In the digest's order."""
DROPPED = ("contact.memory",)
"""Columns of older files that hold only the remembered impulses of another solver."""
NAMES = {parts[0]: name for name, parts in COLUMNS.items()}


def in_order(kind: Schema) -> tuple[int, str]:
    """A key that sorts kinds of component, whatever order a world met them in."""
    return BITS.get(kind, 1 << len(BITS)), kind.name


def bits(flags: dict[Column, NDArray[Any]], count: int) -> NDArray[np.int64]:
    """For each body, a bit for each of these components that it has."""
    result = np.zeros(count, np.int64)
    for kind, bit in BITS.items():
        if kind.present in flags:
            result += bit * flags[kind.present][0]
    return result
