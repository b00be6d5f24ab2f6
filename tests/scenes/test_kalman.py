"""The filter's errors against its own covariance, over many seeds."""

import numpy as np
from scipy import stats

from polhode.engine import ReactionWheels, Thruster
from polhode.scenes import kalman
from polhode.systems.runtime.system import System


def test_the_errors_agree_with_the_covariance():
    scores = {5: [], 60: []}  # in the slew, and after it
    for seed in range(200):
        world = kalman.build(seed=seed)
        for seconds, found in scores.items():
            world.step(until=seconds + 0.5)
            spread = np.linalg.cholesky(world.get(1, kalman.Filter).covariance.to_array())
            found.append(np.linalg.solve(spread, kalman.errors(world, 1).to_array()))
    for found in map(np.array, scores.values()):
        assert stats.kstest(np.square(found).sum(axis=1), stats.chi2(6).cdf).pvalue > 0.01
        assert abs(np.cov(found.T) - np.eye(6)).max() < 0.3 and abs(found.mean(axis=0)).max() < 0.25


def test_the_thrusters_keep_the_wheels_from_filling_and_all_is_compiled():
    world = kalman.build()
    extra = {"held": ReactionWheels.momentum, "firing": lambda w: sum(each.throttle for _, each in w.find(Thruster))}
    run = world.record(until=600, every=20, extra=extra)
    held = np.linalg.norm(run["held"][60:, 0], axis=1)
    assert kalman.FULL < held.max() < 1.1 * kalman.FULL and held[100:].min() < 1.5 * kalman.EMPTY  # and sunlight gave 9
    assert 0.1 < (run["firing"] > 0).mean() < 0.5 and abs(run.position).max() < 1e-9
    assert kalman.metrics(world)["pointing_error"] < 0.02 and all(isinstance(s, System) for s in world.systems)
