"""An interior-point solver for the one quadratic programme that a plain slew's PTR step needs.

    minimise    T + (w/2) |c - c_ref|^2 + penalty |v|_1
    subject to  E (c - c_ref, T - T_ref) + residual = v          six terminal conditions, with virtual control v
                |c[k+1] - c[k]| <= width[k] T                    torque limits
                |c[k]| <= cap                                    momentum limits

Each actuator's control points c form a chain, so the Newton matrix is tridiagonal with a border of seven,
and an iteration of Mehrotra's predictor-corrector costs a few passes over the unknowns. Control points
are stored node by node.
"""

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.compiled import kernel
from slewbench.solvers.scp.shooting import CONDITIONS

MAX_ITERATIONS = 60
_BORDER = CONDITIONS + 1
_TO_BOUNDARY = 0.995


@kernel
def _factor_chains(ground: Array, spring: Array, actuators: int, ratio: Array, pivot: Array) -> None:
    """LDL' of springs to the ground and between neighbours, as springs in series: nothing is subtracted."""
    size = len(ground)
    for j in range(actuators):
        ground[j] += spring[j]
    for j in range(size - actuators):
        following = np.uintp(j + actuators)
        pivot[j] = 1 / (ground[j] + spring[following])
        ratio[j] = spring[following] * pivot[j]
        ground[following] += ground[j] * ratio[j]
    for j in range(size - actuators, size):
        pivot[j] = 1 / ground[j]


@kernel
def _factor_border(schur: Array) -> None:
    """LDL' in place. The matrix is quasi-definite, so it needs no pivoting."""
    for k in range(_BORDER):
        if k < CONDITIONS:
            schur[k, k] = min(schur[k, k], -1e-30)
        for i in range(k + 1, _BORDER):
            factor = schur[k, i] / schur[k, k]
            for j in range(i, _BORDER):
                schur[i, j] -= factor * schur[k, j]
            schur[i, k] = factor


@kernel
def _solve(right: Array, edge: Array, border: Array, schur: Array, ratio: Array, pivot: Array, actuators: int) -> None:
    """Overwrite `right` (chains) and `edge` (multipliers, duration) with the Newton step."""
    size = len(right)
    for j in range(size - actuators):
        right[np.uintp(j + actuators)] += ratio[j] * right[j]
    for i in range(_BORDER):
        total = 0.0
        for j in range(size):
            total += border[i, j] * pivot[j] * right[j]
        for k in range(i):
            total += schur[i, k] * edge[k]
        edge[i] -= total
    for i in range(_BORDER - 1, -1, -1):
        value = edge[i] / schur[i, i]
        for k in range(i + 1, _BORDER):
            value -= schur[k, i] * edge[k]
        edge[i] = value
        for j in range(size):
            right[j] -= border[i, j] * value
    for j in range(size):
        right[j] *= pivot[j]
    for j in range(size - actuators - 1, -1, -1):
        right[np.uintp(j)] += ratio[np.uintp(j)] * right[np.uintp(j + actuators)]


