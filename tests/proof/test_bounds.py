"""Proved bounds against closed forms and flights."""

import numpy as np

import slewbench as sb
from slewbench.proof.certificate import load_certificate, save_certificate
from slewbench.proof.certify import certify
from slewbench.proof.checker import check_certificate


def test_a_roll_is_bounded_just_under_its_closed_form(tmp_path):
    slew = sb.Slew.about((1, 0, 0), angle_deg=10)
    exact = 2 * np.sqrt(np.radians(10) * 8.5 / (4 * 0.68 * 0.06))
    bound = certify(slew, exact)
    assert 0.999 * exact < bound.seconds < exact
    save_certificate(bound.certificate, tmp_path / "proof.json")
    assert check_certificate(slew, load_certificate(tmp_path / "proof.json")) == bound.seconds
