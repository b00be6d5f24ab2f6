"""The end of an island's tick. It was made under the loads of its start; by the trapezoid rule, their change acts for
half of it, and the contacts' impulses change to match.
"""

import math
from typing import Any

from polhode.engine import Bivector, Vector
from polhode.systems.collision.narrow_phase import normal_of
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import CHANGE, SolverBody, angular_response, enter, take_change
from polhode.systems.constraints.contact import allowed_force, allowed_torque, apply, measure, relative_velocity
from polhode.systems.solver.contact import contact_solver, prepare
from polhode.systems.solver.impacts import motion
from polhode.systems.solver.island import accuracy, balance, island_transfer, kicks
from polhode.systems.solver.island.island_transfer import Columns, has_collider
from polhode.systems.solver.island.records import Island, point_of
from polhode.systems.solver.joints.mechanism import Mechanisms


@formula
def _field_at(body: SolverBody, arm: Vector) -> Vector:
    """The acceleration of a point by the loads that have a potential."""
    return body.inverse_mass * body.field_force + (arm | angular_response(body, body.field_torque))


def _rebound(island: Island, p: int) -> None:
    """Part of the change acted before this pair bounced, and must bounce too. Without that, a ball on a spring would
    gain energy at every bounce. It is only that of loads with a potential: the bounce itself changes a damping.
    """
    pair, contact = island.pairs[p], island.contacts[0]
    first, second, manifold = island.bodies[pair.first], island.bodies[pair.second], island.world.manifolds[pair.index]
    a, b, lowest, least = motion.present(first), motion.present(second), -1, math.inf
    prepare.update_manifold(island, pair, a, b, island.dt * prepare.closing_speed(a, b), False)
    n = normal_of(manifold, a.rotor, b.rotor)
    for each in range(manifold.count):
        gap = prepare.measure(island, pair, point_of(island, pair, each), a, b, n)[0]
        lowest, least = (each, gap) if gap < least else (lowest, least)
    if lowest >= 0:
        prepare.make(island, 0, p, lowest, a, b)
        measure(contact, first, second, contact.tolerance)
        gained = 0.5 * island.dt * (_field_at(first, contact.arm) - _field_at(second, contact.other_arm) | n)
        apply(contact, first, second, -manifold.rebound * gained / contact.inverse_mass * n, Bivector())
        balance.record(island, contact)


def _make_constraints(island: Island) -> int:
    """Those that bear a load. Each counts what it gave in the last half of the tick, and may take that back."""
    count = 0
    for p in range(island.state.pair_count):
        pair = island.pairs[p]
        manifold = island.world.manifolds[pair.index]
        a, b = motion.present(island.bodies[pair.first]), motion.present(island.bodies[pair.second])
        start = count
        if manifold.touching and pair.rod:
            prepare.update_manifold(island, pair, a, b, 0.0, False)
        for each in range(manifold.count):
            point, contact = point_of(island, pair, each), island.contacts[count]
            if point.load > 0.0:
                prepare.make(island, count, p, each, a, b)
                _, touching, slow = prepare.thresholds(pair, point, prepare.resting_speed(pair, a, b))
                if contact.gap <= touching and abs(contact.start | contact.normal) <= slow:
                    force, torque = (
                        allowed_force(contact, point.load, point.force),
                        allowed_torque(contact, point.torque),
                    )
                    contact.impulse = contact.opening = 0.5 * island.dt * force
                    contact.angular_impulse = contact.opening_angular = 0.5 * island.dt * torque
                    contact.lands, count = False, count + 1
        pair.held, pair.loaded, pair.closed, pair.quiet = count - start, count > start, False, True
    return count


@routine
def correct(island: Island, joints: Mechanisms | None, joint_world: Any, columns: Columns) -> None:
    """The bodies of mechanisms have had the change already, through their joints, so it only remains to stop them."""
    size, half, changed = island.state.size, 0.5 * island.dt, False
    for k in range(size):
        body = island.bodies[k]
        changed |= body.owned and take_change(body, columns.early[body.place])
        if body.mechanism >= 0:
            body.force = body.field_force = Vector()
            body.torque = body.field_torque = body.wheel_torque = Bivector()
    if not changed:
        return
    accuracy.assess(island, joints)
    island_transfer.mix_materials(island, columns.colliders)
    kicks.begin(island, joints, island.everyone, size, half, CHANGE)
    for p in range(island.state.pair_count):
        island.pairs[p].followed = True
        if island.world.manifolds[island.pairs[p].index].rebound > 0.0:
            _rebound(island, p)
    count, most = _make_constraints(island), island.settings.max_iterations
    task = contact_solver.Task(island.everyone, size, count, accuracy.sweeps_owed(island), most, False, 1.0, False)
    contact_solver.judge(island, count, contact_solver.solve(island, joints, task)[1], 0.0)
    for c in range(count):
        contact = island.contacts[c]
        a, b = island.bodies[contact.first], island.bodies[contact.second]
        contact.impulse = contact.impulse - contact.opening
        contact.angular_impulse = contact.angular_impulse - contact.opening_angular
        balance.end_half_kick(island, contact, relative_velocity(contact, a, b), a.spin - b.spin)
    kicks.end(island, joints, island.everyone, size, half, CHANGE)
    island_transfer.give_back_joints(joints, joint_world, columns, False)
    for k in range(size):
        body = island.bodies[k]
        if body.owned:
            columns.lanes[body.place].omega, columns.lanes[body.place].velocity = body.omega, body.motion
            if has_collider(columns.colliders[body.place]):
                columns.colliders[body.place].last_force += body.contact_impulse / island.dt
            if body.mechanism < 0:
                enter(body, columns.ledgers[body.place])
