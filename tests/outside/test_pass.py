"""From a TLE and targets to an attitude file, which an outside parser reads and Skyfield judges."""

from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import ccsds_ndm
import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp
from skyfield.api import EarthSatellite, load, wgs84
from skyfield.sgp4lib import TEME

from slewbench.cli import main

FAULTS = Path(__file__).parent.parent / "data" / "faults"
NOON = datetime(2026, 12, 20, 12, tzinfo=UTC)
CLOCK = load.timescale(builtin=True)
"""Its UT1 for this date is an old forecast, 0.2 s from the IERS table's. That alone is up to 0.007 degrees here."""
SATELLITE = EarthSatellite(*(FAULTS / "sat.tle").read_text().splitlines(), ts=CLOCK)
TARGETS = {8400.0: wgs84.latlon(8.85, -17.844, 3600), 8440.0: wgs84.latlon(2.316, -23.842, 0)}
"""Those of pass.csv, by their seconds from noon."""


class Message(NamedTuple):
    frame: str
    seconds: np.ndarray
    attitudes: Rotation
    rates: np.ndarray


def parsed(path):
    (segment,) = ccsds_ndm.from_file(str(path)).segments
    assert (segment.metadata.time_system, segment.metadata.ref_frame_b) == ("UTC", "SC_BODY_1")
    stamps = [datetime.fromisoformat(f"{stamp}Z") for stamp in segment.data.attitude_states_epochs]
    rows = np.array(segment.data.attitude_states_numpy)
    seconds = np.array([(stamp - NOON).total_seconds() for stamp in stamps])
    return Message(segment.metadata.ref_frame_a, seconds, Rotation.from_quat(rows[:, :4]), rows[:, 4:])


def sights(place, seconds, frame):
    """Skyfield's own frame, the GCRS, is within 1e-5 degrees of EME2000."""
    seen = (place - SATELLITE).at(CLOCK.from_datetimes([NOON + timedelta(seconds=time) for time in seconds]))
    vectors = (seen.frame_xyz(TEME) if frame == "TEME" else seen.xyz).km.T
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def worst_miss_deg(message, dwell=0.0):
    misses = []
    for start, place in TARGETS.items():
        seconds = start + np.linspace(0, dwell, 101)
        boresights = Slerp(message.seconds, message.attitudes)(seconds).apply([0, 0, 1])
        misses.append(np.linalg.norm(boresights - sights(place, seconds, message.frame), axis=1).max())
    return np.degrees(max(misses))


def run(*arguments):
    assert main([str(argument) for argument in arguments]) == 0


def plan(*flags):
    run("schedule", FAULTS / "pass.csv", "--tle", FAULTS / "sat.tle", "--out=s.csv", *flags)


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("planning", "pointing", "frame"),
    [
        ((), (), "TEME"),
        ((), ("--frame=EME2000",), "EME2000"),
        (("--frame=J2000",), (), "EME2000"),
        (("--frame=EME2000",), ("--frame=teme",), "TEME"),
        (("--epoch=2026-12-20T14:00:00Z",), ("--epoch=2026-12-20T14:00:00Z",), "TEME"),
        (("--epoch=2026-12-20T14:00:00Z",), ("--epoch=2026-12-20T14:20:00Z",), "TEME"),
    ],
)
def test_the_boresight_is_on_each_target_at_its_true_date(planning, pointing, frame):
    plan(*planning)
    run("point", "s.csv", "--from-first", "--out=p.aem", *pointing)
    message = parsed("p.aem")
    assert (message.frame, message.seconds[0], message.seconds[-1]) == (frame, 8400, 8440)
    assert worst_miss_deg(message) < 0.01
    assert worst_miss_deg(message._replace(frame={"TEME": "EME2000", "EME2000": "TEME"}[frame])) > 0.1


def test_an_epoch_dates_the_file_and_not_its_first_target():
    plan("--epoch=2026-12-20T14:00:00Z")
    Path("bare.csv").write_text("".join(line for line in Path("s.csv").read_text().splitlines(True) if line[0] != "#"))
    run("point", "bare.csv", "--from-first", "--epoch=2026-12-20T14:00:00Z", "--frame=TEME", "--out=p.aem")
    assert worst_miss_deg(parsed("p.aem")) < 0.01


@pytest.mark.usefixtures("in_process")
def test_a_suite_its_stored_run_and_export_keep_the_date_and_the_frame():
    plan("--epoch=2026-12-20T14:00:00Z", "--dwell=3")
    Path("suite.toml").write_text('[[pointing]]\nname = "pass"\nschedule = "s.csv"\nfrom_first = true\n')
    run("run", "suite.toml", "--methods=ptr", "--jobs=1", "--out=run")
    Path("s.csv").unlink()
    run("export", "run", "pass", "--out=p.aem", "--frame=EME2000")
    assert parsed("p.aem").frame == "EME2000"
    assert worst_miss_deg(parsed("p.aem"), dwell=3) < 0.01


@pytest.mark.parametrize("flags", [(), ("--weights=paper",), ("--method=nlp",)])
def test_a_dwell_follows_the_ground_point_at_the_right_rate(flags):
    plan("--dwell=6.5")
    run("point", "s.csv", "--from-first", "--out=p.aem", *flags)
    message = parsed("p.aem")
    assert worst_miss_deg(message, dwell=6.5) < 0.01
    for start, place in TARGETS.items():
        rows = (message.seconds >= start) & (message.seconds <= start + 6.5)
        before, after = (sights(place, message.seconds[rows] + side, "TEME") for side in (-0.1, 0.1))
        swept = message.attitudes[rows].apply(np.cross(message.rates[rows], [0, 0, 1]))
        assert np.linalg.norm(swept, axis=1).min() > 0.3
        assert swept == pytest.approx(np.degrees(after - before) / 0.2, abs=0.01)


def test_a_trajectory_is_judged_in_its_own_frame_and_at_its_own_date(capsys):
    plan()
    run("point", "s.csv", "--out=t.csv", "--frame=EME2000")
    run("verify", "t.csv", "--schedule=s.csv", "--out=p.aem")
    assert worst_miss_deg(parsed("p.aem")) < 0.01
    Path("t.csv").write_text(Path("t.csv").read_text().replace("T14:20:00", "T14:20:37"))
    assert main(["verify", "t.csv", "--schedule=s.csv"]) == 1
    assert "start date error is 37 s" in capsys.readouterr().err


def test_an_aem_comes_out_at_the_same_instants_in_the_same_frame():
    run("point", FAULTS / "teme.aem", "--out=b.aem")
    message = parsed("b.aem")
    assert (message.frame, message.seconds[0], message.seconds[-1]) == ("TEME", 7220 - 37, 7240 - 37)
    assert message.attitudes[-1].as_rotvec(degrees=True) == pytest.approx([0, 0, 10], abs=1e-3)
    run("point", FAULTS / "teme.aem", "--out=b.a")
    assert "20 Dec 2026 13:59:43.000000\nCentralBody Earth\nCoordinateAxes TEMEOfDate" in Path("b.a").read_text()
