"""A method from outside is given only the features that it has declared, and those of earlier releases keep working."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

import slewbench as sb

SUN = sb.KeepOut((0, 0, 1), (0.1, -0.5, 0.85), 15)


def roll(**more):
    return sb.Slew.about((1, 0, 0), angle_deg=60, **more)


# As the manual of 0.1 has it.
@dataclass(frozen=True)
class Gentle:
    name = "gentle"
    reserve: float = 0.2  # a dataclass's fields are its settings

    def solve(self, problem):
        if not isinstance(problem, sb.Slew) or not problem.spacecraft.wheels or problem.limits != sb.Limits():
            return sb.Solution(sb.Status.DECLINED, message="it solves wheel slews without limits")
        if problem.start_state[4:].any() or problem.end_rate.any():
            return sb.Solution(sb.Status.DECLINED, message="it turns from rest to rest")
        craft = problem.spacecraft
        # With u = peak (1 - 2 t / T), the body turns by J^-1 B peak T^2 / 6, and a wheel reaches peak T / 4.
        demand = 6 * np.linalg.pinv(craft.torque_map) @ craft.inertia @ problem.rotation
        by_torque = np.sqrt(np.max(np.abs(demand) / craft.max_torque) / (1 - self.reserve))
        duration = max(by_torque, np.max(np.abs(demand) / craft.max_momentum) / 4, 1e-9)
        peak = demand / duration**2
        return sb.Solution(sb.Status.SOLVED, sb.Trajectory([0, duration], [peak, -peak]))


class Guessing(Gentle):
    def solve(self, problem):
        if isinstance(problem, sb.Slew):
            sb.initial_guess(problem)
        return super().solve(problem)


class Tightening(sb.Constraint):
    def margin(self, now):
        return 1 - now.time / 1e3 - now.rate[0]


class Slow(sb.Constraint):
    def margin(self, now):
        return 1 - now.rate[0]


class Recorder:
    name = "recorder"

    def __init__(self, *features):
        self.features, self.given = features, []

    def prepare(self, problem):
        self.given.append(problem)

    def solve(self, problem):
        return sb.Solution(sb.Status.FAILED, message=f"{len(problem.constraints)} constraints")


PROBLEMS = {
    "keep_out": roll(constraints=[SUN]),
    "duration": roll(duration=60),
    "way": roll(way="long"),
    "max_rate": roll(spacecraft=replace(sb.SKYSAT, limits=sb.Limits(max_rate_deg_s=1))),
    "constraint": roll(constraints=[Slow()]),
    "timed_constraint": roll(constraints=[Tightening()]),
    "end": sb.Slew(end=sb.TerminalCondition()),
}


@pytest.mark.parametrize("method", [Gentle(), Guessing()])
def test_a_solver_of_the_first_manual_conforms_and_declines_what_it_never_knew(method):
    assert sb.check_method(method) == []
    for feature in PROBLEMS.keys() - {"constraint"}:
        result = sb.solve(PROBLEMS[feature], method)
        assert (result.status, result.trajectory, feature in result.message) == ("declined", None, True)


def test_an_answer_that_meets_what_it_overlooked_stands():
    assert sb.solve(PROBLEMS["constraint"], Gentle()).verified


@pytest.mark.parametrize("feature", PROBLEMS)
def test_only_what_is_declared_is_given(feature):
    problem, without, having = PROBLEMS[feature], Recorder("slew", "keep_in"), Recorder("slew", feature)
    declined = sb.solve(problem, without)
    assert (declined.status, feature in declined.message, without.given) == ("declined", True, [])
    assert (sb.solve(problem, having).status, having.given) == ("failed", [problem])


@pytest.mark.parametrize("feature", PROBLEMS)
def test_a_method_that_declares_nothing_is_given_all_that_the_second_release_had(feature):
    result = sb.solve(PROBLEMS[feature], Recorder())
    assert result.status == ("declined" if feature in ("timed_constraint", "end") else "failed")


@pytest.mark.parametrize(
    "copy", [lambda problem: problem, replace, lambda problem: pickle.loads(pickle.dumps(problem))]
)
def test_such_a_method_may_pass_the_problem_on_and_answers_for_its_claims(copy):
    class Passing:
        name = "passing"

        def solve(self, problem):
            return sb.solve(copy(problem), "eigenaxis").solution

    class Careless(Gentle):
        def solve(self, problem):
            assert copy(problem).all_constraints == (SUN,)
            return super().solve(problem)

    assert sb.solve(PROBLEMS["way"], Passing()).verified
    claimed = sb.solve(PROBLEMS["keep_out"], Careless())
    assert (claimed.status, claimed.verified) == ("solved", False)


def test_a_misspelt_feature_is_an_error():
    assert "did you mean 'keep_out'" in sb.solve(roll(), Recorder("slew", "keepout")).message


def test_a_rate_limit_need_hold_only_at_the_nodes_until_features_are_declared():
    class Paper:
        name = "paper"

        def solve(self, problem):
            if not problem.limits.max_rate:
                return Gentle().solve(problem)
            return sb.get_method("ptr-paper").solve(problem)

    class Declaring(Paper):
        features = ("slew", "max_rate")

    assert sb.check_method(Paper()) == []
    assert [fault.partition(":")[0] for fault in sb.check_method(Declaring())] == ["rate limit"]
