import pickle
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.formats.stored.records import problem_from_json, problem_to_json

FAULTS = Path(__file__).parent.parent / "data" / "faults"
TURNS = Rotation.from_euler("x", [[0], [10], [-10]], degrees=True).as_quat()
ORBIT = sb.CircularOrbit(altitude_km=500, inclination_deg=90)


def test_a_dwell_becomes_rows_that_turn_at_the_rate():
    schedule = sb.Schedule([0, 15], TURNS[:2], [[0, 0, 0], [0.01, 0, 0]], dwells=[0, 2.5])
    problem = sb.Pointing(schedule)
    assert problem.schedule.times == pytest.approx([0, 15, 15 + 2.5 / 3, 15 + 5 / 3, 17.5])
    assert Rotation.from_quat(problem.schedule.attitudes[-1].copy()).magnitude() == pytest.approx(
        np.radians(10) + 0.025
    )
    assert (problem.duration, problem.end_rate.tolist()) == (17.5, [0.01, 0, 0])
    assert not sb.Pointing(schedule, duration=25).end_rate.any()
    assert replace(problem).schedule is problem.schedule


def beginning_at(rate, **settings):
    return sb.Pointing(sb.Schedule([0, 25], TURNS[:2], [rate, [0, 0, 0]], dwells=[3, 0]), **settings)


def total_momentum(problem):
    return problem.spacecraft.inertia @ problem.start_rate + problem.start_momentum @ problem.spacecraft.wheel_axes


def test_a_schedule_that_begins_in_a_dwell_has_no_total_momentum_unless_it_is_given():
    # SkySat's four wheels each lean 0.68 along x, and share the body's 8.5 x 0.01 N m s equally.
    assert beginning_at([0.01, 0, 0]).start_momentum == pytest.approx(0.085 / (4 * 0.68) * np.array([1, -1, -1, 1]))
    assert not beginning_at([0.01, 0, 0], start_momentum=[0, 0, 0, 0]).start_momentum.any()
    assert not beginning_at([0, 0, 0]).start_momentum.any()
    assert beginning_at([0.01, 0, 0], spacecraft="betts").start_momentum.size == 0


def test_the_wheels_share_a_fast_dwell_within_their_limits_or_it_is_refused():
    axes = [[1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]]
    craft = sb.Spacecraft(inertia=[10, 10, 10], max_torque=0.1, wheel_axes=axes, max_momentum=[0.1, 0.5, 0.5, 0.5])
    assert beginning_at([0.05, 0, 0], spacecraft=craft).start_momentum == pytest.approx([-0.1, -0.4, 0, 0])
    with pytest.raises(sb.InputError, match=r"more momentum than the wheels.*--start-momentum"):
        beginning_at([0.061, 0, 0], spacecraft=craft)


def test_replace_works_a_default_momentum_out_anew_and_keeps_a_given_one():
    default, given = beginning_at([0.01, 0.02, 0]), beginning_at([0.01, 0.02, 0], start_momentum=[0.1, 0, 0, 0])
    for changes in ({}, {"spacecraft": replace(sb.SKYSAT, inertia=[4, 5, 6])}, {"schedule": sb.paper_schedule(2)}):
        for problem in (default, replace(default), pickle.loads(pickle.dumps(default))):
            assert total_momentum(replace(problem, **changes)) == pytest.approx(0, abs=1e-15)
        assert replace(given, **changes).start_momentum.tolist() == [0.1, 0, 0, 0]
    assert not replace(default, start_momentum=np.zeros(4)).start_momentum.any()
    assert replace(given, start_momentum=None).start_momentum.tolist() == default.start_momentum.tolist()


@pytest.mark.parametrize("momentum", [None, [0, 0, 0, 0]], ids=["the default", "empty, as slewbench 0.2 stored it"])
def test_a_stored_schedule_starts_as_it_was_solved(momentum):
    problem = beginning_at([0.01, 0.02, 0], start_momentum=momentum)
    assert problem_from_json(problem_to_json(problem)).start_state.tolist() == problem.start_state.tolist()


def test_wheels_that_hold_the_first_dwell_are_empty_again_at_rest():
    result = sb.solve(beginning_at([0.01, 0.02, 0]))
    assert result.verified
    assert result.trajectory.momenta[-1] @ sb.SKYSAT.wheel_axes == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(("dwell", "cause"), [(20, "no time to turn"), (15, "no time to turn"), (-1, "0 or at least")])
