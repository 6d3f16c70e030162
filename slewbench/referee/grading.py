"""A verdict read again without another flight: at other tolerances, and by the size of each kind of failure."""

from collections.abc import Iterator
from math import inf, isfinite, radians
from typing import NamedTuple

from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.tolerances import TOLERANCE_SETS, Tolerances
from slewbench.referee.verdict import Check, Verdict

NO_SET = "none"
"""In place of a set's name, for an answer that is verified at none of them."""
_CONES = {"angle inside the ": "angle inside a keep-out cone", "angle outside the ": "angle outside a keep-in cone"}
_OWN = {"shortfall of ": "shortfall of a user's constraint", "residual of ": "residual of a user's terminal condition"}
_ABSOLUTE = {
    "terminal attitude error": "terminal_attitude_deg",
    "terminal rate error": "terminal_rate_deg_s",
    "claimed attitude error": "claimed_attitude_deg",
    "claimed rate error": "claimed_rate_deg_s",
    "claimed momentum error": "claimed_momentum",
} | dict.fromkeys(_CONES.values(), "cone_deg")
"""The kinds of check whose tolerance is a field of `Tolerances`, as it stands."""
_BY_LIMIT = {"torque", "momentum", "duration error", "torque jump"}
_BY_OPERATING_LIMIT = {"miss in a dwell", *(kind.quantity for kind in KINDS.values())}


class Failure(NamedTuple):
    """A kind of check, and by how much it failed: in % of its limit or, where the limit is zero, in its own unit."""

    kind: str
    size: float
    unit: str


def _kind(check: Check) -> str:
    """A check's name, without the name of any one cone, constraint or terminal condition."""
    return next((kind for opening, kind in (_CONES | _OWN).items() if check.name.startswith(opening)), check.name)


def _tolerance(check: Check, tolerances: Tolerances, judged_limit: float) -> float:
    """What the referee would allow this check. `judged_limit` is the `limit` that it was in fact judged with."""
    kind = _kind(check)
    if kind in _ABSOLUTE:
        return getattr(tolerances, _ABSOLUTE[kind])
    if kind in _BY_LIMIT:
        return check.tolerance * (tolerances.limit / judged_limit)
    if kind in _BY_OPERATING_LIMIT:
        return tolerances.operating_limit * check.limit
    if kind == "quaternion error":
        return max(tolerances.limit * check.limit, radians(tolerances.terminal_attitude_deg) / 2 - check.limit)
    if kind == "rate error":
        return max(tolerances.limit * check.limit, radians(tolerances.terminal_rate_deg_s) - check.limit)
    return check.tolerance  # the way round, the date and a user's own conditions are the same in every set


def violation_at(verdict: Verdict, tolerances: Tolerances) -> float:
    """The violation that the referee would find in the same flight at other tolerances."""
    if not all(isfinite(check.value) for check in verdict.checks):
        return inf
    judged_limit = next(check.tolerance / check.limit for check in verdict.checks if check.name == "torque")
    exceeded = (check for check in verdict.checks if check.value > check.limit)
    return max(((c.value - c.limit) / _tolerance(c, tolerances, judged_limit) for c in exceeded), default=0.0)


def strictest_met(verdict: Verdict | None) -> str:
    """The name of the strictest set of tolerances at which a flight is verified, or `NO_SET`."""
    for name in reversed(TOLERANCE_SETS):
        if verdict and violation_at(verdict, TOLERANCE_SETS[name]) <= 1:
            return name
    return NO_SET


def sets_met(strictest: str) -> list[str]:
    """All the sets that a flight meets, given the strictest."""
    names = list(TOLERANCE_SETS)
    return names[: names.index(strictest) + 1] if strictest in names else []


def _failure(check: Check) -> Failure:
    if not isfinite(check.value):
        return Failure("not judged", inf, "")
    if check.limit:
        return Failure(_kind(check), 100 * (check.value / check.limit - 1), "%")
    return Failure(_kind(check), check.value, check.unit)


def failures_text(verdict: Verdict | None) -> str:
    """The worst failure of each kind, worst first, as in `momentum: 0.0844 %; terminal attitude error: 0.002 deg`."""
    worst: dict[str, Failure] = {}
    for failure in map(_failure, verdict.failures if verdict else ()):
        worst.setdefault(failure.kind, failure)
    return "; ".join(f"{kind}: {size:.3g} {unit}".rstrip() for kind, size, unit in worst.values())


def read_failures(text: str) -> Iterator[Failure]:
    """The failures in a `failures_text`."""
    for part in filter(None, text.split("; ")):
        kind, _, amount = part.partition(": ")
        size, _, unit = amount.partition(" ")
        yield Failure(kind, float(size), unit)
