"""Public arguments take values with their own units, and dates."""

from datetime import UTC, date, datetime, timedelta, timezone
from math import pi, radians

import astropy.units as u
import numpy as np
import pandas as pd
import pint
import pytest
from astropy.table import Column
from astropy.time import Time, TimeDelta
from astropy.utils import iers

import slewbench as sb

pytestmark = pytest.mark.filterwarnings("error")
X, STILL, NOON = (1, 0, 0), [[0, 0, 0, 1]] * 2, datetime(2024, 3, 20, 12, tzinfo=UTC)
WHEELS = {"inertia": [1, 1, 1], "max_torque": 1, "wheel_axes": np.eye(3), "max_momentum": 1}
ORBIT = sb.CircularOrbit(altitude_km=700, inclination_deg=0)
TWO = sb.Schedule([0, 10], STILL)


@pytest.fixture(autouse=True)
def offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


@pytest.fixture(scope="module", params=["astropy", "pint"])
def quantity(request):
    return u.Quantity if request.param == "astropy" else pint.UnitRegistry().Quantity


def through(make, name, **usual):
    """What an object makes of one argument."""
    return lambda value: getattr(make(**usual | {name: value}), name)


def planned(name, read):
    return lambda value: read(sb.plan_schedule([sb.Target(0, 40)], ORBIT, **{name: value}))


SLEW = {"end_attitude": STILL[0]}
ELEMENTS = {"altitude_km": 500, "inclination_deg": 0}
PLACE = {"latitude_deg": 0, "longitude_deg": 0}
ROWS = {"times": [0, 1], "torques": [[0], [0]]}
ARGUMENTS = [
    (through(sb.Slew, "start_rate", **SLEW), [1, 0, 0], "deg/s", [radians(1), 0, 0]),
    (through(sb.Slew, "end_rate", **SLEW), [60, 0, 0], "deg/min", [radians(1), 0, 0]),
    (through(sb.Slew, "duration", **SLEW), 2, "min", 120),
    (through(sb.Slew, "start_momentum", **SLEW), [100, 0, 0, 0], "mN m s", [0.1, 0, 0, 0]),
    (lambda angle: sb.Slew.about(X, angle_deg=angle).rotation[0], 1, "rad", 1),
    (lambda angle: sb.KeepOut(X, X, angle).half_angle_deg, pi / 4, "rad", 45),
    (through(sb.Pointing, "duration", schedule=TWO), 1, "min", 60),
    (through(sb.Pointing, "eps_w", schedule=TWO), 1, "deg/s", radians(1)),
    (through(sb.Schedule, "times", attitudes=STILL), [0, 1], "min", [0, 60]),
    (through(sb.Schedule, "dwells", times=[0, 9], attitudes=STILL), 500, "ms", [0.5, 0.5]),
    (through(sb.Schedule, "rates", times=[0, 9], attitudes=STILL), [X, X], "deg/s", np.radians([X, X])),
    (through(sb.Trajectory, "times", **ROWS), [0, 1], "h", [0, 3600]),
    (through(sb.Trajectory, "torques", **ROWS), [[1], [2]], "mN m", [[1e-3], [2e-3]]),
    (through(sb.Trajectory, "rates", **ROWS), [X, X], "deg/s", np.radians([X, X])),
    (through(sb.Trajectory, "momenta", **ROWS), [[1], [2]], "mN m s", [[1e-3], [2e-3]]),
    (through(sb.Limits, "max_rate"), 30, "deg/s", pi / 6),
    (through(sb.Limits, "max_rate_deg_s"), pi / 60, "rad/s", 3),
    (through(sb.Limits, "max_power"), 500, "mW", 0.5),
    (through(sb.Limits, "max_energy"), 1, "W h", 3600),
    (through(sb.Limits, "max_torque_rate"), 1, "mN m/s", 1e-3),
    (through(sb.Spacecraft, "inertia", **WHEELS), [1e7] * 3, "g cm^2", np.eye(3)),
    (through(sb.Spacecraft, "max_torque", **WHEELS), 60, "mN m", [0.06] * 3),
    (through(sb.Spacecraft, "max_momentum", **WHEELS), 180, "kg m^2 deg/s", [pi] * 3),
    (through(sb.Spacecraft, "rotor_inertia", **WHEELS), 1e4, "g cm^2", [1e-3] * 3),
    (through(sb.Tolerances, "cone_deg"), 36, "arcsec", 0.01),
    (through(sb.Tolerances, "terminal_rate_deg_s"), 36, "deg/h", 0.01),
    (through(sb.Tolerances, "limit"), 1, "percent", 0.01),
    (through(sb.CircularOrbit, "altitude_km", **ELEMENTS), 6e5, "m", 600),
    *(
        (through(sb.CircularOrbit, f"{name}_deg", **ELEMENTS), pi, "rad", 180)
        for name in ("inclination", "raan", "phase")
    ),
    *((through(sb.Target, name, **PLACE), pi / 4, "rad", 45) for name in PLACE),
    *((through(sb.Target, name, **PLACE), 1, "min", 60) for name in ("time_s", "dwell_s")),
    (through(sb.Target, "height_m", **PLACE), 2, "km", 2000),
    (lambda times: ORBIT.states(times)[0], [1], "min", ORBIT.states(np.array([60.0]))[0]),
    (planned("step_s", lambda plan: plan.schedule.times), 2, "min", [600]),
    (planned("horizon_s", lambda plan: len(plan.targets)), 1, "h", 1),
    (planned("dwell_s", lambda plan: plan.targets[0].dwell_s), 0.05, "min", 3),
    (planned("max_off_nadir_deg", lambda plan: len(plan.targets)), 600, "arcmin", 1),
]


