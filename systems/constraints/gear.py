"""The gear: w₁q₁ + w₂q₂ stays at its `rest`, with q the travels of its two halves and w their weights.

Each half gives its own two bodies opposite impulses, w times one λ, so momentum and L are kept. The matrix has one row
for both: the last of the half that leads.
"""

from polhode.engine.internal import linkage, where
from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.body import SolverBody
from polhode.systems.constraints.joint_rows import JointConstraint, Six, is_geared, only, put, travel_row

_ROUNDING = 1e-15  # of a travel, and of the position that it is worked out from


@formula
def folded(joint: JointConstraint, rows: Six) -> Six:
    """A joint's six rows as the matrix has them."""
    own = joint.weight * where(linkage.turns(joint), rows[5], rows[2])
    return (*rows[:5], where(is_geared(joint), own, rows[5]))


@formula
def fold(lead: JointConstraint, mate: JointConstraint) -> None:
    """Before a solve: from the two halves' changes of rate, the gear's."""
    change = lead.weight * lead.step[travel_row(lead)] + mate.weight * mate.step[travel_row(mate)]
    put(lead.step, only(5, change))


@formula
def unfold(lead: JointConstraint, mate: JointConstraint) -> None:
    """After it: from the gear's impulse, each half's."""
    impulse = lead.step[5]
    for half in (lead, mate):
        put(half.step, only(travel_row(half), half.weight * impulse))


@formula
def gap(lead: JointConstraint, mate: JointConstraint, travel: float, mates_travel: float) -> float:
    return lead.weight * travel + mate.weight * mates_travel - lead.rest


@formula
def unit_of(half: JointConstraint) -> float:
    """What it adds to a gap when it moves by a radian, or by its size."""
    return abs(half.weight) * where(linkage.turns(half), 1.0, half.size)


@formula
def rounding_of(half: JointConstraint, body: SolverBody) -> float:
    return _ROUNDING * abs(half.weight) * (abs(half.travel) + where(linkage.turns(half), 0.0, abs(body.position)))
