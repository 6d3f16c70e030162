"""Element sets in every form. Skyfield, reading the plain TLE, says where the satellite is."""

import json
import warnings
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from sgp4.api import Satrec
from sgp4.io import fix_checksum
from skyfield.api import EarthSatellite, load
from skyfield.sgp4lib import TEME

import slewbench as sb
from slewbench.formats.orbits import tle
from slewbench.problems.notes import InputNote

pytestmark = pytest.mark.filterwarnings("error::slewbench.problems.notes.InputNote")

FAULTS = Path(__file__).parent.parent / "data" / "faults"
FIRST, SECOND = (FAULTS / "sat.tle").read_text().splitlines()
EPOCH, DAY = datetime(2026, 12, 20, 12, tzinfo=UTC), 86_400.0
TIMES = np.array([-DAY, 0, 8_400, 5 * DAY])
OMM = dict(zip(*(line.split(",") for line in (FAULTS / "omm.csv").read_text().splitlines()), strict=True))
SETTINGS = {"CENTER_NAME": "EARTH", "REF_FRAME": "TEME", "TIME_SYSTEM": "UTC", "MEAN_ELEMENT_THEORY": "SGP4"}
OTHER = OMM | {"OBJECT_NAME": "OTHER", "OBJECT_ID": "2026-190B", "NORAD_CAT_ID": "7", "MEAN_ANOMALY": "10"}


def as_csv(*messages):
    return "\n".join(",".join(row) for row in [messages[0], *(message.values() for message in messages)]) + "\n"


def as_json(*messages):
    return json.dumps(messages)


def as_kvn(*messages):
    head = "CCSDS_OMM_VERS = 2.0\nCOMMENT a = b\nCREATION_DATE =\n\n"
    return "".join(head + "".join(f"{key} = {text}\n" for key, text in each.items()) for each in messages)


def as_xml(*messages):
    bodies = ("\n".join(f"<{key}>{text}</{key}>" for key, text in each.items()) for each in messages)
    omms = (
        f"<omm><header><ORIGINATOR/></header><body><segment><data>{b}</data></segment></body></omm>" for b in bodies
    )
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<ndm>{"".join(omms)}</ndm>\n'


every_form = pytest.mark.parametrize("form", [as_csv, as_json, as_kvn, as_xml])


def lines(old="", new=""):
    assert old in FIRST + SECOND
    return "".join(fix_checksum(line.replace(old, new)) + "\n" for line in (FIRST, SECOND))


@pytest.fixture
def read(tmp_path):
    def call(text, encoding="utf-8", **options):
        (tmp_path / "orbit.txt").write_bytes(text.encode(encoding))
        return sb.load_tle(tmp_path / "orbit.txt", **options)

    return call


def assert_is(orbit, text=f"{FIRST}\n{SECOND}"):
    scale = load.timescale()
    when = scale.from_datetimes([orbit.epoch + timedelta(seconds=time) for time in TIMES])
    position, velocity = EarthSatellite(*text.splitlines(), ts=scale).at(when).frame_xyz_and_velocity(TEME)
    assert orbit.states(TIMES)[0] == pytest.approx(position.m.T, abs=0.01)
    assert orbit.states(TIMES)[1] == pytest.approx(velocity.m_per_s.T, abs=1e-4)


