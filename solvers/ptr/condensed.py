"""PTR steps for a slew with no constraints: the states are condensed away, and `chain_qp` solves the rest."""

from functools import cached_property
from math import atan2, hypot
from time import perf_counter

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.solvers.chain.qp import ChainQp
from slewbench.solvers.coordinates.task import Plan, Task
from slewbench.solvers.kernels import allocation_free, inner, span
from slewbench.solvers.protocol import Phases
from slewbench.solvers.scp.loop import Step, SubproblemError
from slewbench.solvers.scp.magnus import MagnusFlights
from slewbench.solvers.scp.shooting import Ends, Flights, Shot

PENALTY = 1e3
"""The price of virtual control. It is far above the multipliers, which are near 1 in the slew's own units."""
_NEGLIGIBLE = 1e-7
"""A terminal miss of this many of the slew's own units."""
_FIRST_GAP, _LOOSEST, _TIGHT, _TIGHTEST = 0.2, 4e-3, 1e-8, 1e-13
"""Duality gaps for the QP: that of a first step; the most after it; one that settles the default tolerance; and the
least that means anything, as the merit is near 1 and sums thousands of roundings."""
_EARLY_SHARE, _LATE_SHARE = 0.03, 0.01
"""The QP's error, as a share of the gain that is expected of it. An early step need only head the right way."""
_FIRST_GAIN = 0.3
"""Taken for the step from a guess, which is no flight, and so has no merit to gain on."""
_NOISE = 3
"""Duality gaps within which a gain means nothing."""
_UNUSED = 10 * _NEGLIGIBLE
"""Virtual control that is the interior-point method's residue."""
EXHAUSTED = "the tolerance is finer than rounding allows"
NO_GAIN_YET = -1.0
"""In place of the last step's gain: before the first, and after a breakdown, so that an easy QP follows."""


@inner
def gap_after(gain: float) -> float:
    """How exactly to solve the QP. Large gains fall about as their square, and the last digits come linearly."""
    if gain == NO_GAIN_YET:
        return _FIRST_GAP
    quadratic, linear = min(_EARLY_SHARE * gain**2, _LOOSEST), min(_LATE_SHARE * gain, _TIGHT)
    return max(quadratic, linear, _TIGHTEST)


@inner
def stiffness(angle: float, nodes: int, actuators: int) -> float:
    """The QP's weight at a trust weight of 1. The kinematics bend in proportion to the angle, so it does too."""
    return 4 * angle / ((nodes - 1) ** 2 * nodes * actuators)


@allocation_free
def weigh(
    old: Array,
    new: Array,
    before: Array,
    after: Array,
    multipliers: Array,
    virtual: Array,
    weight: float,
    last_gain: float,
    duration_unit: float,
    saved: float,
) -> tuple[tuple, float, bool]:
    """Weigh the step between two sets of unknowns, with their conditions, by the merit T + y.miss + |miss|^2.

    `saved` is the fall in any other cost, which the QP has exactly.

    Gives the fields of its `Step`, its gain, and whether it reached a flight on which any gain is lost in rounding.
    """
    predicted = achieved = old[-1] - new[-1] + saved
    defect = used = moved = 0.0
    for i in range(len(before)):
        was, now, y = before[i, -1], after[i, -1], multipliers[i]
        predicted += (y + was) * was - (y + virtual[i]) * virtual[i]
        achieved += (y + was) * was - (y + now) * now
        defect, used = max(defect, abs(now - virtual[i])), used + abs(virtual[i])
    for j in span(0, len(old) - 1):
        moved += (new[j] - old[j]) ** 2
    gap, exhausted, duration = gap_after(last_gain), False, new[-1]
    if abs(predicted) < _NOISE * gap:  # lost in the QP's own error: neither progress nor its absence is shown
        predicted, achieved = _NOISE * gap, _NOISE * gap / 2
        exhausted = gap == _TIGHTEST and defect <= _NEGLIGIBLE
    step = (
        duration * duration_unit,
        PENALTY * used,
        weight * moved / 2,
        predicted / duration,
        achieved / duration,
        max(defect, gap) / _NEGLIGIBLE,
        used < _UNUSED,
    )
    return step, _FIRST_GAIN if last_gain == NO_GAIN_YET else abs(predicted), exhausted


def ends_of(task: Task, guess: Plan) -> Ends:
    """A slew's ends, with units from the size of a guess."""
    spacecraft, slew, end = task.spacecraft, task.problem, tuple(guess.attitudes[-1].tolist())
    angle, momentum = 2 * atan2(hypot(*end[:3]), end[3]), (0.0, 0.0, 0.0)
    if not task.is_at_rest:
        angle = max(angle, float(np.linalg.norm(task.rates(guess), axis=1).max()) * guess.duration / 2)
        wanted = spacecraft.inertia @ slew.end_rate
        if spacecraft.wheels:
            wanted -= quaternion.rotate(quaternion.conjugate(guess.attitudes[-1]), task.start_free)
        momentum = tuple(wanted.tolist())
    free, external = tuple(task.start_free.tolist()), float(not spacecraft.wheels)
    return Ends(free, external, end, momentum, guess.duration, angle, 2 * angle / guess.duration)


class Shooter:
    """A slew's flight from its start and its terminal miss, in unknowns scaled by the size of one guess.

    The unknowns are the control points after the first, in what full torque adds over a mean step, then the duration.
    """

    def __init__(self, task: Task, guess: Plan) -> None:
        spacecraft, ends = task.spacecraft, ends_of(task, guess)
        self._task, self.duration, self.angle = task, guess.duration, ends.angle_unit
        self.unit = spacecraft.max_torque * (guess.duration / (task.mesh.nodes - 1))
        self.start = task.start_point / self.unit
        effect = np.ascontiguousarray(spacecraft.torque_map * self.unit)
        flights = Flights if task.coupled else MagnusFlights
        self._flights = flights(self.start, effect, spacecraft.inverse_inertia, ends, task.mesh)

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


class Condensed:
    """The subproblem of one plain slew from one guess."""

    def __init__(self, task: Task, guess: Plan, phases: Phases, expected_gain: float = NO_GAIN_YET) -> None:
        """A guess that is all but an optimum comes with the share of its duration that is expected to be left."""
        spacecraft = task.spacecraft
        self._phases, self.shooter = phases, Shooter(task, guess)
        caps = spacecraft.max_momentum / self.shooter.unit if spacecraft.wheels else np.full(3, np.inf)
        self._qp = ChainQp(self.shooter.start, caps, task.mesh, PENALTY)
        self._stiffness = stiffness(self.shooter.angle, task.mesh.nodes, spacecraft.actuators)
        self._last_gain, self._exhausted = expected_gain, False
        self.first = self.shooter.shoot(self.shooter.scaled(guess))

    def advance(self, old: Shot, trust: float) -> tuple[Shot, Step]:
        """One step."""
        if self._exhausted:
            raise SubproblemError(EXHAUSTED)
        began, weight = perf_counter(), trust * self._stiffness
        last_gain, self._last_gain = self._last_gain, NO_GAIN_YET
        try:
            unknowns, *duals = self._qp.solve(old.unknowns, old.conditions, weight, gap_after(last_gain))
        finally:
            solved = perf_counter()
            self._phases.solver += solved - began
        new = self.shooter.shoot(unknowns)
        step, self._last_gain, self._exhausted = weigh(
            old.unknowns,
            unknowns,
            old.conditions,
            new.conditions,
            *duals,
            weight,
            last_gain,
            self.shooter.duration,
            0.0,
        )
        self._phases.transcription += perf_counter() - solved
        return new, Step._make(step)
