"""Targets as GIS programs and public data services export them."""

import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import pytest

import slewbench as sb

pytestmark = pytest.mark.filterwarnings("error::slewbench.problems.notes.InputNote")
WHEN, DATE = "2026-12-20T14:20:00Z", datetime(2026, 12, 20, 14, 20, tzinfo=UTC)
POINT = "<Point><coordinates> -17.844, 8.85,0\n</coordinates></Point>"
BUOY = f"<Placemark><name>buoy</name><TimeStamp><when>{WHEN}</when></TimeStamp>{POINT}</Placemark>"


def kml(body, encoding="UTF-8"):
    root = '<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{root}<Document><Folder>{body}</Folder></Document></kml>'


@pytest.fixture
def load(tmp_path):
    def written(text, encoding="utf-8"):
        (tmp_path / "in").write_text(text.replace("|", "\n"), encoding=encoding)
        return sb.load_targets(tmp_path / "in")

    return written


@pytest.mark.parametrize(
    "text",
    [
        f"name,X,Y,time|buoy,-17.844,8.85,{WHEN}",
        f"POINT_Y;POINT_X;time|8,85;-17,844;{WHEN}",
        f'WKT,time|"POINT (-17.844 8.85)",{WHEN}',
        f"time;dwell;the_geom|{WHEN};0,0;MultiPoint ((-17.844 8.85))",
        f"geometry,time|SRID=4326;POINT M(-17.844 8.85 77),{WHEN}",
        "latitude,longitude,acq_date,acq_time|8.85,-17.844,2026-12-20,1420",
        "lat,lon,ACQ_DATE,ACQ_TIME|8.85,-17.844,2026/12/20 00:00:00,1420.0",
        "lat,lon,date,time (hhmmss)|8.85,-17.844,20261220,142000",
        "lat,lon,YYYYMMDD,HHMM|8.85,-17.844,20261220,1420Z",
        "lat,lon,YearDay,time (hhmm)|8.85,-17.844,2026354,1420",
        f"coord,time|Point(-17.844 8.85),{WHEN}",
        '{"type": "Feature", "properties": {"time": 1797776400000}, "geometry": '
        '{"type": "Point", "coordinates": [-17.844, 8.85]}}',
        kml(BUOY),
        "\n" + kml(BUOY.replace(POINT, f"<MultiGeometry>{POINT}</MultiGeometry>")),
    ],
)
def test_the_buoy(load, text):
    (target,), epoch = load(text)
    assert (target[:3], target.height_m, epoch) == ((8.85, -17.844, 0), 0, DATE)


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,Z (m)|1,2,3640",
        "WKT|POINT Z (1 2 3640)",
        "WKT,alt (km)|POINT Z (1 2 0),3.64",
        kml("<Placemark><Point><coordinates>1,2,3640</coordinates></Point></Placemark>"),
        kml(
            f'<Placemark><ExtendedData><Data name="alt_m"><value>3640</value></Data></ExtendedData>{POINT}</Placemark>'
        ),
    ],
)
def test_heights(load, text):
    assert load(text)[0][0].height_m == 3640


def feature(geometry):
    return {"type": "Feature", "properties": {}, "geometry": geometry}


@pytest.mark.parametrize(
    "text",
    [
        "X,Y,name|,,a|1,2,b",
        "WKT,name|POINT EMPTY,a|POINT (1 2),b",
        json.dumps(
            {
                "type": "FeatureCollection",
                "features": [feature(None), feature({"type": "Point", "coordinates": [1, 2]})],
            }
        ),
        kml(
            "<Placemark><name>a</name></Placemark><Placemark><Point><coordinates>1,2</coordinates></Point></Placemark>"
        ),
    ],
)
def test_a_feature_with_no_place_is_left_out(load, text):
    with pytest.warns(sb.InputNote, match=r"(line 2|feature 1|placemark 1) \(it has no place\)"):
        assert [target[:2] for target in load(text)[0]] == [(2, 1)]


def test_what_kml_says_besides_is_noted(load):
    above = "<Point><altitudeMode>relativeToGround</altitudeMode><coordinates>1,2,50</coordinates></Point>"
    span = f"<TimeSpan><begin>{WHEN}</begin></TimeSpan>"
    text = kml(f"<NetworkLink/><Placemark><name>Тамо</name>{span}{above}</Placemark>", "windows-1251")
    with pytest.warns(sb.InputNote, match="'TimeSpan'.*'relativeToGround altitude'.*'NetworkLink'"):
        assert load(text, "cp1251") == ([sb.Target(2, 1, None, "Тамо (placemark 1)")], None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (kml(BUOY + "<Placemark><Polygon/></Placemark>"), "placemark 2: .*Polygon"),
        (kml(BUOY.replace("8.85", "north")), "placemark 1: .*'north'"),
        (kml(BUOY)[:-9], "not KML .*line 3"),
        (kml(""), "no point"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "not KML"),
    ],
)
def test_bad_kml(load, text, message):
    with pytest.raises(sb.InputError, match=message):
        load(text)


def test_kmz(tmp_path):
    with zipfile.ZipFile(tmp_path / "in.kmz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("doc.kml", kml(BUOY))
        archive.writestr("files/pin.png", b"\x89PNG")
    assert sb.load_targets(tmp_path / "in.kmz") == ([(8.85, -17.844, 0, "buoy (placemark 1)")], DATE)


def test_four_digits_beside_a_date_are_hours_and_minutes(load):
    with pytest.warns(sb.InputNote, match="hours and minutes"):
        assert load("lat,lon,date,time|1,2,2026-12-20,1420")[1] == DATE
    with pytest.warns(sb.InputNote, match="not used: column 'date'"):
        assert load("lat,lon,date,time (s)|1,2,2026-12-20,1420")[0][0].time_s == 1420


def test_a_list_of_events_may_be_in_any_order_and_share_times(load):
    fire = "8.85,-17.844,2026-12-20,1420"
    with pytest.warns(sb.InputNote, match="line 4 is out of order"):
        targets, epoch = load(f"latitude,longitude,acq_date,acq_time|{fire}|{fire}|0,0,2026-12-20,19")
    assert epoch == DATE.replace(hour=0, minute=19)
    assert [target[2:] for target in targets] == [(0, "line 4"), (50_460, "line 2"), (50_460, "line 3")]
    orbit = sb.load_tle(Path(__file__).parents[1] / "data" / "faults" / "sat.tle", epoch=epoch)
    planned = sb.plan_schedule(targets[1:], orbit)
    assert [target.name for target in planned.targets] == ["line 2"]
    assert "line 2 is served until then" in planned.missed[0][1]
