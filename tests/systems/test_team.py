"""Threads that share one island."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from crowds import BALL, CUBE, cloud, colliding
from polhode.engine import Capsule, Cylinder
from polhode.systems.runtime import team

pytestmark = pytest.mark.filterwarnings("ignore:.*(ran out|overlap)")


def crushed(shapes):
    """Bodies that rush together into one island."""
    world = colliding()
    cloud(world, 512, shapes, spacing=0.16, inward=2.5, speed=0.1, spin=2)
    return world


def helpers():
    return [thread for thread in threading.enumerate() if "_help" in thread.name]


@pytest.mark.parametrize("shapes", [[CUBE], [CUBE, BALL, Cylinder(0.04, 0.08), Capsule(0.03, 0.05)]], ids=len)
def test_one_island_ends_alike_on_any_number_of_threads(shapes, monkeypatch):
    outcomes, rounds, muster = set(), [], team.Team.muster

    def counting(self, size):
        rounds.append(self._boards[1, team.ROUND] >> 16)
        muster(self, size)

    monkeypatch.setattr(team.Team, "muster", counting)
    for threads in (1, 2, 5):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        world = crushed(shapes)
        world.step(60)
        outcomes.add((world.digest(), world.stats.iterations, world.stats.overlap, world.energy()))
    assert len(outcomes) == 1 and len(world.contacts) > 200 and max(rounds) > 1000


def test_a_leader_needs_no_helper_and_helpers_leave(monkeypatch):
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    worlds = [crushed([CUBE]) for _ in range(3)]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda world: world.step(50), worlds[:2]))
    for thread in helpers():
        thread.join(30)
    assert not helpers()
    monkeypatch.setattr(team, "serve", lambda *_: None)
    worlds[2].step(50)
    assert len({world.digest() for world in worlds}) == 1
