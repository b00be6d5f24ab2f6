"""A kick of several bodies and mechanisms: before its solve, and after.

In a world with no joints, `joints` is None, and none of the code for them is compiled.
"""

from polhode.systems.compiler.marks import routine
from polhode.systems.constraints.body import begin_kick, end_kick
from polhode.systems.runtime.tile import Items
from polhode.systems.solver.island.records import Index, Island, note_motion
from polhode.systems.solver.joints import joint_kicks, joint_solver
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth


@routine
def begin(island: Island, joints: Mechanisms | None, bodies: Items[Index], size: int, span: float, kick: int) -> None:
    """Let the loads act for `span` seconds on the bodies that are listed."""
    for k in range(size):
        body = island.bodies[bodies[k].value]
        if body.inverse_mass > 0.0 or body.owned:
            begin_kick(body, span, kick)
    if joints is not None:
        for k in range(count_of(joints)):
            joint_kicks.begin_joints(nth(joints, k), span, kick)


@routine
def end(island: Island, joints: Mechanisms | None, bodies: Items[Index], size: int, span: float, kick: int) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            joint_kicks.end_joints(nth(joints, k), span, kick)
    for k in range(size):
        body = island.bodies[bodies[k].value]
        if body.inverse_mass > 0.0:
            end_kick(body, span, kick)
            note_motion(body)


def solve_joints(joints: Mechanisms | None) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            joint_solver.solve_velocities(nth(joints, k))
