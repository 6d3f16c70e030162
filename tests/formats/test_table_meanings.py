"""What a table says is used, named in a note, or refused. A note that a test does not expect fails it."""

import json
import zipfile
from datetime import UTC, date, datetime, time
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import slewbench as sb
from slewbench.formats import text
from slewbench.formats.schedules import load_attitudes

pytestmark = pytest.mark.filterwarnings("error::slewbench.problems.notes.InputNote")
FAULTS = Path(__file__).parents[1] / "data" / "faults"
TWO_PM = datetime(2026, 12, 20, 14, tzinfo=UTC)
Q = "qx,qy,qz,qw"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "in.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
        return tmp_path / "in.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "lat,NS,lon,EW|33.45,S,70.67,W",
        "lat,hemisphere,lon,hemisphere|33.45,south,70.67,west",
        "lat,,lon,|33.45,S,70.67,W",
        "lat,lon,hemisphere|33.45,70.67,SW",
        "lat,lat_dir,lon,lon_dir|-33.45,S,70.67,w",
        "lat,lon|S33.45,W 70.67",
        "lat,lon|33°27'00\"S,70° 40′ 12″ W",  # noqa: RUF001
        "lat,lon|-33:27:00,-70 40.2",
        "lat,lon|33d27m00s S,70d40m12sW",
        "lat,lon|332700S,07040.2W",
        "lat;lon|33º 27' S;70°40,2' W",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec|-33,27,0,-70,40,12",
        "Latitude (decimal degrees),Longitude (decimal degrees)|-33.45,-70.67",
        "latitude,longitude|degrees_north,degrees_east|-33.45,-70.67",
        "lat (°S),lon (deg W)|33.45,70.67",
        "lat (degs),lon (degs)|-33.45,-70.67",
        "lat,West Longitude|-33.45,70.67",
        "lat,lon (positive west)|-33.45,70.67",
        "# Units: deg S, deg W|lat,lon|33.45,70.67",
        "# Units: degrees_north, degrees_west|lat,lon|-33.45,70.67",
        "# Longitude is positive west|lat,lon|-33.45,70.67",
        "# datum: WGS 84|ｌａｔ,ｌｏｎ|－３３．４５,-70.67",  # noqa: RUF001
    ],
)
def test_santiago_is_south_and_west(file, text):
    assert sb.load_targets(file(text))[0][0][:2] == pytest.approx((-33.45, -70.67), abs=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,elevation (km)|1,2,3.048",
        "lat,lon,height_ft|1,2,10000",
        "lat,lon,Altitude|deg,deg,feet|1,2,10000",
        "lat,lon,alt|1,2,10000 ft",
        "lat,lon,alt,alt_unit|1,2,10000,ft",
        "# Heights are in feet|lat,lon,alt|1,2,10000",
    ],
)
def test_heights(file, text):
    assert sb.load_targets(file(text))[0][0].height_m == pytest.approx(3048)


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,time_tai|1,2,2026-12-20T14:00:37",
        "lat,lon,GPS time|1,2,2026-12-20 14:00:18",
        "lat,lon,time|deg,deg,TT|1,2,2026-12-20 14:01:09.184",
        "lat,lon,time,time scale|1,2,2026-12-20T14:00:37,TAI",
        "lat,lon,time,tz|1,2,2026-12-20 09:00,-05:00",
        "# time system: TAI|lat,lon,time|1,2,2026-12-20T14:00:37",
        "Time zone,UTC+05:30,|lat,lon,start|1,2,2026-12-20 19:30",
        "# All times are in UTC-3|lat,lon,date,time|1,2,2026-12-20,11:00",
        "lat,lon,date (mm.dd.yyyy),time (hh:mm)|1,2,12.20.2026,14:00",
        "lat,lon,MJD|1,2,61394.583333333",
        "lat,lon,Julian Date|1,2,2461395.083333333",
        "lat,lon,unix_time_ms|1,2,1797775200000",
        "lat,lon,time (minutes since 2026-12-20 13:00)|1,2,60",
        "# Seconds from 2026-12-20T13:59:00+00:00|lat,lon,t|1,2,60",
        "lat,lon,t,utc|1,2,60,2026-12-20T14:00:00",
        "lat,lon,Time (UTC),Time (min)|1,2,2026-12-20 14:00,1",
        "lat,lon,utc,timestamp|1,2,2026-12-20 14:00,2026-12-20T15:00+01:00",
        "lat,lon,obs_time,MJD|1,2,2026-12-20 14:00,61394.583333333",
    ],
)
def test_each_way_to_write_a_date(file, text):
    (target,), epoch = sb.load_targets(file(text))
    assert (epoch - TWO_PM).total_seconds() + target.time_s == pytest.approx(0, abs=1e-4)
    assert sb.load_targets(file(text), TWO_PM.replace(hour=13))[0][0].time_s == pytest.approx(3600, abs=1e-4)


