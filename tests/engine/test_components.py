"""Users' components, with no systems."""

import pickle
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

from polhode.engine import Bivector, Component, Gravity, Pivot, RigidBody, Rotor, Torque, Vector, World
from polhode.systems import physics
from support import E12, MOMENTS, X, Y, tumbler


class Every(Component):
    LIMIT: ClassVar[int] = 3
    number: float = 1.5
    whole: int = -(2**62) - 1
    on: bool = True
    vector: Vector = X
    plane: Bivector = E12
    rotor: Rotor = Rotor.between(X, Y)


class Tag(Component):
    pass


class Variant(Every):
    def doubled(self):
        return 2 * self.number


@dataclass
class Decorated(Component):
    size: float = 2.0


def test_a_component_is_a_view_and_keeps_its_values_when_it_leaves():
    component = Every(2, on=False)
    before, world = repr(component), tumbler(component, Tag(), Decorated())
    assert repr(component) == before == repr(pickle.loads(pickle.dumps(component)))
    world.bodies[Every].whole += 2**62
    world.despawn(1)
    assert component.whole == -1 and component.on is False and Decorated().size == 2


def test_columns_have_the_fields_types_and_the_bodies_rows():
    world = tumbler()
    ids = world.spawn_many(
        moments=MOMENTS, mass=[1, 2, 3], components=[Every(np.array([4.0, 5, 6]), vector=Vector([7, 8, 9], 0, 0))]
    )
    world.despawn(ids[0])
    bodies = world.bodies
    columns, having = bodies[Every], bodies.has(Every)
    assert (columns.number - bodies.mass)[having].tolist() == [3, 3] and columns.on.tolist() == having.tolist()
    assert (
        columns.whole.dtype == np.int64 and columns.rotor.shape == (3, 4) and world.get(ids[2], Every).vector == 9 * X
    )
    columns.on[bodies.row(ids[1])] = False
    assert world.get(ids[1], Every).on is False and not bodies.has(Tag).any()
    digest = world.digest()
    columns.number[~having] = 9  # rows that lack it do not count
    assert world.digest() == digest


def test_the_digest_sees_each_field_and_the_component_itself():
    changes = {"number": 0, "whole": -(2**62), "on": False, "vector": Y, "plane": -E12, "rotor": Rotor()}
    extras = [[], [Tag()], [Every()], *([Every(**{name: value})] for name, value in changes.items())]
    assert len({tumbler(*extra).digest() for extra in extras}) == len(extras)
    first, second = tumbler(Tag(), Every()), tumbler(Every(), Decorated(), Tag())
    second.remove(1, Decorated)
    assert first.digest() == second.digest()


def test_snapshots_and_copies_hold_them():
    world = tumbler(Every(3, 4), Tag(), Decorated(5))
    world.spawn(RigidBody(MOMENTS), Variant(7))
    world.save("w.snapshot")
    for twin in (world.copy(), World.load("w.snapshot", systems=physics())):
        assert twin.digest() == world.digest() and twin.get(2, Variant).doubled() == 14
        assert all(repr(twin.find(kind)) == repr(world.find(kind)) for kind in (Every, Tag, Decorated))
    world.save("w.snapshot", skip=[Decorated])
    assert not World.load("w.snapshot", systems=physics()).find(Decorated)


def made(**fields):
    defaults = {name: field[1] for name, field in fields.items() if len(field) > 1}
    return type("Fin", (Component,), defaults | {"__annotations__": {name: field[0] for name, field in fields.items()}})


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (made(area=(float,), span=(Vector, Y)), None),
        (made(area=(float,), span=(Vector,)), "no value for the field span"),
        (made(size=(float, 1)), "has a field area, which the class lacks"),
        (made(area=(Vector,)), "area is a float, and the class's is a Vector"),
        (Tag, "not loaded"),
    ],
)
def test_a_class_that_has_changed_since_the_snapshot(later, message):
    tumbler(made(area=(float,))(2)).save("w.snapshot")
    if message:
        with pytest.raises(ValueError, match=message):
            World.load("w.snapshot", systems=physics(), types=[later])
    else:
        fin = World.load("w.snapshot", systems=physics(), types=[later]).get(1, later)
        assert (fin.area, fin.span) == (2, Y)


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda w: made(name=(str,)), "Fin.name is annotated str"),
        (lambda w: made(size=(float, X)), "default of Fin.size must be a number"),
        (lambda w: type("Fin", (Component,), {"area": 1.0}), "Fin.area needs an annotation"),
        (lambda w: type("Big", (Every,), {"number": 9.0}), "shares the columns of Every"),
        (lambda w: Every(number=np.nan), "Every number must be finite, not nan"),
        (lambda w: Every(whole=1.5), "whole number of 64 bits, not 1.5"),
        (lambda w: Every(on=1), "must be a bool, not 1"),
        (lambda w: Every(plane=X), "must be a Bivector, not Vector"),
        (lambda w: Every(nmber=1), "unexpected keyword argument 'nmber'"),
        (lambda w: w.spawn(Every()), "needs a RigidBody"),
        (lambda w: w.add(1, Every([1, 2])), r"must be one value, not a batch of shape \(2,\)"),
        (lambda w: w.spawn_many(moments=MOMENTS, mass=[1, 2, 3], components=[Every([1, 2])]), "each of the 3 bodies"),
        (lambda w: w.bodies[Vector], "Only a subclass of Component has columns"),
    ],
)
def test_refusals_change_nothing(act, message):
    world = tumbler()
    with pytest.raises(ValueError, match=message):
        act(world)
    assert world.digest() == tumbler().digest()


def test_a_misspelt_field_is_refused():
    world = tumbler(Every())
    for owner in (world.get(1, Every), world.bodies[Every]):
        with pytest.raises(AttributeError, match=r"nmber.*number, whole"):
            owner.nmber = 2


def test_ours_have_columns_too_and_may_be_subclassed():
    class Labelled(Torque):
        label: str = "mine"

        def __init__(self, label):
            super().__init__(body=E12)
            self.label = label

    world = tumbler(Gravity(), Pivot(X), Labelled("motor"))
    world.bodies[Gravity].acceleration[:] = 0
    world.step(3)
    assert world.copy().get(1, Labelled).label == "motor" and world.energy().potential == 0 < world.energy().work
    with pytest.raises(ValueError, match="read-only"):
        world.bodies[Pivot].point[:] = 0
