"""Every optimiser takes a user's terminal condition, and a margin that reads the time."""

from dataclasses import dataclass, replace
from math import cos, sin, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.solvers.starts import coarse_mesh

OPTIMISERS = "ptr", "scvx@starts=2", "refined", "nlp@starts=1"
STORED = (0.1, -0.15, 0.05, 0.2)
ROLL_ACCELERATION = 4 * 0.68 * 0.06 / 8.5
"""SkySat's, in rad/s^2. Its small rolls are fastest about that axis alone."""


def time_of(slew, method="ptr"):
    result = sb.solve(slew, method)
    assert (result.status, result.verified) == ("solved", True), result.message
    return result.objective


@dataclass(frozen=True)
class Looking(sb.TerminalCondition):
    """Six rows, of which five are independent."""

    toward: tuple

    def residual(self, end):
        return [*(seen - wanted for seen, wanted in zip(end.inertial((0, 0, 1)), self.toward, strict=True)), *end.rate]


@dataclass(frozen=True)
class Chasing(sb.TerminalCondition):
    """A roll whose half angle has the tangent `ahead` + `speed` t, and then rest."""

    ahead: float
    speed: float
    earliest: float = 0.0

    def residual(self, end):
        x, y, z, w = end.attitude
        return [x / w - self.ahead - self.speed * end.time, y, z, *end.rate]


@dataclass(frozen=True)
class Gate(sb.Constraint):
    """The roll stays behind a gate that opens steadily."""

    speed: float

    def margin(self, now):
        return 100 * (0.002 + self.speed * now.time - now.attitude[0])


@pytest.fixture(scope="module")
def best_roll():
    """A direction, and the least time to it over a search of the roll by fixed ends."""
    toward = (cos(0.3) * sin(1.2), sin(0.3) * sin(1.2), cos(1.2))
    arc = Rotation.align_vectors([toward], [(0, 0, 1)])[0]

    def fixed(roll):
        return time_of(
            sb.Slew(end_attitude=(arc * Rotation.from_rotvec((0, 0, roll))).as_quat(), start_momentum=STORED)
        )

    near = min(np.linspace(-np.pi, np.pi, 37), key=fixed)
    return toward, minimize_scalar(fixed, bounds=(near - 0.2, near + 0.2)).fun


@pytest.mark.parametrize("method", OPTIMISERS)
def test_a_free_roll_is_as_fast_as_the_best_fixed_one(best_roll, method):
    toward, best = best_roll
    found = time_of(sb.Slew(end=Looking(toward), start_momentum=STORED), method)
    assert best * (1 - 2e-3 if method == "refined" else 1 - 1e-5) < found < best * (1 + 1e-5)


@pytest.mark.parametrize("method", OPTIMISERS)
@pytest.mark.parametrize("speed", [0.004, -0.004])
def test_a_moving_end_is_met_when_the_closed_form_meets_it(method, speed):
    def late(time):
        return time - 2 * sqrt(2 * np.arctan(0.05 + speed * time) / ROLL_ACCELERATION)

    assert time_of(sb.Slew(end=Chasing(0.05, speed)), method) == pytest.approx(brentq(late, 0.1, 10), rel=1e-3)


@pytest.mark.parametrize("method", OPTIMISERS)
def test_an_end_is_waited_for(method):
    assert time_of(sb.Slew(end=Chasing(0.05, 0.004, earliest=20.0)), method) == pytest.approx(20, rel=1e-5)


def test_the_referee_fails_an_end_that_comes_too_soon():
    early = sb.solve(sb.Slew(end=Chasing(0.05, 0.004))).trajectory
    assert [check.name for check in sb.verify(sb.Slew(end=Chasing(0.05, 0.004, 20.0)), early).failures] == [
        "duration error"
    ]


@pytest.mark.parametrize("method", ["ptr", "scvx@starts=1"])
def test_an_end_may_read_the_wheels(method):
    @dataclass(frozen=True)
    class Balanced(Chasing):
        def residual(self, end):
            return [*super().residual(end), end.momenta[0] - 0.05]

    result = sb.solve(sb.Slew(end=Balanced(0.3, 0.0)), method)
    assert (result.status, result.verified) == ("solved", True), result.message
    assert result.trajectory.momenta[-1, 0] == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("method", [*OPTIMISERS, "ptr-paper"])
def test_a_margins_slope_in_time_counts(method):
    """The roll follows the gate, and leaves it just in time to brake."""
    speed, angle = 0.002, np.radians(10)
    result = sb.solve(sb.Slew.about((1, 0, 0), angle_deg=10, constraints=[Gate(speed)]), method)
    assert result.status == "solved", result.message
    assert result.verified or method == "ptr-paper"  # which holds it at its nodes alone
    least = (sin(angle / 2) - 0.002) / speed + speed / ROLL_ACCELERATION
    step = least / 29  # on equal nodes the braking is spread over a step, which loses up to a third of it
    assert (
        least - (0.005 if result.verified else step / 3)
        < result.objective
        < least + (0.005 if method == "refined" else step / 3)
    )


@pytest.mark.parametrize("method", [*OPTIMISERS, "ptr-paper", "eigenaxis"])
def test_a_residual_that_is_not_arithmetic_is_declined_by_name(method):
    class Wavy(sb.TerminalCondition):
        def residual(self, end):
            return np.sin(end.attitude[0]) - 0.1

    result = sb.solve(sb.Slew(end=Wavy()), method)
    assert result.status == "declined"
    assert "Wavy" in result.message


def test_a_slew_that_starts_at_its_end_takes_no_time():
    assert time_of(sb.Slew(end=Looking((0, 0, 1)))) == 0


@pytest.mark.parametrize("asked", [{}, {"limits": sb.Limits(max_rate_deg_s=3)}, {"limits": sb.Limits(max_power=2)}])
def test_a_trace_of_momentum_takes_the_same_steps(asked):
    empty = sb.Slew.about((1, 2, 3), angle_deg=100, **asked)
    plain, traced = (sb.solve(slew) for slew in (empty, replace(empty, start_momentum=(1e-12, 0, 0, 0))))
    assert traced.solution.iterations == plain.solution.iterations
    assert traced.objective == pytest.approx(plain.objective, rel=1e-8)


def test_long_legs_are_found_on_a_coarser_mesh_and_cost_no_more(monkeypatch):
    turns = Rotation.from_rotvec([[0, 0, 0], [20, 10, 0], [-10, 40, 5], [15, 70, 0]], degrees=True)
    problem = sb.Pointing(sb.Schedule([0, 340, 700, 1050], turns.as_quat(), dwells=[0, 3, 3, 3]), start_momentum=STORED)
    staged = sb.solve(problem)
    monkeypatch.setattr(coarse_mesh, "_LEAST_NODES", 10**6)
    direct = sb.solve(problem)
    assert (staged.status, staged.verified) == ("solved", True)
    assert len(staged.solution.history) <= 6 < len(direct.solution.history)
    assert staged.objective < direct.objective * 1.002
