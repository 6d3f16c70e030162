"""Judge a trajectory against a problem."""

from collections.abc import Iterator
from math import degrees, nan, radians

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, lengths
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances, checked_tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.objectives import LEAST_ENERGY
from slewbench.problems.maneuvers.pointing import Pointing, Problem, checked_problem
from slewbench.problems.maneuvers.schedule import DWELL_TOLERANCE_DEG, MIN_TARGET_SPACING_S
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory, checked_trajectory
from slewbench.referee.constraints import constraint_checks
from slewbench.referee.flight import Flight, UnflyableError, fly
from slewbench.referee.verdict import Check, PointingErrors, Verdict, at_time

_TARGETS_NAMED = 20
_DWELL_SAMPLES = 17
"""In each second of a dwell, besides the trajectory's own rows. The miss is a cubic between rows."""


def verify(problem: Problem, trajectory: Trajectory, *, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Verdict:
    """Fly the trajectory's torques from the problem's initial state, and judge that flight.

    The trajectory may come from anywhere. States that it claims are compared with the flown ones, and limits and
    constraints are judged between its rows too.
    """
    checked_problem(problem)
    checked_trajectory(trajectory)
    checked_tolerances(tolerances)
    nodes = problem.node_times if isinstance(problem, Pointing) else None
    try:
        flight = fly(problem.spacecraft, problem.start_state, trajectory, nodes)
    except UnflyableError as error:
        return Verdict(nan, nan, nan, nan, (Check.unjudged("the flight", error),))
    checks = [
        *terminal_checks(problem, flight, tolerances),
        *_claims(problem, problem.labelled(trajectory), flight, tolerances),
        *_actuators(problem, flight, tolerances),
        *constraint_checks(problem, flight, tolerances),
        *_date(problem, trajectory),
    ]
    if problem.duration is not None:
        checks.append(_duration(problem.duration, flight, tolerances))
    energy, errors, way = float(flight.energy[-1]), None, ""
    if isinstance(problem, Pointing):
        objective, errors, target_checks = _pointing(problem, flight, tolerances)
        checks += [*target_checks, *_dwells(problem, flight, tolerances)]
    else:
        objective = energy if problem.objective is LEAST_ENERGY else trajectory.duration
        way = _way_flown(problem, flight)
        checks += _way(problem, way)
    peak_rate = degrees(flight.peak_rate.value)
    return Verdict(objective, energy, flight.peak_power.value, peak_rate, tuple(checks), errors, way)


def pointing_errors(q_errors: Array, w_errors: Array) -> PointingErrors:
    """Summarise quaternion errors and rate errors (rad/s), one of each a target."""
    angles = np.degrees(4 * np.arcsin(q_errors / 2))
    series = (q_errors, w_errors, angles, np.degrees(w_errors))
    return PointingErrors(*(float(figure) for values in series for figure in (values.max(), values.mean())))


def terminal_checks(problem: Problem, flight: Flight, tolerances: Tolerances) -> Iterator[Check]:
    """How far the flight ends from the terminal condition."""
    state, time = flight.states[-1].tolist(), float(flight.times[-1])
    try:
        misses = problem.terminal.misses(Instant(state[:4], state[4:7], state[7:], (), time), tolerances)
    except (MarginError, InputError) as error:  # an orbit may not last so long
        yield Check.unjudged(problem.terminal, error)
        return
    for name, value, tolerance, unit in misses:
        yield Check(name, value, 0, tolerance, unit, at_time(time))
    if earliest := problem.terminal.earliest:
        where = f"against the earliest end, at {earliest:g} s"
        yield Check("duration error", max(earliest - time, 0), 0, tolerances.limit * earliest, "s", where)


def _claims(problem: Problem, claimed: Trajectory, flight: Flight, tolerances: Tolerances) -> Iterator[Check]:
    flown, times = flight.states[flight.given_rows], flight.times[flight.given_rows]

    def worst(name: str, errors: Array, tolerance: float, unit: str) -> Check:
        row = int(errors.argmax())
        return Check(f"claimed {name} error", float(errors[row]), 0, tolerance, unit, at_time(times[row]))

    if claimed.attitudes is not None:
        errors = np.degrees(quaternion.angle_between(claimed.attitudes, flown[:, :4]))
        errors[lengths(claimed.attitudes) < 0.5] = 180  # no attitude at all
        yield worst("attitude", errors, tolerances.claimed_attitude_deg, "deg")
    if claimed.rates is not None:
        errors = np.degrees(lengths(claimed.rates - flown[:, 4:7]))
        yield worst("rate", errors, tolerances.claimed_rate_deg_s, "deg/s")
    if claimed.momenta is not None and claimed.momenta.size:
        wheels = problem.spacecraft.wheels
        if claimed.momenta.shape[1] != wheels:
            raise InputError(f"the trajectory has {claimed.momenta.shape[1]} wheel momenta for {wheels} wheels")
        errors = (np.abs(claimed.momenta - flown[:, 7:]) / problem.spacecraft.max_momentum).max(axis=1)
        yield worst("momentum", errors, tolerances.claimed_momentum, "of the limit")


def _actuators(problem: Problem, flight: Flight, tolerances: Tolerances) -> Iterator[Check]:
    spacecraft, torques = problem.spacecraft, flight.torques

    def worst(name: str, values: Array, times: Array, limits: Array, unit: str) -> Check:
        row, column = divmod(int((np.abs(values) / limits).argmax()), spacecraft.actuators)
        where = f"on {'wheel' if spacecraft.wheels else 'axis'} {column + 1} {at_time(times[row, column])}"
        limit = float(limits[column])
        return Check(name, abs(float(values[row, column])), limit, tolerances.limit * limit, unit, where)

    times = flight.times[:, None].repeat(spacecraft.actuators, axis=1)
    yield worst("torque", torques, times, spacecraft.max_torque, "N m")
    if spacecraft.wheels:
        # Momentum is a parabola between rows, whose vertex is where the torque passes zero.
        before, after, momenta = torques[:-1], torques[1:], flight.states[:, 7:]
        share = np.divide(before, before - after, out=np.zeros(before.shape), where=before * after < 0)
        delay = share * (times[1:] - times[:-1])
        values = np.concatenate([momenta, momenta[:-1] + before * delay / 2])
        yield worst("momentum", values, np.concatenate([times, times[:-1] + delay]), spacecraft.max_momentum, "N m s")


def _way_flown(slew: Slew, flight: Flight) -> str:
    """The two ways round end at q and at -q, and the short way at the one that is nearer to the start."""
    if slew.is_half_turn:
        return "short"
    flown = flight.states[-1, :4]
    # Near a half turn the miss at the end could tip the balance, so the attitude that was asked for decides.
    end = flown if slew.end_attitude is None else slew.end_attitude
    return "short" if end.dot(slew.start_attitude) * end.dot(flown) >= 0 else "long"


def _way(slew: Slew, flown: str) -> Iterator[Check]:
    if slew.way != "any" and not slew.is_half_turn:
        turns = float(flown != slew.way)
        yield Check("way round error", turns, 0, 0.5, "turns", f"against the {slew.way} way asked for")


def _duration(duration: float, flight: Flight, tolerances: Tolerances) -> Check:
    mismatch = abs(float(flight.times[-1]) - duration)
    return Check(
        "duration error", mismatch, 0, tolerances.limit * duration, "s", f"against the {duration:g} s asked for"
    )


def _pointing(problem: Pointing, flight: Flight, tolerances: Tolerances) -> tuple[float, PointingErrors, list[Check]]:
    schedule = problem.schedule
    states = flight.states[np.searchsorted(flight.times, schedule.times).clip(max=len(flight.times) - 1)]
    q_errors = quaternion.error_norm(schedule.attitudes, states[:, :4])
    w_errors = np.linalg.norm(states[:, 4:7] - schedule.rates, axis=1)
    # Effort is summed on the nodes, so that more rows of the same torques gain nothing; or on the trajectory's
    # own rows if that is more, so that nothing hides between the nodes.
    sizes, nodes = np.linalg.norm(flight.torques, axis=1), problem.node_times
    own = np.trapezoid(sizes[flight.given_rows], flight.times[flight.given_rows])
    effort = max(own, np.trapezoid(np.interp(nodes, flight.times, sizes), nodes))
    objective = float(np.dot(problem.cost_weights, (q_errors.sum(), w_errors.sum(), effort)))

    checks = []
    for name, errors, bound, floor, unit in (
        ("quaternion error", q_errors, problem.eps_q, radians(tolerances.terminal_attitude_deg) / 2, ""),
        ("rate error", w_errors, problem.eps_w, radians(tolerances.terminal_rate_deg_s), "rad/s"),
    ):
        if bound is not None:
            # A bound of zero, or near it, is held to the standard of a terminal condition.
            tolerance = max(tolerances.limit * bound, floor - bound)
            where = _name_targets(errors, bound + tolerance, schedule.times)
            checks.append(Check(name, float(errors.max()), bound, tolerance, unit, where))
    return objective, pointing_errors(q_errors, w_errors), checks


def _dwells(problem: Pointing, flight: Flight, tolerances: Tolerances) -> Iterator[Check]:
    schedule = problem.schedule
    if not len(held := np.flatnonzero(schedule.joined)):
        return
    samples = np.linspace(schedule.times[held], schedule.times[held + 1], _DWELL_SAMPLES).ravel()
    sampled = fly(problem.spacecraft, problem.start_state, flight.trajectory, samples)
    rows = (np.searchsorted(schedule.times, sampled.times, side="right") - 1).clip(min=0)
    inside = schedule.joined[rows] | (schedule.in_dwell[rows] & (sampled.times == schedule.times[rows]))
    inside &= sampled.times >= schedule.times[0]
    if not inside.any():  # the flight ends too soon, and fails for that
        return
    rows, times = rows[inside], sampled.times[inside]
    wanted = schedule.held(rows, times - schedule.times[rows])[0]
    misses = np.degrees(quaternion.angle_between(wanted, sampled.states[inside, :4]))
    worst, tolerance = int(misses.argmax()), tolerances.operating_limit * DWELL_TOLERANCE_DEG
    yield Check("miss in a dwell", float(misses[worst]), DWELL_TOLERANCE_DEG, tolerance, "deg", at_time(times[worst]))


def _date(problem: Problem, trajectory: Trajectory) -> Iterator[Check]:
    if late := problem.lateness(trajectory):
        where = f"against the {'schedule' if isinstance(problem, Pointing) else 'slew'}'s time 0 at {problem.dating[0]}"
        yield Check("start date error", abs(late), 0, MIN_TARGET_SPACING_S, "s", where)


def _name_targets(errors: Array, allowed: float, times: Array) -> str:
    worst, missed = int(np.argmax(errors)), np.flatnonzero(errors > allowed) + 1
    where = f"on target {worst + 1} {at_time(times[worst])}"
    if len(missed) > 1:
        more = f" and {len(missed) - _TARGETS_NAMED} more" if len(missed) > _TARGETS_NAMED else ""
        where += f" (missed: targets {', '.join(map(str, missed[:_TARGETS_NAMED]))}{more})"
    return where
