"""A slew's constraints, imposed on the perturbations of a flight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from slewbench.optimality.cells import Cells
from slewbench.optimality.conic import Affine, NoEvidenceError
from slewbench.optimality.cuts import even_samples, reversals, touches
from slewbench.optimality.linear import linearised
from slewbench.optimality.margins import impose_margin
from slewbench.optimality.perturbations import Perturbations
from slewbench.problems.checks import Array
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.maneuvers.slew import Slew

_BINDS = 0.9
"""A flight that uses this share of a power or energy limit is shaped by it."""
_ELECTRICAL_DAMPING = 5.0
"""A wheel's energy is a square, whose tangent lets a slow wheel run for nothing, and which a magnitude keeps from being
convex. This is about one unit of curvature a wheel. Without it, the gap under a very low limit is up to 85% high."""


def constrained_perturbations(slew: Slew, cells: Cells) -> Perturbations:
    """The perturbed trajectories that meet the slew's terminal condition, and keep all of its constraints."""
    # By the exact type: a subclass may mean something else, and only its margin can say what.
    others = [constraint for constraint in slew.all_constraints if type(constraint) not in _LIMITS]
    if slew.limit(MaxPower) or slew.limit(MaxEnergy):
        cells = cells.cut(reversals(slew, cells))
    if others:
        samples, times = even_samples(slew, cells), []
        for constraint in others:
            with _evaluating(constraint):
                times += touches(samples, constraint)
        cells = cells.cut(np.array(times))
    with _evaluating(slew.terminal):
        nearby = Perturbations(slew, linearised(slew, cells))
    for kind, impose in _LIMITS.items():
        if (limit := slew.limit(kind)) is not None:
            impose(nearby, limit)
    for constraint in others:
        with _evaluating(constraint):
            impose_margin(nearby, constraint)
    return nearby


@contextmanager
def _evaluating(condition: object) -> Iterator[None]:
    try:
        yield
    except MarginError as error:
        raise NoEvidenceError(f"{condition} cannot be evaluated, because {error}") from error


def _rate(nearby: Perturbations, limit: float) -> None:
    # The ball itself. Its tangent planes would allow any speed across the flight's, and nearly any near rest.
    nearby.programme.ball(nearby.stretched(1), nearby.rates[1:-1] / limit)


def _torque_rate(nearby: Perturbations, limit: float) -> None:
    cells = nearby.flight.cells
    rows = nearby.programme.within(nearby.rise / (limit * cells.widths), nearby.stretched(3))
    weights = cells.rise / (limit * cells.widths) * cells.duration / cells.widths
    nearby.further_states.append((rows, np.stack([-weights, weights])))


def _drawn(nearby: Perturbations, unit: float) -> Affine:
    """At least each cell's mean power, in a unit of W. Torque x momentum is linearised inside its magnitude."""
    torques, momenta = nearby.flight.cells.mean, (nearby.momenta[1:] + nearby.momenta[:-1]) / 2
    products = momenta * torques + (nearby.mean - torques) * momenta.value
    magnitudes = nearby.programme.unknowns(*torques.shape)
    nearby.programme.within(products / (unit * np.asarray(nearby.slew.spacecraft.rotor_inertia)), magnitudes)
    return magnitudes.sum()


def _flown_power(nearby: Perturbations) -> Array:
    """The flight's own, in W: cells x wheels."""
    speeds = nearby.flight.middle_states[:, 7:] / np.asarray(nearby.slew.spacecraft.rotor_inertia)
    return np.abs(nearby.flight.cells.mean * speeds)


def _power(nearby: Perturbations, limit: float) -> None:
    nearby.programme.nonnegative(nearby.stretched(3) - _drawn(nearby, limit))
    if _flown_power(nearby).sum(axis=1).max() > _BINDS * limit:
        nearby.least_damping = _ELECTRICAL_DAMPING


def _energy(nearby: Perturbations, limit: float) -> None:
    cells, flown = nearby.flight.cells, _flown_power(nearby)
    used = (_drawn(nearby, limit / cells.duration) * (cells.widths[:, 0] / cells.duration)).sum()
    row = nearby.programme.nonnegative(nearby.stretched(2) - used)
    nearby.further_states.append((row, flown * cells.duration / limit))
    if np.sum(flown * cells.widths) > _BINDS * limit:
        nearby.least_damping = _ELECTRICAL_DAMPING


_LIMITS: dict[type, Callable[[Perturbations, float], None]] = {
    MaxRate: _rate,
    MaxPower: _power,
    MaxEnergy: _energy,
    MaxTorqueRate: _torque_rate,
}
