"""Judge a flight against each of a problem's constraints. What cannot be judged fails."""

from collections.abc import Callable, Iterator

import numpy as np

from slewbench.problems.conditions.cones import Cone, KeepIn, KeepOut, MovingCone
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import Limit, MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.earth.sky import FASTEST_SWEEP
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.referee.flight import Flight, Peak, UnflyableError
from slewbench.referee.margins import MarginSearch
from slewbench.referee.verdict import Check, at_time


def constraint_checks(problem: Problem, flight: Flight, tolerances: Tolerances) -> Iterator[Check]:
    """At least one check for each constraint."""
    search = MarginSearch(problem.spacecraft, flight, FASTEST_SWEEP * bool(problem.constraints_of(MovingCone)))
    for constraint in problem.all_constraints:
        # By the exact type: a subclass may mean something else, and only its margin can say what.
        if isinstance(constraint, Limit) and type(constraint) in _PEAKS:
            yield _limit(constraint, _PEAKS[type(constraint)](flight), tolerances)
        else:
            yield _margin(constraint, search, tolerances)
        if type(constraint) is MaxTorqueRate:
            yield _torque_jump(problem, flight, tolerances)


def _peak_torque_rate(flight: Flight) -> Peak:
    # On the trajectory's own rows: an added one can be so near another that the slope between them is all rounding.
    times, torques = flight.times[flight.given_rows], flight.torques[flight.given_rows]
    spans, changes = np.diff(times), np.abs(np.diff(torques, axis=0)).max(axis=1)
    slopes = np.append(np.divide(changes, spans, out=np.zeros_like(spans), where=spans > 0), 0.0)
    return Peak(float(slopes.max()), float(times[slopes.argmax()]))


_PEAKS: dict[type, Callable[[Flight], Peak]] = {
    MaxRate: lambda flight: flight.peak_rate,
    MaxPower: lambda flight: flight.peak_power,
    MaxEnergy: lambda flight: Peak(float(flight.energy[-1]), float(flight.times[-1])),
    MaxTorqueRate: _peak_torque_rate,
}


def _limit(limit: Limit, peak: Peak, tolerances: Tolerances) -> Check:
    value, allowed = peak.value * limit.per_si, limit.value * limit.per_si
    return Check(limit.quantity, value, allowed, tolerances.operating_limit * allowed, limit.unit, at_time(peak.time))


def _torque_jump(problem: Problem, flight: Flight, tolerances: Tolerances) -> Check:
    """The greatest change of a torque within one instant, counting those from and to zero at the ends."""
    times, first = np.unique(np.pad(flight.times, 1, mode="edge"), return_index=True)
    torques = np.pad(flight.torques, ((1, 1), (0, 0)))
    jumps = np.maximum.reduceat(torques, first) - np.minimum.reduceat(torques, first)
    max_torque = problem.spacecraft.max_torque
    row, column = np.unravel_index(np.argmax(jumps / max_torque), jumps.shape)
    where = f"{at_time(times[row])}, though the torque rate is limited"
    return Check("torque jump", float(jumps[row, column]), 0, tolerances.limit * max_torque[column], "N m", where)


def _margin(constraint: Constraint, search: MarginSearch, tolerances: Tolerances) -> Check:
    try:
        least, time = search.least(constraint)
    except (MarginError, UnflyableError) as error:
        return Check.unjudged(constraint, error)
    if isinstance(constraint, Cone) and type(constraint) in (KeepOut, KeepIn, MovingCone):
        name = f"angle {'inside' if constraint.side > 0 else 'outside'} the {constraint}"
        return Check(name, float(constraint.depth_deg(least, time)), 0, tolerances.cone_deg, "deg", at_time(time))
    return Check(f"shortfall of {constraint}", -least, 0, constraint.tolerance, "", at_time(time))