def test_a_dwell_that_cannot_be_is_refused(dwell, cause):
    with pytest.raises(sb.InputError, match=cause):
        sb.Schedule([0, 15, 40], TURNS, dwells=[dwell, 0, 0])


def test_the_referee_fails_a_flight_that_only_touches_a_held_target():
    held = sb.Pointing(sb.Schedule([0, 15, 40], TURNS, dwells=[0, 5, 0]))
    touching = sb.solve(sb.Pointing(sb.Schedule([0, 15, 40], TURNS))).trajectory
    (failure,) = sb.verify(held, touching).failures
    drift = Rotation.from_quat(touching.attitudes[20].copy()).inv() * Rotation.from_quat(TURNS[1])
    assert (failure.name, failure.value) == ("miss in a dwell", pytest.approx(np.degrees(drift.magnitude()), abs=0.01))


def test_the_referee_looks_between_the_rows_of_a_dwell():
    """Out and back within one second: both of its ends are on target, and at rest."""
    torques = np.outer([1, 1, -1, -1, 1, 1], np.linalg.pinv(sb.SKYSAT.torque_map) @ [0.1, 0, 0])
    wobble = sb.Trajectory([0, 0.25, 0.25, 0.75, 0.75, 1], torques)
    (failure,) = sb.verify(sb.Pointing(sb.Schedule([0], TURNS[:1], dwells=1)), wobble).failures
    assert failure.value == pytest.approx(np.degrees(0.1 / 8.5 * 0.25**2))


def test_a_dwell_column_is_held_whatever_the_weights():
    result = sb.solve(sb.Pointing(sb.load_schedule(FAULTS / "dwell.csv"), weights=sb.Weights(0, 0, 1)))
    assert result.verified
    assert result.trajectory.duration == 45
    assert result.trajectory.attitudes[15:21] == pytest.approx(np.tile([0.087, 0.0435, 0, 0.9953], (6, 1)), abs=1e-4)


def test_a_held_target_counts_once_in_titles_and_warnings():
    result = sb.solve(sb.Pointing(sb.Schedule([0, 15, 16], TURNS, dwells=[3, 0, 0]), duration=30))
    assert result.problem.schedule.target_numbers.tolist() == [1, 1, 1, 1, 2, 3]
    assert "3 targets in 30 s" in sb.plot(result).get_suptitle()
    assert re.match("it misses [12] of 3 targets .* the worst is target [23],", result.warning)


def test_dwells_that_leave_too_little_time_are_reported():
    result = sb.solve(sb.Pointing(sb.Schedule([0, 15, 22], TURNS, dwells=5)))
    assert (result.status, result.verified) == (sb.Status.INFEASIBLE, False)
    assert "dwell" in result.message


def test_planned_dwells_can_be_flown():
    rng = np.random.default_rng(3)
    places = zip(np.linspace(1, 14, 8), rng.uniform(-2, 2, 8), rng.choice([0, 0.4, 3, 7.5], 8), strict=True)
    planned = sb.plan_schedule([sb.Target(lat, lon, dwell_s=dwell) for lat, lon, dwell in places], ORBIT)
    assert not planned.missed
    result = sb.solve(sb.Pointing(planned.schedule))
    assert result.verified
    assert result.verdict.errors.attitude_error_max_deg < 0.01


def test_a_dwell_that_outlasts_the_view_or_the_rate_limit_is_left_out():
    ((_, reason),) = sb.plan_schedule([sb.Target(0, 0, 0)], ORBIT, dwell_s=300).missed
    assert "during its dwell" in reason
    slow = replace(sb.SKYSAT, limits=sb.Limits(max_rate=np.radians(0.5)))
    ((_, reason),) = sb.plan_schedule([sb.Target(0, 0, 0)], ORBIT, dwell_s=3, spacecraft=slow).missed
    assert "0.874 deg/s is too fast" in reason  # 7.63 km/s over the ground, from 500 km


def test_a_target_is_still_a_tuple_of_four():
    target = sb.Target(1, 2, 3, "a", height_m=4, dwell_s=5)
    assert tuple(target) == (1, 2, 3, "a")
    assert pickle.loads(pickle.dumps(target)) == target != sb.Target(1, 2, 3, "a")
    assert target._replace(time_s=6) == sb.Target(1, 2, 6, "a", height_m=4, dwell_s=5)
