"""Agile-satellite attitude problems, solved by collocation and by SCP, and judged by an independent referee.

The names in `__all__` are the public API; everything else may change. Each is imported on first use, so that
the command line starts quickly and a slew model loads without a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slewbench._version import __version__ as __version__

if TYPE_CHECKING:
    from slewbench.conformance import check_method as check_method
    from slewbench.formats.attitudes.saving import save_trajectory as save_trajectory
    from slewbench.formats.orbits.tle import load_tle as load_tle
    from slewbench.formats.schedules import load_schedule as load_schedule
    from slewbench.formats.schedules import load_trajectory as load_trajectory
    from slewbench.formats.spacecraft import load_spacecraft as load_spacecraft
    from slewbench.formats.tables.writing import save_schedule as save_schedule
    from slewbench.formats.targets import load_targets as load_targets
    from slewbench.model.slew_model import SlewModel as SlewModel
    from slewbench.optimality.evidence import Evidence as Evidence
    from slewbench.optimality.evidence import examine as examine
    from slewbench.planning import plan_schedule as plan_schedule
    from slewbench.problems.conditions.aim import Aim as Aim
    from slewbench.problems.conditions.cones import KeepIn as KeepIn
    from slewbench.problems.conditions.cones import KeepOut as KeepOut
    from slewbench.problems.conditions.constraints import Constraint as Constraint
    from slewbench.problems.conditions.ground_target import OnTarget as OnTarget
    from slewbench.problems.conditions.instant import Instant as Instant
    from slewbench.problems.conditions.limits import Limits as Limits
    from slewbench.problems.conditions.terminal import TerminalCondition as TerminalCondition
    from slewbench.problems.conditions.tolerances import Tolerances as Tolerances
    from slewbench.problems.earth.orbit import CircularOrbit as CircularOrbit
    from slewbench.problems.earth.targets import Target as Target
    from slewbench.problems.errors import InputError as InputError
    from slewbench.problems.maneuvers.pointing import Pointing as Pointing
    from slewbench.problems.maneuvers.pointing import Weights as Weights
    from slewbench.problems.maneuvers.scenario import paper_schedule as paper_schedule
    from slewbench.problems.maneuvers.schedule import Schedule as Schedule
    from slewbench.problems.maneuvers.slew import Slew as Slew
    from slewbench.problems.maneuvers.trajectory import Trajectory as Trajectory
    from slewbench.problems.notes import InputNote as InputNote
    from slewbench.problems.vehicle.spacecraft import SKYSAT as SKYSAT
    from slewbench.problems.vehicle.spacecraft import Spacecraft as Spacecraft
    from slewbench.proof.certificate import Certificate as Certificate
    from slewbench.proof.certificate import load_certificate as load_certificate
    from slewbench.proof.certificate import save_certificate as save_certificate
    from slewbench.proof.checker import check_certificate as check_certificate
    from slewbench.proof.proving import Proof as Proof
    from slewbench.proof.proving import certify as certify
    from slewbench.referee.judge import verify as verify
    from slewbench.referee.verdict import Verdict as Verdict
    from slewbench.report.plotting import plot as plot
    from slewbench.report.pontryagin import pontryagin_figure as pontryagin_figure
    from slewbench.runs.cases import Case as Case
    from slewbench.runs.cases import Suite as Suite
    from slewbench.runs.folder import Run as Run
    from slewbench.runs.folder import load_run as load_run
    from slewbench.runs.makers import outdated as outdated
    from slewbench.runs.runner import run as run
    from slewbench.runs.suites import load_suite as load_suite
    from slewbench.solvers.protocol import Method as Method
    from slewbench.solvers.protocol import Phases as Phases
    from slewbench.solvers.protocol import Solution as Solution
    from slewbench.solvers.protocol import Status as Status
    from slewbench.solvers.registry import get_method as get_method
    from slewbench.solvers.starts.families import initial_guess as initial_guess
    from slewbench.solvers.starts.families import initial_guesses as initial_guesses
    from slewbench.solving import Result as Result
    from slewbench.solving import solve as solve
    from slewbench.tracking.simulation import track as track

_HOMES = {
    "conformance": ("check_method",),
    "optimality.evidence": ("Evidence", "examine"),
    "formats.attitudes.saving": ("save_trajectory",),
    "formats.schedules": ("load_schedule", "load_trajectory"),
    "formats.spacecraft": ("load_spacecraft",),
    "formats.targets": ("load_targets",),
    "formats.orbits.tle": ("load_tle",),
    "formats.tables.writing": ("save_schedule",),
    "model.slew_model": ("SlewModel",),
    "planning": ("plan_schedule",),
    "problems.conditions.aim": ("Aim",),
    "problems.conditions.ground_target": ("OnTarget",),
    "problems.conditions.cones": ("KeepIn", "KeepOut"),
    "problems.conditions.constraints": ("Constraint",),
    "problems.conditions.instant": ("Instant",),
    "problems.conditions.terminal": ("TerminalCondition",),
    "problems.conditions.tolerances": ("Tolerances",),
    "problems.errors": ("InputError",),
    "problems.conditions.limits": ("Limits",),
    "problems.notes": ("InputNote",),
    "problems.earth.orbit": ("CircularOrbit",),
    "problems.maneuvers.pointing": ("Pointing", "Weights"),
    "problems.maneuvers.scenario": ("paper_schedule",),
    "problems.maneuvers.schedule": ("Schedule",),
    "problems.maneuvers.slew": ("Slew",),
    "problems.vehicle.spacecraft": ("SKYSAT", "Spacecraft"),
    "problems.earth.targets": ("Target",),
    "problems.maneuvers.trajectory": ("Trajectory",),
    "proof.certificate": ("Certificate", "load_certificate", "save_certificate"),
    "proof.checker": ("check_certificate",),
    "proof.proving": ("Proof", "certify"),
    "referee.judge": ("verify",),
    "referee.verdict": ("Verdict",),
    "report.plotting": ("plot",),
    "report.pontryagin": ("pontryagin_figure",),
    "runs.cases": ("Case", "Suite"),
    "runs.folder": ("Run", "load_run"),
    "runs.makers": ("outdated",),
    "runs.runner": ("run",),
    "runs.suites": ("load_suite",),
    "solvers.protocol": ("Method", "Phases", "Solution", "Status"),
    "solvers.registry": ("get_method",),
    "solvers.starts.families": ("initial_guess", "initial_guesses"),
    "solving": ("Result", "solve"),
    "tracking.simulation": ("track",),
}
_HOME_OF = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'slewbench' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"slewbench.{_HOME_OF[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
