"""All that the systems and the command may use of the engine, besides its public names, `checks` and `files`.

Nothing here is promised to users.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from polhode.engine.algebra.base import summed, where
from polhode.engine.algebra.elements import Element
from polhode.engine.algebra.matrix import Matrix, matrix_of
from polhode.engine.algebra.rotor import even_part
from polhode.engine.algebra.triples import (
    Triple,
    add,
    add_scaled,
    compose,
    cross,
    dot,
    reverse,
    scale,
    sub,
)
from polhode.engine.checks import Real
from polhode.engine.columns.component import shown_fields
from polhode.engine.columns.layout import ASKED, Applied, Core, Held, Ledger
from polhode.engine.columns.schema import (
    CHANGING,
    Column,
    Record,
    Schema,
    another,
    column,
    resolved_annotations,
    schema_of,
)
from polhode.engine.columns.table import Table
from polhode.engine.components import linkage, noise
from polhode.engine.components.collisions import CollisionFilter
from polhode.engine.components.contact import ALL_LAYERS, REST_TIME, STILL
from polhode.engine.components.drive import MOTORS, Driven
from polhode.engine.components.joint import Joint, blank, linkage_of
from polhode.engine.components.linkage import Linkage
from polhode.engine.components.profile import knots_of
from polhode.engine.components.spacecraft import MAX_WHEELS
from polhode.engine.components.thruster import thruster_settings
from polhode.engine.components.visual import Color
from polhode.engine.ecs.error import FinerRun
from polhode.engine.ecs.recording import check_same_bodies, instant
from polhode.engine.ecs.trajectory import ARRAYS, csv_header, csv_rows
from polhode.engine.ecs.world import Frozen, ground_of, restore, store_of
from polhode.engine.inertia.compound import leaves
from polhode.engine.inertia.features import features
from polhode.engine.inertia.jacobi import diagonalise
from polhode.engine.inertia.mending import have_area
from polhode.engine.inertia.mesh import MAX_TRIANGLES, hull_round
from polhode.engine.inertia.moments import Diagonal, unchecked_moments
from polhode.engine.inertia.pieces import known_pieces
from polhode.engine.laws.law import Law, components_named, law
from polhode.engine.laws.load import given
from polhode.engine.laws.state import MOTION
from polhode.engine.schedule import BuiltIn, Observer, caller, name_of
from polhode.engine.snapshots import snapshot
from polhode.engine.snapshots.systems import OtherSystemsError, described, saved_in
from polhode.engine.storage import concave, stats
from polhode.engine.storage.contacts import (
    ENTITY_BITS,
    MAX_POINTS,
    NO_MEMORY,
    Manifold,
    ManifoldPoint,
    Memory,
    Report,
    array_of,
)
from polhode.engine.storage.joints import ROUGH, SMOOTH
from polhode.engine.storage.released import in_order
from polhode.engine.storage.springs import FOLLOWED, RING, Springs, are_stiff, pack_springs, spring_rates
from polhode.engine.storage.stats import Tally
from polhode.engine.storage.store import Store, no_collection

__all__ = [  # noqa: RUF022
    # Arithmetic, for floats, batches and compiled code
    "Diagonal", "Element", "element_of", "even_part", "parts_of", "summed", "unchecked_moments", "where",
    "matrix_of", "noise",
    # The same on plain tuples, for drawing
    "Triple", "add", "add_scaled", "compose", "cross", "dot", "reverse", "scale", "sub",
    # Columns
    "CHANGING", "Applied", "Column", "Core", "Ledger", "Record", "Schema", "Table", "resolved_annotations", "column",
    "ASKED", "Held", "another", "in_order", "schema_of", "shown_fields",
    # Laws, and what our components hold
    "MOTION", "Color", "Law", "components_named", "given", "knots_of", "law",
    "diagonalise", "features", "leaves", "pack_springs", "MAX_WHEELS", "thruster_settings",
    "FOLLOWED", "RING", "Springs", "are_stiff", "spring_rates",
    # Collisions
    "ALL_LAYERS", "MAX_POINTS", "NO_MEMORY", "REST_TIME", "STILL", "Manifold", "ManifoldPoint", "Memory", "Report",
    "ENTITY_BITS", "CollisionFilter", "Tally", "array_of", "ground_of", "stats",
    "MAX_TRIANGLES", "concave", "have_area", "hull_round", "known_pieces",
    # Joints
    "MOTORS", "Driven", "Joint", "Linkage", "ROUGH", "SMOOTH", "blank", "linkage", "linkage_of",
    # A world's contents, and its tick
    "BuiltIn", "Observer", "Store", "caller", "name_of", "no_collection", "store_of",
    # Copies and files
    "Frozen", "OtherSystemsError", "check_same_bodies", "described", "instant", "restore", "saved_in", "snapshot",
    "ARRAYS", "FinerRun", "csv_header", "csv_rows",
]  # fmt: skip

E = TypeVar("E", bound=Element)


def element_of(kind: type[E], parts: Iterable[Real]) -> E:
    """An element from components that need no check."""
    return kind._of(parts)


def parts_of(element: Element | Matrix) -> Any:
    """An element's components, in the constructor's order."""
    return element._parts
