"""Lower bounds, as a user meets them. The proof itself is tested apart; most slews here have a quick, weak bound."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import slewbench as sb
from slewbench.proof import certify as search

BALL = "--spacecraft=bilimoria-wie --axis=0,0,1 --nodes=12"
PUBLISHED_S = 3.2431
"""Bilimoria and Wie's optimum for a half turn."""


def test_a_saved_proof_is_checked_again_and_only_for_its_slew(cli):
    found = cli(f"slew {BALL} --angle=180 --save-certificate=proof.json --out=turn.csv --json").json
    assert 0 < found["lower_bound"] < PUBLISHED_S < found["objective"]
    assert found["certified_gap"] == pytest.approx(found["objective"] / found["lower_bound"] - 1)
    again = cli(f"verify turn.csv {BALL} --angle=180 --certificate=proof.json --json").json
    assert (again["lower_bound"], again["certified_gap"]) == (found["lower_bound"], found["certified_gap"])
    assert "s, proved" in cli(f"verify turn.csv {BALL} --angle=180 --certificate=proof.json").out
    assert cli(f"slew {BALL} --angle=20 --certificate=proof.json").code == 2
    assert cli(f"slew {BALL} --angle=180 --certificate=proof.json --certify").code == 2
    assert cli(f"slew {BALL} --angle=180 --certificate=proof.json --out=proof.json").code == 2
    Path("proof.json").write_text(json.dumps(json.loads(Path("proof.json").read_text()) | {"seconds": 3.3}))
    refused = cli(f"verify turn.csv {BALL} --angle=180 --certificate=proof.json")
    assert (refused.code, refused.out, "proof.json" in refused.err) == (2, "", True)


def test_without_a_bound_there_is_a_reason_and_no_file(cli):
    command = "slew --axis=1,0,0 --angle=10 --duration=20 --nodes=8"
    called = cli(f"{command} --certify")
    assert called.code == 0
    assert "lower bound      none: a lower bound is proved only for a least-time slew" in called.out
    assert (cli(f"{command} --save-certificate=proof.json").code, Path("proof.json").exists()) == (1, False)


def test_a_bound_that_the_checker_refuses_is_not_given(monkeypatch):
    slew = sb.Slew.about((1, 0, 0), angle_deg=10)
    result = sb.solve(slew, "eigenaxis")
    boast = 2 * result.objective
    monkeypatch.setattr(search, "certify", lambda *_: search.Bound(boast, "", sb.Certificate(boast)))
    proof = sb.certify(slew, result.trajectory)
    assert (proof.lower_bound, proof.certified_gap, proof.certificate) == (None, None, None)
    assert "the checker refused" in proof.reason
    elsewhere = replace(slew, end_attitude=[0, 0, 0, 1])
    assert sb.certify(elsewhere, result.trajectory).reason == "the answer is not verified"


def test_a_run_proves_each_case_once_and_keeps_the_bound(cli):
    Path("suite.toml").write_text(
        "[[slew]]\nname = 'turn'\nspacecraft = 'bilimoria-wie'\naxis = [0, 0, 1]\nangle_deg = 180\n"
        "[[slew]]\nname = 'slow'\naxis = [1, 0, 0]\nangle_deg = 10\nduration = 20\n"
    )
    called = cli("run suite.toml --methods=eigenaxis --jobs=1 --out=run --certify")
    assert "no lower bound for slow: " in called.out
    assert "which 1 of 1 cases have. On 1 it is a weaker one" in Path("run/report.md").read_text()
    stages = []
    rows = sb.run(
        "suite.toml", "run", methods=["ptr"], jobs=1, certify=True, progress=lambda *a: stages.append(a)
    ).results
    assert [stage for stage in stages if stage[0] == "lower bounds"] == [("lower bounds", 1, 1)]
    turn = rows[rows["case"] == "turn"]
    assert len(turn) == 2
    assert (turn["lower_bound"] < PUBLISHED_S).all()
    assert turn["certified_gap"].tolist() == pytest.approx((turn["objective"] / turn["lower_bound"] - 1).tolist())
