"""Gyroscope logs: each form that phones save, and fits against SciPy's flights."""

import json
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from polhode.engine import fit_flights
from polhode.engine.files.gyroscope import read_gyroscope
from polhode.scenes import toss as scene
from tosses import as_csv, handling, toss

LOG = toss(1)
SHORT = ("Time (s)", "X (rad/s)", "Y (rad/s)", "Z (rad/s)")
DEGREES = LOG._replace(omega=np.degrees(LOG.omega))
LOGGER = "time,seconds_elapsed,z,y,x\n" + "".join(
    f"{1_700_000_000 * 10**9 + round(t * 1e9)},{t},{z},{y},{x}\n" for t, (x, y, z) in zip(*LOG[:2], strict=True)
)
OTHER = as_csv(LOG, ("Time (s)", *(f"Acceleration {axis} (m/s^2)" for axis in "xyz")))
FORMS = {
    "comma.csv": as_csv(LOG),
    "semicolon.csv": as_csv(LOG, SHORT, ";", ","),
    "tab.csv": as_csv(LOG, SHORT, "\t"),
    "tab and comma.csv": as_csv(LOG, separator="\t", decimal=","),
    "degrees.csv": as_csv(DEGREES, [name.replace("rad", "deg") for name in SHORT]),
    "Gyroscope.csv": LOGGER,
    "phyphox.zip": {"Accelerometer.csv": OTHER, "Raw Data.csv": as_csv(LOG), "meta/device.csv": '"property","value"'},
    "logger.zip": {"Gravity.csv": LOGGER, "Gyroscope.csv": LOGGER, "GyroscopeUncalibrated.csv": LOGGER[:999]},
    "book.xlsx": None,
}


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_same_numbers(name):
    if isinstance(FORMS[name], str):
        Path(name).write_text(FORMS[name])
    elif FORMS[name]:
        with zipfile.ZipFile(name, "w") as archive:
            for member, text in FORMS[name].items():
                archive.writestr(member, text)
    else:
        book = openpyxl.Workbook()
        book.active.append(["property", "value"])
        sheet = book.create_sheet("Raw Data")
        for row in [SHORT, *np.c_[LOG.t, LOG.omega].tolist()]:
            sheet.append(row)
        book.save(name)
    t, omega, _ = read_gyroscope(name)
    assert np.allclose(t, LOG.t, atol=1e-8) and np.allclose(omega, LOG.omega, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (OTHER, "holds no gyroscope log"),
        ("", "a.csv"),
        ("t,x,y,z\n", "no rows"),
        ("t,x,y,z\n0,1,2,3\n1,1,two,3\n", "row 3"),
        ("t,x,y,z\n0,1,2,3\n2,1,2,3\n1,1,2,3\n", "row 4: the time must rise"),
    ],
    ids=range(5),
)
def test_bad_logs_are_refused_by_cause(text, cause, cli):
    Path("a.csv").write_text(text)
    done = cli("fit a.csv")
    assert done.status and cause in done.err


def test_ratios_are_within_a_hundredth_or_say_not_and_errors_cover_the_truth():
    misses, scores = [], []
    for seed in range(16):
        log = toss(seed)
        (flight,) = fit_flights(log[:2])
        assert log.start - 0.05 < flight.start < flight.end < log.end + 0.05
        if flight.note:  # a few tumble too little, and say so
            continue
        if (flight.ratio_errors < 0.01 * flight.ratios).all():
            misses.append(flight.ratios[:2] / log.ratios[:2] - 1)
        scores.append((flight.ratios - log.ratios)[:2] / flight.ratio_errors[:2])
    assert len(misses) >= 12 and np.max(np.abs(misses)) < 0.01
    assert 0.5 < np.mean(np.abs(scores) < 1) < 0.87 and np.max(np.abs(scores)) < 3.5


def test_uneven_samples_a_gap_and_the_air():
    log = toss(3, jitter=0.4, drag=0.05)
    kept = abs(log.t - log.start - 0.3) > 0.03
    (flight,) = fit_flights((log.t[kept], log.omega[kept]))
    assert np.allclose(flight.inertia_tensor, log.tensor, atol=0.01) and flight.rms == pytest.approx(0.02, rel=0.2)
    lost = 1 - np.exp(-2 * 0.05 * (flight.end - flight.start))
    assert abs(flight.energy_lost - lost) < 3 * flight.energy_lost_error < lost


@pytest.mark.parametrize("seed", [0, 3, 5, 8])
def test_a_flight_that_the_air_disturbs_is_found_whole(seed):
    log = toss(seed, air=2, noise=0.004)
    (flight,) = fit_flights(log[:2])
    assert flight.rms > 10 * 0.004 and (flight.start, flight.end) == pytest.approx((log.start, log.end), abs=0.04)
    assert (np.abs(flight.ratios - log.ratios) <= 2.5 * flight.ratio_errors + 1e-12).all()


@pytest.mark.parametrize("seed", [1, 8])
def test_a_clipped_sensor(seed):
    log = toss(seed, limit=17.45)
    (flight,) = fit_flights(log[:2])
    assert flight.clipped and flight.ratios == pytest.approx(log.ratios, rel=0.01)


def test_no_numbers_without_a_tumble():
    (flight,) = fit_flights(toss(2, spin=np.array([0, 0, 15.0]))[:2])
    assert flight.ratios is None and flight.inertia_tensor is None and "steady spin" in flight.note
    with pytest.warns(UserWarning, match="no free flight"):
        assert not fit_flights((LOG.t, handling(np.random.default_rng(0), LOG.t, 4)))


def test_the_command_finds_two_flights(cli):
    second = toss(4)
    both = LOG._replace(t=np.r_[LOG.t, second.t + 5], omega=np.r_[LOG.omega, second.omega])
    Path("$x^$.csv").write_text(as_csv(both))
    flights = json.loads(cli("fit $x^$.csv --json --plot a.png").out)["flights"]
    assert np.allclose([each["inertia_tensor"] for each in flights], [LOG.tensor, second.tensor], atol=0.01)
    assert flights[0]["end"] < 5 < flights[1]["start"] and Path("a.png").stat().st_size > 20_000


def test_the_scene_keeps_the_toss_beside_its_prediction():
    Path("a.csv").write_text(as_csv(LOG))
    world = scene.build(path="a.csv")
    world.step(500)
    assert scene.metrics(world)["apart"] < 0.03 and world.body(1).own_rotor.angle() > 0.3


@pytest.mark.filterwarnings("ignore:The log has no free flight")
def test_nine_in_ten_gentle_tosses_are_found():
    found = 0
    for seed in range(20):
        log, done = toss(seed, spin=np.array([4.5, 1.8, -0.8]), air=0.3, noise=0.004, drag=0.1), []
        for flight in fit_flights(log[:2], progress=done.append):
            found += 1
            assert log.start - 0.05 < flight.start < flight.end < log.end + 0.05
        assert done == sorted(done) and done[-1] == 1
    assert found >= 18


def test_a_replayed_measurement_is_no_drift(cli):
    report = json.loads(cli("run toss --seconds 9 --json").out)  # which tosses it thrice
    assert max(report["energy_drift"], report["angular_momentum_drift"]) < 1e-9
