import re
from pathlib import Path

import numpy as np
import pytest
from sgp4.io import fix_checksum

import slewbench as sb

KEYS = {"case", "method", "status", "verified", "objective", "best_known", "gap", "violation", "energy_j", "iterations"}
KEYS |= {"time_total_s", "time_solver_s", "axis_x", "axis_y", "axis_z", "angle_deg"}


def test_slew(cli):
    called = cli("slew --axis -2,0,0 --angle -60 --json --out=slew.csv --plot=slew.png")
    assert called.code == 0
    assert set(called.json) >= KEYS
    assert (called.json["axis_x"], called.json["angle_deg"]) == (-1, -60)
    assert called.json["objective"] == pytest.approx(14.4338 * np.sqrt(np.pi / 3), rel=1e-3)
    assert sb.load_trajectory("slew.csv").duration == called.json["objective"]
    assert Path("slew.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("flags", ["--angle=0", "--angle=30 --spacecraft=betts"])
def test_unusual_slews_can_be_drawn(cli, flags):
    assert cli(f"slew --axis=1,0,0 {flags} --plot=slew.svg --out=slew.aem").code == 0
    assert "<svg" in Path("slew.svg").read_text()


def test_json_is_alone_on_standard_output(cli):
    Path("chatty_method.py").write_text(
        "import os, slewbench as sb\n"
        "class Chatty:\n"
        "    name = 'chatty'\n"
        "    def solve(self, problem):\n"
        "        print('hello'), os.write(1, b'from C')\n"
        "        return sb.get_method('eigenaxis').solve(problem)\n"
    )
    called = cli("slew --axis=1,1,0 --angle=90 --method=chatty_method:Chatty --json")
    assert called.json["same_mesh_gap"] == pytest.approx(21.51279 / 21.29656 - 1, rel=1e-2)
    assert "from C" in called.err


def test_a_bad_flag_is_json_too(cli):
    called = cli("slew --axis=a,b,c --angle=9 --json")
    assert called.code == 2
    assert "not numbers" in called.json["error"]


def test_not_solved_exits_1_with_the_reason(cli):
    called = cli("slew --axis=1,2,3 --angle=60 --method=ptr@max_iterations=1 --json")
    assert (called.code, called.json["status"]) == (1, "iteration_limit")
    assert "not converged" in called.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("slew --axis=0,0,0 --angle=5", "axis is zero"),
        ("slew --axis=1,0 --angle=5", "3 numbers"),
        ("slew --axis=1,0,0 --angle=nan", "finite"),
        ("slew --axis=1,0,0", "an axis and an angle"),
        ("slew --axis=1,0,0 --angle=5 --method=prt", "did you mean 'ptr'"),
        ("slew --axis=1,0,0 --angle=5 --method=ptr@start=2", "did you mean 'starts'"),
        ("slew --axis=1,0,0 --angle=5 --method=nowhere:Thing", "cannot load"),
        ("slew --axis=1,0,0 --angle=5 --nodes=1000000", "limit of 2,000"),
        ("slew --axis=1,0,0 --angle=5 --max-rate=-1", "positive"),
        ("slew --axis=1,0,0 --angle=5 --spacecraft=missing.toml", "missing.toml: cannot be read"),
        ("slew --axis=1,0,0 --angle=5 --spacecraft=betts --max-power=5", "rotor_inertia"),
        ("slew --axis=1,0,0 --angle=5 --plot=slew.txt", "a plot is one of"),
        ("slew --axis=1,0,0 --angle=5 --out=.", "is a folder"),
        ("point paper-165 --weights=1,2", "3 numbers"),
        ("point paper-165 --weights=trackng", "did you mean 'tracking'"),
        ("point paper-165 --duration=10", "before the last target"),
        ("point paper-165 --duration=1e9", "limit of 20,000 nodes"),
        ("run quik", "did you mean 'quick'"),
        ("run --methods=ptr,nope", "unknown method"),
        ("run --jobs=0", "jobs"),
        ("run --cases=nope", "no case"),
        ("report nowhere", "not a run folder"),
        ("track --inertia=1,1,-1", "positive definite"),
        ("model --table=t.csv", "go together"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(cli, command, cause):
    called = cli(command)
    assert called.code == 2
    assert cause in called.err
    assert list(Path().iterdir()) == []


def test_verify_says_where_and_by_how_much(cli):
    half, share = np.sqrt(np.radians(30) * 8.5 / (4 * 0.68 * 0.03)), np.array([1, -1, -1, 1])

    def write(torque):
        rows = np.column_stack([[0, half, half, 2 * half], np.outer([torque, torque, -torque, -torque], share)])
        np.savetxt("theirs.csv", rows, delimiter=",", header="time,u1,u2,u3,u4", comments="% ")

    write(0.03)
    called = cli("verify theirs.csv --axis=1,0,0 --angle=30 --json")
    assert called.code == 0
    assert called.json["gap"] == pytest.approx(np.sqrt(2) - 1, rel=1e-3)
    write(0.03003)  # it turns 0.03 degrees too far
    codes = [cli(f"verify theirs.csv --axis=1,0,0 --angle=30 --tolerance={name}").code for name in ("loose", "default")]
    assert codes == [0, 1]
    write(0.033)
    called = cli("verify theirs.csv --axis=1,0,0 --angle=30")
    assert called.code == 1
    assert re.search(rf"terminal attitude error is 3 deg at t = {2 * half:.6g} s", called.err)
    assert cli("verify theirs.csv --axis=1,0,0 --angle=30 --tolerance=terminal_attitude_deg=4").code == 0
    assert "4 torques" in cli("verify theirs.csv --axis=1,0,0 --angle=30 --spacecraft=cubesat").err
    assert cli("verify theirs.csv --axis=1,0,0 --angle=30 --out=theirs.csv").code == 2


def test_an_impossible_schedule_exits_1_and_names_the_target(cli):
    Path("plan.csv").write_text("t,qx,qy,qz,qw\n0,0,0,0,1\n20,0,0,0,1\n23,0.6,0,0,0.8\n")
    called = cli("point plan.csv --eps-q=0.001 --eps-w=0.001")
    assert called.code == 1
    assert re.search(r"targets? (2, )?3", called.err)


def test_a_schedule_from_a_tle(cli):
    # An equatorial orbit, over longitude 0 at its epoch: at noon on 1 January 2000, Greenwich is at 280.46 degrees.
    first = fix_checksum("1 99999U 00001A   00001.50000000  .00000000  00000-0  00000-0 0  999")
    second = fix_checksum("2 99999   0.0100   0.0000 0000001   0.0000 280.4606 14.50000000    1")
    Path("orbit.tle").write_text(f"TEST\n{first}\n{second}\n")
    Path("targets.csv").write_text("name,lat,lon,time\nbelow,0,0,2000-01-01T12:00:00Z\npole,89,0,\n")
    called = cli("schedule targets.csv --tle=orbit.tle --out=plan.csv --horizon=7000")
    assert called.code == 1
    assert "pole (line 3)" in called.err
    x, y, z, w = sb.load_schedule("plan.csv").attitudes[0]
    boresight = 2 * (x * z + w * y), 2 * (y * z - w * x)
    assert boresight == pytest.approx((-np.cos(np.radians(280.46)), -np.sin(np.radians(280.46))), abs=0.01)
    Path("orbit.tle").write_text(f"{first}\n{second.replace('280.4', '281.4')}\n")
    assert "line 2: the checksum" in cli("schedule targets.csv --tle=orbit.tle --out=plan.csv").err


def test_a_mesh_study_converges_on_the_closed_form(cli):
    rows = cli("mesh --axis=1,0,0 --angle=40 --nodes=6,12,48 --methods=ptr --plot=mesh.png --json").json["rows"]
    excess = np.array([row["objective"] for row in rows]) / (14.43376 * np.sqrt(np.radians(40))) - 1
    assert excess == pytest.approx(1 / (6 * np.array([5, 11, 47]) ** 2), rel=0.03)


def test_quick_compares_every_method(cli):
    called = cli("run --jobs=2")
    rows = sb.load_run("runs/quick").results
    assert called.code == 0
    assert set(rows.columns) >= KEYS
    assert len(rows) == 35
    assert rows[rows["method"].isin(["nlp", "ptr"])]["verified"].all()
    assert all(method in called.out for method in ("nlp", "ptr-paper", "eigenaxis", "refined"))
    assert "reconstructed pass" in Path("runs/quick/report.html").read_text()
