"""Any constraint, imposed on the perturbed trajectories through the derivatives of its margin."""

import numpy as np

from slewbench.optimality.conic import Affine
from slewbench.optimality.linear import part_maps
from slewbench.optimality.perturbations import Perturbations
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.margins import MarginError, curvatures, evaluate, instants, parts_read, slopes

_FLAT = 1e-5
"""A curvature under this is the rounding of a second difference."""
_OUT_OF_REACH = 0.5
"""A margin of the attitude and the time that would take so many radians or durations to use up is left out."""
_CURVED = "rate", "momenta", "torque"
"""The parts in which a change can be too large for a tangent."""


def impose_margin(nearby: Perturbations, constraint: Constraint, at_middles: bool = False) -> None:
    """Keep each margin's tangent, less its concave curvature in rate, momenta and torque, at zero or more.

    A margin of the state holds at the cells' edges, and one that depends on the torque at their middles.
    """
    flight, cells, margins = nearby.flight, nearby.flight.cells, constraint.margins
    states, times, changes = flight.states[1:], cells.edges[1:], nearby.changes[1:]
    if at_middles:
        states, times, changes = flight.middle_states, cells.middles, (changes + nearby.changes[:-1]) / 2
    now, maps = instants(states, cells.mean, times), part_maps(nearby.slew.spacecraft, states, cells.duration)
    units = {part: nearby.part_units[part] for part in parts_read(margins, now) if part in nearby.part_units}
    curved, values = {part: units[part] for part in _CURVED if part in units}, evaluate(margins, now)
    jacobians = np.zeros((*values.shape, 1, maps["time"].shape[-1]))
    for part, unit in units.items():
        jacobians += slopes(margins, now, part, unit)[:, :, None] @ maps[part]
    hessians = curvatures(margins, now, curved) if curved else np.zeros((*values.shape, 0, 0))
    if not all(np.isfinite(found).all() for found in (values, jacobians, hessians)):
        raise MarginError("its margin is not finite beside the flight")
    # What the referee forgives is forgiven here: an end may lie just over the edge, and cannot move.
    values = np.where(values > -constraint.tolerance, np.maximum(values, 0), values)
    size, torque_changes = changes.value.shape[1], nearby.mean - nearby.stretched(2) * cells.mean

    def mapped(matrices: Array) -> Affine:
        return changes.mapped(matrices[..., :size]) + torque_changes.mapped(matrices[..., size:])

    for value, jacobian, hessian in zip(values, jacobians, hessians, strict=True):
        if jacobian[..., size:].any() and not at_middles:
            continue
        tangent = mapped(jacobian)[:, 0] + value
        if (roots := _concave_roots(hessian)).size:
            roots = roots @ np.hstack([maps[part] / unit[:, None] for part, unit in curved.items()])
            # |y|^2 <= t just when |(2 y, t - 1)| <= t + 1.
            nearby.programme.ball(tangent + 1.0, mapped(2 * roots), tangent[:, None] - 1.0)
        else:
            reach = np.inf if curved else _OUT_OF_REACH * np.linalg.norm(jacobian, axis=(1, 2))
            nearby.programme.nonnegative(tangent[value <= reach])
    if "torque" in units and not at_middles:
        impose_margin(nearby, constraint, at_middles=True)


def _concave_roots(hessians: Array) -> Array:
    """Matrices L for which -|L x|^2 is the concave part of x' H x / 2."""
    bends, directions = np.linalg.eigh(hessians)
    sizes = np.sqrt(np.where(bends < -_FLAT, -bends / 2, 0))
    return (sizes[..., None] * directions.transpose(0, 2, 1))[:, sizes.any(axis=0)]
