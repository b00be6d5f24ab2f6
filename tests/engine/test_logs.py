"""The headers and layouts that loggers write. Each must give the same times and rates."""

import datetime
import json
from pathlib import Path

import numpy as np
import pytest

from polhode.engine import fit_flights
from polhode.engine.files.gyroscope import is_gyroscope_log, read_gyroscope
from tosses import toss

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

LOG = toss(1)
T, W = LOG.t, LOG.omega
DEG, UP = np.degrees(W), np.random.default_rng(0).normal((0, 0, 1), 0.02, W.shape)
MICROS, NANOS = np.round(T * 1e6).astype(int), 14 * 10**17 + np.round(T * 1e9).astype(int)
COUNT = np.arange(len(T))


def clock(form, cut=3):
    start = datetime.datetime(2024, 2, 1, 23, 59, 58)
    return [(start + datetime.timedelta(seconds=t)).strftime(form).replace("000!", "")[: -cut or None] for t in T]


def xyz(form, gap=","):
    return gap.join(form.replace("@", axis).replace("&", axis.upper()) for axis in "xyz")


def write(header, *columns, gap=",", decimal="."):
    cells = [np.reshape(np.array(each).astype(str), (len(T), -1)) for each in columns]
    rows = [gap.join(row).replace(".", decimal) for row in np.concatenate(cells, axis=1)]
    Path("log.csv").write_text("\n".join([header, *rows]).lstrip("\n"), encoding="utf-8")
    return "log.csv"


