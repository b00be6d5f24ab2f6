"""Lets a contact on a light link push on the heaviest body that is welded to it, its *carrier*, for the length of a
solve.

The weld passes the push on in any case, so the solution is the same. But a sweep sees only the bodies that a contact
has, and would take a foot of 0.1 g for all that stands on it.
"""

from polhode.engine import Bivector, Vector
from polhode.engine.internal import linkage
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import apply_impulse
from polhode.systems.constraints.contact import ContactConstraint, relative_velocity
from polhode.systems.solver.island.records import Island
from polhode.systems.solver.joints.mechanism import Mechanism


def find(m: Mechanism) -> bool:
    """Set each body's `carrier`. Returns whether any is another body. A tree's joints run from its leaves inward, so
    one pass each way reaches all that is welded together.
    """
    found = False
    for turn in range(2 * m.joint_count):
        joint = m.joints[min(turn, 2 * m.joint_count - 1 - turn)]
        a, b = m.bodies[joint.first], m.bodies[joint.second]
        if joint.kind == linkage.WELD and joint.rigid > 0.0 and a.inverse_mass * b.inverse_mass > 0.0:
            ours, theirs = joint.first + a.carrier, joint.second + b.carrier
            lead = m.bodies[ours].mass - m.bodies[theirs].mass
            heavier = ours if lead > 0.0 or (lead == 0.0 and ours < theirs) else theirs
            a.carrier, b.carrier = heavier - joint.first, heavier - joint.second
            found |= joint.first != joint.second
    return found


@formula
def _give(island: Island, contact: ContactConstraint, linear: Vector, angular: Bivector) -> None:
    apply_impulse(island.bodies[contact.first], contact.arm, linear, angular)
    apply_impulse(island.bodies[contact.second], contact.other_arm, -linear, -angular)


@routine
def _reseat(island: Island, contact: ContactConstraint, first: int, second: int) -> None:
    """Give it other bodies, at the same point. Its impulses go along."""
    angular = contact.angular_impulse if contact.twists else Bivector()
    for sign in (-1.0, 1.0):
        _give(island, contact, sign * contact.impulse, sign * angular)
        contact.arm += island.bodies[contact.first].position - island.bodies[first].position
        contact.other_arm += island.bodies[contact.second].position - island.bodies[second].position
        contact.first, contact.second = first, second


def _carriers(island: Island, contact: ContactConstraint) -> tuple[int, int]:
    """Two bodies that have the same one keep their contact."""
    first = contact.first + island.bodies[contact.first].carrier
    second = contact.second + island.bodies[contact.second].carrier
    return (first, second) if first != second else (contact.first, contact.second)


def are_needed(island: Island, count: int) -> bool:
    needed = False
    for c in range(count if island.state.welded else 0):
        contact = island.contacts[c]
        needed |= island.bodies[contact.first].carrier != 0 or island.bodies[contact.second].carrier != 0
    return needed


@routine
def take_over(island: Island, count: int) -> None:
    """Call it when the joints hold. A weld's bias lets its two bodies differ at the point, and the contact's allows for
    it.
    """
    for c in range(count):
        contact = island.contacts[c]
        first, second = _carriers(island, contact)
        a, b, own_a, own_b = (
            island.bodies[first],
            island.bodies[second],
            island.bodies[contact.first],
            island.bodies[contact.second],
        )
        carried = (
            relative_velocity(contact, a, b)
            + (own_a.position - a.position | a.spin)
            - (own_b.position - b.position | b.spin)
        )
        contact.own_bias = contact.bias
        contact.bias += relative_velocity(contact, own_a, own_b) - carried
    for c in range(count):
        contact = island.contacts[c]
        first, second = _carriers(island, contact)
        if first != contact.first or second != contact.second:
            _reseat(island, contact, first, second)


@routine
def hand_back(island: Island, count: int) -> None:
    """The joints must then be solved, which gives the welds their true impulses."""
    for c in range(count):
        contact = island.contacts[c]
        pair, contact.bias = island.pairs[contact.pair], contact.own_bias
        if pair.first != contact.first or pair.second != contact.second:
            _reseat(island, contact, pair.first, pair.second)
