"""Which problems a method from outside slewbench is given. Built-in methods decline for themselves.

A method declares its `features` by the names that a program does, and is given no problem that has another.
One that declares nothing was written for 0.1 or 0.2. It is never given what came after them. What came with 0.2 it can
only have by asking the problem for it, and a method that never asks is not blamed for failing it.
"""

import traceback
from collections.abc import Collection
from functools import cache
from typing import Any

from slewbench.problems.conditions.cones import KeepIn, KeepOut, MovingCone
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.margins import MarginError, instants, parts_read
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.solvers.external import requests
from slewbench.solvers.protocol import Method

_SINCE_0_2 = ("way", "duration", "dwells", "max_torque_rate", "keep_out", "keep_in", "constraint")
_KINDS_OF = {"timed_constraint": ("moving_cones",), "end": ("aim", "target")}
"""A method that takes any margin or residual takes these, whether or not it knows them by name."""
_SINCE_0_3 = tuple(name for general, kinds in _KINDS_OF.items() for name in (general, *kinds))
FEATURES = (*requests.FEATURES, "constraint", *_KINDS_OF)
_ASKING = {"all_constraints", "constraints", "constraints_of", "conditions", "limit", "way", "rotations", "objective"}
_COPYING = {"__dict__", "__reduce_ex__"}
"""A problem that is taken whole may be read anywhere."""


def features_of(problem: Problem) -> dict[str, str]:
    """The features that a problem has, each with the words for it in a message."""
    found = {name: name for name in requests.needs(problem) if name in FEATURES}
    for item in problem.all_constraints:
        if type(item) not in (*KINDS.values(), KeepOut, KeepIn, MovingCone):  # a subclass may mean anything
            name = "timed_constraint" if _reads_time(item, problem) else "constraint"
            found[name] = f"{name} ({item})"
    if isinstance(problem, Slew) and problem.end is not None and not found.keys() & _KINDS_OF["end"]:
        found["end"] = f"end ({problem.end})"
    return found


def _reads_time(constraint: Constraint, problem: Problem) -> bool:
    start = instants(problem.start_state[None], 0 * problem.spacecraft.max_torque[None], 0.0)
    try:
        return "time" in parts_read(constraint.margins, start)
    except MarginError:  # it has no margin, or the method and the referee will each report the fault
        return False


def is_built_in(method: Method) -> bool:
    """Whether slewbench wrote its `solve`."""
    return str(getattr(method.solve, "__module__", "")).startswith("slewbench.")


def declared(method: Method) -> Collection[str] | None:
    """A method's `features`. An older one may have an attribute of that name, but not with a kind of problem in it."""
    names = getattr(method, "features", None)
    if not isinstance(names, tuple | list | set | frozenset) or not {"slew", "schedule"} & set(map(str, names)):
        return None
    if strange := [name for name in names if name not in FEATURES]:
        raise InputError(unknown("feature", str(strange[0]), FEATURES))
    return names


def refusal(problem: Problem, method: Method) -> str:
    """Why a method is not to be given a problem; empty if it may be."""
    if is_built_in(method):
        return ""
    taken = set(declared(method) or set(FEATURES) - set(_SINCE_0_3))
    taken |= {name for general in taken for name in _KINDS_OF.get(general, ())}
    return _lacking([words for name, words in features_of(problem).items() if name not in taken])


def _lacking(features: list[str]) -> str:
    return f"it has not declared the features that this problem needs: {', '.join(features)}" if features else ""


class Offer:
    """A problem for a method to solve, which tells afterwards whether the method overlooked some of it."""

    def __init__(self, problem: Problem, method: Method) -> None:
        self.problem, self._real, self._unasked = problem, problem, []
        if not is_built_in(method) and declared(method) is None:
            self._unasked = [words for name, words in features_of(problem).items() if name in _SINCE_0_2]
            self._unasked += map(str, (*problem.spacecraft.limits.constraints, *problem.spacecraft.cones))
        if self._unasked:
            self.problem = object.__new__(_watched(type(problem)))
            object.__setattr__(self.problem, "offer", self)

    def read(self, name: str) -> Any:
        """An attribute of the problem, for the method. What `initial_guess` reads, the method has not asked for."""
        asks = name in _ASKING or name in _COPYING or (name == "duration" and isinstance(self._real, Slew))
        if asks and self._unasked:
            callers = (frame.f_code.co_name for frame, _ in traceback.walk_stack(None))
            if not any(caller.startswith("initial_guess") for caller in callers):
                self._unasked = []
        return getattr(self._real, name)

    @property
    def overlooked(self) -> str:
        """What the method has neither declared nor asked for, as a reason to decline; empty if there is nothing."""
        return _lacking(self._unasked)


@cache
def _watched(kind: type) -> type[Any]:
    """A subclass whose instances stand for another problem, and have their attributes from its `Offer`."""

    def read(self: object, name: str) -> Any:
        return object.__getattribute__(self, "offer").read(name)

    return type(kind.__name__, (kind,), {"__getattribute__": read})
