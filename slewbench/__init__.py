"""Agile-satellite attitude problems, solved by collocation and by SCP, and judged by an independent referee.

The names in `__all__` are the public API; everything else may change. Each is imported on first use, so that
the command line starts quickly and a slew model loads without a solver.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from slewbench.problems.errors import InputError as InputError
    from slewbench.problems.limits import Limits as Limits
    from slewbench.problems.pointing import Pointing as Pointing
    from slewbench.problems.pointing import Schedule as Schedule
    from slewbench.problems.pointing import Weights as Weights
    from slewbench.problems.slew import Slew as Slew
    from slewbench.problems.spacecraft import SKYSAT as SKYSAT
    from slewbench.problems.spacecraft import Spacecraft as Spacecraft
    from slewbench.problems.trajectory import Trajectory as Trajectory
    from slewbench.referee.judge import verify as verify
    from slewbench.referee.verdict import Tolerances as Tolerances
    from slewbench.referee.verdict import Verdict as Verdict
    from slewbench.solvers.protocol import Method as Method
    from slewbench.solvers.protocol import Phases as Phases
    from slewbench.solvers.protocol import Solution as Solution
    from slewbench.solvers.protocol import Status as Status
    from slewbench.solvers.registry import get_method as get_method
    from slewbench.solving import Result as Result
    from slewbench.solving import solve as solve

__version__ = "0.1.0"

_HOMES = {
    "problems.errors": ("InputError",),
    "problems.limits": ("Limits",),
    "problems.pointing": ("Pointing", "Schedule", "Weights"),
    "problems.slew": ("Slew",),
    "problems.spacecraft": ("SKYSAT", "Spacecraft"),
    "problems.trajectory": ("Trajectory",),
    "referee.judge": ("verify",),
    "referee.verdict": ("Tolerances", "Verdict"),
    "solvers.protocol": ("Method", "Phases", "Solution", "Status"),
    "solvers.registry": ("get_method",),
    "solvers.search": ("initial_guess",),
    "solving": ("Result", "solve"),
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
