"""Copies an island from the tiles into a thread's own memory, and back."""

from typing import Any, NamedTuple

import numpy as np

from polhode.engine import Bivector, Collider, Vector
from polhode.engine.internal import Ledger, where
from polhode.systems.collision.curves import is_cornered, is_curved
from polhode.systems.collision.rods import is_rod
from polhode.systems.collision.world import KINEMATIC_KEY, STATIC_KEY, Proxy
from polhode.systems.compiler.marks import formula, routine
from polhode.systems.constraints.body import SolverBody, enter, hand_over, take_up
from polhode.systems.constraints.contact import PATCH_TO_RADIUS
from polhode.systems.loads.held import Engagement, Loads
from polhode.systems.runtime.arithmetic import larger, smaller
from polhode.systems.runtime.tile import Group, Items, Lane
from polhode.systems.solver.contact import carriers
from polhode.systems.solver.island import settings, stall
from polhode.systems.solver.island.island_builder import IslandRange, Islands
from polhode.systems.solver.island.records import Index, Island, IslandPair, note_motion
from polhode.systems.solver.joints import joint_rate, joint_transfer
from polhode.systems.solver.joints.joint_transfer import Tiles
from polhode.systems.solver.joints.mechanism import Mechanisms, count_of, nth


class Columns(NamedTuple):
    lanes: Group[Lane]
    ledgers: Group[Ledger]
    colliders: Group[Collider]
    engagements: Group[Engagement]
    early: Group[Loads]
    loads: Group[Loads]  # the early ones again, or the late
    pivots: Any  # None in a world with no joints
    first: int  # the place of the group's first body, in the order in which bodies are dealt to tiles


class Material(NamedTuple):
    friction: float
    restitution: float
    patch_radius: float
    rolling_resistance: float


@formula
def tiles_of(columns: Columns) -> Tiles:
    return Tiles(columns.lanes, columns.ledgers, columns.pivots, columns.engagements)


@formula
def has_collider(collider: Any) -> bool:
    return collider.present


@formula
def _seat(body: SolverBody, proxy: Proxy, number: int, mechanism: int, owned: bool) -> None:
    body.proxy, body.place, body.size, body.swing = number, proxy.slot, proxy.size, proxy.swing
    body.mechanism, body.owned, body.first_pair, body.substep_rate = mechanism, owned, -1, 0.0
    note_motion(body)
    body.velocity = body.first_velocity = body.motion
    body.spin = body.first_spin = body.start_spin
    body.next_rotor, body.next_omega = body.rotor, body.omega
    body.driven = (body.inverse_mass == 0.0) & (abs(body.motion) + abs(body.omega) > 0.0)
    body.anchored = body.struck = body.listed = False
    body.carrier = 0
    body.time = body.lost = body.normal_impulse = 0.0
    body.contact_impulse = body.pressure = body.acceleration = Vector()
    body.carried = body.angular_acceleration = Bivector()


@routine
def _fetch_body(island: Island, columns: Columns, seats: Items[Index], k: int) -> None:
    at, proxy = island.state.size, island.world.proxies[k]
    body = island.bodies[at]
    if proxy.key >= KINEMATIC_KEY:
        island.bodies.clear(at)
    if proxy.slot < 0:
        joint_transfer.make_fixed(body)
        body.position, body.rotor = proxy.position, proxy.rotor
    else:
        take_up(body, columns.lanes[proxy.slot], columns.loads[proxy.slot])
        wheels = columns.engagements[proxy.slot].wheel_momentum + 0.5 * island.dt * body.wheel_torque
        body.wheels = wheels if proxy.key < KINEMATIC_KEY else Bivector()
    _seat(body, proxy, k, -1, proxy.key < KINEMATIC_KEY)
    body.kicked = body.omega
    seats[k].value = island.state.size = at + 1


