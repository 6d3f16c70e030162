"""`scvx`: its rule, its subproblem, and its answers."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.solvers.constraints.protocol import Relaxation
from slewbench.solvers.protocol import Phases
from slewbench.solvers.registry import get_method
from slewbench.solvers.scp.loop import Decision, Step
from slewbench.solvers.scvx.rule import RadiusRule
from slewbench.solvers.scvx.subproblem import ScvxSubproblem
from slewbench.solvers.starts.families import first_start

SKEW = sb.Slew.about((1, 1, 0), angle_deg=90)


def solved(problem, method="scvx"):
    result = sb.solve(problem, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result


def turn(*degrees):
    return Rotation.from_rotvec(degrees, degrees=True).as_quat()


@pytest.mark.parametrize(
    ("radius", "ratio", "decision", "next_radius"),
    [
        (1, -0.01, Decision.REJECT, 0.5),
        (1, np.nan, Decision.REJECT, 0.5),
        (1, 0.0, Decision.ACCEPT, 0.5),
        (1, 0.09, Decision.ACCEPT, 0.5),
        (1, 0.1, Decision.ACCEPT, 1),
        (1, 0.69, Decision.ACCEPT, 1),
        (1, 0.7, Decision.ACCEPT, 2),
        (8, 1.5, Decision.ACCEPT, 10),
        (1e-6, -1, Decision.REJECT, 1e-6),
    ],
)
def test_the_published_update_of_the_radius(radius, ratio, decision, next_radius):
    rule = RadiusRule(get_method("scvx"), radius)
    assert rule.judge(Step(10.0, 0.0, radius, predicted=0.5, achieved=0.5 * ratio)) is decision
    assert rule.trust == next_radius


@pytest.mark.parametrize(("predicted", "moved"), [(1e-6, 0.1), (0.1, 1e-6)])
def test_it_stops_on_a_small_promise_or_step_but_not_with_defects(predicted, moved):
    rule = RadiusRule(get_method("scvx"), 1.0)
    assert rule.judge(Step(10.0, 0.0, moved, predicted, predicted, defect=2.0)) is Decision.ACCEPT
    assert rule.judge(Step(10.0, 0.0, moved, predicted, predicted, defect=0.5)) is Decision.CONVERGED


def test_the_model_is_the_penalised_cost_to_first_order():
    task = Relaxation.of(SKEW)
    guess = first_start(task).plan
    steps = ScvxSubproblem(task, guess, Phases(), 3.0)
    point, _ = steps.advance(steps.start(guess, 0.01), 0.01)
    found = [steps.advance(point, radius)[1] for radius in (1e-3, 1e-4)]
    coarse, fine = (abs(step.achieved - step.predicted) for step in found)
    assert 0 < fine < coarse / 30
    assert found[1].achieved == pytest.approx(found[1].predicted, rel=0.01)


def test_the_trust_region_is_hard_and_the_history_shows_it():
    history = solved(SKEW, "scvx@radius=0.01@max_radius=0.04@starts=1").solution.history
    assert history[0].trust_region == pytest.approx(0.01, rel=0.01)
    assert all(step.trust_region <= step.trust_weight * 1.01 for step in history)
    assert max(step.trust_weight for step in history) == 0.04
    assert {after.trust_weight / before.trust_weight for before, after in pairwise(history)} <= {0.5, 1, 2}


@pytest.mark.parametrize("method", ["scvx", "scvx@penalty_weight=0.5"])
def test_the_best_known_time_even_from_a_weight_that_is_not_exact(method):
    """The value is from multiple shooting in CasADi and IPOPT, with ten starts."""
    assert solved(SKEW, method).objective == pytest.approx(21.29656, rel=1e-4)


@pytest.mark.parametrize(
    "problem",
    [
        sb.Slew.about((1, 2, 3), angle_deg=40, nodes=12, limits=sb.Limits(max_rate=0.03, max_torque_rate=0.02)),
        sb.Slew.about((1, 2, 3), angle_deg=40, nodes=12, limits=sb.Limits(max_power=2.0, max_energy=10.0)),
        sb.Slew.about((1, 0, 0), angle_deg=60, nodes=12, constraints=[sb.KeepOut((0, 0, 1), (0.1, -0.5, 0.866), 15)]),
        sb.Slew.about((1, 0, 0), angle_deg=60, nodes=12, duration=25),
        sb.Pointing(sb.Schedule([20.0, 50.0], [turn(20, 0, 0), turn(0, 20, 0)], dwells=[5.0, 5.0])),
    ],
    ids=["rates", "electrical", "cone", "least energy", "dwells"],
)
def test_it_agrees_with_ptr_under_constraints(problem):
    assert solved(problem).objective == pytest.approx(solved(problem, "ptr").objective, rel=1e-3)


def test_too_little_time_is_infeasible_and_too_few_iterations_are_not():
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=60, nodes=8, duration=5), "scvx")
    assert result.status == "infeasible"
    assert "the duration of 5 s" in result.message
    assert sb.solve(SKEW, "scvx@max_iterations=1@starts=1").status == "iteration_limit"


def test_it_declines_by_name_what_it_cannot_evaluate():
    @dataclass(frozen=True)
    class Branching(sb.Constraint):
        def margin(self, now):
            return 1.0 if now.rate[0] < 1 else -1.0

    solution = get_method("scvx").solve(sb.Slew.about((1, 0, 0), angle_deg=10, constraints=[Branching()]))
    assert solution.status == "declined"
    assert "Branching" in solution.message


@pytest.mark.parametrize(
    "setting",
    ["rho1=0.8", "rho0=-1", "rho2=nan", "shrink=1", "grow=0.5", "radius=11", "min_radius=2", "penalty_weight=0"],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(sb.InputError, match=setting.partition("=")[0]):
        get_method(f"scvx@{setting}")


def test_it_conforms():
    assert sb.check_method("scvx@starts=2") == []


def test_suites_run_it_only_when_asked():
    assert sb.load_suite("quick").methods == ("nlp", "ptr-paper", "ptr", "eigenaxis", "refined")
