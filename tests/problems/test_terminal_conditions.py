"""An instant's time and a slew's terminal condition: in the problem, before the referee, and in all that reads them."""

import pickle
from copy import deepcopy
from dataclasses import dataclass, replace
from math import degrees, radians, sqrt

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.problems.conditions.margins import curvatures, instants, parts_read, slopes
from slewbench.referee.grading import failures_text, strictest_met

# About x, SkySat's four wheels push alike, and a roll is a double integrator.
ACCELERATION, ANGLE = 4 * 0.68 * 0.06 / 8.5, radians(60)
TIME = 2 * sqrt(ANGLE / ACCELERATION)
BANG_BANG = sb.Trajectory([0, TIME / 2, TIME / 2, TIME], np.outer([1, 1, -1, -1], [0.06, -0.06, -0.06, 0.06]))
AT_REST = sb.Instant((0, 0, 0, 1), (0, 0, 0), (0, 0, 0, 0), ())


@dataclass(frozen=True)
class Aim(sb.TerminalCondition):
    """At rest, with the z axis where a roll by `angle` + `speed` x time would put it."""

    angle: float = ANGLE
    speed: float = 0.0

    def residual(self, end):
        (x, y, z), angle = end.inertial((0, 0, 1)), self.angle + self.speed * end.time
        return [x, y + np.sin(angle), z - np.cos(angle), *end.rate]


@dataclass(frozen=True)
class Ramp(sb.Constraint):
    slope: float

    def margin(self, now):
        return (0.01 + self.slope * now.time - now.rate[0]) / 0.01


AIM = sb.Slew(end=Aim())


class Roller:
    name, features = "roller", ("slew", "end")

    def solve(self, problem):
        return sb.Solution(sb.Status.SOLVED, BANG_BANG)


def test_an_instant_is_still_its_four_parts():
    now = sb.Instant("q", "w", "r", "u", time=3.0)
    assert (*now,) == ("q", "w", "r", "u")
    assert sb.Instant("q", "w", "r", "u").time == sb.Instant._make("qwru").time == 0
    for copy in (pickle.loads(pickle.dumps(now)), deepcopy(now), now._replace(rate="w")):
        assert (type(copy), copy, copy.time) == (sb.Instant, now, 3)
    assert now._replace(time=4).time == 4


def test_the_derivatives_of_a_margin():
    def margins(now):
        return [now.inertial((0, 0, 1))[1] + now.time**2 * sum(reversed(now.rate)), now.torque[0] * now.rate[1] ** 2]

    now = instants(np.array([[0, 0, 0, 1, 1.0, 2, 3, 9]]), np.array([[5.0]]), np.array([4.0]))
    assert parts_read(margins, now) == ("attitude", "rate", "torque", "time")
    assert parts_read(lambda now: [sum(reversed(now.momenta))], now) == ("momenta",)
    assert slopes(margins, now, "attitude", np.ones(3))[0, 0] == pytest.approx([-1, 0, 0], abs=1e-8)
    assert slopes(margins, now, "time", np.array([10.0])).ravel() == pytest.approx([2 * 4 * 6, 0])
    hessian = curvatures(margins, now, {"rate": np.ones(3), "torque": np.array([3.0])})[1, 0]
    assert hessian[1] == pytest.approx([0, 2 * 5, 0, 2 * 2 * 3], abs=1e-6)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({}, "either an end_attitude"),
        ({"end": Aim(), "end_attitude": (0, 0, 0, 1)}, "either an end_attitude"),
        ({"end": Aim(), "end_rate": (0, 0, 0)}, "either an end_attitude"),
        ({"end": Aim}, "end must be a TerminalCondition"),
        ({"end": (0, 0, 0, 1)}, "end must be a TerminalCondition"),
        ({"end": type("Exact", (Aim,), {"tolerance": 0})()}, "the tolerance of Exact"),
    ],
)
def test_a_bad_end(keywords, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.Slew(**keywords)


def test_a_slew_to_a_condition_has_no_one_end():
    assert (AIM.end_attitude, AIM.end_rate, replace(AIM, nodes=9).terminal) == (None, None, Aim())
    with pytest.raises(sb.InputError, match=r"a slew to Aim\(.*\) has no one rotation"):
        _ = AIM.rotation


@pytest.mark.parametrize("angle", [0.3, 2.0, np.pi])
def test_likely_ends_meet_the_condition_at_the_time(angle):
    ends = Aim(angle - 0.2, speed=0.02).likely_ends(AT_REST, 10.0)
    turns = Rotation.from_quat([end.attitude for end in ends])
    assert np.abs(turns.apply([0, 0, 1]) - [0, -np.sin(angle), np.cos(angle)]).max() < 1e-4
    assert np.abs([end.rate for end in ends]).max() < 1e-5
    assert len(ends) > 1
    assert turns[0].magnitude() == pytest.approx(angle, abs=0.02)  # the first is by the shortest arc


def test_the_referee_reads_the_residual_at_the_final_time():
    assert sb.verify(AIM, BANG_BANG).verified
    assert sb.verify(sb.Slew(end=Aim(ANGLE - 0.01 * TIME, speed=0.01)), BANG_BANG).verified
    late = sb.verify(sb.Slew(end=Aim(ANGLE, speed=0.01)), BANG_BANG)
    (failure,) = late.failures
    assert failure.value == pytest.approx(np.cos(ANGLE) - np.cos(ANGLE + 0.01 * TIME))
    assert failures_text(late) == f"residual of a user's terminal condition: {failure.value:.3g}"
    assert strictest_met(late) == "none"


@pytest.mark.parametrize("rows", [lambda end: 1 / 0, lambda end: end.rate[0] * np.nan, lambda end: "0", lambda end: []])
def test_a_residual_that_is_no_number_is_never_met(rows):
    condition = type("Odd", (sb.TerminalCondition,), {"residual": staticmethod(rows)})()
    (failure,) = sb.verify(sb.Slew(end=condition), BANG_BANG).failures
    assert str(failure).startswith("Odd cannot be judged")


def test_the_referee_counts_a_margins_time_from_the_start():
    later = sb.Trajectory(BANG_BANG.times + 1000, BANG_BANG.torques)
    assert sb.verify(replace(AIM, constraints=[Ramp(ACCELERATION)]), later).verified
    (failure,) = sb.verify(replace(AIM, constraints=[Ramp(ACCELERATION / 2)]), later).failures
    assert failure.value == pytest.approx(ACCELERATION * TIME / 4 / 0.01 - 1)


def test_a_row_has_the_turn_that_was_flown():
    row = sb.solve(AIM, Roller()).row()
    assert [row[name] for name in ("axis_x", "axis_y", "axis_z")] == pytest.approx([1, 0, 0], abs=1e-9)
    assert (row["angle_deg"], row["way"]) == (pytest.approx(degrees(ANGLE)), "short")
    assert np.isnan(sb.Result(AIM, "none", sb.Solution(sb.Status.FAILED), None).row()["angle_deg"])


def test_it_is_printed_and_drawn_by_name():
    result = sb.solve(AIM, Roller())
    assert f"to {Aim()}, in the least time" in str(AIM)
    assert "to Aim(" in str(result)
    assert "a slew to Aim in 14.77 s" in sb.plot(result).get_suptitle()


def test_it_has_no_proved_bound():
    assert "a given attitude and rate" in sb.certify(AIM, BANG_BANG).reason
    with pytest.raises(sb.InputError, match="a given attitude and rate"):
        sb.check_certificate(AIM, sb.Certificate(1.0, {}))
