"""The ratio test, which judges each of `ptr`'s steps and adapts the weight of its trust region."""

from collections import deque
from math import inf, sqrt
from typing import NamedTuple

from slewbench.solvers.scp.loop import Decision, Step

_POOR, _GOOD = 0.3, 0.75
"""Shares of the predicted gain. Under the first the model is trusted less, and over the second more."""
_AFTER_POOR, _AFTER_LOSS, _AFTER_GOOD = 2, 5, 1 / 4
"""Factors on the weight. Each is about what would have made that step a fair one, as the model's error is quadratic."""
_FADING = 0.6
"""After a loss the weight falls by no more than this a step, or every other step would be lost the same way."""
_TO_FINISH = 10
"""The factor once only the defect is left, which falls with the square of the step."""
_STEPS_LEFT = 4
"""Once a descent is settling it converges at least linearly, so its later steps gain under this many of the last."""
_TIE = 10
"""Tolerances within which two optima are the same."""
_CYCLE, _DELIVERED = 5, 0.1
"""So many steps are a cycle if they change the objective by under this share of what they promised."""
_MOST_TOLERANCES = 20
"""That a step of a slow descent is asked to gain."""
_BREAKDOWNS = 5
"""Failures of the convex solver that a descent survives. Another weight seldom helps after so many."""


class Tuning(NamedTuple):
    """The numbers that steer a descent.

    Attributes:
        weight, least_weight: of the trust region: the first, and the least.
        tolerance: it has converged when a step promises less than this share of the objective.
        settling: under this gain, a descent that is no lower than the best optimum so far is abandoned.
        patience: past so many steps a descent is crawling along a curved valley, and the gain that is worth another
            step grows with the cube of their number.
    """

    weight: float
    least_weight: float
    tolerance: float
    settling: float = 1e-4
    patience: float = inf


class RatioTest:
    """Loosen the trust region while the model predicts well, and tighten it when it does not."""

    def __init__(self, tuning: Tuning, incumbent: float = inf) -> None:
        self.trust, self._tuning, self._incumbent = tuning.weight, tuning, incumbent
        self._floor, self._fading = 0.0, _FADING
        """The weight that the last loss called for, and the factor by which that fades at each good step."""
        self._steps = self._breakdowns = 0
        self._recent: deque[Step] = deque(maxlen=_CYCLE)

    def judge(self, step: Step) -> Decision:
        if step.known:
            return Decision.ABANDON
        tuning, gain = self._tuning, abs(step.predicted)
        self._steps += self._steps > 0 or step.achieved > -inf
        if self._steps == 1:
            return Decision.ACCEPT  # the guess is not a flight, so it has no merit to compare with
        within_reach = (step.objective + step.virtual_control) * (1 - _STEPS_LEFT * gain)
        if gain < tuning.settling and within_reach > self._incumbent * (1 - _TIE * tuning.tolerance):
            return Decision.ABANDON
        if gain < tuning.tolerance * min(max(self._steps / tuning.patience, 1.0) ** 3, _MOST_TOLERANCES):
            self.trust *= min(max(_TO_FINISH, step.defect), _TO_FINISH**3)
            return Decision.CONVERGED if step.defect <= 1 else Decision.ACCEPT
        if self._is_cycling(step):
            self._floor = self.trust = self.trust * _AFTER_LOSS
            self._fading = sqrt(self._fading)  # each time, it is slower to forget
            return Decision.ACCEPT
        if step.predicted <= 0:
            return Decision.ACCEPT  # a step that only restores the constraints has no gain to check
        ratio = step.achieved / step.predicted
        if not ratio > 0:
            self.trust *= _AFTER_LOSS
            self._floor = self.trust if step.feasible and ratio > -inf else 0.0
            return Decision.REJECT
        if ratio <= _POOR:
            self.trust *= _AFTER_POOR
        elif ratio > _GOOD:
            self._floor *= self._fading
            self.trust = max(self.trust * _AFTER_GOOD, tuning.least_weight, self._floor)
        return Decision.ACCEPT

    def retry(self) -> bool:
        self._breakdowns += 1
        self.trust *= _AFTER_LOSS
        return self._breakdowns <= _BREAKDOWNS

    def _is_cycling(self, step: Step) -> bool:
        """Whether the last few steps all promised gains, and together went nowhere.

        Each is judged at its own multipliers, so each can look like a fair step when they only undo one another.
        """
        if not step.achieved > 0:
            return False
        self._recent.append(step)
        if len(self._recent) < _CYCLE:
            return False
        first, *later = self._recent
        now = step.objective + step.virtual_control
        promised = now * len(later) * min(each.predicted for each in later)
        if abs(first.objective + first.virtual_control - now) > _DELIVERED * promised:
            return False
        self._recent.clear()
        return True
