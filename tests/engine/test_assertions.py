import itertools

import esper
import pytest

from polhode.engine import Damping, Rotor, Trajectory
from polhode.engine.testing import assert_conserved, assert_matches_trajectory, assert_repeatable, assert_same_rotation
from polhode.systems import physics
from support import E12, tumbler


class Leak(esper.Processor):
    def __init__(self, factor):
        self.factor = factor

    def process(self, world):
        if world.tick >= 30:
            world.bodies.omega *= self.factor


def test_conserved():
    assert_conserved(tumbler(Damping(1)), 100)
    with pytest.raises(AssertionError, match=r"Energy drifted by 0.1.*by tick 31"):
        assert_conserved(tumbler(systems=[Leak(0.999), *physics()]), 100)


def test_same_rotation():
    assert_same_rotation(Rotor(), -Rotor())
    with pytest.raises(AssertionError, match=r"differ by 0.2 rad \(at index 1\)"):
        assert_same_rotation(Rotor.from_plane_angle(E12, [0, 0.2]), Rotor())


def test_repeatable():
    factors = itertools.count(1, 1e-9)
    with pytest.raises(AssertionError, match=r"between ticks 30 and 31.*entity 1"):
        assert_repeatable(lambda: tumbler(systems=[Leak(next(factors)), *physics()]), 100)


def test_stored_trajectory():
    tumbler().record(50, every=20).save("run.npz")
    assert (Trajectory.load("run.npz").t * 240).round().tolist() == [0, 20, 40, 50]
    assert_matches_trajectory(tumbler().record(50, every=20), "run.npz", tolerance=0)
    with pytest.raises(AssertionError, match=r"attitude of entity 1 first differs at t=0.166667 s"):
        assert_matches_trajectory(tumbler(systems=[Leak(0.999), *physics()]).record(50, every=20), "run.npz")
    with pytest.raises(AssertionError, match="instants differ"):
        assert_matches_trajectory(tumbler().record(50), "run.npz")