def test_the_stored_targets():
    for name in ("tai", "hdrtz", "start"):
        assert sb.load_targets(FAULTS / f"{name}.csv") == ([(79.98, 31.21, 0, "A (line 2)")], TWO_PM)
    assert sb.load_targets(FAULTS / "hemi.csv")[0][0][:2] == (-33.45, -70.67)
    assert sb.load_targets(FAULTS / "alt.csv")[0][0].height_m == 3640
    with pytest.raises(sb.InputError, match=r"line 2: .*'NaN'"):
        sb.load_targets(FAULTS / "nan.csv")
    assert sb.load_targets(FAULTS / "cp1251.csv", encoding="cp1251")[0][0].name == "Тамо Гиладо (line 2)"
    with pytest.warns(sb.InputNote, match="cp1252 was guessed.*--encoding"):
        sb.load_targets(FAULTS / "cp1251.csv")


def test_the_stored_schedules():
    for name, rate in {"omega": (0, 0, 0.01), "pqr": (0.01, 0, 0), "fullwidth": (np.pi / 1800, 0, 0)}.items():
        assert sb.load_schedule(FAULTS / f"rates-{name}.csv").rates[1] == pytest.approx(rate)
    assert sb.load_schedule(FAULTS / "dwell.csv").dwells.tolist() == [0, 5, 5]
    assert sb.load_schedule(FAULTS / "units-row.csv").times.tolist() == [0, 10, 14.5, 30]
    with pytest.raises(sb.InputError, match="--euler"):
        sb.load_schedule(FAULTS / "euler.csv")
    with pytest.warns(sb.InputNote, match="read as degrees"):
        rolled = sb.load_schedule(FAULTS / "euler.csv", euler="321").attitudes[1]
    assert rolled == pytest.approx([np.sin(np.pi / 36), 0, 0, np.cos(np.pi / 36)])


@pytest.mark.parametrize(
    ("text", "sequence", "twice"),
    [
        ("roll (deg),pitch (deg),yaw (deg)|90,0,90", "321", (1, 1, 1, 1)),  # k then i: their product is +j
        ("roll (deg),pitch (deg),yaw (deg)|90,0,90", "xyz", (1, -1, 1, 1)),
        ("angle1,angle2,angle3|deg,deg,deg|0,90,90", "3-1-3", (1, -1, 1, 1)),
    ],
)
def test_euler_turns_are_intrinsic(file, text, sequence, twice):
    assert 2 * load_attitudes(file(text), euler=sequence)[1][0] == pytest.approx(twice)


def test_dwells(file):
    targets, _ = sb.load_targets(file("lat,lon,dwell (min)|1,2,0.5|3,4,"))
    assert [target.dwell_s for target in targets] == [30, None]
    text = "lat,lon,Start Time (TAI),Stop Time|1,2,20 Dec 2026 14:00:37,20 Dec 2026 14:00:45"
    assert sb.load_targets(file(text))[0][0].dwell_s == 8


