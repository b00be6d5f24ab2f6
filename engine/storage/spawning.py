"""Checks on what is about to join a world, made before anything changes."""

from collections.abc import Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Element, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.columns import layout
from polhode.engine.columns.component import Component
from polhode.engine.columns.schema import Column, schema_of
from polhode.engine.components.body import AngularState, RigidBody
from polhode.engine.components.collisions import Collisions
from polhode.engine.components.contact import Collider, Ground
from polhode.engine.components.joint import Joint
from polhode.engine.components.profile import TorqueProfile
from polhode.engine.components.solver_settings import SolverSettings
from polhode.engine.components.spring import Spring, ends_of
from polhode.engine.components.thruster import Thruster
from polhode.engine.components.visual import Visual
from polhode.engine.inertia.inertia import Inertia
from polhode.engine.inertia.moments import Moments, check_moments
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage.capacity import check_fits
from polhode.engine.storage.rules import RIGID, SPINNING, STATIC, is_body
from polhode.engine.storage.store import Store, by_kind, check_together


def check_each(components: Sequence[object]) -> None:
    """Refuse values that are no components, and two of one type."""
    seen: set[object] = set()
    for component in components:
        if isinstance(component, type):
            raise checks.WrongKindError(f"Give an instance of {component.__name__}, not the class itself.")
        if isinstance(component, Element | Moments | Inertia | Shape):
            raise checks.WrongKindError(
                f"{checks.brief(component)} is a value, not a component. "
                "Put it in a RigidBody, AngularState, Torque, Visual or the like."
            )
        key = schema_of(component) if isinstance(component, Component) else type(component)
        if key in seen:
            raise ValueError(f"An entity has one component of each type, not two of {type(component).__name__}.")
        seen.add(key)


def completed(store: Store, entity: int | None, components: Sequence[object]) -> list[object]:
    """The components to add to an entity, or to a new one. A RigidBody brings an AngularState if need be."""
    check_each(components)
    stored = by_kind([*store.context.entities.get(entity or 0, {}).values(), *components])
    result = list(components)
    if SPINNING not in stored and RIGID in by_kind(components):
        result.append(stored.setdefault(SPINNING, AngularState()))
    for component in components:
        placed = STATIC in stored and isinstance(component, Component)
        if isinstance(component, Component | TorqueProfile) and not is_body(stored) and not placed:
            hint = " Put it on the joint's body." * any(isinstance(each, Joint) for each in components)
            hint += " If it never moves, give it a Static()." * isinstance(component, Collider | Visual)
            raise ValueError(f"{component!r} acts on its own entity, so that needs a RigidBody or a Particle.{hint}")
        if isinstance(component, Spring | Thruster) and (
            lost := [e for e in ends_of(component) if e not in store.table.slots]
        ):
            raise ValueError(
                f"A {type(component).__name__} acts on bodies or particles of its world, and entity {lost[0]} is none."
            )
        if isinstance(component, Joint):
            store.joints.check(component)
        kind = type(component)
        if kind in (Ground, Collisions, SolverSettings) and (others := [e for e, _ in store.find(kind) if e != entity]):
            raise ValueError(f"A world has one {kind.__name__}, and entity {others[0]} already holds it.")
    check_together(stored)
    return result


def _rows_in(value: Any) -> int:
    """Before any copy is made of it."""
    shape = getattr(value, "shape", ())
    return int(shape[0]) if shape else len(value) if isinstance(value, Sized) and not isinstance(value, Element) else 1


def batch_columns(
    moments: Moments | ArrayLike,
    omega: Bivector | ArrayLike,
    mass: ArrayLike,
    rotor: Rotor,
    position: Vector | ArrayLike,
    velocity: Vector | ArrayLike,
    others: int,
) -> tuple[int, dict[Column, Any]]:
    """The number of bodies in a batch, and its checked columns, each (n, size) or shared as (size,).

    Each body is to have so many `others` among its components.
    """

    count = max(_rows_in(value) for value in (moments, omega, mass, rotor, position, velocity))
    check_fits(f"{count:,} bodies", count * (900.0 + 200 * others))

    def triples(name: str, value: object, kind: type[Any]) -> checks.Array:
        if isinstance(value, Moments):
            value = checks.instance(name, value, kind).to_array()
        return checks.array(name, value, (3,), kind)

    columns = {
        layout.MOMENTS: triples("moments", moments, Moments),
        layout.OMEGA: triples("omega", omega, Bivector),
        layout.MASS: checks.positive_array("mass", mass)[..., None],
        layout.ROTOR: checks.instance("rotor", rotor, Rotor).to_array(),
        layout.POSITION: triples("position", position, Vector),
        layout.VELOCITY: triples("velocity", velocity, Vector),
    }
    check_moments(columns[layout.MOMENTS])
    shapes = {column.name: values.shape[:-1] for column, values in columns.items() if values.ndim > 1}
    if len(set(shapes.values())) != 1 or any(len(shape) > 1 for shape in shapes.values()):
        raise ValueError(f"Give arrays with one row for each body, all of one length, not batches of {shapes}.")
    return int(np.prod(shapes.popitem()[1])), columns | {layout.MASS: columns[layout.MASS][..., 0]}


def batch_templates(components: Sequence[object]) -> list[object]:
    """What each body of a batch gets. The batch's columns replace the values of the first two."""
    templates = [RigidBody(Moments(i23=1, i31=1, i12=1)), AngularState(), *components]
    check_each(templates)
    if strays := [c for c in components if isinstance(c, Spring | Thruster | Ground | Collisions | Joint)]:
        raise ValueError(f"{strays[0]} needs an entity of its own.")
    return templates