@kernel
def _longest_step(inverse: Array, change: Array) -> float:
    """The step, at most 1 / _TO_BOUNDARY, at which the first of 1 / inverse + step change reaches zero."""
    a = b = c = d = -_TO_BOUNDARY  # four running minima, which the processor overlaps
    for j in range(len(change) // 4):
        a, b = min(a, change[4 * j] * inverse[4 * j]), min(b, change[4 * j + 1] * inverse[4 * j + 1])
        c, d = min(c, change[4 * j + 2] * inverse[4 * j + 2]), min(d, change[4 * j + 3] * inverse[4 * j + 3])
    return -1 / min(min(a, b), min(c, d))


@kernel
def solve_step(
    reference: Array,
    start: Array,
    conditions: Array,
    caps: Array,
    weight: float,
    penalty: float,
    tolerance: float,
    duals: Array,
    push: float,
) -> tuple[Array, Array, Array, int]:
    """Solve about `reference` (control points, then T), with `conditions` as `shooting.linearise` gives them.

    `duals` (4 x control points + 12) starts the inequality multipliers and is overwritten with their solution;
    `push` is how far inside the bounds to start. Gives the new point, the terminal multipliers, the virtual
    control, and the iterations taken, which are negative if the duality gap did not reach `tolerance`.
    """
    n, size = len(start), len(reference) - 1
    nodes, bounds = size // n, 4 * size
    total = bounds + 2 * CONDITIONS
    pairs, chains = np.zeros((7, total)), np.zeros((9, size + n))
    # Slacks and multipliers come in blocks: torque up, torque down, momentum up, momentum down, v+, v-.
    s, z, ds, dz = pairs[0], duals, pairs[1], pairs[2]
    inverse_s, inverse_z, excess, pull = pairs[3], pairs[4], pairs[5], pairs[6]
    x, x_before, dx, dx_before = chains[0, n:], chains[0, :size], chains[1, n:], chains[1, :size]
    link, link_after, spring = chains[2, :size], chains[2, n:], chains[3, :size]
    ground, ratio, pivot = chains[4, :size], chains[5, :size], chains[6, :size]
    width, cap = chains[7, :size], chains[8, :size]
    border, schur, small = np.empty((_BORDER, size)), np.empty((_BORDER, _BORDER)), np.zeros((3, _BORDER))
    y, miss, edge = small[0], small[1], small[2]
    o1, o2, o3 = np.uintp(size), np.uintp(2 * size), np.uintp(3 * size)

    duration = reference[size]
    for j in range(n):
        x_before[j] = start[j]
    for k in range(nodes):
        for i in range(n):
            j = k * n + i
            x[j], width[j] = reference[j], 0.5 if k == 0 or k == nodes - 1 else 1.0
            cap[j] = min(caps[i], abs(start[i]) + 4 * nodes * duration)  # beyond reach, but finite
    for j in range(o1):
        change = x[j] - x_before[j]
        s[j], s[o1 + j] = width[j] * duration - change, width[j] * duration + change
        s[o2 + j], s[o3 + j] = cap[j] - x[j], cap[j] + x[j]
    floor = push * push / size
    for j in range(bounds):
        s[j] = max(s[j], push)
        z[j] = max(z[j], floor / s[j])
    for j in range(bounds, total):
        s[j], z[j] = floor / penalty, penalty

    iterations, dual_error = -MAX_ITERATIONS, 1.0
    for iteration in range(MAX_ITERATIONS):
        gap = error = 0.0
        for j in range(o1):
            change, room = x[j] - x_before[j], width[j] * duration
            excess[j], excess[o1 + j] = s[j] + change - room, s[o1 + j] - change - room
        for j in range(o1):
            excess[o2 + j], excess[o3 + j] = s[o2 + j] + x[j] - cap[j], s[o3 + j] - x[j] - cap[j]
        for j in range(total):
            both = 1 / (s[j] * z[j])
            inverse_s[j], inverse_z[j] = both * z[j], both * s[j]
            gap += s[j] * z[j]
            error += excess[j] ** 2
        for i in range(CONDITIONS):
            value = conditions[i, size + 1] + conditions[i, size] * (duration - reference[size])
            for j in range(size):
                value += conditions[i, j] * (x[j] - reference[j])
            miss[i] = value - s[bounds + i] + s[bounds + CONDITIONS + i]
            error += miss[i] ** 2
        if not np.isfinite(gap + error):
            break
        if gap < tolerance and error < tolerance**2 and dual_error < 1e3 * tolerance:
            iterations = iteration
            break

        corner = 0.0
        for j in range(o1):
            up, down = z[j] * inverse_s[j], z[o1 + j] * inverse_s[o1 + j]
            spring[j], link[j] = up + down, (down - up) * width[j]
            corner += (up + down) * width[j] ** 2
        for j in range(o1):
            ground[j] = weight + z[o2 + j] * inverse_s[o2 + j] + z[o3 + j] * inverse_s[o3 + j]
        _factor_chains(ground, spring, n, ratio, pivot)
        for i in range(CONDITIONS):
            for j in range(size):
                border[i, j] = conditions[i, j]
        for j in range(size):
            border[CONDITIONS, j] = link[j] - link_after[j]
        for j in range(size - n):
            for i in range(_BORDER):
                border[i, np.uintp(j + n)] += ratio[j] * border[i, j]
        for i in range(_BORDER):
            for k in range(i, _BORDER):
                value = 0.0
                for j in range(size):
                    value += border[i, j] * pivot[j] * border[k, j]
                schur[i, k] = -value
        for i in range(CONDITIONS):
            a, b = bounds + i, bounds + CONDITIONS + i
            schur[i, i] = schur[i, i] * (1 + 1e-14) - s[a] * inverse_z[a] - s[b] * inverse_z[b]
            schur[i, CONDITIONS] += conditions[i, size]
        schur[CONDITIONS, CONDITIONS] += corner
        _factor_border(schur)

        target = primal = dual = 0.0
        for corrector in range(2):
            for j in range(total):
                pull[j] = (target - corrector * ds[j] * dz[j] + z[j] * excess[j]) * inverse_s[j]
            slope = 1.0
            for j in range(o1):
                link[j] = pull[j] - pull[o1 + j]
                slope -= width[j] * (pull[j] + pull[o1 + j])
            for j in range(o1):
                dx[j] = weight * (reference[j] - x[j]) - link[j] + link_after[j] - pull[o2 + j] + pull[o3 + j]
            for i in range(CONDITIONS):
                a, b, multiplier = bounds + i, bounds + CONDITIONS + i, y[i]
                for j in range(size):
                    dx[j] -= conditions[i, j] * multiplier
                slope += conditions[i, size] * multiplier
                edge[i] = (pull[a] * inverse_z[a] - 1) * s[a] - (pull[b] * inverse_z[b] - 1) * s[b] - miss[i]
            edge[CONDITIONS] = -slope
            _solve(dx, edge, border, schur, ratio, pivot, n)
            stretch = edge[CONDITIONS]
            for j in range(o1):
                change, room = dx[j] - dx_before[j], width[j] * stretch
                ds[j], ds[o1 + j] = room - change, room + change
            for j in range(o1):
                ds[o2 + j], ds[o3 + j] = -dx[j], dx[j]
            for j in range(bounds):
                dz[j] = pull[j] - z[j] - z[j] * inverse_s[j] * ds[j]
                ds[j] -= excess[j]
            for j in range(bounds, total):
                dz[j] = -edge[j - bounds] if j < bounds + CONDITIONS else edge[j - bounds - CONDITIONS]
                ds[j] = (pull[j] - z[j] - dz[j]) * s[j] * inverse_z[j]
            primal, dual = _TO_BOUNDARY * _longest_step(inverse_s, ds), _TO_BOUNDARY * _longest_step(inverse_z, dz)
            if not corrector:
                reached = 0.0
                for j in range(total):
                    reached += (s[j] + primal * ds[j]) * (z[j] + dual * dz[j])
                target = max((reached / gap) ** 3 * gap, 0.1 * tolerance) / total
        if iteration > 15:
            primal = dual = min(primal, dual)  # unequal steps are faster, but only equal ones surely converge
        for j in range(total):
            s[j] += primal * ds[j]
            z[j] += dual * dz[j]
        for j in range(size):
            x[j] += primal * dx[j]
        for i in range(CONDITIONS):
            y[i] += dual * edge[i]
        duration += primal * edge[CONDITIONS]
        dual_error *= 1 - dual

    point, virtual = np.empty(size + 1), np.empty(CONDITIONS)
    for j in range(size):
        point[j] = x[j]
    point[size] = duration
    for i in range(CONDITIONS):
        virtual[i] = s[bounds + i] - s[bounds + CONDITIONS + i]
    return point, y[:CONDITIONS], virtual, iterations
