"""The condensed subproblem, for a least-time slew under no constraint but a rate limit: `chain.qp` has its programme.

Each iterate is flown from the start, so the states are not unknowns. A step is judged by an augmented Lagrangian at the
programme's own multipliers, y of the terminal rows m and z of the rate's balls b:

    T + the price of null-space torque + y.m + |m|^2 - z.b

The penalty on the virtual control would be a poor merit function. It would charge a good step a thousand times over
for a second-order miss that the next step removes.
"""

from math import atan2, hypot, inf
from time import perf_counter

import numpy as np

from slewbench.problems.checks import Array
from slewbench.solvers.chain.qp import ChainQp
from slewbench.solvers.chain.rates import CORNERS, RateWork, room
from slewbench.solvers.constraints.protocol import AIM, Relaxation
from slewbench.solvers.constraints.rate import RateLimit
from slewbench.solvers.constraints.terminal import Terminal
from slewbench.solvers.coordinates.cost import Cost, cost_of
from slewbench.solvers.coordinates.geometry import geometry
from slewbench.solvers.coordinates.task import Plan
from slewbench.solvers.kernels import kernel, plus, row, span
from slewbench.solvers.protocol import Phases
from slewbench.solvers.ptr.shooting import Shooter, Shot
from slewbench.solvers.scp.loop import Step, SubproblemError

_PENALTY = 1e3
"""The price of virtual control. It is far above the multipliers, which are near 1 in the slew's own units."""
_NEGLIGIBLE = 1e-7
"""A terminal miss of this many of the slew's own units, at the default tolerances."""
_UNUSED = 10 * _NEGLIGIBLE
"""Virtual control that is the interior-point method's residue."""
_FIRST_GAP, _LOOSEST, _TIGHT, _TIGHTEST = 0.2, 4e-3, 1e-8, 1e-13
"""Duality gaps for the QP: that of a first step; the most after it; one that settles the default tolerance; and the
least that means anything, as the merit is near 1 and sums thousands of roundings."""
_EARLY_SHARE, _LATE_SHARE = 0.03, 0.01
"""The QP's error, as a share of the gain that is expected of it. An early step need only head the right way."""
_FIRST_GAIN, _NEAR_GAIN = 0.3, 1e-4
"""Taken for the step from a guess, which has no merit to gain on; and about what is left from a start that is near."""
_ROUGH_GAP = 1e-4
"""While the QP is solved no more exactly than this, the flights can be rough too."""
_NOISE = 3
"""Duality gaps within which a gain means nothing."""
_SAME_OPTIMUM = 0.03
"""The share of the greatest change of momentum within which a descent is bound for a known optimum. On a seventh of the
grid, no start that went on to a better one came within twice this."""


def _gap_after(gain: float) -> float:
    """How exactly to solve the QP. Large gains fall about as their square, and the last digits come linearly."""
    return max(min(_EARLY_SHARE * gain * gain, _LOOSEST), min(_LATE_SHARE * gain, _TIGHT), _TIGHTEST)


