"""The least-time slew as an acados problem, on `ptr`'s nodes and with its bounds.

Total momentum is conserved, so the body rate is no state. The torque is linear between nodes, so a wheel's momentum is
a quadratic spline, which the middle Bezier point of each interval bounds. Stage k has the torque at node k as its
control and flies the interval that ends there; stage 0 flies none. Every constraint but the rate limit is then a box.

The states, each divided by its unit, are:
    attitude: modified Rodrigues parameters from the guess's middle attitude, so that no turn nears their pole;
    wheel rate: the part of the body rate that is due to the wheels, -J^-1 A r;
    point: the wheels' Bezier point on the coming interval or, after the last, their final momentum;
    duration.
"""

from math import ceil
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from acados.acados_template import AcadosModel, AcadosOcp

ATTITUDE, WHEEL_RATE, POINT, DURATION = slice(0, 3), slice(3, 6), slice(6, -1), -1
SHORTEST, LONGEST = 0.2, 5.0
"""Bounds on the duration, as multiples of the guess's."""
_STEPS = 29
"""RK4 steps over a slew, which keep a half turn within the referee's default tolerance. Their error is of order 4.
Under a rate limit the whole rate comes in one interval, and 2 in 100 slews with empty wheels then need twice as many.
None of 100 with stored momentum did, so those are spared the cost."""
_MOST_OPTIMISED = 2
"""With more steps than this in an interval, as on a few nodes, full optimisation takes too long to compile."""
_NO_LOWER_BOUND = -10.0
"""For the squared rate. This release has no one-sided constraints."""
_BLOCK = 4
"""Stages that partial condensing makes into one. From 3 to 6 are as fast; 1 and 10 are a third slower."""


class Shape(NamedTuple):
    """What the generated code depends on. A slew is `coupled` if body and wheels together have momentum."""

    inertia: tuple[tuple[float, ...], ...]
    wheel_axes: tuple[tuple[float, ...], ...]
    max_torque: tuple[float, ...]
    max_momentum: tuple[float, ...]
    nodes: int
    coupled: bool
    limited: bool
    slack: float
    """The least ratio of a tolerance that is asked for to its default."""

    @property
    def rate_map(self) -> np.ndarray:
        """The body rate for each wheel's momentum."""
        return -np.linalg.solve(self.inertia, np.transpose(self.wheel_axes))


class Parameters(NamedTuple):
    """A stage's numbers.

    Attributes:
        flies: 0 for stage 0, and else 1.
        reach: the intervals from this stage's point to the next, which is a half at either end.
        time_unit, angle_unit: s and rad.
        per_max_rate: s/rad.
        momentum_x, momentum_y, momentum_z: the total, in the axes of the middle attitude.
    """

    flies: Any
    reach: Any
    time_unit: Any
    angle_unit: Any
    per_max_rate: Any
    momentum_x: Any
    momentum_y: Any
    momentum_z: Any


def attitude_unit(angle_unit: Any) -> Any:
    """The parameters are about a quarter of an angle."""
    return angle_unit / 4


def _in_body(attitude: Any, vector: Any) -> Any:
    square, across = ca.sumsqr(attitude), ca.cross(attitude, vector)
    return vector + (8 * ca.cross(attitude, across) - 4 * (1 - square) * across) / (1 + square) ** 2


def _turning(attitude: Any, rate: Any) -> Any:
    return (1 - ca.sumsqr(attitude)) / 4 * rate + (ca.cross(attitude, rate) + attitude * ca.dot(attitude, rate)) / 2


def _steps(shape: Shape) -> int:
    return ceil(_STEPS * (1 + (shape.limited and not shape.coupled)) / shape.slack**0.25 / (shape.nodes - 1))


