"""Deals the contacts into batches that share no body, so that a sweep can take each batch at once, in SIMD lanes.

It is Box2D's graph colouring, and threads share the batches of each colour. What does not fill a batch, or twists, is
taken singly after them, by the same formula.
"""

from typing import Any

from polhode.engine.internal import where
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.compiler.symbols import WIDTH
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.contact import ContactConstraint, ContactRow, Relaxation, measure, relax
from polhode.systems.runtime.abreast import abreast, pack_of
from polhode.systems.runtime.team import parallel_for
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.island.records import BATCHES, COLOURS, Errors, Index, Island

_GIVEN = ("normal", "arm", "other_arm", "bias", "friction", "most", "damping", "credit", "impulse", "trend")


@routine
def into_batches(island: Island, listed: Items[Index], size: int, count: int) -> int:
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


def _lanes(island: Island, batch: int, items: Items[Any], field: str) -> list[Any]:
    return [items[getattr(island.slots[WIDTH * batch + lane], field)] for lane in range(WIDTH)]


def _bodies(island: Island, batch: int) -> list[list[SolverBody]]:
    return [_lanes(island, batch, island.bodies, end) for end in ("first", "second")]


@formula
def _pack(island: Island, batch: int) -> None:
    def one(row: ContactRow, contact: ContactConstraint, a: SolverBody, b: SolverBody) -> None:
        for name in _GIVEN:
            setattr(row, name, getattr(contact, name))
        measure(row, a, b, contact.tolerance)

    abreast(
        one, pack_of(island.rows, batch), _lanes(island, batch, island.contacts, "contact"), *_bodies(island, batch)
    )


def pack(batch: int, _: int, island: Island) -> None:
    """Copy in a batch's rows, and work out their effective masses."""
    _pack(island, batch)


@formula
def _unpack(island: Island, batch: int) -> None:
    def one(row: ContactRow, contact: ContactRow) -> None:
        contact.impulse, contact.trend = row.impulse, row.trend

    abreast(one, pack_of(island.rows, batch), _lanes(island, batch, island.contacts, "contact"))


def unpack(batch: int, _: int, island: Island) -> None:
    _unpack(island, batch)


@formula
def _relax_lanes(island: Island, batch: int, how: Relaxation) -> None:
    def one(row: ContactRow, errors: Errors, a: SolverBody, b: SolverBody) -> None:
        square = relax(row, a, b, how)
        errors.energy, errors.square = square * row.inverse_mass, square * row.weight

    abreast(one, pack_of(island.rows, batch), pack_of(island.errors, 1 + batch), *_bodies(island, batch))


def _relax_batch(k: int, _: int, island: Island, first: int, how: Relaxation) -> None:
    _relax_lanes(island, first + k, how)


@formula
def _add_errors(island: Island, batch: int, first: bool) -> None:
    def one(sums: Errors, errors: Errors) -> None:
        sums.energy = where(first, 0.0, sums.energy) + errors.energy
        sums.square = where(first, 0.0, sums.square) + errors.square

    abreast(one, pack_of(island.errors, 0), pack_of(island.errors, 1 + batch))


@formula
def _over_lanes(island: Island) -> tuple[float, float]:
    sums = [0.0, 0.0]
    for at in range(2 * WIDTH):
        sums[at // WIDTH] += island.errors.pointer.load(at, float)
    return sums[0], sums[1]


def relax_all(island: Island, batched: int, backward: bool, how: Relaxation) -> tuple[float, float]:
    """`relax` for so many batches, colour by colour. Returns the sums of their `Errors`."""
    for turn in range(COLOURS):
        colour = COLOURS - 1 - turn if backward else turn
        first = island.colours[colour - 1].end // WIDTH if colour else 0
        parallel_for(
            island.team, island.colours[colour].end // WIDTH - first, BATCHES, _relax_batch, (island, first, how)
        )
    for turn in range(batched):
        _add_errors(island, batched - 1 - turn if backward else turn, turn == 0)
    return _over_lanes(island)
