"""A tight tolerance is met, and a descent that stops short gives its best flight and says so."""

from math import inf

import pytest

import slewbench as sb
from slewbench.solvers.ptr.rule import RatioTest, Tuning
from slewbench.solvers.scp.loop import Step, SubproblemError, iterate


@pytest.mark.parametrize("nodes", [30, 2000])
@pytest.mark.parametrize("tolerance", [1e-8, 1e-10, 1e-12])
def test_a_tight_tolerance_is_met(nodes, tolerance):
    for case in sb.load_suite("slew-sample", nodes=nodes).cases[::44]:
        usual, tight = (sb.solve(case.problem, f"ptr@starts=1@tolerance={value}") for value in (1e-6, tolerance))
        assert (tight.status, tight.verified) == ("solved", True), case.name
        assert tight.objective <= usual.objective * (1 + 1e-7), case.name


def test_a_tolerance_below_rounding_is_not_claimed():
    slew = sb.Slew.about((1, 2, 3), angle_deg=60)
    result = sb.solve(slew, "ptr@tolerance=1e-16")
    assert (result.status, result.verified) == ("acceptable", True)
    assert "rounding" in result.message
    assert result.objective == pytest.approx(sb.solve(slew).objective, rel=1e-5)


def descend(steps, max_iterations=100):
    """Go through these points, each a name with its objective, defect and feasibility, and then break down."""
    left = iter(steps.items())

    def subproblem(_point, _trust):
        for name, (objective, defect, feasible) in left:
            return name, Step(objective, 0.0, 0.0, 0.1, 0.1, defect, feasible)
        raise SubproblemError("the stub broke down")

    return iterate(subproblem, "guess", RatioTest(Tuning(1.0, 1e-4, 1e-6)), max_iterations)


STEPS = {
    "fair": (12, 0.5, True),
    "best": (10, 0.5, True),
    "worse": (11, 0.5, True),
    "virtual": (5, 0.5, False),
    "wild": (1, 1e6, True),
}


@pytest.mark.parametrize(("max_iterations", "status"), [(100, "acceptable"), (len(STEPS), "iteration_limit")])
def test_a_descent_that_is_cut_short_gives_its_best_flyable_point(max_iterations, status):
    outcome = descend(STEPS, max_iterations)
    assert (outcome.status, outcome.point, outcome.objective) == (status, "best", 10)
    assert "best iterate that can be flown" in outcome.message


@pytest.mark.parametrize("steps", [{}, {"wild": (1, inf, True)}, {"virtual": (5, 0.5, False)}])
def test_a_breakdown_with_nothing_to_fly_is_a_failure(steps):
    outcome = descend(steps)
    assert outcome.status == "failed"
    assert "the stub broke down" in outcome.message
