import json
import resource
import shutil
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import slewbench as sb

COMMAND = [sys.executable, "-m", "slewbench", "run", "suite.toml", "--out=run", "--jobs=1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "troublemakers", raising=False)
    shutil.copy(Path(__file__).with_name("troublemakers.py"), tmp_path)
    Path("suite.toml").write_text(f'[[slew]]\nname = "s"\naxis = [1, 1, 0]\nangle_deg = {list(range(1, 31))}\n')


def untimed(run):
    return run.results.loc[:, ~run.results.columns.str.startswith("time_")].sort_values(
        ["case", "method"], ignore_index=True
    )


def wait_for(path):
    deadline = time.monotonic() + 300
    while not Path(path).exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def assert_whole():
    rows = pd.read_csv("run/results.csv")
    assert rows["angle_deg"].tolist() == list(range(1, 31))
    assert rows["verified"].all()


def test_a_hang_a_crash_and_an_error_cost_one_row_each():
    rows = sb.run("suite.toml", "run", methods=["troublemakers:Trouble"], jobs=2, timeout_s=3).results.set_index(
        "angle_deg"
    )
    assert rows.loc[~rows["verified"], "status"].to_dict() == {7: "timeout", 9: "crashed", 11: "error"}
    assert len(rows) == 30
    assert "3 s" in rows.loc[7, "message"]
    assert "eleven" in rows.loc[11, "message"]
    again = sb.run(
        "suite.toml", "run", methods=["troublemakers:Trouble"], jobs=2, timeout_s=0.5, retry=True
    ).results.set_index("angle_deg")
    assert again.index[again["time_total_s"] != rows["time_total_s"]].tolist() == [7, 9, 11]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_goes_on_where_it_stopped(stop, cli):
    Path("closed").touch()
    command = [*COMMAND, "--methods=troublemakers:Gated"]
    with subprocess.Popen(
        command, stderr=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as first:
        wait_for("waiting")
        second = cli("run suite.toml --out=run --methods=eigenaxis")
        first.send_signal(stop)
    assert second.code == 2
    assert "another slewbench process" in second.err
    assert first.returncode == (130 if stop == signal.SIGINT else -9)
    Path("closed").unlink()
    assert cli("", *command[3:]).code == 0
    assert_whole()
    solves = Path("log").read_text().split()
    assert [solves.count(str(angle)) for angle in range(1, 11)] == [1] * 10


def test_a_full_disk_loses_nothing(cli):
    command = [*COMMAND, "--methods=eigenaxis"]
    full = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000)),
    )
    assert full.returncode == 1
    assert "the same command goes on" in full.stderr
    assert "Traceback" not in full.stderr
    again = cli("", *command[3:])
    assert (again.code, "kept" in again.err) == (0, True)
    assert_whole()


@pytest.mark.usefixtures("in_process")
def test_rows_are_keyed_by_the_problem_and_the_settings():
    suite = sb.load_suite("suite.toml")
    first = sb.run(suite, "run", methods=["eigenaxis"], jobs=1).results
    heavier = sb.load_suite("suite.toml", spacecraft=replace(sb.SKYSAT, inertia=4 * sb.SKYSAT.inertia))
    assert sb.run(heavier, "run", methods=["eigenaxis"], jobs=1).results["objective"][0] == pytest.approx(
        2 * first["objective"][0]
    )
    strict = replace(suite, tolerances=sb.Tolerances(terminal_attitude_deg=1e-30))
    assert not sb.run(strict, "run", methods=["eigenaxis"], jobs=1).results["verified"].all()
    # The first rows are still there, to their very timings.
    assert sb.run(suite, "run", methods=["eigenaxis"], jobs=1).results.equals(first)
    assert not sb.run(suite, "run", methods=["eigenaxis"], jobs=1, fresh=True).results.equals(first)


def test_results_depend_neither_on_the_workers_nor_on_the_order():
    from distributed import LocalCluster

    suite, methods = sb.load_suite("suite.toml"), ["ptr", "eigenaxis"]
    alone = untimed(sb.run(suite, "alone", methods=methods, jobs=1))
    assert untimed(sb.run(replace(suite, cases=suite.cases[::-1]), "pair", methods=methods[::-1], jobs=2)).equals(alone)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        assert untimed(sb.run(suite, "cluster", methods=methods, scheduler=cluster.scheduler_address)).equals(alone)


@pytest.mark.usefixtures("in_process")
def test_validation_improves_the_best_known_and_gives_the_local_gap():
    suite = sb.Suite("saddle", (sb.Case("60", sb.Slew.about((1, 2, 3), angle_deg=60)),))
    before = sb.run(suite, "run", methods=["ptr-paper"], jobs=1).results.iloc[0]
    after = sb.run(suite, "run", methods=["ptr-paper"], jobs=1, validate=1).results.iloc[0]
    assert (before["gap"], before["best_source"]) == (0, "ptr-paper")
    assert after["best_known"] == pytest.approx(sb.solve(suite.cases[0].problem).objective, rel=1e-5)
    assert after["best_source"].startswith(("restarts", "polish"))
    assert after["gap"] > 1e-3
    assert after["local_gap"] == pytest.approx(after["gap"], rel=1e-2)


@pytest.mark.usefixtures("in_process")
def test_a_run_records_how_it_was_made(cli):
    assert cli("run suite.toml --out=run --methods=ptr@starts=1 --cases=s@1,s@2? --jobs=1").code == 0
    info = json.loads(Path("run/run.json").read_text())
    assert info["format_version"] == 1
    assert info["methods"]["ptr@starts=1"]["settings"]["starts"] == 1
    assert {"numpy", "python"} <= set(info["versions"])
    assert str(Path.cwd()) not in json.dumps(info)
    assert len(list(Path("run/trajectories").iterdir())) == 11
    assert cli("export run s@25 --method=ptr@starts=1 --out=one.csv").code == 0
    assert cli("verify one.csv --axis=1,1,0 --angle=25").code == 0


def test_a_strangers_results_file_is_left_alone(cli):
    Path("results.csv").write_text("mine")
    assert cli("run suite.toml --out=. --methods=eigenaxis").code == 2
    assert Path("results.csv").read_text() == "mine"