TARGETS_REFUSED = {
    "lat,lon,time (local)|1,2,2026-12-20 14:00": "line 2: .*unknown time scale or zone 'local'",
    "lat,lon,time (Eastern)|1,2,2026-12-20 14:00": "line 2: .*unknown time scale or zone 'eastern'",
    "lat,lon,time (AKST)|1,2,2026-12-20 14:00": "line 2: .*unknown time scale or zone 'akst'",
    "lat,lon,time (furlongs)|1,2,5": "unknown unit",
    "lat,lon,t,end|1,2,0,5|1,2,10,15|1,2,20,2": "line 4: .*ends 18 s before",
    "lat,lon,time (UT1)|1,2,2026-12-20 14:00": "line 2: .*unknown time scale or zone 'ut1'",
    "lat,lon,time,timezone|1,2,2026-12-20 14:00,Europe/Paris": "line 2: .*unknown time scale or zone 'Europe/Paris'",
    "lat,lon,time,utc|1,2,2026-12-20 14:00,2026-12-20 15:00": "line 2: .*'time' and 'utc' give different times",
    "lat,lon,seconds,utc|1,2,0,2026-12-20 14:00|1,2,9,2026-12-20 15:00": "line 3: .*different times",
    "# time system: UT1|lat,lon,time|1,2,2026-12-20 14:00": "line 3: .*unknown time scale or zone 'ut1'",
    "# Times are local|lat,lon,time|1,2,2026-12-20 14:00": "line 3: .*unknown time scale or zone 'local'",
    "lat,lon,date,time|1,2,2026-12-20,905": r"hours and minutes, or seconds; head it `time \(hhmm\)`",
    "lat,lon,time (hhmm)|1,2,0905": "needs a column `date`",
    "lat,lon,acq_date,acq_time|1,2,2026-12-20,2575": "line 2: .*not a date",
    "lat,lon,acq_date,acq_time|1,2,46376,1420": "line 2: .*'46376 14:20' is not a date",
    "lat,lon,date,time|1,2,46376,14:20:00": "line 2: .*not a date",
    "lat,lon,t|1,2,9|1,2,|1,2,5": "line 4: .*out of order",
    "X,Y|627000,978000": "line 2: .*X and Y are projected",
    "WKT,name|POINT (627000 978000),a": "line 2: .*projected",
    "WKT,name|SRID=3857;POINT (6 9),a": "line 2: .*EPSG:3857",
    'WKT,name|"LINESTRING (1 2, 3 4)",a': "line 2: a target is one POINT",
    "# Units: m, ft|lat,lon,alt|1,2,3": "units m and ft",
    "lat,lon,alt|1,2,3|1,2,4o": "line 3: column alt",
    "# time system: TAI|lat,lon,time (UTC)|1,2,2026-12-20 14:00": "in both",
    "lat,lon,timestamp|1,2,1797775200": "unix",
    "lat,lon,time (UTC)|1,2,14:00:00": "add a column `date`",
    "lat,lon,MJD|1,2,31395.08": "no date from 1957",
    "lat,lon,start,end|1,2,10,5": "ends 5 s before",
    "lat,NS,lon|-33,N,5": "contradicts",
    "lat,lon|33 E,5": "N or S",
    "lat,lon|33 61 00,5": "under 60",
    "lat (dms),lon|33.2700,5": "not written in the unit",
    "lat (geocentric),lon|33,5": "unknown unit",
    "lat,lon,dwell (furlongs)|1,2,3": "unknown unit",
    "lat,lon,alt (km)|1,2,3640": "height of 3.64e\\+06 m",
    "lat,lon,crs|1,2,EPSG:32719": "WGS 84",
}
SCHEDULES_REFUSED = {
    f"t,{Q},w1,w2,w3,w4|0,0,0,0,1,0,0,1,1": "wheels",
    f"t,{Q},wx,wy,wz (deg/s)|0,0,0,0,1,1,1,1": "'wx' has no unit",
    f"t,{Q},frame|0,0,0,0,1,ITRF": "line 2: .*inertial frame",
    f"t,{Q},frame|0,0,0,0,1,TEME|1,0,0,0,1,J2000": "line 3: .*frame changes",
    f"# Attitudes are in the ECEF frame|t,{Q}|0,0,0,0,1": "line 1: .*inertial frame",
    f"# Attitudes are in the LVLH frame|t,{Q}|0,0,0,0,1": "LVLH need the orbit; give --tle",
    "t,ra,dec|0,10,20": "no column roll",
    "t,ra,dec (deg),roll|0,10,95,0": "line 2: a declination of 95",
    "t,ra,dec,roll|0,12:30:00,20,0": "line 2: .*hours or in degrees",
    "t,ra (deg),dec (rad),roll (deg)|0,10,1:20:00,0": "line 2: .*not written in the unit",
    "t,ra,dec,roll|0,0.1,0.2,0": "degrees or radians",
    f"t,{Q},dwell|0,0,0,0,1,0|1,0,0,0,1,9|5,1,0,0,0,0": "line 3: .*no time to turn",
    f"# Seconds from 2026-01-01T00:00Z|t,{Q}|0,0,0,0,1|# Seconds from 2026-01-02T00:00Z": "line 4: .*second date",
    "t,roll,pitch,yaw|0,0.1,0.2,1.5": "degrees or radians",
}


