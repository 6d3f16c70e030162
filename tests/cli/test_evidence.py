"""The first-order gap, saddles and Pontryagin's plot, as a user meets them."""

import shutil
from pathlib import Path

import pytest

import slewbench as sb
from slewbench.runs import store

COARSE_ROLL = "--axis=1,0,0 --angle=40 --nodes=6"
MESH_COST = 1 / (6 * 5**2)
"""About x the eigenaxis slew is the optimum, and a switch spread over one of n intervals costs 1 / (6 n^2)."""


def test_a_coarse_slew_is_told_how_to_do_better(cli):
    found = cli(f"slew {COARSE_ROLL} --json --out=roll.csv").json
    assert found["first_order_gap"] == pytest.approx(MESH_COST, rel=0.25)
    assert found["saddle"] is not True
    text = cli(f"verify roll.csv {COARSE_ROLL}").out
    assert "first-order gap  0.6" in text
    assert "--method=refined" in text
    assert "The eigenaxis slew beats this answer" in text


def test_the_best_answer_known_shows_no_gap_to_itself(cli):
    cli("examples")
    text = cli("point examples/schedule.csv").out
    assert "unknown: no other answer to compare with" in text
    assert "0.0000%" not in text


def test_a_lone_slew_is_measured_against_the_continuous_optimum(cli):
    found = cli("slew --axis=1,2,3 --angle=60 --json").json
    assert (found["best_source"], found["same_mesh_gap"]) == ("refined", 0)
    assert found["gap"] == pytest.approx(found["first_order_gap"], rel=0.25)
    assert "unknown: no better answer from ptr, eigenaxis" in cli("slew --axis=1,2,3 --angle=60 --method=refined").out


def test_a_saddle_is_named(cli):
    text = cli("slew --axis=1,1,0 --angle=90 --method=eigenaxis").out
    assert "This slew is a saddle" in text
    assert "--method=refined" not in cli("slew --axis=1,0,0 --angle=60 --method=eigenaxis").out


def test_an_unverified_answer_has_no_evidence(cli):
    found = cli(f"slew {COARSE_ROLL} --tolerance=terminal_attitude_deg=1e-30 --json").json
    assert (found["first_order_gap"], found["saddle"]) == (None, None)
    assert found["first_order_reason"] == "the answer is not verified"


def test_pontryagins_conditions_are_drawn_or_refused(cli):
    assert cli(f"slew {COARSE_ROLL} --pontryagin=roll.txt").code == 2
    assert cli(f"slew {COARSE_ROLL} --plot=roll.png --pontryagin=roll.png").code == 2
    shutil.copytree(Path(__file__).parent.parent / "data" / "format-1" / "run", "run")
    assert cli("export run slew --pontryagin=slew.svg").code == 0
    assert "<svg" in Path("slew.svg").read_text()
    schedule = sb.load_run("run").results.query("kind == 'pointing'")["case"].iloc[0]
    refused = cli("export run --pontryagin=schedule.svg", schedule)
    assert (refused.code, Path("schedule.svg").exists()) == (1, False)
    assert "was not drawn" in refused.err


@pytest.mark.usefixtures("in_process")
def test_a_validated_run_keeps_its_evidence_until_the_answer_is_solved_again(tmp_path):
    suite = sb.Suite("saddle", (sb.Case("90", sb.Slew.about((1, 1, 0), angle_deg=90)),))
    stages = []

    def run(**settings):
        stages.clear()
        done = sb.run(suite, tmp_path, methods=["eigenaxis"], jobs=1, progress=lambda *a: stages.append(a), **settings)
        return done.results.iloc[0]

    row = run(validate=1, restarts=1)
    assert row["first_order_gap"] < 1e-4 < row["gap"]
    assert row["saddle"]
    assert run(validate=1, restarts=1).equals(row)
    assert all(done == total for _, done, total in stages)
    assert run()["saddle"]
    with store.writing(tmp_path) as records:
        records.discard([row["key"]])
    assert run()[["first_order_gap", "saddle"]].isna().all()
