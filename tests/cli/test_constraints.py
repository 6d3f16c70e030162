"""Cones, limits, ways and durations, from flags to outputs."""

import re
import shlex
from dataclasses import replace
from html import unescape
from pathlib import Path

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.spacecraft import EXAMPLES

ACCELERATION = 4 * 0.68 * 0.06 / 8.5
"""SkySat's, in roll."""
SUN = "0,0,1:0,-1,1:10"
"""A roll of 90 degrees takes body z through its centre."""


def write_roll(angle_deg, duration):
    """Bang-bang. Each wheel's momentum peaks at torque x duration / 2."""
    torque = 0.06 * 4 * np.radians(angle_deg) / duration**2 / ACCELERATION
    rows = np.outer([torque, torque, -torque, -torque], [1, -1, -1, 1])
    times = duration * np.array([0, 0.5, 0.5, 1])
    np.savetxt("roll.csv", np.column_stack([times, rows]), delimiter=",", header="t,u1,u2,u3,u4", comments="")
    return torque * duration / 2


def write_spacecraft(limits):
    Path("mine.toml").write_text(f"{(EXAMPLES / 'skysat.toml').read_text()}[limits]\n{limits}\n")


@pytest.mark.parametrize(
    ("flags", "failure"),
    [
        (f"--keep-out {SUN}", r"keep-out cone .* is (10|9\.999+) deg at t = 20 s"),
        (f"--keep-out=1,0,0:0,1,0:20 --keep-out={SUN} --tolerance=cone_deg=11", None),
        ("--keep-in 0,0,-1:0,-1,1:170", r"keep-in cone .* is (10|9\.999+) deg"),
        ("--keep-in -1,0,0:-1,0,0:1", None),
        ("--max-torque-rate=1", "torque jump"),
        ("--way=long", "way round"),
        ("--way=short --duration=40", None),
        ("--duration=41", "duration error is 1 s"),
    ],
)
def test_each_flag_reaches_the_referee(cli, flags, failure):
    write_roll(90, 40)
    called = cli(f"verify roll.csv --axis=1,0,0 --angle=90 {flags}")
    assert called.code == (1 if failure else 0)
    assert re.search(failure or "", called.err)


def test_a_least_energy_slew_is_given_in_joules(cli):
    joules = 4 * write_roll(90, 40) ** 2 / 0.0096
    command = "verify roll.csv --axis=1,0,0 --angle=90 --duration=40"
    assert cli(f"{command} --json").json["objective"] == pytest.approx(joules)
    text = cli(command).out
    assert re.findall(r"energy +(\S+) J", text) == [f"{joules:.7g}"]
    assert "slew time" not in text
    assert "(J)" in cli("mesh --axis=1,0,0 --angle=9 --duration=40 --nodes=6 --methods=ptr --plot=mesh.svg").out
    assert "energy (J)" in Path("mesh.svg").read_text()


def test_the_long_way_is_named(cli):
    write_roll(-200, 60)
    command = "verify roll.csv --axis=1,0,0 --angle=160"
    assert "the long way, 200 deg" in cli(command).out
    row = cli(f"{command} --json").json
    assert (row["angle_deg"], row["way"]) == (160, "long")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("slew --axis=1,0,0 --angle=45 --keep-out=0,0,1:0,-1,1", "is not BX,BY,BZ:DX,DY,DZ:DEG"),
        ("slew --axis=1,0,0 --angle=45 --keep-in=0,1:0,-1,1:5", "boresight of a keep-in cone must be 3 numbers"),
        ("slew --axis=1,0,0 --angle=45 --keep-out=0,0,1:0,-1,1:nan", "finite"),
        (f"slew --axis=1,0,0 --angle=42 --keep-out={SUN}", "end attitude is inside the keep-out cone of 10 deg"),
        ("slew --axis=1,0,0 --angle=45 --duration=0", "positive"),
        ("slew --axis=1,0,0 --angle=45 --duration=50 --spacecraft=betts", "rotor_inertia"),
        ("slew --axis=1,0,0 --angle=45 --way=round", "invalid choice"),
        ("verify a.csv --schedule=paper-165 --way=long", "--way does not apply to a schedule"),
        ("run quick --keep-out=0,0,1:0,0,1:5", "case 'roll-1' of quick: the start attitude"),
        ("run literature --max-power=5", "case 'betts' of literature"),
    ],
)
def test_bad_input(cli, command, cause):
    called = cli(command)
    assert called.code == 2
    assert cause in called.err
    assert list(Path().iterdir()) == []


@pytest.mark.parametrize(
    ("flag", "in_force", "noted"), [("", 2, False), ("--max-rate=3", 2, True), ("--max-rate=1", 1, False)]
)
def test_the_tighter_of_a_flag_and_the_spacecrafts_limit_stands(cli, flag, in_force, noted):
    write_spacecraft("max_rate_deg_s = 2")
    write_roll(90, 40)
    called = cli(f"verify roll.csv --axis=1,0,0 --angle=90 --spacecraft=mine.toml {flag}")
    assert f"the limit is {in_force} deg/s" in called.err
    assert ("--max-rate has no effect" in called.err) == noted


