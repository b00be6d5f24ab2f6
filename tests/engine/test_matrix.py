"""Matrix against numpy, and as a component's field."""

import copy
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polhode.engine import Bivector, Component, Matrix, RigidBody, Rotor, Vector, World
from support import MOMENTS


class Gains(Component):
    table: Matrix = Matrix(((1, 2, 3), (4, 5, 6)))
    state: Matrix = Matrix.zeros(4)
    lone: Matrix = Matrix.identity(1)


@dataclass
class Kept:
    value: object


@given(st.integers(0, 999), st.integers(1, 7), st.integers(1, 4))
def test_it_agrees_with_numpy(seed, n, m):
    random = np.random.default_rng(seed)
    a, b, v = random.normal(size=(n, n)), random.normal(size=(n, m)), random.normal(size=n)
    a[0, 0] *= n == 1  # which needs an exchange of rows

    def work(a, b, v, solve):
        return [
            a @ b,
            a @ v,
            v @ b,
            v @ v,
            solve(a, b),
            solve(a, v),
            2 * a - a.T / 3,
            -b[::-1, m - 1],
            a[-1],
            a.trace(),
        ]

    ours, theirs = work(Matrix(a), Matrix(b), Matrix(v), Matrix.solve), work(a, b, v, np.linalg.solve)
    assert all(np.shape(x) == np.shape(y) and np.allclose(x, y, 1e-7) for x, y in zip(ours, theirs, strict=True))
    assert np.allclose(Matrix(a).inverse(), np.linalg.inv(a), 1e-7) and type(np.float64(2) * Matrix(a)) is Matrix
    assert np.array_equal(Matrix.block(((a, b), (b.T, np.eye(m)))), np.block([[a, b], [b.T, np.eye(m)]]))


def test_it_meets_the_algebra():
    rotor, a, b = Rotor(scalar=1, e23=2, e12=-1), Bivector(e23=1, e31=2, e12=3), Bivector(e23=-2, e12=1)
    assert np.allclose(Matrix(rotor), rotor.to_matrix()) and Matrix.commutator(a) @ b == a.commutator(b)
    assert abs(Matrix(rotor).solve(a) - (~rotor).rotate(a)) < 1e-14
    assert Matrix.block((a, Vector(4, 5, 6)))[2:5].vector() == Vector(3, 4, 5)
    assert Matrix.diagonal((1, 2)).replaced((0, -1), 7) == Matrix(((1, 7), (0, 2)))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (lambda: Matrix(((1, 2), (3,))), "rows of one length"),
        (lambda: Matrix(np.ones((2, 2, 2))), "rows of one length"),
        (lambda: Matrix((1, np.nan)), "finite"),
        (lambda: Matrix.zeros(100, 100), "at most 1024"),
        (lambda: Matrix.zeros(2, 3) @ Matrix.zeros(2), r"\(2, 3\) and \(2,\)"),
        (lambda: Matrix.zeros(2) * Matrix.zeros(2), "Use @"),
        (lambda: Matrix(((1, 2), (2, 4))).inverse(), "singular"),
        (lambda: Gains(state=(1, 2)), r"Gains state must have the shape \(4,\)"),
        (lambda: type("Bare", (Component,), {"__annotations__": {"p": Matrix}}), "needs a default"),
    ],
)
def test_refusals(wrong, cause):
    with pytest.raises(ValueError, match=cause):
        wrong()


def test_a_field_is_in_columns_batches_records_digests_and_files():
    world, tables = World(), np.arange(18.0).reshape(3, 2, 3)
    ids = world.spawn_many(moments=np.ones((3, 3)), components=[Gains(table=tables)])
    lone = world.spawn(RigidBody(MOMENTS), Gains(state=[1, 2, 3, 4]), Kept((Gains(), Matrix((1, 2)))))
    before = world.digest()
    world.bodies[Gains].table[:, 1, 0] += 0.5
    assert world.get(ids[2], Gains).table == Matrix(((12, 13, 14), (15.5, 16, 17))) and world.digest() != before
    assert world.record(0, extra={"k": Gains.table})["k"].shape == (1, 4, 2, 3)
    world.save("a.snapshot")
    for twin in (World.load("a.snapshot", systems=[]), pickle.loads(pickle.dumps(world)), copy.deepcopy(world)):
        assert twin.digest() == world.digest() and repr(twin.get(lone, Kept)) == repr(world.get(lone, Kept))
    assert world.remove(lone, Gains).state == Matrix((1, 2, 3, 4))
    turned = type(
        "Gains",
        (Component,),
        {"__annotations__": dict.fromkeys(("table", "state", "lone"), Matrix)}
        | {"table": Matrix.zeros(3, 2), "state": Matrix.zeros(4), "lone": Matrix.zeros(1, 1), "__module__": __name__},
    )
    with pytest.raises(ValueError, match=r"Matrix\[2, 3\], and the class's is a Matrix\[3, 2\]"):
        World.load("a.snapshot", systems=[], types=[turned])
