"""Choose the transcription of each of a problem's constraints, and which to impose first."""

from dataclasses import replace

from slewbench.problems.conditions.cones import KeepIn, KeepOut
from slewbench.problems.conditions.limits import Limit, MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.solvers.constraints.cone import ConeMargin
from slewbench.solvers.constraints.energy import EnergyLimit
from slewbench.solvers.constraints.margin import Margin
from slewbench.solvers.constraints.power import PowerLimit
from slewbench.solvers.constraints.protocol import LimitTranscription, Relaxation, Transcription
from slewbench.solvers.constraints.rate import RateLimit
from slewbench.solvers.constraints.torque_rate import TorqueRateLimit
from slewbench.solvers.coordinates.task import Task

_SPECIALISED: dict[type, type[LimitTranscription]] = {
    MaxRate: RateLimit,
    MaxPower: PowerLimit,
    MaxEnergy: EnergyLimit,
    MaxTorqueRate: TorqueRateLimit,
}


def relaxations(task: Relaxation) -> list[Relaxation]:
    """Those to solve in turn, until an answer keeps every constraint. The last imposes them all.

    With no constraint to hold it back, the fastest slew leaves no torque free, and so has no ties to break.
    """
    if not task.problem.all_constraints:
        return [task]
    wanted = _transcriptions(task)
    sure = tuple(item for item in wanted if item.surely_binds(task))
    stages = (sure, wanted)[len(sure) == len(wanted) :]
    return [replace(task, imposed=imposed, tie_break=1.0) if imposed else task for imposed in stages]


def _transcriptions(task: Task) -> tuple[Transcription, ...]:
    """One for each constraint. It raises `UntranscribableError` for one whose margin cannot be evaluated."""
    return tuple(
        _SPECIALISED[type(item)](item, item.value)
        if isinstance(item, Limit) and type(item) in _SPECIALISED
        else (ConeMargin if type(item) in (KeepOut, KeepIn) else Margin).of(item, number, task)
        for number, item in enumerate(task.problem.all_constraints)
    )
