"""Deals the contacts into batches that share no body, so that a sweep can take each batch at once, in SIMD lanes.

It is Box2D's graph colouring. What does not fill a batch, or twists, is taken singly after them, by the same formula.
"""

from typing import Any

from polhode.engine.internal import schema_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.packs import WIDTH, in_each_lane, transpose
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.contact import ContactRow, Relaxation, measure, relax
from polhode.systems.runtime.tile import Items, view_of
from polhode.systems.solver.island import COLOURS, Errors, Index, Island

_ROW, _BODY = schema_of(ContactRow), schema_of(SolverBody)
# Runs of eight words: of a row, those that are given and those that a sweep changes; of a body, the same.
_GIVEN, _CHANGED, _BODY_GIVEN, _BODY_CHANGED = (0, 8, 16), (16,), (0, 8), (0,)
_BODY_WORDS = 16


@routine
def deal(island: Island, listed: Items[Index], size: int, count: int) -> int:
    """Fill in the island's `slots`: those of the batches, then the others. Returns the number of batches."""
    bodies, contacts, slots, starts = island.bodies, island.contacts, island.slots, island.colours
    batched, colouring = 0, count >= 2 * WIDTH
    if colouring:
        for k in range(size):
            bodies[listed[k].value].colours = 0
        for colour in range(COLOURS + 1):
            starts[colour].start = starts[colour].end = 0
        for c in range(count):
            a, b, colour = bodies[contacts[c].first], bodies[contacts[c].second], 0
            used = a.colours | (b.colours if b.inverse_mass > 0.0 else 0)
            while colour < COLOURS and (used >> colour & 1 or contacts[c].twists):
                colour += 1
            if colour < COLOURS:
                a.colours = a.colours | 1 << colour
                b.colours = b.colours | 1 << colour
                starts[colour].end = starts[colour].end + 1
            slots[c].colour = colour
        for colour in range(COLOURS):
            run = starts[colour]
            run.start, batched = batched, batched + (run.end & -WIDTH)
            run.end = batched
    single = batched
    for c in range(count):
        run = starts[slots[c].colour if colouring else 0]
        if colouring and run.start < run.end:
            at, run.start = run.start, run.start + 1
        else:
            at, single = single, single + 1
        slots[at].contact, slots[at].first, slots[at].second = c, contacts[c].first, contacts[c].second
    return batched // WIDTH


def _copy(pack: Any, records: list[Any], starts: tuple[int, ...], inward: bool) -> None:
    for start in starts:
        wide, narrow = [pack.moved(WIDTH * (start + j)) for j in range(WIDTH)], [each.moved(start) for each in records]
        transpose(*((wide, narrow) if inward else (narrow, wide)))


def _pointers(island: Island, batch: int) -> tuple[Any, Any, Any, list[Any], list[Any]]:
    """The packs of a batch's rows, of its first bodies and of its second; and those bodies' own records."""
    slots, spare = [island.slots[WIDTH * batch + lane] for lane in range(WIDTH)], island.packed_bodies.pointer
    firsts, seconds = (
        [island.bodies.after(getattr(slot, end)).pointer for slot in slots] for end in ("first", "second")
    )
    return island.rows.after(WIDTH * batch).pointer, spare, spare.moved(WIDTH * _BODY_WORDS), firsts, seconds


def _contacts(island: Island, batch: int) -> list[Any]:
    return [island.contacts.after(island.slots[WIDTH * batch + lane].contact).pointer for lane in range(WIDTH)]


def _views(row: Any, a: Any, b: Any) -> tuple[Any, Any, Any]:
    return view_of(_ROW, "item")(row, 0), view_of(_BODY, "item")(a, 0), view_of(_BODY, "item")(b, 0)


@formula
def pack(island: Island, batch: int) -> None:
    """Copy in a batch's rows, and work out their effective masses."""
    rows, a, b, firsts, seconds = _pointers(island, batch)
    _copy(rows, _contacts(island, batch), _GIVEN, True)
    _copy(a, firsts, _BODY_GIVEN, True)
    _copy(b, seconds, _BODY_GIVEN, True)
    in_each_lane(lambda *packs: measure(*_views(*packs)), rows, a, b)


@formula
def unpack(island: Island, batch: int) -> None:
    _copy(island.rows.after(WIDTH * batch).pointer, _contacts(island, batch), _CHANGED, False)


@formula
def relax_batch(island: Island, batch: int, how: Relaxation) -> None:
    """As `relax`. Each lane adds its errors to those of the island."""

    def one(row: Any, a: Any, b: Any, sums: Any) -> None:
        contact, first, second = _views(row, a, b)
        errors: Any = view_of(schema_of(Errors), "item")(sums, 0)
        square = relax(contact, first, second, how)
        errors.energy += square * contact.inverse_mass
        errors.square += square * contact.weight

    rows, a, b, firsts, seconds = _pointers(island, batch)
    _copy(a, firsts, _BODY_GIVEN, True)
    _copy(b, seconds, _BODY_GIVEN, True)
    in_each_lane(one, rows, a, b, island.errors.pointer)
    _copy(a, firsts, _BODY_CHANGED, False)
    _copy(b, seconds, _BODY_CHANGED, False)


@formula
def take_errors(island: Island) -> tuple[float, float]:
    """The sums over the lanes, which then start from zero again."""
    words, sums = island.errors.pointer, [0.0, 0.0]
    for at in range(2 * WIDTH):
        sums[at // WIDTH] += words.load(at, float)
        words.store(at, 0.0, float)
    return sums[0], sums[1]
