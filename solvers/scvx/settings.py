"""What can be set of `scvx`."""

from dataclasses import dataclass

from slewbench.problems.checks import count, positive
from slewbench.problems.errors import InputError
from slewbench.solvers.starts.families import MAX_STARTS


@dataclass(frozen=True)
class Settings:
    """Those of the method.

    Attributes:
        max_iterations: for each start.
        rho0, rho1, rho2: ratios of the true fall to the predicted one. Below the first a step is rejected, below
            the second the radius is divided by `shrink`, and from the third on it is multiplied by `grow`.
        radius, min_radius, max_radius: the first, the least and the greatest, in scaled variables.
        penalty_weight: the price of a unit of virtual control, over the most that the objective has in such a unit.
        tolerance, step_tolerance: stop at a point with negligible defects, if the step to it promised under this
            share of the penalised cost, or was no longer than this.
        starts: the most guesses to try; 0 lets the problem decide.
    """

    max_iterations: int = 200
    rho0: float = 0.0
    rho1: float = 0.1
    rho2: float = 0.7
    shrink: float = 2.0
    grow: float = 2.0
    radius: float = 1.0
    min_radius: float = 1e-6
    max_radius: float = 10.0
    penalty_weight: float = 3.0
    tolerance: float = 1e-5
    step_tolerance: float = 1e-5
    starts: int = 0

    def __post_init__(self) -> None:
        count("max_iterations", self.max_iterations, 1, 100_000)
        count("starts", self.starts, 0, MAX_STARTS)
        for name in ("shrink", "grow", "min_radius", "max_radius", "penalty_weight", "tolerance", "step_tolerance"):
            positive(name, getattr(self, name))
        if not 0 <= self.rho0 <= self.rho1 <= self.rho2 < 1:
            raise InputError(f"0 <= rho0 <= rho1 <= rho2 < 1 must hold, not {self.rho0}, {self.rho1}, {self.rho2}")
        if not (self.shrink > 1 and self.grow >= 1):
            raise InputError(f"shrink must be above 1 and grow at least 1, not {self.shrink} and {self.grow}")
        if not self.min_radius <= self.radius <= self.max_radius:
            limits = f"min_radius, {self.min_radius}, and max_radius, {self.max_radius}"
            raise InputError(f"radius must be between {limits}, not {self.radius}")