@pytest.mark.usefixtures("in_process")
def test_a_run_takes_the_flags_and_its_report_reproduces_them(cli):
    flags = "--max-rate=2.5 --way=short --keep-in=-1,0,0.25:-1,0,0:179.5"
    assert cli(f"run slew-sample --cases=a001* --methods=eigenaxis --jobs=1 --out=run {flags}").code == 0
    rows = sb.load_run("run").results
    assert rows["peak_rate_deg_s"].max() == pytest.approx(2.5)
    page = Path("run/report.html").read_text()
    assert "Paths among cones" in page
    command = shlex.split(unescape(re.search("<code>(.*?)</code>", page)[1]))
    assert set(flags.split()) < set(command)
    assert np.isclose(cli("", *command[1:], "--json").json["objective"], rows["objective"]).any()
    assert "cannot represent slews with keep_in" in cli("model run").err


@pytest.mark.usefixtures("in_process")
def test_joules_are_not_pooled_with_seconds(cli):
    slews = "[[slew]]\naxis = [1, 0, 0]\nangle_deg = [10, 20, 30]\n"
    Path("suite.toml").write_text(f"{slews}{slews}duration = 40\n")
    summary = cli("run suite.toml --methods=ptr --jobs=1 --out=run --json").json["summary"]
    assert [(row["kind"], row["cases"]) for row in summary] == [("slew", 3), ("least-energy", 3)]
    timed, thrifty = Path("run/report.md").read_text().split("least-energy slews")
    assert "slew time (s)" in timed and "slew time" not in thrifty
    assert "cannot represent slews with duration" in cli("model run").err


def test_a_model_takes_a_spacecrafts_rate_limit_and_no_other(cli):
    from slewbench.model.building import Setting

    craft = replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.02))
    assert Setting.of(craft, 30, sb.Limits(max_rate=0.03)) == (sb.SKYSAT, 30, 0.02)
    write_spacecraft("max_torque_rate = 0.01")
    called = cli("model --spacecraft=mine.toml")
    assert called.code == 2
    assert "max_torque_rate of 0.01" in called.err


def test_planning_allows_for_a_spacecrafts_rate_limit():
    craft, targets = replace(sb.SKYSAT, limits=sb.Limits(max_rate=0.01)), [sb.Target(0, 0), sb.Target(2, 2)]
    for spacecraft, kept in ((sb.SKYSAT, False), (craft, True)):
        plan = sb.plan_schedule(
            targets, sb.CircularOrbit(altitude_km=710, inclination_deg=90), spacecraft=spacecraft
        ).schedule
        angle = 2 * np.arccos(abs(plan.attitudes[0] @ plan.attitudes[1]))
        assert (angle / np.ptp(plan.times) < 0.01) == kept


def test_a_verified_schedule_that_misses_a_target_says_so(cli):
    # With no torque the body stays put, and the third target is 2 asin(0.6) = 73.7 degrees away.
    Path("plan.csv").write_text("t,qx,qy,qz,qw\n0,0,0,0,1\n20,0,0,0,1\n23,0.6,0,0,0.8\n")
    Path("still.csv").write_text("t,u1,u2,u3,u4\n0,0,0,0,0\n23,0,0,0,0\n")
    said = "it misses 1 of 3 targets by over 1 deg; the worst is target 3, at 23 s, by 73.7 deg"
    called = cli("verify still.csv --schedule=plan.csv")
    assert called.code == 0
    assert f"\nwarning: {said}" in called.out
    assert cli("verify still.csv --schedule=plan.csv --json").json["warning"] == said
    assert "misses" in sb.solve(sb.Pointing(sb.load_schedule("plan.csv"))).warning
    assert sb.solve(sb.Pointing(sb.paper_schedule(3))).warning == ""
    Path("suite.toml").write_text('[[pointing]]\nname = "far"\nschedule = "plan.csv"\n')
    assert "\nwarning: far by ptr is verified, yet it misses" in cli("run suite.toml --methods=ptr --jobs=1").out
    assert "yet it misses" in Path("runs/suite/report.md").read_text()


def test_tracking_names_a_limit_that_the_closed_loop_breaks(cli):
    Path("plan.csv").write_text("t,qx,qy,qz,qw\n0,0,0,0,1\n40,0.70711,0,0,0.70711\n")
    write_roll(90, 40)
    command = "track plan.csv --reference=roll.csv --json --keep-out"
    assert "keep-out cone" in cli(command, SUN).json["broken"][0]
    assert cli(command, "0,0,1:1,0,0:10").json["broken"] == []
