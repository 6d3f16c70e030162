"""PTR steps for a slew with no operating limits: the states are condensed away, and `chain_qp` solves the rest."""

from time import perf_counter
from typing import NamedTuple

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.slew import Slew
from slewbench.solvers.coordinates.compiled import kernel
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp.chain_qp import CONDITIONS, solve_step
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.shooting import linearise

_PENALTY = 1e3
_NEGLIGIBLE = 1e-7
"""A terminal miss of this many of the slew's own units."""
_TIGHTEST, _LOOSEST = 1e-8, 1e-3
"""Duality gaps for the QP, which is solved only as exactly as the last step's progress calls for."""


class Shot(NamedTuple):
    """Scaled control points and duration, with what `linearise` says of them, and their virtual control."""

    unknowns: Array
    conditions: Array
    nodes: Array
    virtual: float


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


class Condensed:
    """One slew, scaled by the size of one guess."""

    def __init__(self, task: Task, slew: Slew, guess: Plan, phases: Phases) -> None:
        spacecraft, intervals = task.spacecraft, slew.nodes - 1
        self._task, self._phases, self._duration = task, phases, guess.duration
        self._unit = spacecraft.max_torque * (guess.duration / intervals)
        self._start = task.start_point / self._unit
        self._caps = spacecraft.max_momentum / self._unit if spacecraft.wheels else np.full(3, np.inf)
        self._effect = np.ascontiguousarray(spacecraft.torque_map * self._unit)
        self._ends = ends = np.zeros((3, 4))
        ends[0, :3], ends[0, 3], ends[1] = task.start_free, not spacecraft.wheels, guess.attitudes[-1]
        ends[2, :3] = spacecraft.inertia @ slew.end_rate
        angle = float(np.sqrt(slew.rotation @ slew.rotation))
        if task.coupled or slew.end_rate.any():
            angle = max(angle, float(np.linalg.norm(task.rates(guess), axis=1).max()) * guess.duration / 2)
            if spacecraft.wheels:
                ends[2, :3] -= quaternion.rotate(quaternion.conjugate(ends[1]), task.start_free)
        self._scales = np.array([guess.duration, angle, 2 * angle / guess.duration])
        # The kinematics bend in proportion to the angle, so the trust weight does too.
        self._stiffness = 4 * angle / (intervals**2 * slew.nodes * spacecraft.actuators)
        self._duals = np.zeros(4 * slew.nodes * spacecraft.actuators + 2 * CONDITIONS)
        self._substeps, self._progress, self._push = 1, 1.0, 1.0
        self.first = self._shot(np.append(guess.points[1:] / self._unit, 1.0))

    def _shot(self, unknowns: Array) -> Shot:
        conditions, nodes, self._substeps = linearise(
            unknowns,
            self._start,
            self._effect,
            self._task.spacecraft.inverse_inertia,
            self._ends,
            self._scales,
            self._substeps,
        )
        return Shot(unknowns, conditions, nodes, 0.0)

    def advance(self, old: Shot, weight: float) -> tuple[Shot, Step]:
        """One step."""
        began = perf_counter()
        gap = max(_TIGHTEST, min(0.01 * self._progress**2, _LOOSEST))
        weight *= self._stiffness
        unknowns, multipliers, virtual, iterations = solve_step(
            old.unknowns, self._start, old.conditions, self._caps, weight, _PENALTY, gap, self._duals, self._push
        )
        solved = perf_counter()
        self._phases.solver += solved - began
        if iterations < 0 or not unknowns[-1] > 0:
            self._duals[:], self._push = 0.0, 1.0
            raise SubproblemError("the QP solver did not converge")
        new = self._shot(unknowns)
        predicted, achieved, defect, used, moved = _merits(
            old.unknowns, unknowns, old.conditions, new.conditions, multipliers, virtual
        )
        if abs(predicted) < 3 * gap:  # lost in the QP's own error: neither progress nor its absence is shown
            predicted, achieved = 3 * gap, 1.5 * gap
        self._progress, self._push = abs(predicted) if self._push < 1 else 0.1, 0.3
        duration = float(unknowns[-1])
        step = Step(
            duration * self._duration,
            _PENALTY * used,
            weight * moved / 2,
            predicted / duration,
            achieved / duration,
            max(defect, gap) / _NEGLIGIBLE,
        )
        self._phases.transcription += perf_counter() - solved
        return Shot(unknowns, new.conditions, new.nodes, used), step

    def plan(self, shot: Shot) -> Plan:
        """A shot in SI units."""
        points = np.concatenate([self._start, shot.unknowns[:-1]]).reshape(-1, len(self._unit)) * self._unit
        return self._task.plan(float(shot.unknowns[-1]) * self._duration, shot.nodes[:, :4], shot.nodes[:, 4:], points)

    def feasible(self, shot: Shot) -> bool:
        """Whether a converged shot does without virtual control."""
        return shot.virtual < 10 * _NEGLIGIBLE
