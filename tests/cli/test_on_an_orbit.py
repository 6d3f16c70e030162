"""Slews on an orbit, as a user meets them: flags, files, runs, programs and plots."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

import slewbench as sb
from slewbench.formats.stored.records import problem_from_json, problem_to_json
from slewbench.solvers.external.requests import request_line

TLE = """1 99001U 25190A   25354.50000000  .00000000  00000-0  18000-3 0    16
2 99001  97.4000 270.0000 0003400  90.0000 302.0000 15.23550000    13
"""
CRAFT = (Path(sb.__file__).parent / "examples" / "skysat.toml").read_text()
TRACKER = '\n[[star_tracker]]\nboresight = [0, 0, 1]\nkeep_out = {sun = 35, Earth = "5 deg"}\n'
TURN = "slew --axis=1,0,0 --angle=20"
POLAR = sb.CircularOrbit(altitude_km=600, inclination_deg=90)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (f"{TURN} --keep-out=0,0,1:sun:30", "needs a date; give --epoch"),
        (f"{TURN} --keep-out=0,0,1:moon:30", "needs a date and an orbit"),
        (f"{TURN} --keep-in=0,0,1:nadir:30 --epoch=2025-01-01T00:00Z", "needs an orbit; give --tle"),
        (f"{TURN} --keep-out=0,0,1:sunn:30", "did you mean 'sun'"),
        (f"{TURN} --keep-out=-1,0,0:earth:10 --altitude=500", "the start attitude is inside"),
        (f"{TURN} --keep-out=1,0,0:earth:-80 --altitude=500", "is no cone on this orbit"),
        (f"{TURN} --keep-out=1,0,0:earth:10 --altitude=500 --frame=TEME", "give the epoch"),
        (
            "slew --axis=1,0,0 --angle=90 --keep-out=0,0,1:sun:30 --epoch=2025-12-21T00:00Z",
            "the end attitude is inside",
        ),
        (f"{TURN} --aim=0,0,1:1,0,0", "and only one"),
        (f"{TURN} --horizon=100", "give the target"),
        ("slew --aim=0,0,1", "a boresight and a direction"),
        ("slew --aim=0,0,1:1,0,0 --end-rate=0,0,1", "give no end rate"),
        ("slew --target=10,20", "needs an orbit"),
        ("slew --target=100,20 --altitude=500", "latitude_deg must be from -90 to 90"),
        ("slew --target=60,20 --inclination=0", "is never in view"),
        ("slew --target=0,90 --inclination=0 --horizon=600", "the horizon of 600 s"),
        ("slew --target=0,90 --inclination=0 --duration=60", "out of view when the slew ends"),
    ],
)
def test_bad_input(cli, command, cause):
    called = cli(command)
    assert called.code == 2
    assert cause in called.err


def test_a_dated_answer_is_verified_in_any_frame_and_on_its_date_alone(cli):
    Path("demo.tle").write_text(TLE)
    flags = "--tle=demo.tle --target=38.7,-9.1 --keep-out=1,0,0:sun:10"
    solved = cli(f"slew {flags} --out=slew.csv --json")
    assert solved.json["verified"]
    assert not solved.json.get("input_notes")
    trajectory = sb.load_trajectory("slew.csv")
    assert (trajectory.epoch.isoformat(), trajectory.frame) == ("2025-12-20T12:00:00+00:00", "EME2000")
    sb.save_trajectory(trajectory, "teme.csv", frame="TEME")
    assert cli(f"verify teme.csv {flags}").code == 0
    assert "start date error" in cli(f"verify slew.csv {flags} --epoch=2025-12-20T12:00:01Z").err


def test_a_spacecraft_names_its_cones_once(cli):
    Path("mine.toml").write_text(CRAFT + TRACKER)
    assert "'star tracker 1' of 35 deg about the Sun" in cli(f"{TURN} --spacecraft=mine.toml").err
    checks = cli(f"{TURN} --spacecraft=mine.toml --epoch=2025-06-01T00:00Z --altitude=600 --json").json["checks"]
    assert sum("star tracker 1" in check["name"] for check in checks) == 2
    Path("mine.toml").write_text(CRAFT + TRACKER.replace("sun", "mars"))
    line = len((CRAFT + TRACKER).splitlines())
    assert f"line {line}: unknown direction 'mars'" in cli(f"{TURN} --spacecraft=mine.toml").err


@pytest.mark.parametrize("dating", ["", "--epoch=2025-06-01T00:00Z"])
def test_counting_from_the_first_target_moves_the_orbit_too(cli, dating):
    """Body z looks along inertial y. Nadir is square to that at time 0, and opposite a quarter of an orbit later."""
    Path("late.csv").write_text("t,qx,qy,qz,qw\n1450,-0.7071,0,0,0.7071\n1455,-0.7071,0,0,0.7071\n")
    called = cli(
        f"point late.csv --from-first --altitude=600 --inclination=0 --keep-out=0,0,1:nadir:10 --json {dating}"
    )
    (check,) = (check for check in called.json["checks"] if "nadir" in check["name"])
    assert check["value"] == pytest.approx(-170, abs=1)
    assert not called.json.get("input_notes")


def test_a_run_keeps_its_problems_whole(cli, in_process):
    Path("demo.tle").write_text(TLE)
    Path("mine.toml").write_text(
        CRAFT + TRACKER.replace("[0, 0, 1]", "[0.6, 0, -0.8]").replace(', Earth = "5 deg"', "")
    )
    Path("suite.toml").write_text(
        'methods = ["ptr"]\ntle = "demo.tle"\nframe = "TEME"\n'
        '[[slew]]\nname = "city"\ntarget = [38.7, -9.1, 100]\nhorizon_s = "10 min"\n'
        '[[slew]]\nname = "star"\nspacecraft = "mine.toml"\naim = [[0, 0, 1], [0, 1, 3]]\n'
        'keep_out = [[[1, 0, 0], "moon", 5]]\n'
    )
    suite = sb.load_suite("suite.toml")
    assert cli("run suite.toml --out=run").code == 0
    Path("demo.tle").unlink()
    run = sb.load_run("run")
    assert run.info["format_version"] == 3
    for case in suite.cases:
        stored = run.details(case.name, "ptr")
        assert problem_to_json(stored.problem) == problem_to_json(case.problem)
        assert sb.verify(stored.problem, stored.trajectory).verified
    assert cli("report run").code == 0


def test_the_suite_has_momentum_in_every_case_and_reads_back():
    cases = sb.load_suite("orbit").cases
    assert len(cases) == 60
    assert all(case.problem.start_momentum.any() for case in cases)
    for case in cases[::7]:
        assert problem_to_json(problem_from_json(text := problem_to_json(case.problem))) == text


def test_a_program_is_told_the_geometry_only_if_it_supports_it(tmp_path):
    slew = sb.Slew(end=sb.OnTarget(0, 0), orbit=POLAR, constraints=[sb.KeepOut((1, 0, 0), "velocity", 10)])
    problem = json.loads(request_line(1, "solve", slew, [], sb.Tolerances()))["problem"]

    def value(polynomials, time):
        x = 2 * (time - polynomials["start"]) / (polynomials["stop"] - polynomials["start"]) - 1
        return polyval(x, polynomials["coefficients"])

    sight, normal = np.split(value(problem["end"]["geometry"], 0.0), 2)
    assert np.append(sight / np.linalg.norm(sight), normal) == pytest.approx([-1, 0, 0, 0, -1, 0], abs=1e-7)
    phase = 300 * np.sqrt(398_600.4418 / 6978.137**3)
    wanted = [-np.sin(phase), 0, np.cos(phase), np.cos(np.radians(10))]
    assert value(problem["moving_cones"][0]["pieces"][1], 300.0) == pytest.approx(wanted, abs=1e-7)
    (tmp_path / "old.py").write_text(
        """print('{"protocol": 1, "name": "old", "supports": ["slew", "keep_out"]}', flush=True); input()"""
    )
    result = sb.solve(slew, f"program:{sys.executable} {tmp_path / 'old.py'}")
    assert result.status is sb.Status.DECLINED
    assert all(name in result.message for name in ("target", "moving_cones"))


def test_the_map_has_each_body_at_the_closest_approach():
    """The body is at rest, and nadir comes nearest to body z after three quarters of an orbit."""
    cone = sb.KeepOut((0, 1, 0.2), "earth", 5)
    slew = sb.Slew(end_attitude=(0, 0, 0, 1), orbit=POLAR, epoch="2025-06-01", frame="TEME", constraints=[cone])
    times = np.arange(0, 5800, 50.0)
    still = sb.Trajectory(times, np.zeros((len(times), 4)))
    figure = sb.plot(sb.Result(slew, "still", sb.Solution(sb.Status.SOLVED, still), sb.verify(slew, still)))
    labels = [line.get_label() for axes in figure.axes for line in axes.lines]
    for body in ("Sun", "Moon", "limb"):
        (label,) = (label for label in labels if label.startswith(f"{body} at "))
        assert float(label.split()[2]) == pytest.approx(0.75 * 5801, abs=25)
