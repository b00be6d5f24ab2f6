import gc
import weakref
from dataclasses import dataclass

import esper
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from polhode.engine import (
    AngularState,
    Bivector,
    Box,
    Collider,
    Damping,
    Gravity,
    Ground,
    Moments,
    Particle,
    Pivot,
    RigidBody,
    Rotor,
    Spring,
    Torque,
    Vector,
    Visual,
    World,
)
from polhode.systems import physics
from support import E12, MOMENTS, OMEGA, X, Y, Z, close, tumbler

ROD = Moments(i23=1, i31=1, i12=0)


@dataclass
class Tag:
    names: list


class Call(esper.Processor):
    def __init__(self, function):
        self.function = function

    def process(self, world):
        self.function(world)


def test_components_become_views_and_keep_their_values_when_they_leave():
    world, state = World(systems=physics()), AngularState(OMEGA)
    entity = world.spawn(RigidBody(MOMENTS), state)
    other = world.spawn(RigidBody(MOMENTS), AngularState(E12))
    world.step(10)
    assert world.get(entity, AngularState) is state and state.omega != OMEGA
    last = state.omega
    world.despawn(entity)
    assert state.omega == last
    state.omega = 5 * E12
    assert world.body(other).omega == E12


def test_setting_between_ticks_equals_starting_there():
    world, fresh = tumbler(), World(systems=physics())
    world.step(7)
    body, changed, rotor = world.get(1, RigidBody), Moments(i23=3, i31=2, i12=2), Rotor.between(X, Y)
    body.moments, body.rotor, world.get(1, AngularState).omega = changed, rotor, 2 * OMEGA
    fresh.spawn(RigidBody(changed, rotor=rotor), AngularState(2 * OMEGA))
    world.step(50)
    fresh.step(50)
    assert body.rotor == fresh.body(1).rotor


def test_readings():
    world, rotor = World(), Rotor.between(X, Y)
    body = world.body(world.spawn(RigidBody(MOMENTS, 2, rotor=rotor, position=X, velocity=3 * Y), AngularState(OMEGA)))
    assert body.spin_momentum == Bivector(e23=1, e31=4, e12=7.5)
    assert close(body.omega_space, Bivector(e23=-2, e31=1, e12=3))
    assert close(body.angular_momentum(), Bivector(e23=-4, e31=1, e12=7.5))
    assert close(world.angular_momentum(about=-X), body.angular_momentum() + 12 * E12)
    assert body.kinetic_energy == world.energy().kinetic == 9 + 15.75 and world.momentum() == 6 * Y
    assert close(body.point_position(X), X + Y) and close(body.point_velocity(X), Vector(-3, 3, -2))


def test_worlds_live_beside_each_other_and_a_games_own():
    esper.switch_world("game")
    try:
        own = esper.create_entity(Tag(["hero"]))
        inner = tumbler()
        outer = tumbler(systems=[Call(lambda _: inner.step()), *physics()])
        outer.step(5)
        assert inner.digest() == outer.digest()
        assert esper.current_world == "game" and esper.get_component(Tag) == [(own, Tag(["hero"]))]
        assert not esper.get_component(RigidBody)
    finally:
        esper.switch_world("default")
        esper.delete_world("game")


def test_a_world_is_freed_even_if_a_processor_holds_it():
    holder, before = Call(lambda _: None), esper.list_worlds()
    holder.world = tumbler(systems=[holder, *physics()])
    holder.world.step()
    alive = weakref.ref(holder.world)
    del holder
    gc.collect()
    assert alive() is None and esper.list_worlds() == before


def test_plain_esper_calls_from_a_processor():
    def meddle(world):
        if world.tick == 0:
            esper.create_entity(RigidBody(MOMENTS), AngularState())
        elif world.tick == 1:
            esper.add_component(2, esper.remove_component(1, Torque))
        elif world.tick == 3:
            esper.delete_entity(1)

    world = tumbler(Torque(body=2.5 * E12), dt=0.1, systems=[Call(meddle), *physics()])
    world.step(4)
    assert world.bodies.entity.tolist() == [2] and close(world.body(2).omega, 0.3 * E12)
    with world.active():
        esper.clear_database()
    assert len(world.bodies) == 0


def test_processors_get_what_they_ask_for_once_a_tick():
    seen = []

    class Bare(esper.Processor):
        def process(self):
            seen.append(len(esper.get_component(RigidBody)))

    class Timed(esper.Processor):
        def process(self, dt):
            seen.append(dt)

    systems, plain = physics(order=4), tumbler(Damping(0.1), dt=0.01, order=4)
    world = tumbler(Damping(0.1), dt=0.01, systems=[*systems[:3], Bare(), *systems[3:]])
    with world.active():
        esper.add_processor(Timed())
    world.step(2)
    plain.step(2)
    assert seen == [1, 0.01] * 2 and world.digest() == plain.digest()


