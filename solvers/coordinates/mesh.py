"""The integral r of a piecewise-linear torque, as a quadratic B-spline on the nodes.

With K nodes there are K + 1 control points: r at the start, r_k + h_k u_k / 2 for each interval, and r at the
end. The curve lies in their convex hull, so a bound on the points holds between the nodes too.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from slewbench.problems.checks import Array

_DECIMALS = 12
"""Of a step over the mean step. Rounded to these, equal steps are exactly 1."""


class Spacing(NamedTuple):
    """A mesh for the compiled kernels, in mean steps.

    Attributes:
        spans: as in `Mesh`.
        shares: each node's share of a trust region. It is its span, but the ends count as whole nodes.
    """

    spans: Array
    shares: Array


class PowerForms(NamedTuple):
    """The Bezier points of the cubic r dr/dtau, each a quadratic form in three successive control points.

    Their magnitudes bound that of the cubic.
    """

    first: np.ndarray
    matrices: Array


class Polygon(NamedTuple):
    """The control polygon with its corners cut, by halving each interval: r lies closer to it, and still within it.

    Each edge runs between two blends, `starts` and `ends`, of the three control points from `first`.
    """

    first: np.ndarray
    starts: Array
    ends: Array


class Mesh:
    """Nodes at normalised times `tau`, from 0 to 1."""

    def __init__(self, tau: Array) -> None:
        self.tau, self.steps = tau, np.diff(tau)
        self.nodes = len(tau)
        before, after = np.append(0, self.steps), np.append(self.steps, 0)
        self.spans = (before + after) / 2
        """The trapezoid weights: successive control points differ by span x duration x torque."""
        self.blend = after / (before + after)
        """At node k, r is `blend` of control point k and the rest of point k + 1."""
        self._threes = np.arange(self.nodes - 1)[:, None] + np.arange(3)
        self._bases: dict[int, tuple[Array, Array]] = {}

    @cached_property
    def spacing(self) -> Spacing:
        """The spans over the mean step."""
        steps = np.round(self.steps * (self.nodes - 1), _DECIMALS)
        spans = (np.append(0, steps) + np.append(steps, 0)) / 2
        return Spacing(spans, np.concatenate([steps[:1], spans[1:-1], steps[-1:]]))

    def values(self, points: Array) -> Array:
        """r at the nodes."""
        return points[1:] + self.blend[:, None] * (points[:-1] - points[1:])

    def slopes(self, points: Array) -> Array:
        """dr/dtau at the nodes: the torque times the duration."""
        return (points[1:] - points[:-1]) / self.spans[:, None]

    @cached_property
    def stencils(self) -> tuple[Array, Array, Array, Array]:
        """r and dr/dtau at the start, then at the end, of each interval, as weights of its three control points."""
        zero, blend, slope = np.zeros(self.nodes - 1), self.blend, 1 / self.spans
        return (
            np.column_stack([blend[:-1], 1 - blend[:-1], zero]),
            np.column_stack([-slope[:-1], slope[:-1], zero]),
            np.column_stack([zero, blend[1:], 1 - blend[1:]]),
            np.column_stack([zero, -slope[1:], slope[1:]]),
        )

    @cached_property
    def bezier(self) -> Array:
        """The three Bezier points of r on each interval, as weights of its three control points."""
        start, _, end, _ = self.stencils
        return np.stack([start, np.broadcast_to([0.0, 1.0, 0.0], start.shape), end], axis=1)

    def basis(self, parts: int) -> tuple[Array, Array]:
        """r and dr/dtau at `parts` + 1 equal steps through each interval, as weights of its three control points."""
        if parts not in self._bases:
            share = np.linspace(0, 1, parts + 1)[:, None]
            _, start_slope, _, end_slope = (stencil[:, None] for stencil in self.stencils)
            bernstein = np.hstack([(1 - share) ** 2, 2 * share * (1 - share), share**2])
            self._bases[parts] = bernstein @ self.bezier, (1 - share) * start_slope + share * end_slope
        return self._bases[parts]

    def local(self, points: np.ndarray) -> np.ndarray:
        """The three control points of each interval."""
        return points[self._threes]

    @cached_property
    def polygon(self) -> Polygon:
        """Two edges an interval, and one to the last node."""
        start, middle, end = self.bezier.transpose(1, 0, 2)
        early, late = (start + middle) / 2, (middle + end) / 2
        before = np.vstack([start[:1], np.roll(late[:-1], -1, axis=1)])  # the last interval's, in this one's points
        starts = np.vstack([np.stack([before, early], axis=1).reshape(-1, 3), late[-1:]])
        ends = np.vstack([np.stack([early, late], axis=1).reshape(-1, 3), end[-1:]])
        return Polygon(np.minimum(np.arange(len(ends)) // 2, self.nodes - 2), starts, ends)

    def corners(self, points: np.ndarray) -> np.ndarray:
        """The polygon's corners, from r at the start to r at the end."""
        first, _, ends = self.polygon
        return np.vstack([points[:1], (ends[:, None] @ self.local(points)[first])[:, 0]])

    @cached_property
    def power_forms(self) -> PowerForms:
        """Three forms an interval, and one for the last node."""
        start, start_slope, end, end_slope = (stencil[:, :, None] for stencil in self.stencils)
        start, end, middle = start.mT, end.mT, np.array([0.0, 1.0, 0.0])
        inner = [
            start_slope * start,
            (2 * start_slope * middle + end_slope * start) / 3,
            (start_slope * end + 2 * end_slope * middle) / 3,
        ]
        matrices = np.concatenate([np.stack(inner, axis=1).reshape(-1, 3, 3), (end_slope * end)[-1:]])
        first = np.minimum(np.arange(len(matrices)) // 3, self.nodes - 2)
        return PowerForms(first, (matrices + matrices.mT) / 2)

    def power_points(self, points: Array) -> tuple[Array, Array]:
        """The Bezier points of r dr/dtau (forms x actuators), and their gradients (forms x 3 x actuators)."""
        first, matrices = self.power_forms
        local = points[first[:, None] + np.arange(3)]
        half_gradients = matrices @ local
        return (local * half_gradients).sum(axis=1), 2 * half_gradients


@lru_cache(maxsize=16)
def uniform(nodes: int) -> Mesh:
    """Equally spaced nodes."""
    return Mesh(np.linspace(0, 1, nodes))
