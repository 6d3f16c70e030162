"""Attitudes as modified Rodrigues parameters, as a boresight and a roll, and in frames that turn with the orbit."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.formats.requests import pointing_from

pytestmark = pytest.mark.filterwarnings("ignore::slewbench.problems.notes.InputNote")
TLE = Path(__file__).parents[1] / "data" / "faults" / "sat.tle"
NOON = datetime(2026, 12, 20, 12, tzinfo=UTC)
EQUATORIAL = sb.CircularOrbit(altitude_km=621.863, inclination_deg=0)
"""At time 0 it is on +x, and flies along +y."""
MOTION = np.sqrt(3.986004418e14 / 7e6**3)


@pytest.fixture
def load(tmp_path):
    def written(text, **options):
        (tmp_path / "in.csv").write_text(text.replace("|", "\n"))
        return sb.load_schedule(tmp_path / "in.csv", **options)

    return written


def axes(schedule, row=0):
    """The body's x, y and z in inertial axes."""
    return Rotation.from_quat(schedule.attitudes[row]).as_matrix().T


@pytest.mark.parametrize("heading", ["sigma_BN_{}", "sigma_BN[{}]", "mrp{}", "sigma{}"])
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("sigma", [np.tan(np.pi / 24), -1 / np.tan(np.pi / 24)])  # the second is the shadow set
def test_mrps(load, heading, first, sigma):
    headings = ",".join(heading.format(first + axis) for axis in range(3))
    found = load(f"time (ns),{headings}|2e10,{sigma},0,0")
    assert found.times.tolist() == [20]
    assert axes(found)[1] == pytest.approx([0, np.cos(np.pi / 6), 0.5])


@pytest.mark.parametrize(
    "text",
    [
        "ra,dec,roll|90,-30,{}",
        "RA (h),Dec (deg),Roll (deg)|6,-30,{}",
        "ra,dec,roll|06h00m00s,-30:00:00,{}",
        f"ra_rad,dec_rad,roll_deg|{np.pi / 2},{-np.pi / 6},{{}}",
    ],
)
def test_a_boresight_and_a_roll(load, text):
    sight, north, east = [0, np.sqrt(0.75), -0.5], [0, 0.5, np.sqrt(0.75)], np.array([-1, 0, 0])
    header, row = text.split("|")
    found = load(f"t,{header}|0,{row.format(0)}|9,{row.format(90)}")
    assert axes(found, 0) == pytest.approx(np.array([east, north, sight]))
    assert axes(found, 1) == pytest.approx(np.array([north, -east, sight]))


@pytest.mark.parametrize(
    ("frame", "wanted"),
    [
        ("LVLH", [[0, 1, 0], [0, 0, -1], [-1, 0, 0]]),
        ("rtn", [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("TNW_ROTATING", [[0, 1, 0], [-1, 0, 0], [0, 0, 1]]),
        ("NTW", [[1, 0, 0], [0, 1, 0], [0, 0, 1]]),
        ("VNC", [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
    ],
)
def test_a_body_at_rest_in_an_orbital_frame_turns_with_the_orbit(load, frame, wanted):
    found = load(f"# frame: {frame}|t,qx,qy,qz,qw|0,0,0,0,1|100,0.6,0,0,0.8", orbit=EQUATORIAL)
    assert axes(found) == pytest.approx(np.array(wanted), abs=1e-12)
    assert axes(found, 1)[0] == pytest.approx(Rotation.from_euler("z", 100 * MOTION).apply(wanted[0]))
    for row in (0, 1):
        assert found.rates[row] @ axes(found, row) == pytest.approx([0, 0, MOTION], abs=1e-12)
    assert (found.epoch, found.frame) == (None, None)


AEM = """CCSDS_AEM_VERS = 2.0|META_START|REF_FRAME_A = LVLH|REF_FRAME_B = SC_BODY_1|TIME_SYSTEM = UTC
ATTITUDE_TYPE = QUATERNION/ANGVEL|ANGVEL_FRAME = SC_BODY_1|META_STOP
DATA_START|2026-12-20T12:10:00 0 0 0 1 1 0 0|DATA_STOP"""


@pytest.mark.parametrize("text", [AEM, "utc,qx,qy,qz,qw,wx,wy,wz,frame|2026-12-20 12:10,0,0,0,1,1 deg/s,0,0,LVLH"])
def test_dated_rows_are_at_their_own_place_on_the_orbit(load, text):
    orbit = sb.load_tle(TLE, epoch=NOON)
    found, (position,) = load(text, orbit=orbit), orbit.states(np.array([600.0]))[0]
    assert (found.epoch, found.frame) == (NOON + timedelta(minutes=10), "TEME")
    assert axes(found)[2] == pytest.approx(-position / np.linalg.norm(position))
    assert found.rates[0] == pytest.approx([np.pi / 180, -15.2355 * 2 * np.pi / 86_400, 0], abs=1e-5)
    with pytest.raises(sb.InputError, match="need the orbit"):
        load(text)


def test_settings_give_the_orbit(load, tmp_path):
    wanted = load("# frame: LVLH|t,qx,qy,qz,qw|5,0,0,0,1", orbit=sb.load_tle(TLE, epoch=NOON + timedelta(hours=1)))
    settings = {"schedule": "in.csv", "tle": str(TLE), "epoch": "2026-12-20T13:00Z"}
    found = pointing_from(settings, sb.SKYSAT, tmp_path).schedule
    assert (found.attitudes.tolist(), found.epoch) == (wanted.attitudes.tolist(), wanted.epoch)
    with pytest.warns(sb.InputNote, match="not used: the orbit"):
        load("utc,qx,qy,qz,qw|2026-12-20 12:10,0,0,0,1", orbit=EQUATORIAL)
    with pytest.raises(sb.InputError, match="cannot be moved on an orbit"):
        pointing_from(settings, sb.SKYSAT, tmp_path)


def test_an_aem_names_the_mean_of_date_as_the_registry_does(tmp_path):
    still = sb.Trajectory([0, 1], [[0]] * 2, [[0, 0, 0, 1]] * 2, [[0, 0, 0]] * 2, epoch=NOON, frame="EME2000")
    sb.save_trajectory(still, tmp_path / "out.aem", frame="MOD")
    assert "REF_FRAME_A = MOD_EARTH\n" in (tmp_path / "out.aem").read_text()
    assert sb.load_schedule(tmp_path / "out.aem").frame == "MOD"
    with pytest.warns(sb.InputNote, match="ECI, which CCSDS does not register"):
        sb.save_trajectory(replace(still, frame="ECI"), tmp_path / "out.aem")


@pytest.mark.parametrize("flags", [["--tle", TLE], ["--altitude=500", "--inclination=97", "--epoch=2026-12-20T12:00Z"]])
def test_point_takes_the_orbit_flags_of_schedule(cli, flags):
    Path("in.csv").write_text("# frame: LVLH\nt,qx,qy,qz,qw\n0,0,0,0,1\n10,0,0,0,1\n")
    assert cli("point in.csv --out=out.csv", *flags).code == 0
    flown = sb.load_trajectory("out.csv")
    assert (flown.epoch, flown.frame) == (NOON, "TEME")
