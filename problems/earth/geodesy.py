"""Which way the Earth faces at a date, by ERFA and the IERS table that the astropy-iers-data package installs."""

from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array
from slewbench.problems.earth import dates
from slewbench.problems.notes import note

_DAY_S = 86_400.0
_MJD_ZERO, _MJD_ZERO_JULIAN = datetime(1858, 11, 17), 2_400_000.5
_MJD, _POLE_X, _POLE_Y, _UT1_LESS_UTC = slice(7, 15), slice(18, 27), slice(37, 46), slice(58, 68)
"""Columns of `finals2000A.all`, from its ReadMe: Bulletin A's values, which run on as a forecast for a year."""


class _Table(NamedTuple):
    """One row a day (MJD). Unlike UT1-UTC, UT1-TAI has no step at a leap second, so it can be interpolated."""

    days: Array
    ut1_less_tai_s: Array
    pole_x_rad: Array
    pole_y_rad: Array


@cache
def _table() -> _Table:
    """The IERS's rows between two of zeros, so that the Earth does not jump where the table ends."""
    import erfa
    from astropy_iers_data import IERS_A_FILE

    lines = [line for line in Path(IERS_A_FILE).read_bytes().splitlines() if line[_UT1_LESS_UTC].strip()]
    days, ut1_less_utc, pole_x, pole_y = (
        np.pad([float(line[column]) for line in lines], 1) for column in (_MJD, _UT1_LESS_UTC, _POLE_X, _POLE_Y)
    )
    days[0], days[-1] = days[1] - 1, days[-2] + 1
    tai_less_utc = erfa.ufunc.dat(*erfa.jd2cal(_MJD_ZERO_JULIAN, days))[0]
    return _Table(days, ut1_less_utc - tai_less_utc, pole_x * erfa.DAS2R, pole_y * erfa.DAS2R)


def fixed_from_teme(epoch: datetime, times: Array) -> Array:
    """The n x 3 x 3 matrices that take a vector's TEME components to Earth-fixed ones, at seconds from the epoch."""
    import erfa

    for time in (times.min(initial=0.0), times.max(initial=0.0)):
        dates.after(epoch, float(time))  # refuses a time that is no date
    table = _table()
    day, fraction = dates.julian(dates.atomic(epoch), times)
    utc_day, utc_fraction, _ = erfa.ufunc.taiutc(day, fraction)
    mjd = utc_day - _MJD_ZERO_JULIAN + utc_fraction
    ut1_less_tai = np.interp(mjd, table.days, table.ut1_less_tai_s)
    if (outside := (mjd < table.days[1]) | (mjd > table.days[-2])).any():
        _note_span(table)
        beyond = outside & ((mjd < table.days[0]) | (mjd > table.days[-1]))
        ut1_less_tai[beyond] = -erfa.ufunc.dat(*erfa.jd2cal(_MJD_ZERO_JULIAN, mjd[beyond]))[0]
    pole = erfa.pom00(np.interp(mjd, table.days, table.pole_x_rad), np.interp(mjd, table.days, table.pole_y_rad), 0.0)
    return erfa.c2teqx(np.eye(3), erfa.gmst82(day, fraction + ut1_less_tai / _DAY_S), pole)


def _note_span(table: _Table) -> None:
    first, last = (_MJD_ZERO + timedelta(days=day) for day in table.days[[1, -2]])
    note(
        f"the Earth's rotation is tabulated only from {first:%Y-%m-%d} to {last:%Y-%m-%d}. Outside that, UT1 is taken "
        "as UTC, which can be 0.9 s off, or 400 m on the ground; a newer astropy-iers-data reaches later dates"
    )
