import math

import pytest

import slewbench as sb
from bench import measure

CASE = sb.load_suite("slew-sample").cases[3]


@pytest.mark.parametrize("peer", ["bench.peers:Ipopt", "bench.peers:Fatrop"])
def test_a_peer_solves_the_same_problem(peer):
    for slew in (sb.Slew.about((1, 2, 3), angle_deg=60), sb.Slew.about((0, 0, 1), angle_deg=150)):
        result = sb.solve(slew, peer)
        assert (result.status, result.verified) == ("solved", True)
        assert result.objective == pytest.approx(sb.solve(slew).objective, rel=1e-4)


def test_metrics_are_fit_for_comparing_by_ratio():
    row = {"case": CASE.name} | sb.solve(CASE.problem).row()
    good = measure.metrics([row])
    assert (good["gap_worst"], good["violation"], good["unverified"]) == (measure.GAP_FLOOR, measure.VIOLATION_FLOOR, 0)
    assert measure.metrics([row | {"objective": 1.01 * row["objective"]}])["gap_worst"] == pytest.approx(0.01, rel=1e-2)
    failed = measure.metrics(
        [row | {"status": "failed", "verified": False, "objective": math.nan, "violation": math.nan}]
    )
    assert all(failed[name] > good[name] for name in ("gap_worst", "gap_median", "violation", "unverified"))
    with pytest.raises(RuntimeError):
        measure.metrics([row | {"status": "error"}])
