"""Bodies of up to 100 to 1, and claims of an optimum that the closed form can check."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import slewbench as sb
from slewbench.solvers.starts.closed_form import held_to_closed_form

FAULTS = Path(__file__).parents[1] / "data" / "faults"
SEEDS, SLENDERNESS = st.integers(0, 10**6), st.floats(0, 2).map(lambda exponent: 10**exponent)
MESH_COSTS = 1.01
"""On 30 nodes, of a slew that does not coast for long."""


@pytest.mark.parametrize(("body", "angle", "time"), [("slender-6", 150, 52.69), ("slender-4", 90, 40.81)])
def test_a_rod_turns_as_fast_as_nlp_found(body, angle, time):
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=angle, spacecraft=FAULTS / f"{body}.toml"))
    assert (result.status, result.verified) == ("solved", True)
    assert result.objective < time + 0.005


@settings(max_examples=40)
@given(SEEDS, SLENDERNESS, st.sampled_from([None, 0, 1, 2]))
def test_ptr_is_no_slower_than_the_closed_form(random_slew, seed, slenderness, principal_axis):
    slew = random_slew(seed, False, slenderness)
    if principal_axis is not None:
        axis = np.linalg.eigh(slew.spacecraft.inertia)[1][:, principal_axis]
        slew = sb.Slew.about(axis, angle_deg=np.degrees(np.linalg.norm(slew.rotation)), spacecraft=slew.spacecraft)
    result = sb.solve(slew)
    assert (result.status, result.verified) == ("solved", True), result.message
    assert result.objective < MESH_COSTS * sb.solve(slew, "eigenaxis").objective


@settings(max_examples=12)
@given(SEEDS, SLENDERNESS)
def test_ptr_solves_them_with_momentum_and_moving_ends(random_slew, seed, slenderness):
    result = sb.solve(random_slew(seed, True, slenderness))
    assert (result.status, result.verified) == ("solved", True), result.message


@pytest.mark.parametrize(("method", "examples"), [("ptr@starts=1", 25), ("scvx@starts=1", 10), ("ptr-paper", 4)])
def test_no_optimiser_claims_what_the_closed_form_beats(random_slew, method, examples):
    @settings(max_examples=examples)
    @given(SEEDS, SLENDERNESS)
    def check(seed, slenderness):
        slew = random_slew(seed, False, slenderness)
        result = sb.solve(slew, method)
        assert result.status != "solved" or result.objective < MESH_COSTS * sb.solve(slew, "eigenaxis").objective

    check()


@pytest.mark.parametrize("asked", [{}, {"limits": sb.Limits(max_rate_deg_s=2)}, {"limits": sb.Limits(max_power=1)}])
def test_a_claim_that_the_closed_form_beats_is_withdrawn(asked):
    slew = sb.Slew.about((1, 0, 0), angle_deg=60, **asked)
    path = sb.solve(slew, "eigenaxis").trajectory
    slow = sb.Solution(sb.Status.SOLVED, sb.Trajectory(1.1 * path.times, path.torques / 1.1**2))
    assert sb.verify(slew, slow.trajectory).verified
    found = held_to_closed_form(slew, slow)
    assert found.status == "acceptable"
    assert f"eigenaxis, takes {path.duration:.6g} s" in found.message
    assert held_to_closed_form(replace(slew, nodes=4), slow).status == "solved"  # so few nodes could explain it
