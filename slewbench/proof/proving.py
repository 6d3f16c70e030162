"""A time that no slew can beat. Every bound here is the checker's, never the word of the solver that found it."""

from dataclasses import dataclass, replace
from typing import Any

from slewbench.problems.conditions.tolerances import DEFAULT_TOLERANCES, Tolerances
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.quantities import in_unit
from slewbench.proof.certificate import Certificate
from slewbench.proof.checker import NOT_PROVABLE, check_certificate, is_provable
from slewbench.referee.judge import verify


@dataclass(frozen=True, eq=False)
class Proof:
    """What is proved of a slew. None is "nothing".

    Attributes:
        lower_bound: s. No torque history makes the slew in less.
        certified_gap: the trajectory's time over `lower_bound`, less one.
        certificate: what `check_certificate` confirms the bound from.
        reason: why there is no bound, or what weakens it.
    """

    lower_bound: float | None = None
    certified_gap: float | None = None
    certificate: Certificate | None = None
    reason: str = ""

    @classmethod
    def checked(cls, slew: Slew, certificate: Certificate, reason: str = "") -> "Proof":
        """What a certificate proves. It raises `InputError` if the checker refuses it."""
        return cls(float(check_certificate(slew, certificate)), certificate=certificate, reason=reason)

    def of_flight(self, flown_s: float) -> "Proof":
        """The same, with the gap of a verified flight of so many seconds."""
        return replace(self, certified_gap=certified_gap(in_unit("flown_s", flown_s, "s"), self.lower_bound))

    def row(self) -> dict[str, Any]:
        """The figures under the column names of `results.csv`."""
        return {"lower_bound": self.lower_bound, "certified_gap": self.certified_gap, "lower_bound_reason": self.reason}


def certified_gap(flown_s: float, lower_bound: float | None) -> float | None:
    """The share by which a verified flight exceeds a bound."""
    return flown_s / lower_bound - 1 if lower_bound else None


def certify(problem: Problem, trajectory: Trajectory | None, *, tolerances: Tolerances = DEFAULT_TOLERANCES) -> Proof:
    """Prove a lower bound on a slew's time, or say why not. The trajectory must be verified, and sets the scale."""
    from slewbench.proof import certify as search  # it loads SciPy, which a run without proofs can do without

    checked_problem(problem)
    if not is_provable(problem):
        return Proof(reason=NOT_PROVABLE)
    if trajectory is None or not verify(problem, trajectory, tolerances=tolerances).verified:
        return Proof(reason="the answer is not verified")
    found = search.certify(problem, trajectory.duration)
    if found.certificate is None:
        return Proof(reason=found.reason)
    try:
        return Proof.checked(problem, found.certificate, found.reason).of_flight(trajectory.duration)
    except InputError as error:
        return Proof(reason=f"the checker refused the certificate: {error}")
