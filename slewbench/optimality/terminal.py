"""A terminal condition, linearised at the end of a flight. Its rows may repeat each other, and be of any scale."""

import numpy as np

from slewbench.optimality.linear import TURN, Linearised, part_maps
from slewbench.problems.checks import Array
from slewbench.problems.conditions.margins import MarginError, evaluate, instants, slopes
from slewbench.problems.maneuvers.slew import Slew

_REPEATED = 1e-3
"""Rows that repeat each other where the condition holds differ by about the miss beside it, which is far under this."""
_CONSERVED = 1e-8
"""Rows on the rate and on the momenta can repeat each other too, as momentum is conserved. That holds to rounding."""


def end_equations(slew: Slew, flight: Linearised, part_units: dict[str, Array], units: Array) -> tuple[Array, Array]:
    """Rows G and values g for which G x + g = 0, where x is the last change (a, dm, dt).

    The rows are orthonormal in these `units` of x. So |g| is the least change that meets the condition.
    """
    residuals, states = slew.terminal.residuals, flight.states
    now = instants(states, states[:, :0], flight.cells.edges)
    sizes = {part: size for part, size in part_units.items() if part != "torque"} | {"attitude": units[TURN]}
    values = evaluate(residuals, now)[:, -1]
    by_part = np.dstack([slopes(residuals, now, part, part_units[part]) * size for part, size in sizes.items()])
    if not np.isfinite(np.append(values, by_part[:, -1])).all():
        raise MarginError("its residual is not finite beside the flight")
    # A row's scale is its usual slope along the flight. Its last may be near zero, as that of a cosine is at 1.
    # One that no change could move by its tolerance is rounding.
    norms = np.linalg.norm(by_part, axis=2)
    scales = np.maximum(np.nanmedian(norms, axis=1), norms[:, -1]).clip(slew.terminal.tolerance * min(units[0], 1))
    rows, values = _orthonormal(by_part[:, -1] / scales[:, None], values / scales, _REPEATED)
    maps = part_maps(slew.spacecraft, states[-1], flight.cells.duration)
    to_parts = np.vstack([maps[part][:, : len(units)] / size[:, None] for part, size in sizes.items()])
    rows, values = _orthonormal(rows @ to_parts * units, values, _CONSERVED)
    return rows / units, values


def _orthonormal(rows: Array, values: Array, least: float) -> tuple[Array, Array]:
    """The same equations by least squares, without those whose singular value is under this share of the greatest."""
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    kept = sizes > least * sizes[0]
    if not kept.any():
        raise MarginError("its residual has no slope")
    return right[kept], (values @ left)[kept] / sizes[kept]
