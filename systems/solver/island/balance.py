"""Enters what a contact's impulse did: in the ledger, in its manifold's report, and in its bodies' contact forces.

`dissipated` has only what the law takes: friction's work over real slip, and the loss that restitution prescribes.
Whatever else the solver loses or makes is in no entry, so it shows as drift.
"""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import Manifold
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import SolverBody, velocity_at
from polhode.systems.constraints.contact import ContactConstraint, across, has_yielded
from polhode.systems.runtime.arithmetic import dot, either
from polhode.systems.solver.impacts.motion import lag
from polhode.systems.solver.island.records import Island, restitution_of


@formula
def _report(manifold: Manifold, contact: ContactConstraint, a: SolverBody, b: SolverBody) -> None:
    impulse, normal = contact.impulse, contact.impulse | contact.normal
    manifold.impulse, manifold.normal_impulse = manifold.impulse + impulse, manifold.normal_impulse + normal
    manifold.yielded |= has_yielded(contact)
    manifold.point += normal * (a.position + contact.arm)
    manifold.facing += normal * contact.normal
    manifold.arm += normal * contact.arm
    manifold.moment += (contact.arm ^ impulse) + either(contact.twists, contact.angular_impulse, Bivector())
    for body, arm, given in ((a, contact.arm, impulse), (b, contact.other_arm, -impulse)):
        body.contact_impulse, body.normal_impulse = body.contact_impulse + given, body.normal_impulse + normal
        body.pressure += normal * arm


@formula
def _enter_outside(contact: ContactConstraint, a: SolverBody, b: SolverBody, angular: Bivector) -> None:
    a.work += (contact.impulse | velocity_at(b, contact.other_arm)) + dot(angular, b.spin)
    a.angular_impulse += ((a.position - lag(a) + contact.arm) ^ contact.impulse) + angular


@formula
def book(a: SolverBody, b: SolverBody, loss: float) -> None:
    a.dissipated, a.lost, b.lost = a.dissipated + loss, a.lost + loss, b.lost + loss


def record(island: Island, contact: ContactConstraint) -> None:
    """Only what comes from outside enters the ledger as work or angular impulse."""
    a, b = island.bodies[contact.first], island.bodies[contact.second]
    _report(island.world.manifolds[island.pairs[contact.pair].index], contact, a, b)
    if b.inverse_mass == 0.0:
        _enter_outside(contact, a, b, contact.angular_impulse if contact.twists else Bivector())


def work_of(contact: ContactConstraint, velocity: Vector, spin: Bivector) -> tuple[float, float]:
    """That of the normal impulse and that of friction, at the mean of the relative motion before and this after."""
    mean, n = 0.5 * (contact.start + velocity), contact.normal
    friction = across(n, contact.impulse) | mean if contact.friction > 0.0 else 0.0
    if contact.twists:
        friction += 0.5 * dot(contact.angular_impulse, contact.start_spin + spin)
    return (contact.impulse | n) * (mean | n), friction


def end_half_kick(island: Island, contact: ContactConstraint, velocity: Vector, spin: Bivector) -> None:
    """Enter one half kick's impulse, which left this relative motion. A landing loses 1 − e² of what it stops."""
    if contact.impulse | contact.impulse > 0.0:
        (normal, friction), e = work_of(contact, velocity, spin), restitution_of(island.pairs[contact.pair])
        loss = -friction - ((1.0 - e * e) * normal if contact.lands else 0.0)
        book(island.bodies[contact.first], island.bodies[contact.second], loss)
        record(island, contact)
    contact.start = velocity
    if contact.twists:
        contact.start_spin = spin


def drop_gains(island: Island) -> None:
    """No law of contact gives energy. If an island's tick has, that is error, which must not be booked as a loss."""
    total = 0.0
    for k in range(island.state.size):
        total += island.bodies[k].dissipated
    for k in range(island.state.size if total < 0.0 else 0):
        island.bodies[k].dissipated = 0.0
