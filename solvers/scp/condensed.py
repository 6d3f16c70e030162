"""PTR steps for a slew with no constraints: the states are condensed away, and `chain_qp` solves the rest."""

from functools import cached_property
from math import atan2, hypot
from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.coordinates.compiled import kernel
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp.chain_qp import CONDITIONS, solve_step
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.shooting import Ends, linearise

_PENALTY = 1e3
_NEGLIGIBLE = 1e-7
"""A terminal miss of this many of the slew's own units."""
_TIGHTEST, _LOOSEST = 1e-8, 1e-3
"""Duality gaps for the QP, which is solved only as exactly as the last step's progress calls for:"""
_GAP_SHARE = 0.01
"""to this share of that progress squared."""
_FIRST_GAIN = 0.1
"""Taken for the step from a guess, which is no flight, and so has no merit to gain on."""
_NOISE = 3
"""Duality gaps within which a gain means nothing."""
_COLD_PUSH, _WARM_PUSH = 1.0, 0.3
"""How far inside its bounds the QP starts."""
_UNUSED = 10 * _NEGLIGIBLE
"""Virtual control that is the interior-point method's residue."""


class Shot(NamedTuple):
    """Scaled control points and duration, with what `linearise` says of them."""

    unknowns: Array
    conditions: Array
    nodes: Array


@kernel
def _merits(
    old: Array, new: Array, before: Array, after: Array, multipliers: Array, virtual: Array
) -> tuple[float, ...]:
    """The falls, predicted and true, in T + y.miss + |miss|^2; the defect; the virtual control; the squared step."""
    predicted = achieved = old[-1] - new[-1]
    defect = used = moved = 0.0
    for i in range(CONDITIONS):
        was, now, y = before[i, -1], after[i, -1], multipliers[i]
        predicted += (y + was) * was - (y + virtual[i]) * virtual[i]
        achieved += (y + was) * was - (y + now) * now
        defect, used = max(defect, abs(now - virtual[i])), used + abs(virtual[i])
    for j in range(len(old) - 1):
        moved += (new[j] - old[j]) ** 2
    return predicted, achieved, defect, used, moved


class Shooter:
    """A slew's flight from its start and its terminal miss, in unknowns scaled by the size of one guess.

    The unknowns are the control points after the first, in what full torque adds over an interval, then the duration.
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
        self._ends = Ends(
            start_free=tuple(task.start_free.tolist()),
            external=float(not spacecraft.wheels),
            attitude=tuple(end.tolist()),
            momentum=tuple(wanted.tolist()),
            duration_unit=guess.duration,
            angle_unit=self.angle,
            rate_unit=2 * self.angle / guess.duration,
        )
        self._model = self.start, np.ascontiguousarray(spacecraft.torque_map * self.unit), spacecraft.inverse_inertia
        self._substeps = 1

    @cached_property
    def units(self) -> Array:
        """Of each unknown, in SI."""
        return np.append(np.tile(self.unit, self._task.mesh.nodes), self.duration)

    def scaled(self, plan: Plan) -> Array:
        """The unknowns of a plan."""
        return np.append(plan.points[1:] / self.unit, plan.duration / self.duration)

    def shoot(self, unknowns: Array) -> Shot:
        """Fly them."""
        conditions, nodes, self._substeps = linearise(unknowns, *self._model, tuple(self._ends), self._substeps)
        return Shot(unknowns, conditions, nodes)

    def plan(self, shot: Shot) -> Plan:
        """A shot in SI units."""
        points = np.concatenate([self.start, shot.unknowns[:-1]]).reshape(-1, len(self.unit)) * self.unit
        return self._task.plan(float(shot.unknowns[-1]) * self.duration, shot.nodes[:, :4], shot.nodes[:, 4:], points)


class Condensed:
    """The subproblem of one plain slew from one guess."""

    def __init__(self, task: Task, guess: Plan, phases: Phases) -> None:
        spacecraft, nodes = task.spacecraft, task.mesh.nodes
        self._phases, self.shooter = phases, Shooter(task, guess)
        self._caps = spacecraft.max_momentum / self.shooter.unit if spacecraft.wheels else np.full(3, np.inf)
        # The kinematics bend in proportion to the angle, so the trust weight does too.
        self._stiffness = 4 * self.shooter.angle / ((nodes - 1) ** 2 * nodes * spacecraft.actuators)
        self._duals = np.zeros(4 * nodes * spacecraft.actuators + 2 * CONDITIONS)
        self._last_gain: float | None = None
        """That of the last step, whose multipliers start the next QP; None if that must start cold."""
        self.first = self.shooter.shoot(self.shooter.scaled(guess))

    def advance(self, old: Shot, weight: float) -> tuple[Shot, Step]:
        """One step."""
        began, cold = perf_counter(), self._last_gain is None
        gap = _LOOSEST if self._last_gain is None else max(_TIGHTEST, min(_GAP_SHARE * self._last_gain**2, _LOOSEST))
        weight *= self._stiffness
        push = _COLD_PUSH if cold else _WARM_PUSH
        unknowns, multipliers, virtual, iterations = solve_step(
            old.unknowns, self.shooter.start, old.conditions, self._caps, weight, _PENALTY, gap, self._duals, push
        )
        solved = perf_counter()
        self._phases.solver += solved - began
        if iterations < 0 or not unknowns[-1] > 0:
            self._duals[:], self._last_gain = 0.0, None
            raise SubproblemError("the QP solver did not converge")
        new = self.shooter.shoot(unknowns)
        predicted, achieved, defect, used, moved = _merits(
            old.unknowns, unknowns, old.conditions, new.conditions, multipliers, virtual
        )
        if abs(predicted) < _NOISE * gap:  # lost in the QP's own error: neither progress nor its absence is shown
            predicted, achieved = _NOISE * gap, _NOISE * gap / 2
        self._last_gain = _FIRST_GAIN if cold else abs(predicted)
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
