"""The rules that steer the loop: the paper's fixed weight, and an adaptive one."""

from dataclasses import dataclass
from math import inf

from slewbench.solvers.scp.loop import Decision, Step

_POOR, _GOOD = 0.3, 0.75
"""Shares of the predicted gain. Under the first the model is trusted less, and over the second more."""
_AFTER_POOR, _AFTER_LOSS, _AFTER_GOOD = 2, 5, 1 / 4
"""Factors on the weight. Each is about what would have made that step a fair one, as the surprise is quadratic."""
_TO_FINISH = 10
"""The factor once only the defect is left, which falls with the square of the step."""
_SETTLING = 100
"""A descent that gains under this many tolerances a step is taken to converge at least linearly from there,"""
_STEPS_LEFT = 4
"""so that all its later steps gain no more than this many of the last."""
_TIE = 10
"""Tolerances within which two optima are the same."""
_BREAKDOWNS = 5


@dataclass
class FixedWeight:
    """Accept every step, and stop when both penalties are small."""

    trust: float
    eps_vc: float
    eps_tr: float

    def judge(self, step: Step) -> Decision:
        small = step.virtual_control <= self.eps_vc and step.trust_region <= self.eps_tr
        return Decision.CONVERGED if small else Decision.ACCEPT

    def retry(self) -> bool:
        return False


@dataclass
class RatioTest:
    """Loosen the trust region while the model predicts well, and tighten it when it does not.

    It has converged when no more is to be gained and the point is what the model said. It abandons a start that is
    plainly settling no lower than `incumbent`.
    """

    trust: float
    tolerance: float
    incumbent: float = inf
    least_weight: float = 1e-4
    _steps: int = 0
    _breakdowns: int = 0

    def judge(self, step: Step) -> Decision:
        self._steps += 1
        if self._steps == 1:
            return Decision.ACCEPT  # the guess is not a flight, so it has no merit to compare with
        gain = abs(step.predicted)
        within_reach = (step.objective + step.virtual_control) * (1 - _STEPS_LEFT * gain)
        if gain < _SETTLING * self.tolerance and within_reach > self.incumbent * (1 - _TIE * self.tolerance):
            return Decision.ABANDON
        if gain < self.tolerance:
            self.trust *= _TO_FINISH
            return Decision.CONVERGED if step.defect <= 1 else Decision.ACCEPT
        if step.predicted <= 0:
            return Decision.ACCEPT  # a step that only restores the constraints has no gain to check
        ratio = step.achieved / step.predicted
        if not ratio > 0:
            self.trust *= _AFTER_LOSS
            return Decision.REJECT
        if ratio <= _POOR:
            self.trust *= _AFTER_POOR
        elif ratio > _GOOD:
            self.trust = max(self.trust * _AFTER_GOOD, self.least_weight)
        return Decision.ACCEPT

    def retry(self) -> bool:
        self._breakdowns += 1
        self.trust *= _AFTER_LOSS
        return self._breakdowns <= _BREAKDOWNS
