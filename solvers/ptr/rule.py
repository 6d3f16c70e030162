"""The rules that steer the loop: the paper's fixed weight, and an adaptive one."""

from dataclasses import dataclass, field, fields
from math import inf, sqrt

import numpy as np

from slewbench.solvers.kernels import inner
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
    wary: float = 0.0
    """The weight that the last loss called for, fading by `forgiving` at each good step."""
    forgiving: float = _FORGIVING
    steps: int = 0
    breakdowns: int = 0
    recent: int = 0
    """How many of the last gainful steps' `merits` and `promises` are known. The latest stands last."""
    merits: list[float] = field(default_factory=lambda: [0.0] * _CIRCLE)
    promises: list[float] = field(default_factory=lambda: [0.0] * _CIRCLE)

    def judge(self, step: Step) -> Decision:
        return ratio_test(self, step)

    def retry(self) -> bool:
        return retry_after_breakdown(self)

    def packed(self) -> np.ndarray:
        """An array of one record with the same fields, on which a kernel can run the same functions."""
        return np.array([tuple(vars(self).values())], _RECORD)


_RECORD = np.dtype([(item.name, float, (_CIRCLE,) * (item.type == list[float])) for item in fields(RatioTest)])


def copied(packed: np.ndarray) -> np.ndarray:
    """`packed.copy()`, which would go field by field, and take four times as long."""
    return np.frombuffer(bytearray(packed.tobytes()), _RECORD)


@inner
def ratio_test(rule: RatioTest, step: Step) -> Decision:
    """`RatioTest.judge`."""
    rule.steps += rule.steps > 0 or step.achieved > -inf
    if rule.steps == 1:
        return Decision.ACCEPT  # the guess is not a flight, so it has no merit to compare with
    gain = abs(step.predicted)
    within_reach = (step.objective + step.virtual_control) * (1 - _STEPS_LEFT * gain)
    if gain < rule.settling and within_reach > rule.incumbent * (1 - _TIE * rule.tolerance):
        return Decision.ABANDON
    if gain < rule.tolerance * min(max(rule.steps / rule.patience, 1.0) ** 3, _WEARIEST):
        rule.trust *= min(max(_TO_FINISH, step.defect), _TO_FINISH**3)
        return Decision.CONVERGED if step.defect <= 1 else Decision.ACCEPT
    if _circling(rule, step):
        rule.trust *= _AFTER_LOSS
        rule.wary, rule.forgiving = rule.trust, sqrt(rule.forgiving)  # each time, it is slower to forget
        return Decision.ACCEPT if step.achieved > 0 else Decision.REJECT
    if step.predicted <= 0:
        return Decision.ACCEPT  # a step that only restores the constraints has no gain to check
    ratio = step.achieved / step.predicted
    if not ratio > 0:
        rule.trust *= _AFTER_LOSS
        rule.wary = rule.trust if step.feasible and ratio > -inf else 0.0
        return Decision.REJECT
    if ratio <= _POOR:
        rule.trust *= _AFTER_POOR
    elif ratio > _GOOD:
        rule.wary *= rule.forgiving
        rule.trust = max(rule.trust * _AFTER_GOOD, rule.least_weight, rule.wary)
    return Decision.ACCEPT


@inner
def _circling(rule: RatioTest, step: Step) -> bool:
    """Whether the last few steps all promised gains, and together went nowhere.

    Each is judged at its own multipliers, so each can look like a fair step when they only undo one another.
    """
    merits, promises, now = rule.merits, rule.promises, step.objective + step.virtual_control
    if step.achieved > 0:
        for k in range(_CIRCLE - 1):
            merits[k], promises[k] = merits[k + 1], promises[k + 1]
        merits[_CIRCLE - 1], promises[_CIRCLE - 1] = now, step.predicted
        rule.recent += 1
    if rule.recent < _CIRCLE:
        return False
    for k in range(1, _CIRCLE):
        if abs(merits[0] - now) > _DELIVERED * now * (_CIRCLE - 1) * promises[k]:
            return False
    rule.recent = 0
    return True


@inner
def retry_after_breakdown(rule: RatioTest) -> bool:
    """`RatioTest.retry`."""
    rule.breakdowns += 1
    rule.trust *= _AFTER_LOSS
    return rule.breakdowns <= _BREAKDOWNS
