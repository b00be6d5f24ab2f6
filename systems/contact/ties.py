"""Where contact meets the joints of an island. For a lone body `joints` is None, and none of this is compiled."""

from polhode.systems.compiler.marks import formula
from polhode.systems.joints import kicks, solver
from polhode.systems.joints.mechanism import Mechanism
from polhode.systems.joints.rows import put


def tie(joints: Mechanism | None, span: float, kick: int) -> None:
    if joints is not None:
        kicks.tie(joints, span, kick)


def untie(joints: Mechanism | None, span: float, kick: int) -> None:
    if joints is not None:
        kicks.untie(joints, span, kick)
        for j in range(joints.joints):  # an impact goes on, with its expansion
            put(joints.links[j].impulse, kicks.NOTHING)


def settle(joints: Mechanism | None) -> None:
    if joints is not None:
        solver.settle(joints)


def land(joints: Mechanism | None, span: float) -> bool:
    """Returns whether the joints close. One that will not, however short the span, has failed."""
    if joints is not None:
        culprit = solver.land(joints, span)
        if culprit < 0:
            solver.keep_aim(joints)
        elif span < 1e-5 * joints.dt:
            joints.notes.failed = culprit + 1
        return culprit < 0 or joints.notes.failed > 0
    return True


@formula
def has_failed(joints: Mechanism | None) -> bool:
    return joints is not None and joints.notes.failed > 0


@formula
def are_there(joints: Mechanism | None) -> bool:
    return joints is not None


def is_anchored(joints: Mechanism | None) -> bool:
    anchored = False
    if joints is not None:
        for j in range(joints.joints):
            anchored |= joints.links[j].second == joints.size
    return anchored


@formula
def impatience(joints: Mechanism | None) -> float:
    """How fast the solver's tolerance widens. A light link under a heavy one changes little in each sweep."""
    return 2.0 if joints is None else 1.05
