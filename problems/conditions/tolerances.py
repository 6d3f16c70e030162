"""What the referee allows, and so what the methods aim at."""

from dataclasses import dataclass, fields

from slewbench.problems.checks import instance, positive
from slewbench.problems.errors import InputError, unknown


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """What "verified" means.

    Attributes:
        terminal_attitude_deg, terminal_rate_deg_s: the miss allowed at the end.
        claimed_attitude_deg, claimed_rate_deg_s: how far a claimed state may be from the flown one.
        claimed_momentum: the same for a wheel's momentum, as a fraction of its limit.
        limit: the fraction by which torque, momentum, eps_q or eps_w may be exceeded.
        operating_limit: the fraction by which body rate, power, energy or torque rate may be exceeded.
        cone_deg: how far a boresight may be over the edge of a cone.
    """

    terminal_attitude_deg: float = 1e-3
    terminal_rate_deg_s: float = 1e-4
    claimed_attitude_deg: float = 1e-2
    claimed_rate_deg_s: float = 1e-2
    claimed_momentum: float = 1e-3
    limit: float = 1e-6
    operating_limit: float = 1e-3
    cone_deg: float = 1e-3

    def __post_init__(self) -> None:
        for item in fields(self):
            unit = "deg/s" if item.name.endswith("_deg_s") else "deg" if item.name.endswith("_deg") else ""
            object.__setattr__(self, item.name, positive(f"tolerance {item.name}", getattr(self, item.name), unit))

    @staticmethod
    def named(name: str) -> "Tolerances":
        """The `loose`, the `default` or the `tight` set."""
        if not isinstance(name, str) or name not in TOLERANCE_SETS:
            raise InputError(unknown("set of tolerances", str(name), TOLERANCE_SETS))
        return TOLERANCE_SETS[name]


TOLERANCE_SETS = {
    # A tenth of a degree and 1% of a limit: what a feedback loop, and the margin that is kept for it, would absorb.
    "loose": Tolerances(
        terminal_attitude_deg=0.1,
        terminal_rate_deg_s=1e-2,
        claimed_attitude_deg=0.1,
        claimed_rate_deg_s=0.1,
        claimed_momentum=1e-2,
        limit=1e-2,
        operating_limit=1e-2,
        cone_deg=0.1,
    ),
    "default": Tolerances(),
    # A hundredth of the default: an answer that meets these owes none of its objective to the referee's allowance.
    "tight": Tolerances(
        terminal_attitude_deg=1e-5,
        terminal_rate_deg_s=1e-6,
        claimed_attitude_deg=1e-4,
        claimed_rate_deg_s=1e-4,
        claimed_momentum=1e-5,
        limit=1e-8,
        operating_limit=1e-5,
        cone_deg=1e-5,
    ),
}
"""Each is stricter than the one before in every field, so a flight that meets one meets those before it."""


DEFAULT_TOLERANCES = TOLERANCE_SETS["default"]


def checked_tolerances(tolerances: Tolerances) -> Tolerances:
    """A caller's tolerances, provided that they are `Tolerances`."""
    return instance("tolerances", tolerances, Tolerances, 'such as Tolerances.named("loose")')
