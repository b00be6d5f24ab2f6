"""The columns that bodies have whatever their components are."""

from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns.schema import POSITIVE, Record, column, schema_of
from polhode.engine.inertia.moments import Moments


class Core(Record):
    """What RigidBody, Particle and AngularState hold."""

    rotor: Rotor = column(default=Rotor(), role="state", plain=False)
    omega: Bivector = column(default=Bivector(), role="state", plain=False)
    position: Vector = column(default=Vector(), role="state", plain=False)
    velocity: Vector = column(default=Vector(), role="state", plain=False)
    moments: Moments = column(plain=False)
    mass: float = column(least=POSITIVE)
    axes: Rotor = column(default=Rotor(), init=False)  # takes body-frame components to own-axes components
    center: Vector = column(default=Vector(), init=False)  # of mass, in the own axes
    rigid: bool = column(role="flag")
    particle: bool = column(role="flag")
    spinning: bool = column(role="flag")


class Ledger(Record):
    """What the loads have done to a body since it was spawned. A world has this once it has any load."""

    work: float = column(role="ledger")
    dissipated: float = column(role="ledger")
    angular_impulse: Bivector = column(role="ledger")


class Applied(Record):
    """The loads that Python has applied for the next tick."""

    force: Vector = column(role="state")
    torque: Bivector = column(role="state")
    torque_space: Bivector = column(role="state")


class Held(Record):
    """What was applied for the present tick, or the last."""

    force: Vector = column(role="ledger")
    torque: Bivector = column(role="ledger")
    torque_space: Bivector = column(role="ledger")


class Asked(Record):
    """What the torque functions have last applied. It has its own class, since a pickle finds a column by that."""

    force: Vector = column(role="ledger")
    torque: Bivector = column(role="ledger")
    torque_space: Bivector = column(role="ledger")


HELD, ASKED = schema_of(Held), schema_of(Asked)
CORE, LEDGER, APPLIED = schema_of(Core), schema_of(Ledger), schema_of(Applied)
ROTOR, OMEGA, POSITION, VELOCITY, MOMENTS, MASS, AXES, CENTER = CORE.fields
WORK, DISSIPATED, IMPULSE = LEDGER.fields
FORCE, TORQUE, TORQUE_SPACE = APPLIED.fields
