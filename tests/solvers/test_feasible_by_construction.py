"""Fly random torques, then ask for that flight's ends under limits that it kept. Such a problem is never infeasible."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.referee.flight import fly

SEEDS = st.integers(0, 10**6)
NODES = 20
SCHEDULES = Path(__file__).parents[1] / "data" / "schedules"


def random_flight(random, from_rest=False):
    spacecraft = sb.load_spacecraft(random.choice(["skysat", "cubesat", "observatory", "betts"][: 4 - from_rest]))
    acceleration = np.linalg.norm(spacecraft.inverse_inertia @ spacecraft.torque_map * spacecraft.max_torque, 2)
    times = np.linspace(0, random.uniform(1.5, 5) / np.sqrt(acceleration), NODES)
    knots = random.uniform(-1, 1, (spacecraft.actuators, 5))
    torques = np.column_stack([np.interp(times, np.linspace(0, times[-1], 5), row) for row in knots])
    torques[[0, -1]] = 0
    if from_rest:
        torques[1:-1] -= torques[1:-1].mean(axis=0)  # so that it ends at rest too
    torques *= spacecraft.max_torque / max(np.abs(torques).max(), 1)
    if spacecraft.wheels:
        torques *= min(1, 0.6 / np.abs(np.cumsum(torques, axis=0) * times[1] / spacecraft.max_momentum).max())
    momenta = spacecraft.max_momentum * random.uniform(-0.3, 0.3, spacecraft.wheels) * (random.random() < 0.5)
    rate = np.sqrt(acceleration) * random.uniform(-0.1, 0.1, 3) * (random.random() < 0.5)
    start = np.concatenate([Rotation.random(rng=random).as_quat(), np.append(rate, momenta) * (not from_rest)])
    path = sb.Trajectory(times, torques)
    return spacecraft, path, fly(spacecraft, start, path, np.linspace(0, times[-1], 500))


def kept_by(random, spacecraft, path, flight):
    """Some limits and cones that the flight keeps, by 1% or more."""
    room = random.choice([1.01, 1.1, 1.5])
    peaks = {
        "max_rate": flight.peak_rate.value,
        "max_torque_rate": np.abs(np.diff(path.torques, axis=0)).max() / path.times[1],
    }
    if spacecraft.wheels:
        peaks |= {"max_power": flight.peak_power.value, "max_energy": flight.energy[-1]}
    cones = []
    for kind in (kind for kind in (sb.KeepOut, sb.KeepOut, sb.KeepIn) if random.random() < 0.3):
        boresight = Rotation.random(rng=random).apply([0, 0, 1])
        track = Rotation.from_quat(flight.states[:, :4]).apply(boresight)
        axis = track[0] + track[-1] + 0.3 * random.normal(size=3)
        angles = np.degrees(np.arccos(track @ axis / np.linalg.norm(axis)))
        # Between the flight's rows the boresight may pass nearer still, which tells on a very narrow cone.
        half_angle = angles.min() / room - 0.1 if kind is sb.KeepOut else min(angles.max() * room, 179)
        cones += [kind(boresight, axis, half_angle)] if half_angle > 0 else []
    limits = sb.Limits(**{name: room * peak for name, peak in peaks.items() if random.random() < 0.35})
    return {"spacecraft": spacecraft, "limits": limits, "constraints": cones, "nodes": NODES}


def random_slew(seed):
    random = np.random.default_rng(seed)
    spacecraft, path, flight = random_flight(random)
    start, end = flight.states[[0, -1]]
    ends = {"start_attitude": start[:4], "start_rate": start[4:7], "end_attitude": end[:4], "end_rate": end[4:7]}
    duration = path.duration if spacecraft.wheels and random.random() < 0.2 else None
    return sb.Slew(
        **ends, start_momentum=start[7:], duration=duration, **kept_by(random, spacecraft, path, flight)
    ), path


def assert_no_worse(problem, path, method):
    witness, result = sb.verify(problem, path), sb.solve(problem, method)
    assert witness.verified
    assert (result.status in ("solved", "acceptable"), result.verified) == (True, True), result.message
    assert result.objective <= 1.001 * witness.objective


@settings(max_examples=50)
@given(SEEDS)
@example(774029)  # it must end turning fast, and the long way round is a run-up
def test_ptr_solves_such_slews(seed):
    assert_no_worse(*random_slew(seed), "ptr")


@settings(max_examples=5)
@given(SEEDS)
def test_nlp_solves_such_slews(seed):
    assert_no_worse(*random_slew(seed), "nlp@starts=2")


def random_schedule(seed):
    random = np.random.default_rng(seed)
    spacecraft, path, flight = random_flight(random, from_rest=True)
    rows = [NODES // 3, 2 * NODES // 3, NODES - 1]
    states = flight.states[flight.given_rows[rows]]
    schedule = sb.Schedule(path.times[rows], states[:, :4], states[:, 4:7])
    bounds = {"eps_q": 1e-3, "eps_w": 1e-4} if random.random() < 0.5 else {}
    kept = kept_by(random, spacecraft, path, flight)
    return sb.Pointing(schedule, start_attitude=flight.states[0, :4], **bounds, **kept), path


@settings(max_examples=30)
@given(SEEDS)
def test_ptr_solves_such_schedules(seed):
    assert_no_worse(*random_schedule(seed), "ptr")


@settings(max_examples=3)
@given(SEEDS)
def test_nlp_solves_such_schedules(seed):
    assert_no_worse(*random_schedule(seed), "nlp")


@pytest.mark.parametrize(
    ("name", "settings", "at_most"),
    [
        ("sparse", {"start_momentum": [0.4, 0.4, 0, 0], "eps_q": 1e-3, "eps_w": 1e-4, "nodes": 10}, 1.93394),
        (
            "sparse-cubesat",
            {"spacecraft": sb.load_spacecraft("cubesat"), "start_momentum": [1e-3] * 3, "nodes": 10},
            None,
        ),
        ("coarse", {"nodes": 30}, None),
        ("sparse-slow", {"start_momentum": [0.4, 0.4, 0, 0]}, 1.80066),
    ],
)
def test_long_legs_and_coarse_meshes(name, settings, at_most):
    """Where no cost is known, doing nothing is the flight to beat."""
    problem = sb.Pointing(sb.load_schedule(SCHEDULES / f"{name}.csv"), **settings)
    idle = sb.verify(problem, sb.Trajectory([0, problem.duration], np.zeros((2, problem.spacecraft.actuators))))
    result = sb.solve(problem)
    assert (result.status, result.verified) == ("solved", True), result.message
    assert result.objective <= (at_most or idle.objective / 2)
    assert result.solution.iterations < 50


def test_an_energy_limit_on_the_165_targets():
    result = sb.solve(replace(sb.Pointing(sb.paper_schedule(), duration=600), limits=sb.Limits(max_energy=60)))
    assert (result.status, result.verified) == ("solved", True), result.message
    assert result.energy_j == pytest.approx(60, rel=1e-3)
    assert result.objective < 95.56  # with the energy bounded on each wheel's Bezier points of power