FORMS = {
    "savetxt": ("# t wx wy wz", [T, W], " "),
    "spaces and units": ("time (s) " + xyz("w@ (deg/s)", " "), [T, DEG], " "),
    "German": ("Zeit (s);" + xyz("Winkelgeschwindigkeit @ (rad/s)", ";"), [T, W], ";", ","),
    "German degrees": ("t in ms;" + xyz("Drehrate @ in Grad/s", ";"), [T * 1e3, DEG], ";", ","),
    "Spanish": (f"Tiempo,{xyz('Aceleración @')},{xyz('Velocidad angular @')}", [T, UP, W]),
    "Russian": ("Время (с)\t" + xyz("Гироскоп @ (рад/с)", "\t"), [T, W], "\t", ","),
    "Chinese": (
        f"时间,{xyz('加速度&(g)')},{xyz('角速度&(°/s)')},{xyz('角度&(°)')}",
        [clock("%H:%M:%S.%f"), UP, DEG, W],
    ),
    "Chinese, no units": (f"时间,{xyz('加速度&')},{xyz('角速度&')}", [T, UP, W]),
    "full width": ("Time （s）," + xyz("Gyroscope @ （rad／s）"), [T, W]),
    "Swahili": ("Muda," + xyz("Kasi ya mzunguko @"), [T, W]),
    "units below": (f"t,{xyz('@')},{xyz('@')}\nms,g,g,g,deg/s,deg/s,deg/s", [T * 1e3, UP, DEG]),
    "three rows": (f"Stamp,{xyz('S_Gyro_&')}\nCAL,CAL,CAL,CAL\nms,dps,dps,dps", [T * 1e3, DEG]),
    "gravity first": ("time,gx,gy,gz,wx,wy,wz", [T, UP, W]),
    "a board's": ("millis,ax,ay,az,gx,gy,gz", [MICROS // 1000, UP, W]),
    "dates": ("time,gFx,gFy,gFz,wx,wy,wz", [clock("%Y-%m-%d %H:%M:%S.%f"), UP, W]),
    "named months": ("Timestamp,X,Y,Z", [clock("%d-%b-%Y %H:%M:%S.%f"), W]),
    "twelve hours": ("When,X,Y,Z", [clock("%m/%d/%Y %I:%M:%S.%f! %p", 0), W]),
    "ISO": ("stamp,wx,wy,wz", [clock("%Y-%m-%dT%H:%M:%S.%f+01:00", 0), W]),
    "minutes": ("time,wx,wy,wz", [clock("%M:%S.%f"), W]),
    "own stamps": (
        f"accelerometerTimestamp_sinceReboot(s),{xyz('accelerometerAcceleration&(G)')},"
        f"gyroTimestamp_sinceReboot(s),{xyz('gyroRotation&(rad/s)')}",
        [2 * T, UP, T + 500, W],
    ),
    "EuRoC": (f"#timestamp [ns],{xyz('w_RS_S_@ [rad s^-1]')},{xyz('a_RS_S_@ [m s^-2]')}", [NANOS, W, UP]),
    "ROS": (
        f"%time,field.header.seq,{xyz('field.orientation.@')},{xyz('field.angular_velocity.@')},"
        + ",".join(f"field.angular_velocity_covariance{k}" for k in range(3)),
        [NANOS, COUNT, UP, W, 0 * W],
    ),
    "PX4": ("timestamp,gyro_rad[0],gyro_rad[1],gyro_rad[2],gyro_integral_dt", [MICROS, W, 0 * COUNT + 4000]),
    "suffixes": ("time_s," + xyz("gyro_@_deg_s"), [T, DEG]),
    "raw too": (f"t,{xyz('gyro_uncalibrated_@')},{xyz('gyro_@')},{xyz('gyro_bias_@')}", [T, W + 1, W, UP]),
    "another order": ("t,Z-axis (rpm),Y-axis (rpm),X-axis (rpm)", [T, DEG[:, ::-1] / 6]),
    "an aircraft's": ("Time,Roll,Pitch,Yaw,Roll rate (deg/s),Pitch rate (deg/s),Yaw rate (deg/s)", [T, UP, DEG]),
    "a rate in the title": (f"// Sample rate: 100.0Hz\nCounter\t{xyz('Gyr_&', chr(9))}", [COUNT, W], "\t"),
    "our own": ("t,entity,x,y,z,omega_23,omega_31,omega_12", [T, 0 * COUNT + 1, UP, W]),
}


@pytest.mark.parametrize("name", FORMS)
def test_each_logger_gives_the_same_numbers(name):
    header, columns, *marks = FORMS[name]
    t, omega, _ = read_gyroscope(write(header, *columns, **dict(zip(("gap", "decimal"), marks, strict=False))))
    assert np.allclose(t - t[0], T, atol=1e-6) and np.allclose(omega, W, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "columns", "said"),
    [
        ("", [T, W], "2, 3, 4"),
        ("", [MICROS, 9.81 * UP, W], "5, 6, 7"),
        (f"t,{xyz('u@')},{xyz('k@')}", [T, UP, W], "'kx'"),
    ],
)
def test_a_choice_by_values_is_told(header, columns, said):
    with pytest.warns(UserWarning, match=f"by their values, the columns {said}"):
        t, omega, _ = read_gyroscope(write(header, *columns))
    assert np.allclose(t, T) and np.allclose(omega, W)


def test_readings_that_are_held_for_another_sensor_count_once():
    held = W[COUNT // 2 * 2]
    t, omega, _ = read_gyroscope(write("time,gFx,gFy,gFz,wx,wy,wz", T, UP, held))
    assert np.allclose(t, T[::2]) and np.allclose(omega, W[::2])


@pytest.mark.parametrize(
    ("header", "columns", "cause"),
    [
        (f"t,{xyz('gyro1_@')},{xyz('gyro2_@')}", [T, W, W], r"\('gyro1_x'.*\), \('gyro2_x'.*could each be.*--columns"),
        ("a,b,wx,wy,wz", [T, 2 * T, W], "'a', 'b' could each be the time"),
        ("Packet number," + xyz("Gyroscope & (deg/s)"), [COUNT, DEG], "no column that is plainly a time"),
        ("t,wx,wy,wz", [T, W[:, :2], [""] * len(T)], "no numbers in its column 'wz'"),
        ("t," + xyz("gyro @ (LSB)"), [T, W], "in the sensor's counts"),
        ("t," + xyz("angular acceleration @ (rad/s^2)"), [T, W], "holds no gyroscope log"),
        (f"t,{xyz('a_@')},{xyz('b_@')}", [T, W, W], "no gyroscope log.*are 1: t, 2: a_x, .* 7: b_z.*--columns"),
    ],
)
def test_a_refusal_names_its_cause(header, columns, cause):
    with pytest.raises(ValueError, match=cause):
        read_gyroscope(write(header, *columns))


def test_gravity_alone_is_named():
    with pytest.warns(UserWarning, match="look like gravity"), pytest.warns(UserWarning, match="'gz' reach 1"):
        assert not fit_flights(write("time,gx,gy,gz", T, UP))


def test_columns_are_named_or_numbered(cli):
    write(f"t (s),{xyz('gyro1_@')},{xyz('gyro2_@')}", T, 0 * W, W)
    assert "--columns" in cli("fit log.csv").err
    for columns in ("t,gyro2_x,gyro2_y,gyro2_z", "1,5,6,7"):
        (flight,) = json.loads(cli(f"fit log.csv --json --columns {columns}").out)["flights"]
        assert flight["ratios"] == pytest.approx(LOG.ratios, rel=0.01)
    for columns, cause in (
        ("t,a,b,c", "no columns 'a'. Its columns are 1: t (s)"),
        ("1,2", "four"),
        ("1,2,2,3", "four"),
    ):
        assert cause in cli(f"fit log.csv --columns {columns}").err


@pytest.mark.parametrize("header", ["mass,x,y,z", "t,torque_23,torque_31,torque_12"])
def test_our_other_tables_are_no_logs(header):
    assert not is_gyroscope_log(write(header, T + 0.5, W)) and is_gyroscope_log(write("t,x,y,z", T, W))