class Condensed:
    """One task, scaled by the size of one guess. It serves any number of starts, one after another."""

    @staticmethod
    def serves(task: Relaxation) -> bool:
        """A slender body is left out: a small error in a flight's torques spins it up about its light axis."""
        if not task.problem.objective.free_duration or task.problem.terminal.earliest:
            return False
        return not geometry(task.spacecraft).is_slender and all(isinstance(item, RateLimit) for item in task.imposed)

    def __init__(self, task: Relaxation, guess: Plan, phases: Phases, _tolerance: float) -> None:
        spacecraft, nodes, cost = task.spacecraft, task.mesh.nodes, cost_of(task, guess)
        *axis, scalar = guess.attitudes[-1].tolist()
        units = cost.units._replace(angle=max(cost.units.angle, 2 * atan2(hypot(*axis), scalar)))
        terminal = Terminal.of(task, guess, units)
        self._phases, self._duration_unit, self._negligible = phases, guess.duration, _NEGLIGIBLE * task.strictness
        # The trust region is the mean square of the control points' steps over their range. The kinematics bend in
        # proportion to the angle, so it grows with that.
        reach = min(float(units.point[0] / spacecraft.max_torque[0]) / guess.duration, 0.5) * (nodes - 1)
        self._stiffness = units.angle / (reach * reach * nodes * spacecraft.actuators)
        limit = next((item for item in task.imposed if isinstance(item, RateLimit)), None)
        self._shooter = shooter = Shooter(terminal, guess.duration, limit.bound if limit else None)
        self._task, self._work = task, None
        if limit:
            radius, self._excess_allowed = np.ones(CORNERS * nodes), AIM * limit.tolerance(task) / 2
            radius[-1] += limit.end_allowance(task)
            self._work = RateWork.of(shooter.effect, self._null_space(cost), radius, len(terminal.weights))
        caps = spacecraft.max_momentum / shooter.unit if spacecraft.wheels else np.full(3, inf)
        self._qp = ChainQp(caps, task.mesh, len(terminal.weights), _PENALTY, self._work)
        self._gap, self._exhausted, self._known = _FIRST_GAP, False, (np.empty(0), 0.0)

    def _null_space(self, cost: Cost) -> Array:
        blends = cost.null_space * self._shooter.unit
        return blends.T @ blends * ((self._task.mesh.nodes - 1) / self._duration_unit)

    def start(self, guess: Plan, *, near: bool) -> Shot:
        """The first point of a descent, which is `near` if it is all but an optimum."""
        self._gap, self._exhausted = _gap_after(_NEAR_GAIN) if near else _FIRST_GAP, False
        self._qp.forget()
        return self._shooter.first(guess, roughly=not near)

    def remember(self, optimum: Shot) -> None:
        """Have the steps of later descents say when they are bound for this optimum."""
        points = optimum.unknowns[:-1].reshape(-1, len(self._shooter.unit))
        self._known = optimum.unknowns, _SAME_OPTIMUM * float(np.abs(points - points[0]).max())

    def plan(self, shot: Shot) -> Plan:
        return self._shooter.plan(shot)

    def advance(self, old: Shot, trust: float) -> tuple[Shot, Step]:
        """One step."""
        if self._exhausted:
            raise SubproblemError("the tolerance is finer than rounding allows")
        began, qp, weight, gap = perf_counter(), self._qp, trust * self._stiffness, self._gap
        unknowns = qp.solve(old.unknowns, old.conditions, old.rates, weight, gap)
        solved = perf_counter()
        self._phases.solver += solved - began
        if unknowns is None:
            self._gap = _FIRST_GAP
            raise SubproblemError("the QP solver did not converge")
        if _is_within(unknowns, *self._known):
            return old, Step(self._known[0].item(-1) * self._duration_unit, 0.0, 0.0, known=True)
        new = self._shooter.shoot(unknowns, roughly=gap > _ROUGH_GAP)
        duration, predicted, achieved, miss, used, moved = _compare(
            old.unknowns, unknowns, old.conditions, new.conditions, qp.multipliers, qp.virtual_control
        )
        defect = miss / self._negligible
        if (work := self._work) and old.rates and new.rates:
            balls = old.rates.rates, work.moved, new.rates.rates, work.radius, qp.ball_multipliers
            saved, error, excess = _compare_rates(
                old.unknowns, unknowns, *balls, work.null_space, self._task.mesh.spacing.spans
            )
            predicted, achieved = predicted + saved, achieved + saved + error
            defect = max(defect, excess / self._excess_allowed)
        if abs(predicted) < _NOISE * gap:  # lost in the QP's own error: neither progress nor its absence is shown
            predicted, achieved = _NOISE * gap, _NOISE * gap / 2
            self._exhausted = gap == _TIGHTEST and defect <= 1
        self._gap = _gap_after(_FIRST_GAIN if gap == _FIRST_GAP else abs(predicted))
        step = Step(
            duration * self._duration_unit,
            _PENALTY * used,
            weight * moved / 2,
            predicted / duration,
            achieved / duration,
            max(defect, gap / self._negligible),
            used < _UNUSED,
        )
        self._phases.transcription += perf_counter() - solved
        return new, step


@kernel
def _compare_rates(
    old: Array,
    new: Array,
    before: Array,
    moved: Array,
    after: Array,
    radius: Array,
    z: Array,
    price: Array,
    spans: Array,
) -> tuple[float, float, float]:
    """What a rate limit adds to the predicted fall; what the achieved fall has more; and the worst excess in a ball."""
    saved = error = excess = 0.0
    for i in range(len(radius)):
        was, now = row(before, i, 0), room(radius[i], row(after, i, 0))
        saved, excess = saved + z[i] * max(-room(radius[i], was), 0.0), max(-now, excess)
        error += z[i] * (now - room(radius[i], plus(was, 1.0, row(moved, i, 0))))
    apart = len(price)
    for k in range(len(spans)):
        for i in range(k * apart, (k + 1) * apart):
            for j in range(k * apart, (k + 1) * apart):
                fall = (old[i + apart] - old[i]) * (old[j + apart] - old[j]) - (new[i + apart] - new[i]) * (
                    new[j + apart] - new[j]
                )
                saved += price[i - k * apart, j - k * apart] * fall / (2 * spans[k])
    return saved, error, excess


@kernel
def _is_within(unknowns: Array, known: Array, distance: float) -> bool:
    """Whether each control point is that near to a known one."""
    for j in range(len(known) - 1):
        if abs(unknowns[j] - known[j]) > distance:
            return False
    return len(known) > 0


@kernel
def _compare(
    old: Array, new: Array, before: Array, after: Array, multipliers: Array, virtual: Array
) -> tuple[float, ...]:
    """Compare two sets of unknowns, with their conditions.

    Gives the new duration; the predicted and the achieved fall in T + y.m + |m|^2; the worst error of a linearised
    row; the virtual control used; and the square of the step.
    """
    predicted = achieved = old[-1] - new[-1]
    miss = used = moved = 0.0
    for i in range(len(before)):
        was, now, y = before[i, -1], after[i, -1], multipliers[i]
        predicted += (y + was) * was - (y + virtual[i]) * virtual[i]
        achieved += (y + was) * was - (y + now) * now
        miss, used = max(abs(now - virtual[i]), miss), used + abs(virtual[i])
    for j in span(0, len(old) - 1):
        moved += (new[j] - old[j]) ** 2
    return new[-1], predicted, achieved, miss, used, moved
