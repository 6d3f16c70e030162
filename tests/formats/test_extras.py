"""Columns and comments that the reader has no use for change nothing, and are named in one note."""

import random
import warnings

import numpy as np
import pytest

import slewbench as sb

CLEAN = [
    (sb.load_targets, ["lat,lon", "8.85,17.844", "-9,170"]),
    (sb.load_targets, ["name,lat,lon,time", "a,8.85,-17.844,2026-12-20T14:20:00Z", "b,9,17,2026-12-20T14:21:00Z"]),
    (sb.load_targets, ["lat,lon,t,height (m),dwell", "8,17,10,100,2", "9,17,70,200,3"]),
    (sb.load_schedule, ["t,qx,qy,qz,qw", "0,0,0,0,1", "60,0.6,0,0,0.8"]),
    (
        sb.load_schedule,
        ["utc,q0,q1,q2,q3,wx,wy,wz", "2026-12-20 14:20,1,0,0,0,0,0,0.01", "2026-12-20 14:21,0,1,0,0,0,0,0"],
    ),
    (sb.load_trajectory, ["t,u1,u2,u3", "0,0.1,0,0", "5,-0.1,0,0"]),
]
ANY_VALUES = """end_user u1_dot depth date_added building_height local_time status priority cloud_cover z x window
    side direction zone scale offset day month year hour unit business_unit roll p u0 r0 w0 rate1 roll_rate created id
    deadline lat_err lon_m sun_elevation mag ra sigma_x qc omega_BN_N_1 last_updated""".split()  # noqa: SIM905
VALUES = [("port", "yes"), ("12", "15"), ("0.5", "1.5"), ("2026-11-02", "2026-11-03"), ("", ""), ("S", "W")]
EVERYDAY_WORDS = ("hold", "duration", "start", "end", "elevation", "when", "frame", "crs", "shape", "alt (furlongs)")
COMMENTS = [
    *("Units: SI", "Units: N, W", "Frame: inertial", "Frame: body to inertial", "Datum: NAVD88", "Date: 2026-11-02"),
    *("Time: morning", "Times are approximate", "Times from 2020 survey", "Data from 2026-11-02", "Epoch: J2000"),
    *("Start time: TBD", "Rates are small", "In the old file, rates are in deg/s", "Altitude: 500 km", "GPS survey"),
    *("Attitude relative to LVLH", "Quaternions rotate from the inertial frame to the body frame", "Latitude: 8.85"),
    *("t qx qy qz qw", "lat lon of the sites", "Duration: 2 hours", "Torque: 0.1 N m at most", "Author: A. Person"),
]


def read(load, lines, path):
    """All that was read but the targets' line numbers, and the notes."""
    path.write_text("\n".join(lines))
    with warnings.catch_warnings(record=True, action="always") as notes:
        found = load(path)
    if load is sb.load_targets:
        found = [target._replace(name=target.name.partition("line")[0]) for target in found[0]], found[1]
    else:
        found = {name: np.asarray(value).tolist() for name, value in vars(found).items()}
    return found, [str(note.message) for note in notes]


@pytest.mark.parametrize(("load", "lines"), CLEAN)
def test_everyday_extras_change_nothing(tmp_path, load, lines):
    clean, notes = read(load, lines, tmp_path / "in.csv")
    assert not notes
    draw = random.Random(1)
    for _ in range(100):
        extras = {heading: draw.choice(VALUES) for heading in draw.sample(ANY_VALUES, 3)}
        extras[draw.choice(EVERYDAY_WORDS)] = VALUES[0]
        rows = [line.split(",") for line in lines]
        for heading, values in extras.items():
            position = draw.randint(0, len(rows[0]))
            for row, cell in zip(rows, [heading, *values], strict=True):
                row.insert(position, cell)
        comments = draw.sample(COMMENTS, 2)
        changed = [*(f"# {comment}" for comment in comments), *map(",".join, rows)]
        found, notes = read(load, changed, tmp_path / "in.csv")
        assert found == clean, changed
        (note,) = notes
        assert all(repr(thing) in note for thing in (*comments, *(name for name in extras if any(extras[name])))), note


@pytest.mark.parametrize(
    ("load", "text", "noted"),
    [
        (sb.load_targets, "lat,lon,local_time|1,2,2026-12-20 14:00", "'local_time' (for the times, write `time`)"),
        (sb.load_schedule, "time,mrp1,mrp2,mrp3|0,0,0,0|20000000000,0,0,0", "head it `t (ns)`"),
        (sb.load_targets, "lat,lon,obs_time,start_time|1,2,2026-12-20 14:00,2026-12-20 15:00", "times is unclear"),
        (sb.load_targets, "lat,lon,hold|1,2,yes", "'hold' (it holds no dwell)"),
        (sb.load_targets, "lat,lon,time,start|1,2,2026-12-20 14:00,2026-12-20 15:00", "not give the times of 'time'"),
        (sb.load_targets, "lat,lon,time,end|1,2,2026-12-20 14:00,5", "'end' (it holds no times that follow 'time')"),
        (sb.load_schedule, "t,qx,qy,qz,qw,roll_rate|0,0,0,0,1,2", "(for the body rates, write `wx, wy, wz`)"),
        (
            sb.load_schedule,
            "# scalar last|t,q0,q1,q2,q3|0,1,0,0,0",
            "from body to reference axes, with q0 as the scalar",
        ),
        (sb.load_schedule, "# Attitude relative to LVLH|t,qx,qy,qz,qw|0,0,0,0,1", "the reference axes as inertial"),
    ],
)
def test_the_note_says_why_and_how(tmp_path, load, text, noted):
    assert noted in read(load, text.split("|"), tmp_path / "in.csv")[1][0]