SAME = {
    "two lines": lines(),
    "three lines": "0 TESTSAT\r\n# from the operator\r\n" + lines().replace("\n", "  \r\n\r\n"),
    "alpha-5": lines("90001", "A0321"),
    "signs and zeros": lines(" .00000360  00000-0  17971-3", "+.00000360 +00000-0 +17971-3"),
    "CelesTrak's CSV": (FAULTS / "omm.csv").read_text(),
    "a spreadsheet's CSV": "Orbits\n\n" + as_csv(OMM).lower().replace(",", ";").replace(".", ",") + ";;;\n",
    "unquoted JSON": json.dumps(OMM | {"BSTAR": 0.00017971, "NORAD_CAT_ID": 100321, "DECAY_DATE": None}, indent=1),
    "Space-Track's JSON": as_json(SETTINGS | OMM | {"PERIOD": "94.5", "TLE_LINE1": FIRST, "TLE_LINE2": SECOND}),
    "its older epoch": as_json(OMM | {"EPOCH": "2026-12-20 12:00:00", "EPOCH_MICROSECONDS": "0"}),
    "KVN": as_kvn(SETTINGS | OMM | {"MEAN_ELEMENT_THEORY": "SGP/SGP4", "EPOCH": "2026-354T12:00:00"}),
    "units": as_kvn(OMM | {"INCLINATION": f"{np.radians(97.4)} [rad]", "BSTAR": ".17971E-3 [1/ER]"}),
    "TAI": as_kvn(OMM | {"TIME_SYSTEM": "TAI", "EPOCH": "2026-12-20T12:00:37"}),
    "TAI in the heading": as_csv(OMM | {"EPOCH": "2026-12-20T12:00:37"}).replace(",EPOCH,", ",EPOCH (TAI),"),
    "XML": as_xml(SETTINGS | OMM).replace("</data>", '<USER_DEFINED parameter="PERIOD">94.5</USER_DEFINED></data>'),
    "XML with units": as_xml(OMM).replace("<INCLINATION>97.4", f'<INCLINATION units="rad">{np.radians(97.4)}'),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("name", SAME)
def test_every_form_gives_the_same_orbit(read, name, encoding):
    orbit = read(SAME[name], encoding)
    assert orbit.epoch == EPOCH
    assert_is(orbit)


@pytest.mark.parametrize(
    "change",
    [(" 17971-3", "-17971-4"), ("15.23550000", " 1.00270000"), ("26354.50000000", "24366.12345678")],
    ids=["negative drag", "deep space", "a leap year's last day"],
)
def test_other_orbits_are_skyfields(read, change):
    assert_is(read(lines(*change)), lines(*change))


def test_microseconds_in_a_column_of_their_own_are_used(read):
    assert read(as_csv(OMM | {"EPOCH_MICROSECONDS": "580288"})).epoch == EPOCH.replace(microsecond=580_288)


@every_form
@pytest.mark.parametrize("satellite", ["testsat", 799_500_001, "0799500001", "2026-190a", "26190A"])
def test_a_satellite_is_picked_from_messages(read, form, satellite):
    assert_is(read(form(OTHER, OMM | {"NORAD_CAT_ID": "799500001"}), satellite=satellite))


@pytest.mark.parametrize("satellite", ["my  sat", 100_321, "a0321", "2024-001A"])
def test_a_satellite_is_picked_from_lines(read, satellite):
    other = lines("24001A", "24001B").replace("184.87", "148.87")
    assert_is(read(f"0 MY SAT\n{lines('90001', 'A0321')}0 MY SAT 2\n{other}", satellite=satellite))


@pytest.mark.parametrize(
    ("satellite", "cause"), [(None, "several satellites"), ("C", "no satellite 'C'"), ("24001A", "fits several")]
)
def test_an_unclear_choice_lists_the_satellites(satellite, cause):
    with pytest.raises(sb.InputError, match=f"many.tle: .*{cause}.*--satellite.*'A' number 90001, 'B' number 90002"):
        sb.load_tle(FAULTS / "many.tle", satellite=satellite)


def test_satellites_that_share_a_stand_in_number_are_told_apart(read):
    text = f"ONE\n{lines()}TWO\n{lines('175.25', '100.25')}"
    assert_is(read(text, satellite="one"))
    with pytest.raises(sb.InputError, match="several satellites"):
        read(text)


def test_the_nearest_or_newest_set_is_used(read):
    history = lines("26354", "26350") + lines("26354", "26360") + lines()
    with pytest.warns(InputNote, match="line 5: of 3 sets.*nearest"):
        assert_is(read(history, epoch=EPOCH + timedelta(days=2)))
    with pytest.warns(InputNote, match="line 3: of 3 sets.*newest"):
        assert read(history).epoch == EPOCH + timedelta(days=6)


@pytest.mark.parametrize(
    "text",
    [
        *(form(OTHER | {"BSTAR": "x"}, OMM) for form in (as_csv, as_json, as_kvn, as_xml)),
        as_csv(OTHER, OMM).replace("2026-190B", '"2026-190B'),
        f"OTHER\n{FIRST.replace('90001', '90002')}\nTESTSAT\n{lines()}",
        f"OTHER\n{SECOND.replace('90001', '90002')}\nTESTSAT\n{lines()}",
    ],
)
def test_damage_blocks_only_its_own_satellite(read, text):
    with pytest.warns(InputNote, match="another set is unusable"):
        assert_is(read(text, satellite="TESTSAT"))
    with pytest.raises(sb.InputError, match=r"orbit.txt, (line|record) \d"):
        read(text, satellite="OTHER")


@every_form
def test_unused_keywords_are_named(read, form):
    with pytest.warns(InputNote, match="not used: MASS, GM$"):
        assert_is(read(form(OMM | {"MASS": "110", "GM": "398600.4"})))


def test_unused_lines_are_named(read):
    with pytest.warns(InputNote, match="line 1: .* not used"):
        assert_is(read(f"Our fleet\nTESTSAT\n{lines()}"))


@every_form
@pytest.mark.parametrize(
    ("keyword", "text", "cause"),
    [
        ("MEAN_ELEMENT_THEORY", "SGP4-XP", "only SGP4"),
        ("EPHEMERIS_TYPE", "4", "SGP4-XP"),
        ("BTERM", "0.02", "SGP4-XP"),
        ("REF_FRAME", "EME2000", "only TEME"),
        ("CENTER_NAME", "MOON", "only EARTH"),
        ("TIME_SYSTEM", "MET", "not a time scale"),
        ("MEAN_MOTION", "0.066 [rad/min]", "unit 'rad/min'"),
        ("MEAN_MOTION", "-15", "mean motion must be"),
        ("ECCENTRICITY", "3424", "eccentricity must be"),
        ("ECCENTRICITY", "0.06", "no orbit"),
        ("INCLINATION", "nan", "not a number"),
        ("BSTAR", "", "BSTAR is missing"),
        ("EPOCH", "2026-12-20 12:00", "with seconds"),
        ("EPOCH", "2026-366T12:00:00", "no day 366"),
    ],
)
def test_messages_that_sgp4_would_get_wrong_are_refused(read, form, keyword, text, cause):
    with pytest.raises(sb.InputError, match=rf"orbit.txt, (line|record) \d+: .*{cause}"):
        read(form(OMM | {keyword: text}))


REFUSED = [
    ((FAULTS / "mismatch.tle").read_text(), "line 2: .*satellite 90002.*satellite 90001"),
    ((FAULTS / "day0.tle").read_text(), "line 1: .*2026 has no day 0"),
    (lines("26354", "26366"), "line 1: .*2026 has no day 366"),
    (lines("17971-3 0", "17971-3 4"), "line 1: .*SGP4-XP"),
    (lines("17971-3", "1797l-3"), "line 1: the drag term"),
    (lines("0003424", "OOO3424"), "line 2: the eccentricity"),
    (lines(" 97.4000", "197.4000"), "line 2: the inclination"),
    (lines("  97.4000 ", " 97.400001"), "line 2: column 17"),
    (lines("15.23550000", "00.00000000"), "line 2: the mean motion"),
    (lines().replace("97.4", "97.5"), "line 2: the checksum"),
    (FIRST, "line 1: .*no whole line 2"),
    (as_kvn(OMM | {"INCLINATION": "200"}), "line 10: the inclination"),
    (as_xml(OMM | {"INCLINATION": "200"}), "line 7: the inclination"),
    (as_kvn(OMM) + "BSTAR = 0", "line 22: BSTAR is given twice"),
    (as_csv(OMM)[:-14], "line 2: this row has 15 cells"),
    (as_json(OMM)[:-9], "not valid JSON"),
    ("// saved today\n" + as_json(OMM), "line 1, column 1: not valid JSON"),
    (as_xml(OMM)[:-9], "not valid XML"),
    ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "defines entities"),
    ("[" * 100_000, "nested too deeply"),
    ("[]", "no element set"),
    ("No GP data found", "expected a TLE.*No GP data found"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_damage_is_refused_with_its_place(read, text, cause):
    with pytest.raises(sb.InputError, match=f"orbit.txt.*{cause}"):
        read(text)


def test_the_number_of_sets_is_limited(read, monkeypatch):
    monkeypatch.setattr(tle, "MAX_SETS", 2)
    with pytest.raises(sb.InputError, match="line 5: this set is past the limit of 2"):
        read(3 * lines())


def test_a_decayed_satellite_is_refused_where_sgp4_reports_nothing(cli):
    error, position, _ = Satrec.twoline2rv(*(FAULTS / "drag.tle").read_text().splitlines()).sgp4(2_461_395.5, 0)
    assert error == 0
    assert np.linalg.norm(position) > 900_000
    called = cli("schedule --epoch=2026-12-21T00:00Z --out=s.csv --tle", FAULTS / "drag.tle", FAULTS / "one.csv")
    assert called.code == 2
    assert "drag.tle, line 1" in called.err
    assert "decayed" in called.err
    assert not Path("s.csv").exists()


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("drag", ["0.003", "-0.003", "0.2"])
@pytest.mark.parametrize("motion", ["14.5", "15.4", "16.3"])
def test_a_low_orbit_stays_low_until_it_is_refused_for_good(read, motion, drag, way):
    warnings.filterwarnings("ignore", ".*stale", InputNote)
    orbit, heights = read(as_csv(OMM | {"MEAN_MOTION": motion, "BSTAR": drag})), []
    for days in np.geomspace(1e-3, 50_000, 80):
        try:
            heights.append(np.linalg.norm(orbit.states(np.array([way * days * DAY]))[0]) / 1e3 - 6378)
        except sb.InputError:
            heights.append(None)
    given = heights[: heights.index(None)]
    assert 50 < min(given) <= max(given) < 1_200
    assert set(heights[len(given) :]) == {None}


@pytest.mark.parametrize(("form", "keyword"), [(as_json, "DECAY_DATE"), (as_kvn, "USER_DEFINED_DECAY_DATE")])
def test_a_published_decay_date_is_kept_to(read, form, keyword):
    orbit = read(form(OMM | {keyword: "2026-12-25"}))
    assert_is(orbit)
    with pytest.raises(sb.InputError, match=r"after 2026-12-26 00:00 UTC: .*DECAY_DATE"):
        orbit.states(np.array([6 * DAY]))


@pytest.mark.parametrize("way", [1, -1])
def test_stale_elements_are_noted_once(read, way):
    orbit = read(lines(), epoch=EPOCH + way * timedelta(days=29))
    with warnings.catch_warnings(record=True, action="always") as notes:
        orbit.states(np.zeros(1))
        assert not notes
        for days in (2, 3):
            orbit.states(np.array([way * days * DAY]))
    assert ["31.0 days from their epoch" in str(each.message) for each in notes] == [True]
