"""Fly a reference on the nonlinear model with another inertia, and with saturating actuators."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, frozen, instance, positive
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.maneuvers.schedule import MIN_TARGET_SPACING_S
from slewbench.problems.maneuvers.trajectory import Trajectory, checked_trajectory
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft
from slewbench.referee.flight import UnflyableError, fly
from slewbench.referee.judge import pointing_errors
from slewbench.referee.verdict import PointingErrors
from slewbench.solvers.coordinates.flight import fly_intervals
from slewbench.tracking import lqr

PAPER_INERTIA = frozen([[15, -1, 2], [-1, 7, -3], [2, -3, 9]])
_SUBSTEPS = 8
"""How often in a sample the saturations are applied."""


@dataclass(frozen=True, eq=False)
class Flown:
    """A flight, its errors from the reference at each node (rates in rad/s), and their summary at the targets."""

    trajectory: Trajectory
    q_errors: Array
    w_errors: Array
    errors: PointingErrors


@dataclass(frozen=True, eq=False)
class Tracked:
    """The `reference` as the nominal spacecraft flies it, and two flights with the true `inertia`."""

    reference: Trajectory
    inertia: Array
    open_loop: Flown
    closed_loop: Flown


def perturbed(inertia: Array) -> Array:
    """An inertia that is wrong in the same proportions as the paper's is for its satellite."""
    moments, axes = np.linalg.eigh(inertia)
    stretch = axes * np.sqrt(moments) @ axes.T / np.sqrt(np.diag(SKYSAT.inertia))
    return stretch @ PAPER_INERTIA @ stretch.T


def track(
    problem: Pointing, reference: Trajectory, *, inertia: ArrayLike | None = None, alpha: float = 10.0
) -> Tracked:
    """Fly the reference's torques open loop, then with LQR feedback that is designed on the nominal spacecraft.

    `inertia` is the true one (kg m^2 in body axes, 3 x 3 or its diagonal), by default the paper's perturbation. Errors
    at the targets weigh `alpha` times more. The answer has an `open_loop` and a `closed_loop` flight, each with its
    `trajectory` and its `errors` at the targets.
    """
    instance("problem", problem, Pointing)
    checked_trajectory(reference)
    nominal, targets = problem.spacecraft, problem.schedule.times
    true = replace(nominal, inertia=perturbed(nominal.inertia) if inertia is None else inertia)  # type: ignore[arg-type]
    if reference.duration < targets[-1] * (1 - 1e-9) or not reference.duration:
        raise InputError(f"it lasts {reference.duration:g} s, but the last target is at {targets[-1]:g} s")
    if abs(late := problem.lateness(reference)) > MIN_TARGET_SPACING_S:
        side = "after" if late > 0 else "before"
        raise InputError(f"it starts {abs(late):g} s {side} the schedule's time 0, which is {problem.schedule.epoch}")
    try:
        flight = fly(nominal, problem.start_state, reference, problem.node_times)
    except UnflyableError as error:
        raise InputError(str(error)) from None
    starts = np.flatnonzero(np.diff(flight.times) > 0)  # of the intervals that are not jumps
    nodes = np.append(starts, starts[-1] + 1)
    times, states = flight.times[nodes], flight.states[nodes]
    at_targets = np.searchsorted(times, targets).clip(max=len(times) - 1)
    emphasis = np.ones(len(times))
    emphasis[at_targets] = positive("alpha", alpha)
    feedback = lqr.gains(nominal, times, states, emphasis)
    torques = np.stack([flight.torques[starts], flight.torques[starts + 1]], axis=1)

    def flown(gains: Array) -> Flown:
        trajectory, reached = _simulate(true, times, states, torques, gains)
        q_errors = quaternion.error_norm(states[:, :4], reached[:, :4])
        w_errors = np.linalg.norm(reached[:, 4:7] - states[:, 4:7], axis=1)
        return Flown(
            problem.labelled(trajectory),
            q_errors,
            w_errors,
            pointing_errors(q_errors[at_targets], w_errors[at_targets]),
        )

    planned = problem.labelled(Trajectory.from_states(times, states, flight.torques[nodes]))
    return Tracked(planned, true.inertia, flown(0 * feedback), flown(feedback))


def _simulate(
    spacecraft: Spacecraft, times: Array, states: Array, torques: Array, gains: Array
) -> tuple[Trajectory, Array]:
    """The torques really applied, with their states; and the states at the nodes."""
    state, shares, wheels = states[0], np.linspace(0, 1, _SUBSTEPS + 1), spacecraft.wheels
    rows, reached = [], [state]
    for k, gain in enumerate(gains):
        correction = -gain @ lqr.error_state(states[k], state)
        moments = np.linspace(times[k], times[k + 1], _SUBSTEPS + 1)
        commands = torques[k, 0] + shares[:, None] * (torques[k, 1] - torques[k, 0]) + correction
        commands = commands.clip(-spacecraft.max_torque, spacecraft.max_torque)
        for part in range(_SUBSTEPS):
            span, applied = moments[part : part + 2], commands[part : part + 2]
            if wheels:  # a wheel takes no more momentum than it has room for
                step, most = span[1] - span[0], spacecraft.max_momentum
                hull = state[7:] + step / 2 * np.cumsum(applied, axis=0)  # the momentum stays within these points
                held = applied.clip((-most - state[7:]) / step, (most - state[7:]) / step)
                applied = np.where((np.abs(hull) > most).any(axis=0), held, applied)
            ends = np.vstack([state, fly_intervals(spacecraft, state[None], applied, np.diff(span), chained=True)[0]])
            rows.append(np.hstack([span[:, None], applied, ends]))
            state = ends[1]
        reached.append(state)
    stamps, applied, flown = np.hsplit(np.vstack(rows), [1, 1 + spacecraft.actuators])
    return Trajectory.from_states(stamps[:, 0], flown, applied), np.array(reached)