@pytest.mark.parametrize("text", TARGETS_REFUSED)
def test_targets_that_are_not_certain_are_refused(file, text):
    with pytest.raises(sb.InputError, match=TARGETS_REFUSED[text]):
        sb.load_targets(file(text))


@pytest.mark.parametrize("text", SCHEDULES_REFUSED)
def test_schedules_that_are_not_certain_are_refused(file, text):
    with pytest.raises(sb.InputError, match=SCHEDULES_REFUSED[text]):
        sb.load_schedule(file(text), euler="321")


def test_one_short_note_names_all_that_is_unused(file):
    with pytest.warns(sb.InputNote) as notes:
        (target,), _ = sb.load_targets(file("# source: survey|lat,lon,elevation (deg),qx,|1,2,40,0,x"), sheet="a")
    assert target.height_m == 0
    assert [str(note.message).partition("not used: ")[2] for note in notes] == [
        "--sheet, column 'elevation (deg)' (for the height, write `height (m)`), column 'qx', column 5 (no heading), "
        "line 1 ('source: survey'). The data were taken thus: the places on WGS 84; the latitude in degrees north; "
        "the longitude in degrees east"
    ]
    with pytest.warns(sb.InputNote, match="'extra11' and 88 more$"):
        sb.load_targets(file(f"lat,lon,{','.join(f'extra{n}' for n in range(100))}|1,2"))


@pytest.mark.parametrize("middle", ["2016-12-31T23:59:59", "2016-12-31T23:59:60"])
def test_a_leap_second_is_counted(file, middle):
    found = sb.load_trajectory(file(f"time,u1|2016-12-31T23:59:55,0|{middle},0|2017-01-01T00:00:05,0"))
    assert found.times.tolist() == [0, int(middle[-2:]) - 55, 11]
    assert found.epoch == datetime(2016, 12, 31, 23, 59, 55, tzinfo=UTC)


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f", "%d %b %Y %H:%M:%S.%f"])
@pytest.mark.parametrize(("year", "leap"), [(2016, 1), (2026, 0)])
def test_dates_count_alike_in_any_form_over_a_new_year(file, form, year, leap):
    stamps = datetime(year, 12, 31, 23, 59, 50, 250_000), datetime(year + 1, 1, 1), datetime(year + 1, 1, 2)
    found = sb.load_trajectory(file("time,u1" + "".join(f"|{stamp:{form}},0" for stamp in stamps)))
    assert (found.times.tolist(), found.epoch) == ([0, 9.75 + leap, 86_409.75 + leap], stamps[0].replace(tzinfo=UTC))


@pytest.mark.parametrize("comment", ["{}", "{};;;;;", '"{}";"";"";"";"";""'])
@pytest.mark.parametrize(("epoch", "frame"), [(TWO_PM, "EME2000"), (TWO_PM, None), (None, "TEME"), (None, None)])
def test_dates_frames_and_dwells_outlive_a_spreadsheet(tmp_path, comment, epoch, frame):
    path = tmp_path / "s.csv"
    sb.save_schedule(sb.Schedule([5], [[0, 0, 0, 1]], dwells=2, epoch=epoch, frame=frame), path, comment="Ours")
    lines = path.read_text().splitlines()
    path.write_text("\n".join(comment.format(line) if line[0] == "#" else line.replace(",", ";") for line in lines))
    with pytest.warns(sb.InputNote, match=r"not used: line 1 \('Ours'\)\."):
        found = sb.load_schedule(path)
    assert (found.times[0], found.dwells[0], found.epoch, found.frame) == (5, 2, epoch, frame)
    sb.save_trajectory(sb.Trajectory([3], [[0]], epoch=epoch, frame=frame), path)
    flown = sb.load_trajectory(path)
    assert (flown.times[0], flown.epoch, flown.frame) == (3, epoch, frame)


