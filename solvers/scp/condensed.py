"""PTR steps for a slew with no constraints: the states are condensed away, and `chain_qp` solves the rest."""

from functools import cached_property
from math import atan2, hypot
from time import perf_counter

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.compiled import allocation_free
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp.chain_qp import ChainQp
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.shooting import Ends, Flights, Shot

_PENALTY = 1e3
"""The price of virtual control. It is far above the multipliers, which are near 1 in the slew's own units."""
_NEGLIGIBLE = 1e-7
"""A terminal miss of this many of the slew's own units."""
_LOOSEST, _TIGHT, _TIGHTEST = 1e-3, 1e-8, 1e-13
"""Duality gaps for the QP: that of a first step; one that settles the default tolerance; and the least that means
anything, as the merit is near 1 and sums thousands of roundings."""
_GAP_SHARE = 0.01
"""The QP's error, as a share of the gain that is expected of it."""
_FIRST_GAIN = 0.1
"""Taken for the step from a guess, which is no flight, and so has no merit to gain on."""
_NOISE = 3
"""Duality gaps within which a gain means nothing."""
_UNUSED = 10 * _NEGLIGIBLE
"""Virtual control that is the interior-point method's residue."""


@allocation_free
def _merits(
    old: Array, new: Array, before: Array, after: Array, multipliers: Array, virtual: Array
) -> tuple[float, ...]:
    """The falls, predicted and true, in T + y.miss + |miss|^2; the defect; the virtual control; the squared step."""
    predicted = achieved = old[-1] - new[-1]
    defect = used = moved = 0.0
    for i in range(len(before)):
        was, now, y = before[i, -1], after[i, -1], multipliers[i]
        predicted += (y + was) * was - (y + virtual[i]) * virtual[i]
        achieved += (y + was) * was - (y + now) * now
        defect, used = max(defect, abs(now - virtual[i])), used + abs(virtual[i])
    for j in range(len(old) - 1):
        moved += (new[j] - old[j]) ** 2
    return predicted, achieved, defect, used, moved


class Shooter:
    """A slew's flight from its start and its terminal miss, in unknowns scaled by the size of one guess.

    The unknowns are the control points after the first, in what full torque adds over a mean step, then the duration.
    """

    def __init__(self, task: Task, guess: Plan) -> None:
        spacecraft, slew, end = task.spacecraft, task.problem, guess.attitudes[-1]
        self._task, self.duration = task, guess.duration
        self.unit = spacecraft.max_torque * (guess.duration / (task.mesh.nodes - 1))
        self.start = task.start_point / self.unit
        self.angle = 2 * atan2(hypot(*end[:3].tolist()), end[3])
        wanted = spacecraft.inertia @ slew.end_rate
        if task.coupled or slew.end_rate.any() or task.start_point.any():
            self.angle = max(self.angle, float(np.linalg.norm(task.rates(guess), axis=1).max()) * guess.duration / 2)
            if spacecraft.wheels:
                wanted -= quaternion.rotate(quaternion.conjugate(end), task.start_free)
        ends = Ends(
            start_free=tuple(task.start_free.tolist()),
            external=float(not spacecraft.wheels),
            attitude=tuple(end.tolist()),
            momentum=tuple(wanted.tolist()),
            duration_unit=guess.duration,
            angle_unit=self.angle,
            rate_unit=2 * self.angle / guess.duration,
        )
        effect = np.ascontiguousarray(spacecraft.torque_map * self.unit)
        self._flights = Flights(self.start, effect, spacecraft.inverse_inertia, ends, task.mesh)

    @cached_property
    def units(self) -> Array:
        """Of each unknown, in SI."""
        return np.append(np.tile(self.unit, self._task.mesh.nodes), self.duration)

    def scaled(self, plan: Plan) -> Array:
        """The unknowns of a plan."""
        return np.append(plan.points[1:] / self.unit, plan.duration / self.duration)

    def shoot(self, unknowns: Array) -> Shot:
        """Fly them."""
        return self._flights.shoot(unknowns)

    def plan(self, shot: Shot) -> Plan:
        """A shot in SI units."""
        points = np.concatenate([self.start, shot.unknowns[:-1]]).reshape(-1, len(self.unit)) * self.unit
        return self._task.plan(float(shot.unknowns[-1]) * self.duration, shot.nodes[:, :4], shot.nodes[:, 4:], points)


def _gap_after(gain: float) -> float:
    """How exactly to solve the QP. Large gains fall about as their square, and the last digits come linearly."""
    quadratic, linear = min(_GAP_SHARE * gain**2, _LOOSEST), min(_GAP_SHARE * gain, _TIGHT)
    return max(quadratic, linear, _TIGHTEST)


class Condensed:
    """The subproblem of one plain slew from one guess."""

    def __init__(self, task: Task, guess: Plan, phases: Phases, expected_gain: float | None = None) -> None:
        """A guess that is all but an optimum comes with the share of its duration that is expected to be left."""
        spacecraft, nodes = task.spacecraft, task.mesh.nodes
        self._phases, self.shooter = phases, Shooter(task, guess)
        caps = spacecraft.max_momentum / self.shooter.unit if spacecraft.wheels else np.full(3, np.inf)
        self._qp = ChainQp(self.shooter.start, caps, task.mesh, _PENALTY)
        # The kinematics bend in proportion to the angle, so the trust weight does too.
        self._stiffness = 4 * self.shooter.angle / ((nodes - 1) ** 2 * nodes * spacecraft.actuators)
        self._last_gain = expected_gain
        self._exhausted = False
        """Whether the last step reached a flight on which no gain could be told from rounding."""
        self.first = self.shooter.shoot(self.shooter.scaled(guess))

    def advance(self, old: Shot, weight: float) -> tuple[Shot, Step]:
        """One step."""
        if self._exhausted:
            raise SubproblemError("the tolerance is finer than rounding allows")
        began, last_gain = perf_counter(), self._last_gain
        gap = _LOOSEST if last_gain is None else _gap_after(last_gain)
        weight *= self._stiffness
        self._last_gain = None  # so that a breakdown is followed by an easy QP
        try:
            unknowns, multipliers, virtual = self._qp.solve(old.unknowns, old.conditions, weight, gap)
        finally:
            solved = perf_counter()
            self._phases.solver += solved - began
        new = self.shooter.shoot(unknowns)
        predicted, achieved, defect, used, moved = _merits(
            old.unknowns, unknowns, old.conditions, new.conditions, multipliers, virtual
        )
        if abs(predicted) < _NOISE * gap:  # lost in the QP's own error: neither progress nor its absence is shown
            predicted, achieved = _NOISE * gap, _NOISE * gap / 2
            self._exhausted = gap == _TIGHTEST and defect <= _NEGLIGIBLE
        self._last_gain = _FIRST_GAIN if last_gain is None else abs(predicted)
        duration = float(unknowns[-1])
        step = Step(
            duration * self.shooter.duration,
            _PENALTY * used,
            weight * moved / 2,
            predicted / duration,
            achieved / duration,
            max(defect, gap) / _NEGLIGIBLE,
            used < _UNUSED,
        )
        self._phases.transcription += perf_counter() - solved
        return new, step
