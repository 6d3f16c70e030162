"""What the referee says of a trajectory."""

import math
from dataclasses import dataclass

from slewbench.problems.services import displayed


def at_time(time: float) -> str:
    """The place of a check, from the seconds since the start."""
    return f"at t = {time:.6g} s"


@dataclass(frozen=True)
class Check:
    """One requirement, judged: it holds if `value` exceeds `limit` by no more than `tolerance`.

    `where` is the place of the worst value: a time, and a wheel or the targets.
    """

    name: str
    value: float
    limit: float
    tolerance: float
    unit: str
    where: str

    def __post_init__(self) -> None:
        for name in ("value", "limit", "tolerance"):  # NumPy's would make `verified` a truth value that JSON refuses
            object.__setattr__(self, name, float(getattr(self, name)))

    @property
    def violation(self) -> float:
        """The excess as a multiple of the tolerance; over 1 fails."""
        return max(self.value - self.limit, 0.0) / self.tolerance if math.isfinite(self.value) else math.inf

    @classmethod
    def unjudged(cls, subject: object, reason: object) -> "Check":
        """A requirement that could not be judged, and so does not hold."""
        return cls(str(subject), math.inf, 0, 1, "", f"cannot be judged, because {reason}")

    def __str__(self) -> str:
        if not math.isfinite(self.value):
            return f"{self.name} {self.where}"
        unit = f" {self.unit}" if self.unit else ""
        allowed = f"the limit is {self.limit:.7g}" if self.limit else f"the tolerance is {self.tolerance:.3g}"
        return f"{self.name} is {self.value:.7g}{unit} {self.where}; {allowed}{unit} (violation {self.violation:.3g})"


@dataclass(frozen=True)
class PointingErrors:
    """The paper's four metrics over the targets, and the same in degrees. `w_*` are in rad/s."""

    q_error_max: float
    q_error_mean: float
    w_error_max: float
    w_error_mean: float
    attitude_error_max_deg: float
    attitude_error_mean_deg: float
    rate_error_max_deg_s: float
    rate_error_mean_deg_s: float


@displayed
@dataclass(frozen=True)
class Verdict:
    """Everything here comes from the referee's own flight.

    Attributes:
        objective: seconds for a slew, joules for a slew of given duration, the cost for pointing.
        energy_j, peak_power_w: NaN for wheels without a rotor inertia.
        peak_rate_deg_s: the greatest 2-norm of the body rate.
        checks: each requirement, with its worst value, its limit, its tolerance and its place.
        errors: those at the targets, for pointing alone.
        way: the way round that a slew was flown, "short" or "long". Empty for pointing, and without a flight.
    """

    objective: float
    energy_j: float
    peak_power_w: float
    peak_rate_deg_s: float
    checks: tuple[Check, ...]
    errors: PointingErrors | None = None
    way: str = ""

    @property
    def violation(self) -> float:
        """The worst check, as a multiple of its tolerance."""
        return max(check.violation for check in self.checks)

    @property
    def verified(self) -> bool:
        """Whether every check holds."""
        return self.violation <= 1

    @property
    def failures(self) -> tuple[Check, ...]:
        """The checks that do not hold, worst first."""
        return tuple(sorted((c for c in self.checks if c.violation > 1), key=lambda check: -check.violation))
