"""The race measures what it says."""

import numpy as np
import pytest

import slewbench as sb
from bench import race, targets


def test_the_kinds_share_their_rotations_and_differ_as_they_say():
    empty, stored, moving, limited = (race.slews(kind) for kind in race.KINDS.values())
    angles = np.degrees([np.linalg.norm(slew.rotation) for slew in empty])
    assert 40 <= angles.min() < 50 and 160 < angles.max() <= 170
    assert np.array_equal([slew.rotation for slew in empty], [slew.rotation for slew in moving])
    assert not any(slew.start_state[4:].any() or slew.end_rate.any() for slew in empty)
    assert 0.19 < np.abs([slew.start_momentum for slew in stored]).max() <= 0.2
    assert np.degrees(np.linalg.norm([moving[0].start_rate, moving[0].end_rate], axis=1)) == pytest.approx(0.6)
    assert limited[0].limits.max_rate == pytest.approx(np.radians(3))


def test_a_method_is_timed_only_on_slews_that_it_has_not_seen(monkeypatch):
    seen, solve = [], sb.solve
    monkeypatch.setattr(sb, "solve", lambda slew, method: seen.append(tuple(slew.rotation)) or solve(slew, method))
    results = race.heat("eigenaxis", race.KINDS["empty"], 2)
    assert len(set(seen)) == len(seen) == 3
    assert [tuple(result.problem.rotation) for result in results] == seen[1:]


def test_a_gap_counts_the_wider_search():
    (slew,) = race.slews(kind := race.KINDS["empty"], 1)
    found = race.race(kind, {"alone": "eigenaxis"}, 1)["alone"]
    assert (found["verified"], found["near_best"]) == (1, 0)
    expected = sb.solve(slew, "eigenaxis").objective / sb.solve(slew).objective - 1
    assert found["gap_worst"] == pytest.approx(expected, abs=1e-5)


def test_a_lead_is_over_the_fastest_peer():
    seconds = {"ptr": 2, "ptr@starts=1": 1, "acados@starts=1": 16, "casadi-fatrop@starts=1": 4}
    entrants = {name: {"total_s": time} for name, time in seconds.items()}
    assert [race.lead(entrants, ours) for ours in race.OURS] == [2, 4]


def test_a_figure_is_judged_on_the_right_side_of_its_target():
    assert [targets.beside("lead_stored", lead) for lead in (2, 1.9)] == ["at least 2: met", "at least 2: MISSED"]
    assert [targets.is_met("plain_over_release", ratio) for ratio in (1.6, 1.7)] == [True, False]
    assert targets.beside("trace_over_empty", 9) == ""