@pytest.mark.parametrize("line", ["m, s", "degrees and seconds", "deg; s; W", "N, m, E, S", "deg s", "[s], [W]"])
def test_a_list_of_units_names_no_hemisphere(tmp_path, line):
    ((target,), _), _ = read(sb.load_targets, [f"# Units: {line}", "lat,lon,t", "8.85,17.8,60"], tmp_path / "in.csv")
    assert target[:3] == (8.85, 17.8, 60)


def test_a_list_of_units_serves_the_columns_that_have_none(tmp_path):
    lines = ["# Units: deg, km, min", "lat,lon,t,alt,dwell (s)", "8,17,2,3,4"]
    assert read(sb.load_targets, lines, tmp_path / "in.csv") == (
        ([sb.Target(8, 17, 120, height_m=3e3, dwell_s=4)], None),
        [],
    )


def test_a_dwell_under_another_name_is_noted(tmp_path):
    ((target,), _), notes = read(sb.load_targets, ["lat,lon,exposure", "1,2,12"], tmp_path / "in.csv")
    assert target.dwell_s == 12
    assert "'exposure' is read as the dwell" in notes[0]


@pytest.mark.parametrize("mark", ["9999", "-9999", "-32768", "-9999.0", "-999.9"])
def test_a_mark_for_no_data_is_no_height(tmp_path, mark):
    lines = ["lat,lon,elevation (ft)", "1,2,1000", f"1,2,{mark}", "1,2,NA"]
    (targets, _), (note,) = read(sb.load_targets, lines, tmp_path / "in.csv")
    assert [target.height_m for target in targets] == [304.8, 0, 0]
    assert "line 3, is a mark for no data" in note


def test_a_date_with_its_own_offset_needs_no_zone(tmp_path):
    lines = ["lat,lon,time,timezone", "1,2,2026-12-20T14:00Z,Europe/Paris", "1,2,2026-12-20T15:01+01:00,Europe/Paris"]
    assert [target.time_s for target in read(sb.load_targets, lines, tmp_path / "in.csv")[0][0]] == [0, 60]


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("dwell", ("long", "short")),
        ("exposure", ("-3", "-1")),
        ("duration (days)", ("12", "15")),
        ("duration", ("60", "60")),
        ("stop", ("1", "2")),
    ],
)
def test_what_cannot_be_a_dwell_is_only_noted(tmp_path, heading, values):
    _, lines = CLEAN[3]
    longer = [f"{line},{cell}" for line, cell in zip(lines, [heading, *values], strict=True)]
    found, (note,) = read(sb.load_schedule, longer, tmp_path / "in.csv")
    assert found == read(sb.load_schedule, lines, tmp_path / "in.csv")[0]
    assert f"not used: column {heading!r} (it " in note


@pytest.mark.parametrize(
    ("text", "noted"),
    [
        ("lat,lon,time,NS|8.85,1,{},W", "'NS' (it holds no hemisphere)"),
        ("lat,lon,time,h|8.85,1,{},0:00:30", "'h' (it holds no height)"),
        ("lat,lon,time,tz|8.85,1,{},2026-11-02", "'tz' (it holds no time scale or zone)"),
        ("lat,lon,time (observed)|8.85,1,{}", "'observed' is no known time scale or zone"),
        ("# Time scale: 1:1|lat,lon,time|8.85,1,{}", "('Time scale: 1:1')"),
        ("# Angles: radians|lat,lon,time|8.85,1,{}", "('Angles: radians')"),
    ],
)
def test_a_known_word_that_cannot_have_its_usual_meaning_is_only_noted(tmp_path, text, noted):
    (targets, epoch), (note,) = read(sb.load_targets, text.format("2026-12-20 14:00").split("|"), tmp_path / "in.csv")
    assert (targets, epoch.isoformat()) == ([sb.Target(8.85, 1, 0)], "2026-12-20T14:00:00+00:00")
    assert noted in note


def test_seconds_keep_the_epoch_that_they_took_from_dates(tmp_path):
    lines = ["lat,lon,t,utc,start", "1,2,5,2026-12-20 14:00:05,900"]
    ((target,), epoch), (note,) = read(sb.load_targets, lines, tmp_path / "in.csv")
    assert (target.time_s, epoch.isoformat()) == (5, "2026-12-20T14:00:00+00:00")
    assert "'start' (it does not give the times of 't')" in note
