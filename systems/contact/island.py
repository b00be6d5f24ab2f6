"""What the steps of contact work on: an island's bodies and contacts, in one thread's own memory."""

from typing import Any, NamedTuple

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import CONTACT_SLOT, MAX_CONTACTS
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import OPENING, ActiveBody, accept, begin_kick, is_dragged
from polhode.systems.constraints.response import dot
from polhode.systems.contact import ties
from polhode.systems.contact.ground import Candidate, Floor, Touch, remembered
from polhode.systems.contact.solver import Contact, across, apply, measure, relative
from polhode.systems.contact.surface import FIRST
from polhode.systems.runtime.tile import Group, Items
from polhode.systems.solver.mechanism import Mechanism


class Island(NamedTuple):
    size: int
    bodies: Items[ActiveBody]
    touches: Items[Touch]
    found: Items[Candidate]
    colliders: Group[Collider]
    floor: Floor
    dt: float
    joints: Mechanism | None


@formula
def read(memory: Any, at: int) -> tuple[Vector, Bivector]:
    return Vector(*(memory[at + k] for k in range(3))), Bivector.from_dual(
        Vector(*(memory[at + 3 + k] for k in range(3)))
    )


@formula
def _write(memory: Any, at: int, number: float, push: Vector, twist: Bivector) -> None:
    for k, value in enumerate((number + 1.0, push.x, push.y, push.z, twist.e23, twist.e31, twist.e12)):
        memory[at + k] = value


@formula
def first_feature(island: Island, body: ActiveBody) -> float:
    return island.floor.surfaces.shapes[body.shape, FIRST]


@formula
def allowed(touch: Contact, push: Vector, twist: Bivector) -> tuple[Vector, Bivector]:
    """Remembered impulses, less the kinds that this contact cannot give: its settings may have changed."""
    spin = dot(twist, Bivector.from_dual(touch.normal)) * Bivector.from_dual(touch.normal)
    rubs, resists = 1.0 * (touch.friction > 0.0), 1.0 * ((touch.rolling > 0.0) & (touch.tilting > 0.0))
    return push - (1.0 - rubs) * across(touch.normal, push), rubs * spin + resists * (twist - spin)


@routine
def ready(island: Island, c: int, share: float) -> None:
    """Ready a contact for the solver, with this `share` of the impulses that it last gave in a tick."""
    touch = island.touches[c]
    touch.push, touch.bias, touch.twist, touch.spin_bias = Vector(), Vector(), Bivector(), Bivector()
    measure(island.bodies, touch)
    body = island.bodies[touch.first]
    collider = island.colliders[body.place]
    at = remembered(collider, touch.feature - int(first_feature(island, body)))
    if at >= 0 and share > 0.0:
        push, twist = allowed(touch, *read(collider.memory, at))
        apply(island.bodies, touch, share * push, share * twist)


@routine
def begin(island: Island, count: int, span: float, kick: int) -> None:
    """Begin a kick of `span` seconds. In a substep's, the contacts start from the forces that they last gave."""
    dragged = is_dragged(kick)
    for k in range(island.size):
        begin_kick(island.bodies[k], span, dragged, True)
    ties.tie(island.joints, span, kick)
    for c in range(count):
        ready(island, c, dragged * span / island.dt)


@routine
def end(island: Island, count: int, span: float, kick: int) -> None:
    """End a kick, and enter the work that its contact impulses did.

    That is taken at the mean of each contact's relative motion before and after. For the opening kick of a
    substep, "after" is the mean over it. So a contact that neither slips nor lands
    does no work, and any energy that the scheme gains or loses there shows as drift.
    """
    tied = ties.are_there(island.joints)
    for c in range(count):
        touch = island.touches[c]
        body, (velocity, spin) = island.bodies[touch.first], relative(island.bodies, touch)
        if kick == OPENING:
            velocity = across(touch.normal, velocity) + (touch.next_gap - touch.gap) / (2.0 * span) * touch.normal
        body.dissipated -= 0.5 * ((touch.push | (touch.start + velocity)) + dot(touch.twist, touch.start_spin + spin))
        touch.start, touch.start_spin = velocity, spin
        tally(body, touch.push, touch.normal, touch.first_arm)
        if tied:
            body.angular_impulse += ((body.position + touch.first_arm) ^ touch.push) + touch.twist
    ties.untie(island.joints, span, kick)
    for k in range(island.size):
        accept(island.bodies[k], span, is_dragged(kick), tied, True)


@formula
def tally(body: ActiveBody, push: Vector, normal: Vector, arm: Vector) -> None:
    body.push += push
    body.pressed += push | normal
    body.pressed_at += (push | normal) * arm


@routine
def remember(island: Island, count: int, span: float) -> None:
    """Keep the contacts that push, with the impulses that they would give in a whole tick."""
    for k in range(island.size):
        island.bodies[k].touching = 0
        forget(island.colliders[island.bodies[k].place])
    for c in range(count):
        touch = island.touches[c]
        body, scale = island.bodies[touch.first], island.dt / span
        if touch.push | touch.normal > 0.0:
            memory, number = island.colliders[body.place].memory, touch.feature - first_feature(island, body)
            _write(memory, body.touching * CONTACT_SLOT, number, scale * touch.push, scale * touch.twist)
            body.touching += 1


def forget(collider: Collider) -> None:
    for at in range(MAX_CONTACTS * CONTACT_SLOT):
        collider.memory[at] = 0.0
