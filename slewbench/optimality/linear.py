"""The equations of motion, linearised about a flight.

A perturbed flight that takes (1 + s) times as long is replayed in this flight's time, which multiplies its rates and
momenta by (1 + s) and its torques by (1 + s)^2. The equations of motion are the same after that, so the stretch s
enters through the ends and the limits alone.

A deviation is z = (a, dm, s). The perturbed attitude is the flight's, turned by the rotation vector a in body axes.
The momenta m are what the actuators drive: the wheels', or else the body's J w. With h the total momentum in body axes,

    a' = dw - w x a
    wheels:            J dw = h x a + h s + B dm      dm' = du
    external torques:  J dw = dm                      dm' = du - dw x h - w x dm

A margin or a residual reads the perturbed flight in its own time. There its change is (a, dm - s m, dt), where dt is
the delay s t as a share of the duration.
"""

from dataclasses import dataclass
from math import ceil

import numpy as np

from slewbench.optimality.cells import Cells
from slewbench.optimality.conic import NoEvidenceError
from slewbench.problems.checks import Array
from slewbench.problems.conditions.instant import PARTS
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.quaternion import cross_matrices
from slewbench.problems.vehicle.dynamics import total_momentum
from slewbench.problems.vehicle.spacecraft import Spacecraft

TURN, MOMENTA, STRETCH = slice(0, 3), slice(3, -1), -1
"""The parts of a deviation."""
_STEP_ANGLE = 0.15
"""Radians of turn or nutation in a Runge-Kutta step, which then errs by under 1e-6 of a deviation."""
_ROUNDING = 1e-12
"""Of a wheel's momentum limit. A total under it is none, and leaves the matrices sparse."""
_MAX_STEPS = 200
"""In one cell: five turns, over which one torque says nothing."""


@dataclass(frozen=True, eq=False)
class Linearised:
    """A flight, and z at each cell's end = `transition` z + `by_mean` d(mean) + `by_rise` d(rise), without its s.

    Attributes:
        states, middle_states: the flight's (attitude, rate, wheel momenta) at the cells' edges and middles.
    """

    cells: Cells
    states: Array
    middle_states: Array
    transition: Array
    by_mean: Array
    by_rise: Array


def driven_momenta(spacecraft: Spacecraft, states: Array) -> Array:
    """The momenta m, N m s, one an actuator."""
    return states[..., 7:] if spacecraft.wheels else states[..., 4:7] @ spacecraft.inertia


def rate_map(spacecraft: Spacecraft, states: Array) -> Array:
    """The matrices that take a deviation z to dw."""
    found = np.zeros((*states.shape[:-1], 3, spacecraft.actuators + 4))
    found[..., MOMENTA] = spacecraft.torque_map
    if spacecraft.wheels:
        total = total_momentum(spacecraft, states[..., 4:7], states[..., 7:])
        total[np.abs(total) < _ROUNDING * spacecraft.max_momentum.max()] = 0
        found[..., TURN], found[..., STRETCH] = cross_matrices(total), total
    return spacecraft.inverse_inertia @ found


def part_maps(spacecraft: Spacecraft, states: Array, duration: float) -> dict[str, Array]:
    """The matrices that take a change (a, dm, dt), and then one of the torque, to each part of an `Instant`."""
    size = spacecraft.actuators + 4
    eye = np.eye(size + spacecraft.actuators)
    state, rate = eye[:size], rate_map(spacecraft, states)[..., :STRETCH] @ eye[: size - 1]
    maps = dict(zip(PARTS, (state[TURN], rate, state[MOMENTA], eye[size:], state[-1:] * duration), strict=True))
    return {part: np.broadcast_to(found, (*states.shape[:-1], *found.shape[-2:])) for part, found in maps.items()}


def _generators(spacecraft: Spacecraft, states: Array) -> Array:
    """The matrices that take z to z' when du is zero."""
    to_rate, spin, size = rate_map(spacecraft, states), cross_matrices(states[..., 4:7]), spacecraft.actuators + 4
    found = np.zeros((*states.shape[:-1], size, size))
    found[..., TURN, :] = to_rate
    found[..., TURN, TURN] -= spin
    if not spacecraft.wheels:
        found[..., MOMENTA, :] = cross_matrices(driven_momenta(spacecraft, states)) @ to_rate
        found[..., MOMENTA, MOMENTA] -= spin
    return found


def _steps(slew: Slew, cells: Cells) -> int:
    spacecraft, flight = slew.spacecraft, cells.flown(slew, cells.middles)
    momentum = np.linalg.norm(total_momentum(spacecraft, flight.states[:, 4:7], flight.states[:, 7:]), axis=1).max()
    fastest = max(flight.peak_rate.value, momentum * np.linalg.norm(spacecraft.inverse_inertia, 2))
    steps = max(1, ceil(fastest * cells.widths.max() / _STEP_ANGLE))
    if steps > _MAX_STEPS:
        raise NoEvidenceError("the body turns or nutates too many times")
    return steps


def linearised(slew: Slew, cells: Cells) -> Linearised:
    """Fly the cells' torque, and integrate the deviations across all cells at once."""
    spacecraft, steps = slew.spacecraft, _steps(slew, cells)
    shares = np.linspace(0, 1, 2 * steps + 1)
    times = np.minimum(cells.edges[:-1, None] + cells.widths * shares, cells.duration)
    flight = cells.flown(slew, times.ravel())
    states = flight.states[np.searchsorted(flight.times, times)]
    generators, actuators = _generators(spacecraft, states), spacecraft.actuators
    size = generators.shape[-1]
    pushed = np.eye(size)[:, MOMENTA]

    def slope(sample: int, now: Array) -> Array:
        forcing = np.hstack([np.zeros((size, size)), pushed, pushed * (shares[sample] - 0.5)])
        return (generators[:, sample] @ now + forcing) * cells.widths[..., None] / steps

    now = np.tile(np.eye(size, size + 2 * actuators), (len(times), 1, 1))
    for sample in range(0, 2 * steps, 2):
        first = slope(sample, now)
        second = slope(sample + 1, now + first / 2)
        third = slope(sample + 1, now + second / 2)
        now = now + (first + 2 * second + 2 * third + slope(sample + 2, now + third)) / 6
    transition, by_mean, by_rise = np.split(now[:, :STRETCH], [size, size + actuators], axis=2)
    return Linearised(cells, np.vstack([states[:, 0], states[-1, -1]]), states[:, steps], transition, by_mean, by_rise)
