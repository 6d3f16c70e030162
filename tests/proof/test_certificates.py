"""The checker refuses what is not proved, and files keep what is."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import slewbench as sb
from slewbench.proof.certificate import MAX_FILE_BYTES, Certificate, load_certificate, save_certificate
from slewbench.proof.certify import Effort, certify
from slewbench.proof.checker import check_certificate

SLEW = sb.Slew.about((1, 2, 3), angle_deg=15)


@pytest.fixture(scope="module")
def certificate():
    return certify(SLEW, 10.0).certificate


def edited(table, index, change):
    table = table.copy()
    table[index] += change
    return table


TAMPERINGS = {
    "a longer time": (lambda w: {"seconds": w.seconds * 1.01}, "inequalities fail"),
    "a longer time and unit": (lambda w: {"seconds": w.seconds * 1.01, "unit_s": w.unit_s * 1.01}, "inequalities fail"),
    "a higher start": (lambda w: {"function": edited(w.function, (0, 0), 1)}, "inequalities fail"),
    "a lower end": (lambda w: {"function": edited(w.function, (-1, 0), -1)}, "inequalities fail"),
    "an end that rises with r": (lambda w: {"function": edited(w.function, (-1, -1), 0.1)}, "inequalities fail"),
    "an equality": (lambda w: {"equalities": edited(w.equalities, (3, 5), 1)}, "inequalities fail"),
    "a link": (lambda w: {"links": edited(w.links, (2, 1), 1)}, "inequalities fail"),
    "a knot": (lambda w: {"knots": edited(w.knots, 2, 0.05)}, "inequalities fail"),
    "all zero": (
        lambda w: {name: 0 * getattr(w, name) for name in ("function", "links", "equalities", "inequalities")},
        "inequalities fail",
    ),
    "a sign": (lambda w: {"inequalities": edited(w.inequalities, (0, 0), -w.inequalities[0, 0] - 1e-12)}, "negative"),
    "not a number": (lambda w: {"inequalities": edited(w.inequalities, (0, 0), np.nan)}, "not finite"),
    "an overflow": (lambda w: {"function": edited(w.function, (1, 1), 1e308)}, "overflow"),
    "a huge unit": (lambda w: {"seconds": 1e200, "unit_s": 1e200}, "unit of time"),
    "a short table": (lambda w: {"function": w.function[:-1]}, "wrong size"),
    "knots that stop early": (lambda w: {"knots": w.knots * 0.9}, "knots"),
    "no degree": (lambda w: {"degree": 0}, "degree"),
}


@pytest.mark.parametrize("name", TAMPERINGS)
def test_a_tampered_witness_is_refused(certificate, name):
    change, message = TAMPERINGS[name]
    witness = replace(certificate.witnesses["short"], **change(certificate.witnesses["short"]))
    with pytest.raises(sb.InputError, match=message):
        check_certificate(SLEW, Certificate(witness.seconds, {"short": witness}))


def test_a_claim_needs_its_witness(certificate):
    for forged in (replace(certificate, seconds=certificate.seconds * 1.000001), replace(certificate, witnesses={})):
        with pytest.raises(sb.InputError, match="shows only"):
            check_certificate(SLEW, forged)


def test_both_ways_round_need_a_proof(monkeypatch):
    monkeypatch.setattr("slewbench.proof.certify.FINE", Effort(intervals=4, degree=4, concession=1e-3))  # for speed
    slew = sb.Slew.about((1, 2, 3), angle_deg=175, spacecraft=sb.load_spacecraft("cubesat"))
    flown_s = sb.solve(slew).objective
    proof = certify(slew, flown_s).certificate
    assert 0.9 * flown_s < proof.seconds < flown_s
    short_only = replace(proof, witnesses={"short": proof.witnesses["short"]})
    assert check_certificate(replace(slew, way="short"), short_only) == proof.seconds
    with pytest.raises(sb.InputError, match="long way round"):
        check_certificate(slew, short_only)


@pytest.mark.parametrize(
    "other",
    [
        sb.Slew.about((1, 2, 3), angle_deg=14.9),
        sb.Slew.about((3, 2, 1), angle_deg=15),
        sb.Slew.about((1, 2, 3), angle_deg=15, spacecraft=sb.load_spacecraft("cubesat")),
        replace(SLEW, spacecraft=replace(sb.SKYSAT, max_torque=0.0605)),
        replace(SLEW, spacecraft=replace(sb.SKYSAT, wheel_axes=sb.SKYSAT.wheel_axes * 1.009)),
        replace(SLEW, start_momentum=(0.1, 0, 0, 0)),
        replace(SLEW, start_rate=(0.01, 0, 0)),
        replace(SLEW, duration=20),
    ],
)
def test_a_certificate_for_another_slew_is_refused(certificate, other):
    with pytest.raises(sb.InputError, match="certificate"):
        check_certificate(other, certificate)


def test_the_same_turn_from_elsewhere_has_the_same_proof(certificate):
    moved = sb.Slew.about((1, 2, 3), angle_deg=15, start_attitude=(0.5, -0.5, 0.1, 0.7), nodes=7)
    assert check_certificate(replace(moved, end_attitude=-moved.end_attitude), certificate) == certificate.seconds


def test_a_file_reads_back_to_the_bit_and_is_checked_without_a_solver(certificate, tmp_path):
    path = tmp_path / "proof.json"
    save_certificate(certificate, path)
    assert np.array_equal(load_certificate(path).witnesses["short"].function, certificate.witnesses["short"].function)
    code = """
import sys
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.certificate import load_certificate
from slewbench.proof.checker import check_certificate
print(check_certificate(Slew.about((1, 2, 3), angle_deg=15), load_certificate(sys.argv[1])))
assert not {"slewbench.solvers", "slewbench.proof.interior"} & set(sys.modules)
"""
    assert float(subprocess.check_output([sys.executable, "-c", code, path])) == certificate.seconds


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data.update(format="other"), "not a slewbench-certificate file"),
        (lambda data: data.update(format_version=2), "upgrade"),
        (lambda data: data.pop("seconds"), "'seconds' is missing"),
        (lambda data: data.update(witnesses=[]), "witnesses must be"),
        (lambda data: data["witnesses"].update(long=3), "long way: 'degree' is missing"),
        (lambda data: data["witnesses"]["short"].update(degree=2.5), "whole number"),
        (lambda data: data["witnesses"]["short"]["links"][0].pop(), "links must be numbers in rows"),
        (lambda data: data["witnesses"]["short"].update(knots=[0, None, 1]), "knots must be finite"),
    ],
)
def test_a_damaged_file_is_named(certificate, tmp_path, damage, message):
    path = tmp_path / "proof.json"
    save_certificate(certificate, path)
    data = json.loads(path.read_text())
    damage(data)
    path.write_text(json.dumps(data))
    with pytest.raises(sb.InputError, match=f"proof.json: .*{message}"):
        load_certificate(path)


def test_a_cut_or_huge_file_is_refused(tmp_path):
    path = tmp_path / "proof.json"
    path.write_text('{"format": "slewbench-cert')
    with pytest.raises(sb.InputError, match="not valid JSON"):
        load_certificate(path)
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(sb.InputError, match="past the limit"):
        load_certificate(path)
