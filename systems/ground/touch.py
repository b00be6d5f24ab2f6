"""One body as the contact solver sees it. The solver works on plain tuples."""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import MAX_CONTACTS, Ledger, Record, Triple, column, element_of, parts_of
from polhode.systems.compiler.marks import formula
from polhode.systems.loads.kick import Kick
from polhode.systems.runtime.tile import Lane

ZERO = (0.0, 0.0, 0.0)


class Work(Record):
    """What `press` leaves for `release`."""

    rebound: np.ndarray = column(role="scratch", size=MAX_CONTACTS)
    tally: np.ndarray = column(role="scratch", size=3)  # this tick's energy from contact, friction work, impact


class Touch(NamedTuple):
    body: Lane
    ledger: Ledger
    last: Kick
    collider: Collider
    work: Work


@formula
def parts(element: Any) -> Any:
    return parts_of(element)


@formula
def planes(diagonal: Any) -> Triple:
    return tuple(vars(diagonal).values())


@formula
def vector(triple: Triple) -> Vector:
    return element_of(Vector, triple)


@formula
def bivector(triple: Triple) -> Bivector:
    return element_of(Bivector, triple)


@formula
def get3(strip: Any, at: int) -> Triple:
    return strip[at], strip[at + 1], strip[at + 2]


@formula
def put3(strip: Any, at: int, value: Triple) -> None:
    strip[at], strip[at + 1], strip[at + 2] = value


@formula
def shape_number(collider: Any) -> int:
    return collider.shape
