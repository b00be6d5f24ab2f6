"""Where contact meets the joints of an island. For a lone body `joints` is None, and none of this is compiled."""

from polhode.systems.compiler.marks import formula
from polhode.systems.constraints.joint import put
from polhode.systems.solver import joint_kicks as kicks
from polhode.systems.solver import joint_solver as solver
from polhode.systems.solver.mechanism import Joints, Mechanism, count_of, nth


def tie(joints: Joints | None, span: float, kick: int) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            kicks.tie(nth(joints, k), span, kick)


def untie(joints: Joints | None, span: float, kick: int) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            kicks.untie(m, span, kick)
            for j in range(m.joints):  # an impact goes on, with its expansion
                put(m.links[j].impulse, kicks.NOTHING)


def settle(joints: Joints | None) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            solver.settle(nth(joints, k))


def land(joints: Joints | None, span: float) -> bool:
    """Returns whether the joints close. One that will not, however short the span, has failed."""
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            culprit = solver.land(m, span)
            if culprit < 0:
                solver.keep_aim(m)
            elif span < 1e-5 * m.dt:
                m.notes.failed = culprit + 1
            elif not m.notes.failed:
                return False
    return True


def has_failed(joints: Joints | None) -> bool:
    failed = False
    if joints is not None:
        for k in range(count_of(joints)):
            failed |= nth(joints, k).notes.failed > 0
    return failed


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
def impatience(joints: Joints | None) -> float:
    """How fast the solver's tolerance widens. A light link under a heavy one changes little in each sweep."""
    return 2.0 if joints is None else 1.05
