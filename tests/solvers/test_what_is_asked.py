"""Methods aim at the tolerances asked for, survive being cut short, and give the same answers in threads."""

from concurrent.futures import ThreadPoolExecutor

import pytest

import slewbench as sb

TIGHT = sb.Tolerances.named("tight")
CONE = sb.KeepOut((0, 0, 1), (-0.38, 0.27, 0.89), 15)
SLEWS = {
    "plain": sb.Slew.about((3, -1, 2), angle_deg=170),
    "moving": sb.Slew.about((1, 2, 3), angle_deg=140, start_momentum=(0.2, -0.1, 0, 0.2), end_rate=(0, 0.01, 0)),
    "rate": sb.Slew.about(
        (1, 2, 3), angle_deg=120, start_momentum=(0.2, -0.1, 0, 0.2), limits=sb.Limits(max_rate_deg_s=3)
    ),
    "cone": sb.Slew.about((-0.7, -1.3, -0.6), angle_deg=60, constraints=[CONE]),
    "power": sb.Slew.about((1, 2, 3), angle_deg=90, limits=sb.Limits(max_power=2)),
}


@pytest.mark.parametrize(
    ("method", "kind"), [*((name, kind) for name in ("ptr", "scvx", "refined") for kind in SLEWS), ("nlp", "plain")]
)
def test_tight_tolerances_are_met(method, kind):
    result = sb.solve(SLEWS[kind], f"{method}@starts=1", tolerances=TIGHT)
    assert result.verified, result.message


def test_a_descent_among_cones_that_is_cut_short_says_so():
    results = [sb.solve(SLEWS["cone"], f"ptr@max_iterations={most}") for most in range(1, 7)]
    assert {result.status for result in results} == {"iteration_limit", "solved"}
    assert not results[0].verified
    assert all(result.verified for result in results if result.status == "solved" or "can be flown" in result.message)


@pytest.mark.parametrize("method", ["ptr", "ptr-paper", "nlp@starts=1"])
def test_threads_get_the_answers_that_they_would_in_turn(method):
    slews = [sb.Slew.about((1, n, 3), angle_deg=20 * n) for n in range(1, 9)]
    in_turn = [sb.solve(slew, method).objective for slew in slews]
    with ThreadPoolExecutor(4) as threads:
        assert [result.objective for result in threads.map(lambda slew: sb.solve(slew, method), slews)] == in_turn
