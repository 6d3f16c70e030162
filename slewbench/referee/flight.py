"""Fly a torque history on the true dynamics."""

from dataclasses import dataclass
from functools import lru_cache
from math import isnan
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array, frozen
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft
from slewbench.referee.taylor import Model, integrate


class UnflyableError(Exception):
    """The torques spin the body so fast, or for so long, that the flight cannot be followed."""


class Peak(NamedTuple):
    """The greatest value of something over a flight, and when (s from the start)."""

    value: float
    time: float


@dataclass(frozen=True, eq=False)
class Flight:
    """What really happens, at the trajectory's rows and at any extra times. Time counts from the first row.

    Attributes:
        states: rows x (attitude, rate, wheel momenta).
        power: W at each row. With external torques it is the sum of |torque x body rate|.
        energy: J used up to each row. Like power, it is NaN for wheels without a rotor inertia.
        peak_rate, peak_power: over all times, not only the rows.
        given_rows: where the trajectory's own rows are among these.
    """

    times: Array
    torques: Array
    states: Array
    power: Array
    energy: Array
    peak_rate: Peak
    peak_power: Peak
    given_rows: np.ndarray

    @property
    def trajectory(self) -> Trajectory:
        """The torques with the flown states."""
        return Trajectory.from_states(self.times, self.states, self.torques)


def fly(spacecraft: Spacecraft, start_state: Array, trajectory: Trajectory, extra_times: Array | None = None) -> Flight:
    """Integrate from `start_state`, with rows added at those `extra_times` that fall inside the trajectory."""
    if trajectory.torques.shape[1] != spacecraft.actuators:
        raise InputError(
            f"the trajectory has {trajectory.torques.shape[1]} torques, "
            f"but {spacecraft.name!r} has {spacecraft.actuators} actuators"
        )
    times, torques, given_rows = _with_rows(trajectory.times - trajectory.times[0], trajectory.torques, extra_times)
    # One array type, read-only, whatever the caller gave: the kernel is compiled once.
    model = _model(spacecraft)
    flown, states, energy, peak_rate, peak_power = integrate(model, frozen(times), frozen(torques), start_state)
    if flown < len(times):
        raise UnflyableError(f"the body tumbles too wildly to be followed past {times[flown - 1]:.6g} s")
    power = np.abs(torques * states[:, -spacecraft.actuators :]) @ model.gearing
    if isnan(model.gearing[0]):
        energy[:], peak_power = np.nan, (np.nan, 0.0)
    return Flight(times, torques, states, power, energy, Peak(*peak_rate), Peak(*peak_power), given_rows)


@lru_cache(maxsize=32)
def _model(spacecraft: Spacecraft) -> Model:
    if spacecraft.rotor_inertia is not None:
        gearing = 1 / spacecraft.rotor_inertia
    else:
        gearing = np.full(spacecraft.actuators, np.nan if spacecraft.wheels else 1.0)
    return Model(
        inertia=frozen(spacecraft.inertia),
        inverse_inertia=frozen(spacecraft.inverse_inertia),
        inverse_norm=float(np.linalg.norm(spacecraft.inverse_inertia, 2)),
        wheel_axes=frozen(spacecraft.wheel_axes),
        torque_map=frozen(spacecraft.torque_map),
        gearing=frozen(gearing),
    )


def _with_rows(times: Array, torques: Array, extra: Array | None) -> tuple[Array, Array, np.ndarray]:
    rows = np.arange(len(times))
    if extra is None:
        return times, torques, rows
    extra = np.setdiff1d(extra[(extra > 0) & (extra < times[-1])], times)
    after = np.searchsorted(times, extra)
    share = ((extra - times[after - 1]) / (times[after] - times[after - 1]))[:, None]
    between = torques[after - 1] + share * (torques[after] - torques[after - 1])
    return (
        np.insert(times, after, extra),
        np.insert(torques, after, between, 0),
        rows + np.searchsorted(extra, times),
    )