@given(st.lists(st.tuples(st.sampled_from("sbdtr"), st.integers(0, 100)), max_size=30))
def test_any_history_keeps_each_component_with_its_entity(actions):
    world, expected = World(), {}
    for serial, (action, pick) in enumerate(actions, 1):
        entity = sorted(expected)[pick % len(expected)] if expected else None
        if action == "s":
            expected[world.spawn(RigidBody(MOMENTS, serial))] = [serial, None]
        elif action == "b":
            ids = world.spawn_many(moments=MOMENTS, mass=[serial] * (pick % 20), components=[Damping(serial)])
            expected |= {each: [serial, serial] for each in ids}
        elif entity and action == "d":
            world.despawn(entity)
            del expected[entity]
        elif entity and action == "t":
            world.add(entity, Damping(serial))
            expected[entity][1] = serial
        elif entity and expected[entity][1]:
            assert world.remove(entity, Damping).coefficient == expected[entity][1]
            expected[entity][1] = None
    for each in (world, world.copy()):
        damping = {entity: component.coefficient for entity, component in each.find(Damping)}
        assert {e: [body.mass, damping.get(e)] for e, body in each.find(RigidBody)} == expected
    assert world.copy().digest() == world.digest()


def test_spawn_many_equals_spawn():
    one, many = World(systems=physics()), World(systems=physics())
    shared = [Gravity(), Pivot(0.1 * Z), Visual(Box(1, 2, 3))]
    for k in (1, 2):
        one.spawn(RigidBody(MOMENTS, position=k * X), AngularState(k * OMEGA), *shared)
    ids = many.spawn_many(
        moments=MOMENTS, omega=np.array([1, 2]) * OMEGA, position=[(1, 0, 0), (2, 0, 0)], components=[*shared, Tag([])]
    )
    one.step(20)
    many.step(20)
    assert ids == [1, 2] and one.digest() == many.digest()
    assert many.get(1, Tag).names is not many.get(2, Tag).names


def test_spawning_and_deleting_ask_esper_for_no_pass_over_the_bodies(monkeypatch):
    world = tumbler()
    monkeypatch.setattr(esper, "_get_component", None)
    world.despawn(world.spawn(RigidBody(MOMENTS)))
    with world.active():
        esper.delete_entity(1)
    world.step()
    assert len(world.bodies) == 0


def test_the_digest_sees_every_setting_but_no_look():
    digests = {
        tumbler(*extra).digest()
        for extra in ([], [Damping(0)], [Damping(1)], [Collider(Box(1, 1, 1))], [Collider(Box(1, 1, 2))])
    }
    assert len(digests) == 5 and tumbler(Visual(Box(1, 1, 1)), Tag([])).digest() == tumbler().digest()


def test_columns_are_writable():
    world = tumbler()
    world.bodies.omega *= 2
    assert world.get(1, AngularState).omega == 2 * OMEGA


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda w: World(dt=0), "dt must be positive, not 0"),
        (lambda w: World(systems=physics), r"such as physics\(\)"),
        (lambda w: physics(order=3), "2, 4 or 6, not 3"),
        (lambda w: w.step(-1), "not -1"),
        (lambda w: w.step(1.5), "not 1.5"),
        (lambda w: RigidBody(MOMENTS, mass=0), "mass must be positive, not 0"),
        (lambda w: RigidBody((1, 2, 2.5)), "must be a Moments"),
        (lambda w: AngularState(Z), "must be a Bivector, not Vector"),
        (lambda w: Torque(space=Z), "must be a Bivector, not Vector"),
        (lambda w: AngularState(Bivector(e12=[1, 2])), "not a batch"),
        (lambda w: Torque(body=1e308 * E12 * 10), "finite, not inf"),
        (lambda w: Damping(-1), "0 or more, not -1"),
        (lambda w: Visual(Box(1, 1, 1), color=(0, 0, 256)), "0 to 255"),
        (lambda w: w.spawn(RigidBody(ROD), AngularState(E12)), "ideal rod"),
        (lambda w: setattr(w.get(1, RigidBody), "moments", ROD), "ideal rod"),
        (lambda w: w.spawn(Gravity()), "needs a RigidBody"),
        (lambda w: w.spawn(Particle(), Torque()), "no attitude"),
        (lambda w: w.spawn(RigidBody(MOMENTS), OMEGA), "not a component"),
        (lambda w: w.add(1, Torque(), Torque()), "not two"),
        (lambda w: w.spawn(Spring(1, other=9, stiffness=1)), "entity 9"),
        (lambda w: w.get(9, RigidBody), "no entity 9"),
        (lambda w: w.get(1, Ground), "has no Ground"),
        (lambda w: w.spawn_many(moments=[(1, 1, 1), (1, 1, 3)]), r"\(at index 1\) fit no real body"),
        (lambda w: w.spawn_many(moments=np.ones((2, 3)), omega=np.ones((3, 3))), "one length"),
        (lambda w: w.spawn_many(moments=np.ones((2, 3)), omega=Z), "must be a Bivector"),
        (lambda w: w.spawn_many(moments=ROD, omega=[(1, 0, 0), (0, 0, 1)]), r"\(at index 1\)"),
    ],
)
def test_refusals_change_nothing(act, message):
    world = tumbler()
    with pytest.raises(ValueError, match=message):
        act(world)
    assert world.digest() == tumbler().digest() and world.spawn() == 2
