"""SCvx's rule: the ratio of the true fall in the penalised cost to the predicted one sets the trust radius."""

from dataclasses import dataclass
from math import inf

from slewbench.solvers.scp.loop import Decision, Step
from slewbench.solvers.scvx.settings import Settings

_SETTLING, _STEPS_LEFT = 1e-4, 20
"""A descent whose steps promise under this share of the cost is settling, and gains under so many more of them."""
_BREAKDOWNS = 5
"""Failures of the cone solver that a descent survives. Another radius seldom helps after so many."""


@dataclass
class RadiusRule:
    """Reject and shrink below `rho0`, shrink below `rho1`, keep the radius below `rho2`, and else grow it.

    It has converged at a point that is what the model said, if the step to it promised or moved next to nothing.
    As `ptr` does, it abandons a start that is settling above `incumbent`.
    """

    settings: Settings
    trust: float
    incumbent: float = inf
    _started: bool = False
    _breakdowns: int = 0

    def judge(self, step: Step) -> Decision:
        settings, self._started = self.settings, True
        if step.predicted == inf:
            return Decision.ACCEPT  # the last point's cost cannot be compared with this one's
        small = step.predicted <= settings.tolerance or step.trust_region <= settings.step_tolerance
        if small and step.defect <= 1:
            return Decision.CONVERGED
        within_reach = step.objective * (1 - _STEPS_LEFT * step.predicted)
        if step.feasible and 0 < step.predicted < _SETTLING and within_reach > self.incumbent:
            return Decision.ABANDON
        ratio = step.achieved / step.predicted if step.predicted > 0 else -inf
        if not ratio >= settings.rho1:
            self._resize(1 / settings.shrink)
        elif ratio >= settings.rho2:
            self._resize(settings.grow)
        return Decision.ACCEPT if ratio >= settings.rho0 else Decision.REJECT

    def retry(self) -> bool:
        """A guess may lie further outside the actuators' limits than the radius. Later, a smaller step is safer."""
        self._breakdowns += 1
        self._resize(1 / self.settings.shrink if self._started else self.settings.grow)
        return self._breakdowns <= _BREAKDOWNS

    def _resize(self, factor: float) -> None:
        self.trust = min(max(self.trust * factor, self.settings.min_radius), self.settings.max_radius)
