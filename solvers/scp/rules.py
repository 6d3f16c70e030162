"""The rules that steer the loop: the paper's fixed weight, and an adaptive one."""

from collections import deque
from dataclasses import dataclass, field
from math import inf, sqrt

from slewbench.solvers.scp.loop import Decision, Step

_POOR, _GOOD = 0.3, 0.75
"""Shares of the predicted gain. Under the first the model is trusted less, and over the second more."""
_AFTER_POOR, _AFTER_LOSS, _AFTER_GOOD = 2, 5, 1 / 4
"""Factors on the weight. Each is about what would have made that step a fair one, as the surprise is quadratic."""
_FORGIVING = 0.6
"""After a loss the weight falls by no more than this a step, or every other step would be lost the same way."""
_TO_FINISH = 10
"""The factor once only the defect is left, which falls with the square of the step."""

_STEPS_LEFT = 4
"""Once a descent is settling it converges at least linearly, so its later steps gain under this many of the last."""
_TIE = 10
"""Tolerances within which two optima are the same."""
_CIRCLE, _DELIVERED = 5, 0.1
"""So many steps go in a circle if they change the objective by under this share of what they promised."""
_WEARIEST = 20
"""The most tolerances that a step of a crawl is asked to gain."""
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

    It has converged when no more is to be gained and the point is what the model said. It abandons a start whose gain
    is under `settling`, if that leaves it no lower than `incumbent`. Past `patience` steps a descent is crawling along
    a curved valley, and the gain that is worth another step grows with the cube of their number.
    """

    trust: float
    tolerance: float
    incumbent: float = inf
    least_weight: float = 1e-4
    patience: float = inf
    settling: float = 1e-4
    _wary: float = 0.0
    _recent: deque[Step] = field(default_factory=lambda: deque(maxlen=_CIRCLE))
    _forgiving: float = _FORGIVING
    _steps: int = 0
    _breakdowns: int = 0

    def judge(self, step: Step) -> Decision:
        self._steps += self._steps > 0 or step.achieved > -inf
        if self._steps == 1:
            return Decision.ACCEPT  # the guess is not a flight, so it has no merit to compare with
        gain = abs(step.predicted)
        within_reach = (step.objective + step.virtual_control) * (1 - _STEPS_LEFT * gain)
        if gain < self.settling and within_reach > self.incumbent * (1 - _TIE * self.tolerance):
            return Decision.ABANDON
        if gain < self.tolerance * min(max(self._steps / self.patience, 1.0) ** 3, _WEARIEST):
            self.trust *= min(max(_TO_FINISH, step.defect), _TO_FINISH**3)
            return Decision.CONVERGED if step.defect <= 1 else Decision.ACCEPT
        if self._circling(step):
            self.trust *= _AFTER_LOSS
            self._wary, self._forgiving = self.trust, sqrt(self._forgiving)  # each time, it is slower to forget
            return Decision.ACCEPT if step.achieved > 0 else Decision.REJECT
        if step.predicted <= 0:
            return Decision.ACCEPT  # a step that only restores the constraints has no gain to check
        ratio = step.achieved / step.predicted
        if not ratio > 0:
            self.trust *= _AFTER_LOSS
            self._wary = self.trust if step.feasible and ratio > -inf else 0.0
            return Decision.REJECT
        if ratio <= _POOR:
            self.trust *= _AFTER_POOR
        elif ratio > _GOOD:
            self._wary *= self._forgiving
            self.trust = max(self.trust * _AFTER_GOOD, self.least_weight, self._wary)
        return Decision.ACCEPT

    def _circling(self, step: Step) -> bool:
        """Whether the last few steps all promised gains, and together went nowhere.

        Each is judged at its own multipliers, so each can look like a fair step when they only undo one another.
        """
        if step.achieved > 0:
            self._recent.append(step)
        if len(self._recent) < _CIRCLE:
            return False
        first, *later = self._recent
        before, now = (item.objective + item.virtual_control for item in (first, step))
        if abs(before - now) > _DELIVERED * now * len(later) * min(item.predicted for item in later):
            return False
        self._recent.clear()
        return True

    def retry(self) -> bool:
        self._breakdowns += 1
        self.trust *= _AFTER_LOSS
        return self._breakdowns <= _BREAKDOWNS
