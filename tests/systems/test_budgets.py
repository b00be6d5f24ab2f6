"""The solver says when it falls short."""

import json
import math
from pathlib import Path

import pytest
from published import galperin

from crowds import BALL, CUBE, colliding, pile, tower
from polhode.engine import AngularState, Drift, SolverSettings, SolverStats, World
from polhode.engine.testing import estimate_error
from polhode.systems import physics
from support import E12, E31, tumbler
from table import SHAPES, clearance, table

LIMITED_SCENE = '''"""A top that may not take the substeps that it needs."""
from polhode.engine import SolverSettings
from polhode.scenes import tippe_top

def build():
    world = tippe_top.build(dt=1 / 240)
    world.spawn(SolverSettings(max_substeps=2))
    return world
'''


def spinning():
    return table(SHAPES[2], AngularState(100 * E12))


def stacked():
    world = colliding(ground=True)
    tower(world, 8)
    return world


@pytest.mark.parametrize(
    ("build", "name", "value"),
    [(spinning, "max_substeps", 2), (stacked, "max_iterations", 2), (lambda: galperin(1e4), "max_impacts", 1)],
)
@pytest.mark.filterwarnings("ignore:Entity .* deep")
def test_a_budget_that_runs_out_is_named_once_with_its_bodies(build, name, value):
    ample, world = build(), build()
    world.spawn(SolverSettings(**{name: value}))
    with pytest.warns(UserWarning) as caught:
        world.step(240)
        limited = world.stats.limited
        world.step(240)
    (message,) = [str(each.message) for each in caught if "ran out" in str(each.message)]
    assert limited and f"{name}={value} at entit" in message
    ample.step(480)
    assert not ample.stats.limited


@pytest.mark.filterwarnings("ignore:The solver ran out", "ignore:Entity .* deep")
def test_what_a_limited_solver_loses_is_drift_and_no_estimate_vouches_for_it():
    world = galperin(1e4, SolverSettings(max_impacts=1))
    drift, error = Drift(world), estimate_error(world, 480)
    assert world.energy().dissipated == 0 and abs(drift.sample()[0]) > 0.1
    assert error.position == error.attitude == math.inf
    assert estimate_error(galperin(1e4), 480).position < 1e-4


def test_stats_are_of_the_last_step():
    world = table(BALL, height=1, restitution=0.5)
    world.step(100)
    assert world.stats.impacts == 0
    world.step(20)
    assert world.stats.impacts == 1
    world.step(1000)
    world.step(7)
    assert (world.stats.substeps, world.stats.impacts, world.stats.limited) == (7, 0, False)
    free = tumbler()
    free.step(5)
    assert free.stats == SolverStats()


def test_the_slop_and_the_restitution_threshold():
    world = table(CUBE, height=-0.002)
    world.spawn(SolverSettings(slop=0.003))
    world.step(10)
    assert clearance(world) == pytest.approx(-0.002, abs=1e-9) and world.stats.overlap == pytest.approx(0.002)
    for threshold, bounces in ((1.3, True), (1.5, False)):  # it lands at 1.4 m/s
        world = table(BALL, height=0.1, restitution=0.9)
        world.spawn(SolverSettings(restitution_threshold=threshold))
        world.step(48)
        assert (clearance(world) > 0.01) == bounces


def test_a_finer_tolerance_takes_more_sweeps():
    sweeps = []
    for tolerance in (0.1, 1e-4):
        world = colliding(ground=True)
        world.spawn(SolverSettings(tolerance=tolerance, max_iterations=5000))
        pile(world, 64, layers=8)
        world.step(120)
        sweeps.append(world.stats.iterations)
    assert sweeps[1] > 2 * sweeps[0]


def test_settings_are_stored_and_count_in_the_digest():
    world, settings = table(CUBE, AngularState(9 * E31), height=0.1), SolverSettings(max_substeps=77, slop=1e-3)
    before = world.digest()
    world.spawn(settings)
    assert world.digest() != before
    world.step(60)
    world.save("a.snapshot")
    again = World.load("a.snapshot", systems=physics())
    for each in (world, again):
        each.step(60)
    assert again.find(SolverSettings)[0][1] == settings and again.digest() == world.digest()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"max_substeps": 0}, "max_substeps must be .* not 0"),
        ({"max_iterations": 2.5}, "max_iterations must be .* not 2.5"),
        ({"max_impacts": 10**13}, "max_impacts must be at most"),
        ({"tolerance": 0}, "tolerance must be .* not 0"),
        ({"slop": math.nan}, "slop must be .*nan"),
    ],
)
def test_refusals(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SolverSettings(**given)


def test_a_world_has_one_of_them():
    world = colliding()
    world.spawn(SolverSettings())
    with pytest.raises(ValueError, match="one SolverSettings"):
        world.spawn(SolverSettings())


def test_the_command_shows_the_stats_and_does_not_vouch(cli):
    plain = cli("run dice --seconds 0.5 --check")
    assert "substeps" in plain.out and "limited" not in plain.out and "about" in plain.out and not plain.err
    assert "substeps" not in cli("run dzhanibekov --seconds 0.1").out
    Path("top.py").write_text(LIMITED_SCENE)
    done = cli("run top.py --seconds 0.2 --check")
    assert "; limited" in done.out and "unknown" in done.out and "max_substeps=2" in done.err
    report = json.loads(cli("run top.py --seconds 0.2 --check --json").out)
    assert report["solver"]["limited"] and report["solver"]["substeps"] == 96 and report["position_error"] is None
