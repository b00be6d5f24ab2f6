"""Living beside esper, SciPy and other threads."""

import gc
import os
import threading
from dataclasses import dataclass, field

import esper
import numpy as np
import pytest

from polhode.engine import Gravity, RigidBody, Rotor, World
from polhode.engine.internal import Frozen, Observer
from polhode.systems import EulerSystem, TorqueSystem, physics
from support import MOMENTS, tumbler

pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


class Ear(esper.Processor):
    def __init__(self, name):
        self.heard = []
        esper.set_handler(name, self.hear)

    def hear(self, value):
        self.heard.append((value, esper.current_world))

    def process(self, world):
        esper.dispatch_event("tick", world.tick)


def test_events_cross_both_ways_and_outlive_a_copy_and_a_rewind():
    game, world, stranger = Ear("tick"), tumbler(systems=[Ear("key")]), tumbler(systems=[Ear("other")])
    with world.active():
        private = Ear("tick")
    frozen, old = Frozen(world), world.systems[0]
    for each in (world, stranger, world.copy(), frozen.thaw(world)):
        each.step()
    assert game.heard == [(0, "default")] * 3 + [(1, "default")] and len(private.heard) == 3
    twin = world.copy()
    esper.dispatch_event("key", "space")
    assert world.systems[0].heard == twin.systems[0].heard == [("space", "default")] and not old.heard


def test_a_handler_may_be_freed_in_any_context():
    world = tumbler(systems=[Ear("key")])
    with world.active():
        inner = Ear("tick")
    outer = Ear("tick")
    del inner
    with world.active():
        del outer
    gc.collect()
    world.step()
    esper.dispatch_event("tick", 0)
    assert not esper.event_registry.get("tick")


def test_an_observer_runs_in_the_worlds_context():
    class Look(Observer):
        def process(self):
            self.seen = len(esper.get_component(RigidBody))

    world = tumbler(systems=[Look()])
    world.step()
    assert world.systems[0].seen == 1


def test_processors_are_told_apart_by_identity():
    @dataclass
    class Count(esper.Processor):
        table: np.ndarray = field(default_factory=lambda: np.zeros(2))

        def process(self):
            self.table += 1

    first, second = Count(), Count(np.ones(2))
    world = tumbler(systems=[first])
    world.step()
    with world.active():
        esper.remove_processor(Count)
        esper.add_processor(second)
    world.step()
    assert (first.table[0], second.table[0]) == (1, 2)


@pytest.mark.parametrize("order", [2, 4])
def test_removing_one_of_ours_removes_its_whole_effect(order):
    world = tumbler(Gravity(), order=order)
    with world.active():
        esper.remove_processor(TorqueSystem)
    world.step(3)
    assert world.body(1).velocity.z == 0
    with world.active():
        esper.remove_processor(EulerSystem)
    with pytest.raises(ValueError, match="an EulerSystem works out, and none comes before"):
        world.step()


def test_espers_own_process_makes_a_whole_tick():
    stepped, processed = tumbler(Gravity()), tumbler(Gravity())
    stepped.step(3)
    with processed.active():
        for _ in range(3):
            esper.process(processed)
        with pytest.raises(ValueError, match=r"Call world\.step"):
            esper.process(1 / 60)
    assert processed.digest() == stepped.digest()


@pytest.mark.parametrize("place", range(8))
def test_a_body_may_be_spawned_anywhere_in_the_tick(place):
    class Spawner(esper.Processor):
        def process(self, world):
            world.spawn(RigidBody(MOMENTS))

    systems = physics()
    world = World(systems=[*systems[:place], Spawner(), *systems[place:]])
    world.step(3)
    assert [body.rotor for _, body in world.find(RigidBody)] == [Rotor()] * 3


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_fork_while_another_thread_is_in_a_tick():
    inside, leave = threading.Event(), threading.Event()

    class Linger(esper.Processor):
        def process(self):
            inside.set()
            leave.wait()

    thread = threading.Thread(target=tumbler(systems=[Linger()]).step)
    thread.start()
    inside.wait()
    if not (child := os.fork()):
        threading.Timer(20, os._exit, [2]).start()
        tumbler().step()
        os._exit(int(esper.current_world != "default"))
    leave.set()
    thread.join()
    assert os.waitpid(child, 0)[1] == 0


def test_euler_angles_take_any_batch_on_any_scipy():
    angles = np.linspace(0.1, 0.6, 6)
    assert Rotor.from_euler("z", angles).angle() == pytest.approx(angles) and Rotor.from_euler("z", 0.3).shape == ()
    grid = np.random.default_rng(0).uniform(-1, 1, (2, 5, 3))
    assert Rotor.from_euler("ZYX", grid).to_euler("ZYX") == pytest.approx(grid)
