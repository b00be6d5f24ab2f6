"""The published benchmarks of docs/validation.md."""

import numpy as np
import published
import pytest
from scipy.integrate import solve_ivp

from polhode.engine import Box, Rod, Rotor
from polhode.scenes import rattleback

THIN = Box(0.01, 0.01, 1)
ASKEW = Rotor.from_rotation_vector([0.3, 0.5, 0.7])


@pytest.mark.filterwarnings("ignore:The solver ran out")  # a tick that ends right on the pose may take them all
@pytest.mark.parametrize("hz", [30, 60, 125, 240, 500])
@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize(
    ("shape", "turn"), [(Rod(1), Rotor()), (Rod(1), ASKEW), (THIN, ASKEW)], ids=["rods", "askew", "bars"]
)
def test_the_double_four_bar_passes_its_flat_poses(shape, turn, order, hz):
    assert published.worst_energy_error(published.double_four_bar(order, hz, shape, turn)) < 0.1


@pytest.mark.parametrize(("order", "within"), [(2, 1e-3), (4, 1e-5)])
def test_the_double_four_bar_keeps_to_its_branch(order, within):
    world = published.double_four_bar(order, 240)
    world.step(until=3)
    swing = solve_ivp(
        lambda _, y: (y[1], 7 / 6 * 9.81 * np.sin(y[0])), (0, 3), (0, 1), "DOP853", rtol=1e-12, atol=1e-12
    )
    assert world.body(1).position.x == pytest.approx(np.sin(swing.y[0, -1]) / 2, abs=within)


@pytest.mark.parametrize(
    ("shape", "order", "hz", "within"),
    [
        (THIN, 2, 100, 1e-3),
        (THIN, 4, 100, 1e-8),
        (THIN, 6, 100, 1e-10),
        (Rod(1), 6, 100, 1e-7),
        (Rod(1), 4, 1000, 1e-7),
    ],
    ids=repr,
)
def test_bricards_linkage_keeps_its_energy(shape, order, hz, within):
    assert published.worst_energy_error(published.bricard(order, hz, shape)) < within


@pytest.mark.parametrize(("order", "within"), [(2, 1e-2), (4, 2e-6), (6, 1e-8)])
def test_andrews_squeezer(order, within):
    assert published.andrews_crank_angle(order) == pytest.approx(15.81077119629904, abs=within)


def test_the_spatial_slider_crank():
    assert published.slider_crank_angle() == pytest.approx(54.333332, abs=1e-4)


@pytest.mark.parametrize(
    ("speed", "value"),
    [(4, 0.413253 + 3.079108j), (4.292383, 3.435034j), (5, -0.775342 + 4.464868j), (6.024262, 0), (7, 0.102682)],
)
def test_the_benchmark_bicycle(speed, value):
    assert abs(published.bicycle_eigenvalue(speed, value) - value) < 2e-3


def test_a_ball_circles_on_a_turntable_at_two_sevenths_of_its_rate_to_order_2():
    coarse, fine = (published.turntable_ratio(hz) - 2 / 7 for hz in (240, 480))
    assert abs(coarse) < 1e-5 and coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("ratio", [3, 1000])
def test_the_stacked_ball_drop(ratio):
    assert published.stacked_ball_height(ratio) == pytest.approx(((3 * ratio - 1) / (ratio + 1)) ** 2, abs=1e-5)


@pytest.mark.parametrize(("ratio", "digits"), [(1, 3), (1e2, 31), (1e4, 314), (1e6, 3141), (1e8, 31415)])
def test_galperins_blocks_count_pi(ratio, digits):
    assert published.galperin_count(ratio) == digits


def test_the_rattleback_rolls_without_loss():
    world = rattleback.build()
    start = world.energy()
    world.step(until=10)
    assert abs(world.energy().mechanical - start.mechanical) < 1e-3 * start.kinetic


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("hz", "within"), [(1000, 3e-6), (240, 1e-4)])
def test_the_stiff_flyball_governor(hz, within):
    assert published.stiff_governor_height(hz) == pytest.approx(0.505909, abs=within)
