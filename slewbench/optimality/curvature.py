"""A second-order test, which names stationary flights that are no minimum.

The Lagrangian's Hessian proposes the change of torque that curves down most. The changed torque is then flown and
mended, until it keeps the ends and the constraints again. Only if that flight is faster is the first a saddle.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import eigh, null_space

from slewbench.optimality.cells import Cells
from slewbench.optimality.conic import NoEvidenceError
from slewbench.optimality.constraints import constrained_perturbations
from slewbench.optimality.first_order import BestPerturbation, best_perturbation
from slewbench.optimality.linear import MOMENTA, TURN, rate_map
from slewbench.optimality.perturbations import Perturbations
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.quaternion import cross_matrices
from slewbench.problems.vehicle.dynamics import total_momentum
from slewbench.referee.flight import UnflyableError

_STATIONARY = 0.005
"""The greatest first-order gap of a flight that counts as stationary: three times the worst of the default mesh."""
_PIECES = 24
"""A change of torque is constant on this many equal spans. What curves down most is a slow wave."""
_NUDGE = 0.3
"""The size of the change: its peak momentum, as a share of the flight's."""
_MENDS, _MEND_DAMPING = 3, 3.0
"""The changed flight is mended this often, with a damping above the problem's own curvature, so that no step
overshoots. Each leaves about the square of the miss before it."""
_CLEAR_SAVING = 1e-4
"""What the mended flight must save, beyond twice the first-order gap: well over the error of the cells."""


def saddle(problem: Problem, trajectory: Trajectory) -> bool | None:
    """Whether a stationary flight is shown to be no minimum; None if it has no first-order gap, or a large one."""
    try:
        best = best_perturbation(problem, trajectory)
        if best.saving > _STATIONARY:
            return None
        if (change := _downward_change(best)) is None:
            return False
        cells = best.nearby.flight.cells
        mended = _mended(best.nearby.slew, replace(cells, mean=cells.mean + change))
        # What is left of its miss, in the flight's own units, is about the share of its time that it may gain by it.
        saving = 1 - mended.flight.cells.duration / cells.duration - float(np.abs(mended.end_values).sum())
    except (NoEvidenceError, UnflyableError):
        return None
    return saving > 2 * max(best.saving, 0) + _CLEAR_SAVING


def _mended(slew: Slew, cells: Cells) -> Perturbations:
    nearby = constrained_perturbations(slew, cells)
    for _ in range(_MENDS):
        nearby = constrained_perturbations(slew, nearby.torque(nearby.fastest(_MEND_DAMPING)))
    return nearby


def _downward_change(best: BestPerturbation) -> Array | None:
    """The change of each cell's torque that keeps the ends and curves down most, if any curves down."""
    spacecraft, flight = best.nearby.slew.spacecraft, best.nearby.flight
    cells = flight.cells
    _, piece = np.unique((cells.middles / cells.duration * _PIECES).astype(int), return_inverse=True)
    size = (piece[-1] + 1) * spacecraft.actuators
    # The last axis of these runs over the unknowns: each actuator's change on each piece, as a share of its limit.
    shares = np.eye(size).reshape(-1, spacecraft.actuators, size)[piece]
    torques = shares * spacecraft.max_torque[:, None]
    deviations = np.zeros((len(cells.edges), flight.transition.shape[2], size))
    for cell, pushed in enumerate(flight.by_mean @ torques):
        deviations[cell + 1, :-1] = flight.transition[cell] @ deviations[cell] + pushed

    hessian = _motion_hessian(best, deviations) + _limits_hessian(best, shares, deviations)
    free = null_space(best.nearby.end_rows @ deviations[-1])
    norm = _form(shares * cells.widths[..., None], shares)
    curvatures, directions = eigh(free.T @ hessian @ free, free.T @ norm @ free, subset_by_index=(0, 0))
    if curvatures[0] >= 0:
        return None
    direction = free @ directions[:, 0]
    peak = np.abs(deviations[:, MOMENTA] @ direction / best.nearby.momentum_units).max()
    return torques @ direction * (_NUDGE / peak)


def _form(left: Array, right: Array) -> Array:
    """The Hessian of the sum of the products of two arrays of linear functions."""
    product = left.reshape(-1, left.shape[-1]).T @ right.reshape(-1, right.shape[-1])
    return product + product.T


def _motion_hessian(best: BestPerturbation, deviations: Array) -> Array:
    """Of the integral of the costates times the second-order terms of the motion, as a share of the time.

    In the symbols of `linear.py`, a' gains a x dw / 2. With wheels J dw gains a x (a x h) / 2, and without them dm'
    gains dm x dw.
    """
    spacecraft, flight = best.nearby.slew.spacecraft, best.nearby.flight
    costates = best.nearby.costates(best.optimum) * flight.cells.widths / flight.cells.duration
    states, middles = flight.middle_states, (deviations[1:] + deviations[:-1]) / 2
    turns, rates = middles[:, TURN], rate_map(spacecraft, states) @ middles
    # l . (x cross y) = (l cross x) . y
    hessian = _form(cross_matrices(costates[:, TURN]) @ turns, rates) / 2
    if not spacecraft.wheels:
        return hessian + _form(cross_matrices(costates[:, TURN.stop :]) @ middles[:, MOMENTA], rates)
    total = total_momentum(spacecraft, states[:, 4:7], states[:, 7:])
    pulls = cross_matrices(costates[:, TURN] @ spacecraft.inverse_inertia)
    return hessian - _form(pulls @ turns, cross_matrices(total) @ turns) / 2


def _limits_hessian(best: BestPerturbation, shares: Array, deviations: Array) -> Array:
    """Leaving a limit by x costs its multiplier times |x|. This is the parabola that costs as much at the nudge."""
    nearby, prices = best.nearby, best.optimum.prices
    held = prices(nearby.torque_rows).sum(axis=0)[: len(shares), :, None]
    hessian = _form(held * shares, shares)
    if nearby.momentum_rows is not None:
        momenta = deviations[1:, MOMENTA] / nearby.slew.spacecraft.max_momentum[:, None]
        hessian += _form(prices(nearby.momentum_rows).sum(axis=0)[..., None] * momenta, momenta)
    return hessian / _NUDGE
