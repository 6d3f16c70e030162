"""A slew's constraints, imposed on the rivals of a flight."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from slewbench.optimality.cells import Cells
from slewbench.optimality.conic import Affine, NoEvidenceError
from slewbench.optimality.cuts import even_looks, reversals, touches
from slewbench.optimality.linear import linearised
from slewbench.optimality.margins import impose_margin
from slewbench.optimality.perturbations import Rivals
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.maneuvers.slew import Slew

_BINDS = 0.9
"""A flight that uses this share of a power or energy limit is shaped by it."""
_ELECTRICAL_DAMPING = 5.0
"""A wheel's energy is a square, whose tangent lets a slow wheel run for nothing, and which a magnitude keeps from being
convex. This is about one unit of curvature a wheel. Without it, the gap under a very low limit is up to 85% high."""


def constrained_rivals(slew: Slew, cells: Cells) -> Rivals:
    """The rivals of a flight that keep all of the slew's constraints."""
    # By the exact type: a subclass may mean something else, and only its margin can say what.
    others = [constraint for constraint in slew.all_constraints if type(constraint) not in _LIMITS]
    if slew.limit(MaxPower) or slew.limit(MaxEnergy):
        cells = cells.cut(reversals(slew, cells))
    if others:
        looks, times = even_looks(slew, cells), []
        for constraint in others:
            with _evaluating(constraint):
                times += touches(looks, constraint)
        cells = cells.cut(np.array(times))
    rivals = Rivals(slew, linearised(slew, cells))
    for kind, impose in _LIMITS.items():
        if (limit := slew.limit(kind)) is not None:
            impose(rivals, limit)
    for constraint in others:
        with _evaluating(constraint):
            impose_margin(rivals, constraint)
    return rivals


@contextmanager
def _evaluating(constraint: Constraint) -> Iterator[None]:
    try:
        yield
    except MarginError as error:
        raise NoEvidenceError(f"{constraint} cannot be evaluated, because {error}") from error


def _rate(rivals: Rivals, limit: float) -> None:
    # The ball itself. Its tangent planes would allow any speed across the flight's, and nearly any near rest.
    rivals.programme.ball(rivals.stretched(1), rivals.rates[1:-1] / limit)


def _torque_rate(rivals: Rivals, limit: float) -> None:
    cells = rivals.flight.cells
    rows = rivals.programme.within(rivals.rise / (limit * cells.widths), rivals.stretched(3))
    weights = cells.rise / (limit * cells.widths) * cells.duration / cells.widths
    rivals.further_states.append((rows, np.stack([-weights, weights])))


def _drawn(rivals: Rivals, unit: float) -> Affine:
    """At least each cell's mean power, in a unit of W. Torque x momentum is linearised inside its magnitude."""
    torques, momenta = rivals.flight.cells.mean, (rivals.momenta[1:] + rivals.momenta[:-1]) / 2
    products = momenta * torques + (rivals.mean - torques) * momenta.value
    magnitudes = rivals.programme.unknowns(*torques.shape)
    rivals.programme.within(products / (unit * np.asarray(rivals.slew.spacecraft.rotor_inertia)), magnitudes)
    return magnitudes.sum()


def _flown_power(rivals: Rivals) -> Array:
    """The flight's own, in W: cells x wheels."""
    speeds = rivals.flight.middle_states[:, 7:] / np.asarray(rivals.slew.spacecraft.rotor_inertia)
    return np.abs(rivals.flight.cells.mean * speeds)


def _power(rivals: Rivals, limit: float) -> None:
    rivals.programme.nonnegative(rivals.stretched(3) - _drawn(rivals, limit))
    if _flown_power(rivals).sum(axis=1).max() > _BINDS * limit:
        rivals.least_damping = _ELECTRICAL_DAMPING


def _energy(rivals: Rivals, limit: float) -> None:
    cells, flown = rivals.flight.cells, _flown_power(rivals)
    used = (_drawn(rivals, limit / cells.duration) * (cells.widths[:, 0] / cells.duration)).sum()
    row = rivals.programme.nonnegative(rivals.stretched(2) - used)
    rivals.further_states.append((row, flown * cells.duration / limit))
    if np.sum(flown * cells.widths) > _BINDS * limit:
        rivals.least_damping = _ELECTRICAL_DAMPING


_LIMITS: dict[type, Callable[[Rivals, float], None]] = {
    MaxRate: _rate,
    MaxPower: _power,
    MaxEnergy: _energy,
    MaxTorqueRate: _torque_rate,
}