def _model(shape: Shape) -> AcadosModel:
    wheels, inverse_inertia = len(shape.max_torque), ca.DM(np.linalg.inv(shape.inertia))
    x, u, p = ca.SX.sym("x", 7 + wheels), ca.SX.sym("u", wheels), ca.SX.sym("p", len(Parameters._fields))
    given = Parameters(*ca.vertsplit(p))
    total = ca.vertcat(given.momentum_x, given.momentum_y, given.momentum_z)
    rate_unit, step = given.angle_unit / given.time_unit, x[DURATION] * given.time_unit / (shape.nodes - 1)
    point_map = ca.DM(shape.rate_map * shape.max_momentum)
    change = step * u * ca.DM(np.divide(shape.max_torque, shape.max_momentum))
    attitude = x[ATTITUDE] * attitude_unit(given.angle_unit)
    first, middle = x[WHEEL_RATE] * rate_unit, point_map @ x[POINT]
    last = point_map @ (x[POINT] + given.flies / 2 * change)

    def slope(now: Any, share: float) -> Any:
        rate = (1 - share) ** 2 * first + 2 * share * (1 - share) * middle + share**2 * last
        return _turning(now, rate + inverse_inertia @ _in_body(now, total) if shape.coupled else rate)

    steps = _steps(shape)
    flown, h = attitude, given.flies * step / steps
    for k in range(steps):
        k1 = slope(flown, k / steps)
        k2 = slope(flown + h / 2 * k1, (k + 0.5) / steps)
        k3 = slope(flown + h / 2 * k2, (k + 0.5) / steps)
        flown = flown + h / 6 * (k1 + 2 * (k2 + k3) + slope(flown + h * k3, (k + 1) / steps))

    model = AcadosModel()
    model.name, model.x, model.u, model.p = "slew", x, u, p
    ahead = flown / attitude_unit(given.angle_unit), last / rate_unit, x[POINT] + given.reach * change, x[DURATION]
    model.disc_dyn_expr = ca.cse(ca.vertcat(*ahead))
    model.cost_expr_ext_cost_e = (shape.nodes - 1) * x[DURATION]  # so that each torque's multiplier is about 1
    if shape.limited:
        # The body rate's own Bezier point: exact without total momentum, and else to first order in the step.
        rate_point = middle
        if shape.coupled:
            held = _in_body(attitude, total)
            rate_point += inverse_inertia @ (held - step / 2 * ca.cross(first + inverse_inertia @ held, held))
        # As a convex function of that point, the limit gives acados its second derivatives.
        model.con_r_expr, model.con_r_in_phi = given.flies * given.per_max_rate * rate_point, ca.SX.sym("rate", 3)
        model.con_phi_expr = ca.sumsqr(model.con_r_in_phi)
    return model


def problem_of(shape: Shape) -> AcadosOcp:
    """The problem, with placeholders for its ends and parameters."""
    ocp, wheels = AcadosOcp(), len(shape.max_torque)
    ocp.model, ocp.dims.N, ocp.parameter_values = _model(shape), shape.nodes, np.ones(len(Parameters._fields))
    ocp.cost.cost_type_e = "EXTERNAL"

    bounds, states = ocp.constraints, np.arange(7 + wheels)
    for name, indices in (("bu", np.arange(wheels)), ("bx", states[POINT]), ("bx_0", states), ("bx_e", states[:-1])):
        setattr(bounds, f"idx{name}", indices)
        setattr(bounds, f"l{name}", -np.ones(len(indices)))
        setattr(bounds, f"u{name}", np.ones(len(indices)))
    # The start stays in each QP: with `idxbxe_0` and a free duration, this release fails on half of all slews.
    if shape.limited:
        bounds.constr_type, bounds.lphi, bounds.uphi = "BGP", np.array([_NO_LOWER_BOUND]), np.ones(1)

    options = ocp.solver_options
    options.tf, options.integrator_type, options.nlp_solver_type = float(shape.nodes), "DISCRETE", "SQP"
    options.qp_solver, options.hpipm_mode = "PARTIAL_CONDENSING_HPIPM", "SPEED"  # SPEED_ABS loses answers
    options.qp_solver_cond_N = ceil(shape.nodes / _BLOCK)
    options.nlp_solver_max_iter = 1  # the descent takes each step itself
    options.ext_fun_compile_flags = "-O3 -march=native" if _steps(shape) <= _MOST_OPTIMISED else "-Og"
    return ocp
