"""The one way to a guess: draw a path through the attitudes, and find the control points that would fly it.

A path is a turn about a fixed axis, bent off that axis by an arch and a wave. A start on the axis itself can sit on a
saddle point, and large slews have several local optima.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import (
    ZERO,
    apply,
    between,
    dot,
    exponential,
    kernel,
    matrix,
    norm,
    plus,
    product,
    put,
    put_quaternion,
    quaternion_at,
    row,
    scaled,
    to_body,
)


def bent_paths(turns: Array, bends: Array, shares: Array) -> Array:
    """Attitudes from the identity, paths x points x 4.

    Args:
        turns: paths x 3, the rotation vectors.
        bends: paths x 2 x 3, the arch and the wave: the tangents of half the angles by which they leave the axis.
        shares: paths x points, how far along each point is.
    """
    attitudes = np.empty((shares.size, 4))
    _bend(attitudes, turns.copy(), bends.reshape(-1, 3), shares.ravel())
    return attitudes.reshape(*shares.shape, 4)


def progress(tau: Array, ramp: float) -> Array:
    """The share of a path that is done by these shares of the time. Starting and braking each take `ramp` of it."""
    done = np.empty(len(tau))
    _progress(done, tau, ramp)
    return done


def plan_along(task: Task, attitudes: Array, duration: float, end_rate: Array, *, from_rest: bool) -> Plan:
    """The plan through attitudes at the nodes, with the momenta that would fly it, cut to the wheels' limits.

    A path that is drawn `from_rest` to rest is first bent in place, so that it leaves and arrives at the true rates.
    """
    spacecraft, shape, mesh = task.spacecraft, geometry(task.spacecraft), task.mesh
    plan = Plan(duration, attitudes, np.empty((mesh.nodes, 3)), np.empty((mesh.nodes + 1, spacecraft.actuators)))
    ends = np.array([task.problem.start_rate, end_rate, task.start_free])
    body = spacecraft.inertia, shape.allocation, spacecraft.max_momentum
    _follow(*plan, from_rest, mesh.tau, ends, task.start_point, *body)
    return plan


@kernel
def _progress(done: Array, tau: Array, ramp: float) -> None:
    for k in range(len(tau)):
        near = min(tau[k], 1 - tau[k])
        part = min(near, ramp) * (near - min(near, ramp) / 2) / (ramp * (1 - ramp))
        done[k] = part if tau[k] < 0.5 else 1 - part


@kernel
def _bend(attitudes: Array, turns: Array, bends: Array, shares: Array) -> None:
    for n in range(len(shares)):
        path, share = n * len(turns) // len(shares), shares[n]
        x, y, z, w = exponential(scaled(share, row(turns, path, 0)))
        arch, wave = np.sin(np.pi * share), np.cos(np.pi * share)
        v = plus(plus((x, y, z), arch, row(bends, 2 * path, 0)), 2 * arch * wave, row(bends, 2 * path + 1, 0))
        shrink = 1 / np.sqrt(dot(v, v) + w * w)
        put_quaternion(attitudes, n, (*scaled(shrink, v), shrink * w))


@kernel
def _follow(
    duration: float,
    attitudes: Array,
    free: Array,
    points: Array,
    from_rest: bool,
    tau: Array,
    ends: Array,
    start_point: Array,
    inertia: Array,
    allocation: Array,
    caps: Array,
) -> None:
    """`ends` has the rates at the start and at the end, and g at the start. Without wheels there are no `caps`."""
    (start_rate, end_rate, start_free), nodes = matrix(ends, 0), len(tau)
    for k in range(nodes):
        t, q = tau[k], quaternion_at(attitudes, k)
        if from_rest:  # by Hermite's cubics
            leaving, arriving = duration * t * (1 - t) * (1 - t), -duration * t * t * (1 - t)
            q = product(product(exponential(scaled(leaving, start_rate)), q), exponential(scaled(arriving, end_rate)))
        put_quaternion(attitudes, k, q)
        put(free, k, 0, to_body(q, start_free) if len(caps) else start_free)
    for k in range(nodes + 1):
        added = ZERO
        if k:
            rate, g = end_rate, row(free, k - 1, 0)
            if k < nodes:  # a control point stands for the middle of an interval
                x, y, z, w = between(quaternion_at(attitudes, k - 1), quaternion_at(attitudes, k))
                sine, length = max(norm((x, y, z)), 1e-300), (tau[k] - tau[k - 1]) * duration
                rate = scaled(2 * np.arctan2(sine, w) / sine / length, (x, y, z))
                g = scaled(0.5, plus(g, 1.0, row(free, k, 0)))
            added = plus(apply(matrix(inertia, 0), plus(rate, -1.0, start_rate)), -1.0, plus(g, -1.0, start_free))
        for j in range(len(allocation)):
            point = start_point[j] + dot(row(allocation, j, 0), added)
            points[k, j] = min(max(point, -caps[j]), caps[j]) if len(caps) else point