def test_a_released_program_dates_its_schedule_by_a_comment(tmp_path):
    path, comment = tmp_path / "s.csv", f"Seconds from {TWO_PM.isoformat()}"
    sb.save_schedule(sb.Schedule([5], [[0, 0, 0, 1]]), path, comment=comment)
    assert path.read_text() == f"# {comment}\nt,{Q}\n5.0,0.0,0.0,0.0,1.0\n"
    with pytest.warns(sb.InputNote, match="TEME"):
        found = sb.load_schedule(path)
    assert (found.epoch, found.frame) == (TWO_PM, "TEME")
    sb.save_schedule(found, path, comment=comment)
    assert path.read_text().startswith(f"# {comment}\n# Frame: TEME\nt,")


def collection(*geometries, properties=None, **members):
    features = [{"type": "Feature", "geometry": shape, "properties": properties} for shape in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features} | members)


def test_geojson(file):
    point = {"type": "Point", "coordinates": [-68.15, -16.5, 3640]}
    properties = {"name": "La Paz", "time": "2026-12-20T14:00:00Z", "dwell": 4, "latitude": -16, "people": 9}
    with pytest.warns(sb.InputNote, match="property 'latitude', property 'people'"):
        found = sb.load_targets(file(collection(point, properties=properties)))
    assert found == ([sb.Target(-16.5, -68.15, 0, "La Paz (feature 1)", height_m=3640, dwell_s=4)], TWO_PM)
    with pytest.raises(sb.InputError, match=r"feature 2: .*Polygon"):
        sb.load_targets(file(collection(point, {"type": "Polygon", "coordinates": []})))
    with pytest.raises(sb.InputError, match="EPSG:3857"):
        sb.load_targets(file(collection(point, crs={"type": "name", "properties": {"name": "EPSG:3857"}})))


def book(path, **sheets):
    made = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = made.create_sheet(title)
        for row in rows:
            sheet.append(row)
    made.save(path / "in.xlsx")
    return path / "in.xlsx"


def test_workbooks(tmp_path, monkeypatch):
    rows = [
        ["Sites"],
        [],
        ["name", "lat", "lon", "date", "time"],
        ["#1", -33.45, "70°40'12\"W", date(2026, 12, 20), time(14)],
    ]
    with pytest.warns(sb.InputNote, match="sheet 'About'"):
        (target,), epoch = sb.load_targets(book(tmp_path, About=[["Read me"]], Sites=rows))
    assert (target[:2], target.name, epoch) == (pytest.approx((-33.45, -70.67)), "#1 (row 4)", TWO_PM)
    path = book(tmp_path, A=rows, B=[["lat", "lon"], ["=1+1", 2]])
    with pytest.raises(sb.InputError, match="--sheet"):
        sb.load_targets(path)
    with pytest.raises(sb.InputError, match=r"sheet 'B', row 2: .*no saved value"):
        sb.load_targets(path, sheet="b")
    rows = [["time", *Q.split(","), "u1"], [datetime(2026, 12, 20, 14), 0, 0.6, 0, 0.8, 0.25]]
    with pytest.warns(sb.InputNote, match="'u1'"):
        assert sb.load_schedule(book(tmp_path, A=rows)).epoch == TWO_PM
    assert sb.load_trajectory(path).torques.tolist() == [[0.25]]
    monkeypatch.setattr(text, "MAX_BYTES", 1_000_000)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2_000_000))
    with pytest.raises(sb.InputError, match="unpacks to 2 MB"):
        sb.load_trajectory(path)
