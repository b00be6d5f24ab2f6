"""The second half of a tick's contact: friction and impact laws on the final velocities."""

from polhode.engine import Collider
from polhode.engine.internal import CONTACT_SLOT, MAX_CONTACTS, Ledger, add, add_scaled, dot, scale, sub, unrotate
from polhode.systems.compiler.marks import routine
from polhode.systems.compiler.rows import read, write
from polhode.systems.ground import impulses, surface
from polhode.systems.ground.books import commit, settle_books, work_of_friction
from polhode.systems.ground.impulses import ANGULAR, FIRST_ARM, LINEAR, PUSH, TWIST
from polhode.systems.ground.setup import Scenery, guess, load_contact, load_mover, own_rotor, remember
from polhode.systems.ground.touch import ZERO, Touch, Work, get3, parts, shape_number, vector
from polhode.systems.loads.kick import Kick
from polhode.systems.runtime.stage import stage_with
from polhode.systems.runtime.tile import Lane


@routine
def _release_body(t: Touch, dt: float, scenery: Scenery) -> None:
    normal, contacts, movers = read(scenery.plane, 0, 0), scenery.contacts, scenery.movers
    shape = shape_number(t.collider)
    first, last = int(scenery.shapes[shape, 0]), int(scenery.shapes[shape, 1])
    down = unrotate(own_rotor(t, parts(t.body.rotor)), scale(-1.0, normal))
    load_mover(t, movers)
    count = 0
    while count < MAX_CONTACTS and 0.0 < t.collider.memory[count * CONTACT_SLOT] <= last - first:
        row = count * CONTACT_SLOT
        load_contact(t, scenery, count, surface.lowest(scenery.features, first + int(t.collider.memory[row]) - 1, down))
        write(contacts, count, impulses.BIAS, scale(-t.work.rebound[count], normal))
        # The law binds the whole tick's impulse, so this half may take back a push that only mended the gap.
        write(contacts, count, PUSH, get3(t.collider.memory, row + 1))
        write(contacts, count, TWIST, get3(t.collider.memory, row + 4))
        guess(scenery, count, get3(t.collider.memory, row + 1), get3(t.collider.memory, row + 4))
        count += 1
    impulses.measure(movers, contacts, count)
    impulses.solve(movers, contacts, count)
    total, moment, pressed = ZERO, ZERO, 0.0
    for c in range(count):
        row, push, twist, arm = (
            c * CONTACT_SLOT,
            read(contacts, c, PUSH),
            read(contacts, c, TWIST),
            read(contacts, c, FIRST_ARM),
        )
        late = work_of_friction(
            normal,
            sub(push, get3(t.collider.memory, row + 1)),
            sub(twist, get3(t.collider.memory, row + 4)),
            arm,
            read(movers, 0, LINEAR),
            read(movers, 0, ANGULAR),
        )
        t.work.tally[1] = t.work.tally[1] + late
        remember(t, c, t.collider.memory[row] - 1.0, push, twist)
        total, moment, pressed = (
            add(total, push),
            add_scaled(moment, dot(push, normal), arm),
            pressed + dot(push, normal),
        )
    if pressed > 0.0:
        t.collider.last_force = vector(scale(1.0 / dt, total))
        t.collider.last_point = vector(add_scaled(parts(t.body.position), 1.0 / pressed, moment))
    commit(t, movers, False)
    settle_books(t)


@stage_with(cost=1, own_axes=True)
def release(
    body: Lane, ledger: Ledger, last: Kick, collider: Collider, work: Work, dt: float, scenery: Scenery
) -> None:
    if collider.memory[0] > 0.0:
        _release_body(Touch(body, ledger, last, collider, work), dt, scenery)
