"""The second half of a tick's contact: friction and impact laws on the final velocities."""

from polhode.engine.algebra.triples import add, add_scaled, dot, scale, sub, unrotate
from polhode.engine.checks import Array
from polhode.engine.storage import layout
from polhode.engine.storage.layout import CONTACT_SLOT, CONTACTS, MAX_CONTACTS, POSITION, ROTOR, TALLY
from polhode.systems.kernels.contact import impulses, surface
from polhode.systems.kernels.contact.books import commit, settle_books, work_of_friction
from polhode.systems.kernels.contact.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST
from polhode.systems.kernels.contact.setup import Scenery, guess, load_contact, load_mover, own_rotor, remember
from polhode.systems.kernels.jit import routine
from polhode.systems.kernels.rows import read, write
from polhode.systems.kernels.tile import ZERO, get, get3, get4, has, put, put3


@routine
def _release_body(t: Array, i: int, dt: float, scenery: Scenery) -> None:
    normal, contacts, movers = read(scenery.plane, 0, 0), scenery.contacts, scenery.movers
    shape = int(get(t, layout.COLLIDER_SHAPE, i))
    first, last = int(scenery.shapes[shape, 0]), int(scenery.shapes[shape, 1])
    down = unrotate(own_rotor(t, i, get4(t, ROTOR, i)), scale(-1.0, normal))
    load_mover(t, i, movers)
    count = 0
    while count < MAX_CONTACTS and 0.0 < get(t, CONTACTS + count * CONTACT_SLOT, i) <= last - first:
        row = CONTACTS + count * CONTACT_SLOT
        load_contact(t, i, scenery, count, surface.lowest(scenery.features, first + int(get(t, row, i)) - 1, down))
        write(contacts, count, impulses.BIAS, scale(-get(t, layout.REBOUND + count, i), normal))
        # The law binds the whole tick's impulse, so this half may take back a push that only mended the gap.
        write(contacts, count, PUSH, get3(t, row + 1, i))
        write(contacts, count, TWIST, get3(t, row + 4, i))
        guess(scenery, count, get3(t, row + 1, i), get3(t, row + 4, i))
        count += 1
    impulses.measure(movers, contacts, count)
    impulses.solve(movers, contacts, count)
    total, moment, pressed = ZERO, ZERO, 0.0
    for c in range(count):
        row, push, twist, arm = (
            CONTACTS + c * CONTACT_SLOT,
            read(contacts, c, PUSH),
            read(contacts, c, TWIST),
            read(contacts, c, FIRST_ARM),
        )
        late = work_of_friction(
            normal,
            sub(push, get3(t, row + 1, i)),
            sub(twist, get3(t, row + 4, i)),
            arm,
            read(movers, 0, LINEAR),
            read(movers, 0, ANGULAR),
        )
        put(t, TALLY + 1, i, get(t, TALLY + 1, i) + late)
        remember(t, i, c, get(t, row, i) - 1.0, push, twist)
        total, moment, pressed = (
            add(total, push),
            add_scaled(moment, dot(push, normal), arm),
            pressed + dot(push, normal),
        )
    if pressed > 0.0:
        put3(t, layout.CONTACT_FORCE, i, scale(1.0 / dt, total))
        put3(t, layout.CONTACT_POINT, i, add_scaled(get3(t, POSITION, i), 1.0 / pressed, moment))
    commit(t, i, movers, False)
    settle_books(t, i)


@routine
def release(t: Array, n: int, dt: float, scenery: Scenery) -> None:
    for i in range(n):
        if has(t, i, layout.COLLIDING) and get(t, CONTACTS, i) > 0.0:
            _release_body(t, i, dt, scenery)