def _fetch_mechanism(
    island: Island, joints: Any, joint_world: Any, islands: Islands, columns: Columns, seats: Items[Index], number: int
) -> None:
    state, entry = island.state, count_of(joints)
    joints.entries[entry].number, joints.entries[entry].base, joints.entries[0].count = number, state.size, entry + 1
    m, anchored, driven = nth(joints, entry), False, False
    island.bodies.clear(state.size + m.size)
    joint_transfer.fetch(m, joint_world, tiles_of(columns), columns.loads)
    for each in range(m.size):
        body, k = m.bodies[each], islands.proxy_of[columns.first + joint_transfer.place_of_body(m, each)]
        _seat(body, island.world.proxies[k], k, entry, True)
        seats[k].value = state.size + each + 1
        anchored = anchored | (body.inverse_mass == 0.0)
        driven = driven | body.driven
    for j in range(m.joint_count):
        anchored |= m.joints[j].second == m.size
    for each in range(m.size):
        m.bodies[each].anchored, m.bodies[each].driven = anchored, driven
    fixed = m.bodies[m.size]
    state.welded |= carriers.find(m)
    fixed.proxy, fixed.place, fixed.mechanism, fixed.first_pair = m.bodies[0].proxy, -1, -1, -1
    state.size, state.anchored = state.size + m.size + 1, state.anchored | anchored


@routine
def fetch(
    island: Island,
    joints: Mechanisms | None,
    joint_world: Any,
    islands: Islands,
    run: IslandRange,
    columns: Columns,
    seats: Items[Index],
) -> None:
    """Its bodies, and which of them each pair is of."""
    state, world = island.state, island.world
    state.size, state.pair_count, state.anchored, state.welded = 0, 0, False, False
    if joints is not None:
        joints.entries[0].count = 0
    for at in range(run.first_member, run.first_member + run.size):
        k = islands.members[at]
        if world.proxies[k].mechanism < 0:
            _fetch_body(island, columns, seats, k)
        elif not seats[k].value:  # noqa: SIM102, since the compiler prunes the next test alone
            if joints is not None:
                _fetch_mechanism(island, joints, joint_world, islands, columns, seats, world.proxies[k].mechanism)
    state.supported = state.anchored
    for at in range(run.first_pair, run.first_pair + run.pair_count):
        pair, ends = island.pairs[state.pair_count], world.pairs[islands.pairs[at]]
        ours, theirs = world.parts[ends.part].proxy, world.parts[ends.other_part].proxy
        if columns.colliders[world.proxies[ours].slot].sensor:
            continue
        if not seats[theirs].value:
            _fetch_body(island, columns, seats, theirs)
            state.supported = True
        pair.index, pair.first, pair.second = islands.pairs[at], seats[ours].value - 1, seats[theirs].value - 1
        a, b = island.bodies[pair.first], island.bodies[pair.second]
        pair.next_of_first, pair.next_of_second, pair.listed = a.first_pair, b.first_pair, False
        a.first_pair = b.first_pair = state.pair_count
        state.pair_count += 1
    falling = Vector() if state.supported else island.bodies[0].inverse_mass * island.bodies[0].force
    for k in range(state.size):
        body = island.bodies[k]
        island.everyone[k].value, seats[body.proxy].value = k, 0
        body.pull = abs(body.inverse_mass * body.force - falling) if body.inverse_mass > 0.0 else 0.0


@formula
def _material(source: Collider | Proxy) -> Material:
    return Material(source.friction, source.restitution, source.patch_radius, source.rolling_resistance)