@pytest.mark.parametrize(("read", "number", "unit", "wanted"), ARGUMENTS)
def test_each_argument_converts_its_unit_and_refuses_another(quantity, read, number, unit, wanted):
    assert read(quantity(np.array(number), unit)) == pytest.approx(np.array(wanted))
    with pytest.raises(sb.InputError, match=r"\S must be .*, not in (kg|kilogram)$"):
        read(quantity(np.array(number), "kg"))


def test_a_hertz_is_no_body_rate(quantity):
    with pytest.raises(sb.InputError, match="start_rate must be in rad/s"):
        sb.Slew(**SLEW, start_rate=quantity([1, 0, 0], "Hz"))
    with pytest.raises(sb.InputError, match="eps_q must be without a unit"):
        sb.Pointing(TWO, eps_q=quantity(1, "deg"))


def test_lists_may_hold_quantities_and_directions_have_any_unit(quantity):
    rates = [[quantity(1, "deg/s"), 0, quantity(1, "mrad/s")], quantity([1, 0, 0], "deg/s")]
    assert sb.Schedule([0, 1], STILL, rates).rates == pytest.approx(np.array([[pi / 180, 0, 1e-3], [pi / 180, 0, 0]]))
    cone = sb.KeepOut([quantity(300, "cm"), quantity(4, "m"), 0], quantity([0, 1.5e8, 0], "km"), 30)
    assert [*cone.boresight, *cone.direction] == pytest.approx([0.6, 0.8, 0, 0, 1, 0])


SPANS = pd.to_timedelta([0, 20], unit="s")


@pytest.mark.parametrize(
    "times",
    [
        *(SPANS, SPANS.to_numpy(), pd.Series(SPANS), list(SPANS), SPANS.to_pytimedelta()),
        *(
            np.array([0, 20_000], "m8[ms]"),
            list(SPANS.to_numpy()),
            TimeDelta([0, 20] * u.s),
            Column([0, 20_000], unit="ms"),
        ),
    ],
)
def test_timedeltas(times):
    assert sb.Schedule(times, STILL).times == pytest.approx([0, 20])
    with pytest.raises(sb.InputError, match="max_power must be in W"):
        sb.Limits(max_power=times)


DATES = pd.Timestamp(NOON) + SPANS
NAIVE = DATES.tz_localize(None)


@pytest.mark.parametrize(
    "times",
    [
        *(
            DATES.tz_convert(timezone(timedelta(hours=2))),
            pd.Series(DATES),
            NAIVE.to_numpy(),
            list(NAIVE.to_pydatetime()),
        ),
        *(Time(["2024-03-20T12:00:37", "2024-03-20T12:00:57"], scale="tai"), list(Time(NAIVE.to_numpy()))),
    ],
)
def test_dates(times):
    for made in (sb.Schedule(times, STILL), sb.Trajectory(times, [[0], [0]])):
        assert (made.times.tolist(), made.epoch) == ([0, 20], NOON)
    assert sb.Schedule(times, STILL, epoch=date(2024, 3, 20)).times.tolist() == [43_200, 43_220]
    assert sb.Schedule([0, 1], STILL, epoch=times[0]).epoch == NOON
    orbit = sb.CircularOrbit(**ELEMENTS, epoch=times[0])
    assert orbit.states(times)[0] == pytest.approx(orbit.states(np.array([0.0, 20.0]))[0])
    assert sb.plan_schedule([sb.Target(0, 0, times[1])], orbit).targets[0].time_s == 20
    with pytest.raises(sb.InputError, match="the orbit has no epoch"):
        sb.plan_schedule([sb.Target(0, 0, times[1])], ORBIT)
    with pytest.raises(sb.InputError, match=r"duration must be in s.*not a date"):
        sb.Pointing(TWO, duration=times[1])


def test_dates_count_a_leap_second():
    assert sb.Schedule(np.array(["2016-12-31T23:59:59", "2017-01-01"], "M8[s]"), STILL).times.tolist() == [0, 2]


@pytest.mark.parametrize("times", [[NOON, pd.NaT], np.array(["2026", "NaT"], "M8[s]"), [NOON, 5], [0, NOON]])
def test_a_missing_date_is_refused(times):
    with pytest.raises(sb.InputError, match="the schedule's times must be"):
        sb.Schedule(times, STILL)
