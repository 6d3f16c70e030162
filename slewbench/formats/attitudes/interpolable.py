"""Rows of attitude near enough together that whoever reads them may interpolate by SLERP."""

from collections.abc import Callable

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.schedule import MIN_TARGET_SPACING_S
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.notes import note

Motion = Callable[[Array], tuple[Array, Array]]
"""The attitudes and body rates at any times of a trajectory."""

MAX_ROWS = 2_000_000
_SLERP_ERROR_RAD = np.radians(0.002)
"""At three looks between rows. The 0.01 degrees that are promised leave room for the rest, and for a dwell's miss."""
_LOOKS = np.array([0.25, 0.5, 0.75])
_LONGEST_TURN_RAD = 0.5
"""Between rows. SLERP goes the short way, and three looks can miss a whole wobble."""
_SAFE_CONING = 1e-2
"""rad^2 of |w0 x w1| h^2 up to which a cubic between two rows is well within the error above."""


def interpolable_rows(trajectory: Trajectory, problem: Problem | None) -> tuple[Array, Array, Array]:
    """Times, attitudes and rates: the trajectory's own rows, and as many between them as are needed.

    With the problem they are the flight of the torques. Without it they are a cubic through the claimed states.
    """
    motion = _cubic(trajectory) if problem is None else _flown(trajectory, problem)
    times = _apart(trajectory.times)
    while True:
        attitudes, rates = motion(times)
        parts = _parts_needed(motion, times, attitudes, rates)
        if (parts == 1).all():
            return times, quaternion.continuous(attitudes), rates
        if parts.sum() >= MAX_ROWS:
            raise InputError(f"following this motion would take over {MAX_ROWS:,} rows")
        marks = np.append(0, np.cumsum(parts))
        times = np.interp(np.arange(marks[-1] + 1), marks, times)


def _apart(times: Array) -> Array:
    """The times without jumps and slivers, so that the file can be read again as a schedule."""
    kept = times[np.append(np.diff(times) >= MIN_TARGET_SPACING_S, True)]
    return np.union1d(times[[0, -1]], kept[kept >= times[0] + MIN_TARGET_SPACING_S])


def _parts_needed(motion: Motion, times: Array, attitudes: Array, rates: Array) -> Array:
    steps = np.diff(times)
    if not len(steps):
        return steps
    turns = quaternion.to_rotation_vector(quaternion.relative(attitudes[:-1], attitudes[1:]))
    between = quaternion.multiply(
        attitudes[:-1, None], quaternion.from_rotation_vector(turns[:, None] * _LOOKS[:, None])
    )
    true = motion((times[:-1, None] + steps[:, None] * _LOOKS).ravel())[0].reshape(between.shape)
    errors = quaternion.angle_between(between, true).max(axis=1)
    speeds = np.linalg.norm(rates, axis=1)
    swept = np.maximum(np.maximum(speeds[:-1], speeds[1:]) * steps, np.linalg.norm(turns, axis=1))
    # SLERP's error falls with the square of the step.
    return np.ceil(np.maximum(np.sqrt(errors / _SLERP_ERROR_RAD), swept / _LONGEST_TURN_RAD)).clip(min=1)


def _flown(trajectory: Trajectory, problem: Problem) -> Motion:
    from slewbench.referee.flight import UnflyableError, fly

    def motion(times: Array) -> tuple[Array, Array]:
        elapsed = times - trajectory.times[0]
        try:
            flight = fly(problem.spacecraft, problem.start_state, trajectory, elapsed)
        except UnflyableError as error:
            raise InputError(str(error)) from None
        states = flight.states[np.searchsorted(flight.times, elapsed).clip(max=len(flight.times) - 1)]
        return states[:, :4] / np.linalg.norm(states[:, :4], axis=1, keepdims=True), states[:, 4:7]

    return motion


def _cubic(trajectory: Trajectory) -> Motion:
    """Hermite's cubic in the rotation vector from each row. It is exact for a turn about a fixed axis."""
    if trajectory.attitudes is None or trajectory.rates is None:
        raise InputError("an attitude file needs a trajectory with attitudes and rates, or its problem")
    rows = np.append(True, np.diff(trajectory.times) > 0)  # a jump in torque is no jump in attitude
    knots, rates, attitudes = trajectory.times[rows], trajectory.rates[rows], trajectory.attitudes[rows]
    attitudes = attitudes / np.linalg.norm(attitudes, axis=1, keepdims=True)
    if len(knots) == 1:
        return lambda _: (attitudes, rates)
    steps = np.diff(knots)[:, None]
    if (np.linalg.norm(np.cross(rates[:-1], rates[1:]) * steps**2, axis=1) > _SAFE_CONING).any():
        note("the trajectory's rows are far apart, so those between are a guess; give `problem=` to fly them")
    turns = _turns(attitudes, (rates[:-1] + rates[1:]) / 2 * steps)
    leaving = rates[:-1] * steps
    arriving = (np.linalg.pinv(_rate_maps(turns)) @ rates[1:, :, None])[..., 0] * steps
    squared, cubed = 3 * turns - 2 * leaving - arriving, leaving + arriving - 2 * turns

    def motion(times: Array) -> tuple[Array, Array]:
        k = (np.searchsorted(knots, times, side="right") - 1).clip(max=len(steps) - 1)
        s = (times - knots[k])[:, None] / steps[k]
        turned = s * (leaving[k] + s * (squared[k] + s * cubed[k]))
        slopes = (leaving[k] + s * (2 * squared[k] + 3 * s * cubed[k])) / steps[k]
        found = quaternion.multiply(attitudes[k], quaternion.from_rotation_vector(turned))
        return found, (_rate_maps(turned) @ slopes[..., None])[..., 0]

    return motion


def _turns(attitudes: Array, expected: Array) -> Array:
    """The rotation vectors from row to row, with as many whole turns as bring them nearest to those expected."""
    turns = quaternion.to_rotation_vector(quaternion.relative(attitudes[:-1], attitudes[1:]))
    angles = np.linalg.norm(turns, axis=1, keepdims=True)
    axes = np.divide(turns, angles, out=np.zeros_like(turns), where=angles > 0)
    return turns + axes * 2 * np.pi * np.round(((expected - turns) * axes).sum(axis=1, keepdims=True) / (2 * np.pi))


def _rate_maps(turns: Array) -> Array:
    """The matrices from the slope of a rotation vector to the body rate: the right Jacobians of SO(3)."""
    angles = np.linalg.norm(turns, axis=1)[:, None, None].clip(min=1e-4)  # below it the factors are at their limits
    across = np.cross(np.eye(3), turns[:, None])
    return (
        np.eye(3) - (1 - np.cos(angles)) / angles**2 * across + (angles - np.sin(angles)) / angles**3 * across @ across
    )