@formula
def _mix(island: Island, pair: IslandPair, ours: Material, theirs: Material) -> None:
    """An ideal rod can take no impulse off its axis, and no torque. Between two, only the normal passes through both
    axes, so they have no friction.
    """
    ends, dt, given = island.world.pairs[pair.index], island.dt, island.settings
    part, other_part = island.world.parts[ends.part], island.world.parts[ends.other_part]
    a, b = island.bodies[pair.first], island.bodies[pair.second]
    rod, other_rod = is_rod(part), is_rod(other_part) & (b.inverse_mass > 0.0)
    pair.size, pair.margin, pair.other_margin = smaller(part.reach, other_part.reach), part.margin, other_part.margin
    pair.curved, pair.rod = is_curved(part) | is_curved(other_part), rod | other_rod
    pair.collapsed = False
    pair.cornered = is_cornered(part) | is_cornered(other_part)
    pair.wobbles = is_cornered(part) | (is_cornered(other_part) & (b.inverse_mass > 0.0))
    pair.share = where(rod | (b.inverse_mass == 0.0), 0.0, where(other_rod, 1.0, 0.5))
    pair.friction = where(rod & other_rod, 0.0, np.sqrt(ours.friction * theirs.friction))
    pair.restitution = larger(ours.restitution, theirs.restitution)
    pair.patch = where(pair.rod, 0.0, PATCH_TO_RADIUS * larger(ours.patch_radius, theirs.patch_radius))
    pair.rolling = where(pair.rod, 0.0, larger(ours.rolling_resistance, theirs.rolling_resistance))
    pair.pull = pull = larger(a.pull, b.pull)
    pair.touching_gap = settings.touching_gap(pull, pair.size, dt)
    pair.resting_speed = settings.resting_speed(given, pair.restitution, pull, pair.size, dt)
    pair.least_load = settings.least_load(1.0 / larger(a.inverse_mass, b.inverse_mass), pull, pair.size, dt)
    pair.bearing_gap = settings.bearing_gap(pair.size)
    speed = abs(a.motion - b.motion) + a.sweep + b.sweep
    pair.slop = settings.slop(given, pair.size)
    pair.tolerance = settings.tolerance(given, pair.size, where(pair.precise, 0.0, speed), pull * dt)


@routine
def mix_materials(island: Island, colliders: Group[Collider]) -> None:
    """The ground has no material of its own."""
    state = island.state
    state.flat, state.twists = True, False
    for p in range(state.pair_count):
        pair = island.pairs[p]
        ours, other = _material(colliders[island.bodies[pair.first].place]), island.bodies[pair.second]
        proxy = island.world.proxies[other.proxy]
        fixed = _material(proxy) if proxy.key >= STATIC_KEY else ours
        _mix(island, pair, ours, _material(colliders[other.place]) if other.place >= 0 else fixed)
        state.flat &= not (pair.curved or pair.cornered)
        state.twists |= pair.patch + pair.rolling > 0.0


@routine
def set_bounds(island: Island, joints: Mechanisms | None) -> None:
    """Those of `stall.py`, if the island has a motor or a kinematic body that moves."""
    driven, jointed, motors = False, False, 0.0
    for k in range(island.state.size):
        driven, jointed = driven | island.bodies[k].driven, jointed | (island.bodies[k].mechanism >= 0)
    island.state.driven = driven
    if driven or jointed:
        heft = stall.heft_of(island.bodies, island.state.size)
        if joints is not None:
            for k in range(count_of(joints)):
                motors += stall.set_efforts(nth(joints, k), heft) if nth(joints, k).state.drives else 0.0
        island.state.yield_force, island.state.crushed_force = stall.yield_forces(heft, motors, island.dt)


def give_back_joints(joints: Mechanisms | None, joint_world: Any, columns: Columns, stepped: bool) -> None:
    if joints is not None:
        for k in range(count_of(joints)):
            m = nth(joints, k)
            if stepped:
                joint_rate.fade(m)
                joint_transfer.note_accelerations(m, tiles_of(columns), m.dt)
            joint_transfer.give_back(m, joint_world, tiles_of(columns))


@routine
def give_back(island: Island, joints: Mechanisms | None, joint_world: Any, columns: Columns) -> None:
    give_back_joints(joints, joint_world, columns, True)
    for k in range(island.state.size):
        body = island.bodies[k]
        if body.owned:
            hand_over(body, columns.lanes[body.place], columns.engagements[body.place])
            if body.mechanism < 0:
                enter(body, columns.ledgers[body.place])
