"""The end of a slew that arrives on a place on the ground, and is following it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from math import dist, inf
from typing import Any, Self

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, finite
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.terminal import EndState, Miss, TerminalCondition, attitude_miss, rate_miss
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.earth.orbit import View
from slewbench.problems.earth.polynomials import Polynomials
from slewbench.problems.earth.sky import Sky
from slewbench.problems.earth.targets import HEIGHTS_M
from slewbench.problems.errors import InputError

_LONGEST_HORIZON_S = 1e6
_RANGES = {
    "latitude_deg": ("deg", -90, 90),
    "longitude_deg": ("deg", -360, 360),
    "height_m": ("m", *HEIGHTS_M),
    "max_off_nadir_deg": ("deg", 0, 90),
    "horizon_s": ("s", 0, _LONGEST_HORIZON_S),
    "not_before_s": ("s", 0, _LONGEST_HORIZON_S),
}
_SCAN_STEP_S, _SCAN_BATCH = 1.0, 1024
"""The search for a pass. One that is shorter than a step may be missed, and is of no use."""
_ZOOMS, _ZOOM_SAMPLES = 4, 33
"""They find the edge of a pass to a microsecond."""
_LEAST_FIT_S, _LONGEST_WINDOW_S = 600.0, 1800.0
"""The geometry is fitted for at least the first, so that a slew which comes too late still converges, and shows it.
A pass that is longer than the second is taken in parts."""
_RATE_STEP_S = 0.01
"""Half the span of the difference that gives the referee the true body rate, to under 1e-7 of itself."""


@dataclass(frozen=True)
class OnTarget(TerminalCondition):
    """End on a place on the ground that is in view, at the body rate that follows it. The slew needs an `orbit`.

    The attitude is the paper's: body z on the place, and x in the orbit's plane, towards the motion.

    Attributes:
        latitude_deg, longitude_deg, height_m: geodetic, on WGS 84.
        max_off_nadir_deg: the place is in view while it is within this angle of nadir, and not behind the Earth.
        horizon_s: how long it is waited for.
        not_before_s: the slew may not end sooner.
    """

    latitude_deg: float
    longitude_deg: float
    height_m: float = 0.0
    _: KW_ONLY
    max_off_nadir_deg: float = 55.0
    horizon_s: float = 86_400.0
    not_before_s: float = 0.0

    def __post_init__(self) -> None:
        for name, (unit, least, most) in _RANGES.items():
            value = float(finite(name, getattr(self, name), (), unit))
            if not least <= value <= most:
                raise InputError(f"{name} must be from {least:,.0f} to {most:,.0f}, not {value:g}", key=name)
            object.__setattr__(self, name, value)

    def placed(self, problem: Any) -> Self:
        problem.sky.require("earth", f"slew to {self}")
        placed = replace(self)
        vars(placed)["_sky"] = problem.sky
        vars(placed)["_window"] = placed._window_at(problem.duration) if problem.duration else placed._first_window()
        placed._following(placed.earliest)  # the fit is part of the problem, and of no method's time
        return placed

    @cached_property
    def _sky(self) -> Sky:
        raise InputError(f"{self} has no orbit until it is the end of a slew; use that slew's `end`")

    @cached_property
    def _window(self) -> tuple[float, float]:
        return 0.0, inf

    @property
    def earliest(self) -> float:  # type: ignore[override]
        return self._window[0]

    @property
    def latest(self) -> float:  # type: ignore[override]
        return self._window[1]

    def postponed(self) -> Self:
        return replace(self, not_before_s=min(self.latest + _SCAN_STEP_S, _LONGEST_HORIZON_S))

    def _view(self, times: Array) -> View:
        return self._sky.view(times, self.latitude_deg, self.longitude_deg, self.height_m)

    def _hidden_deg(self, times: Array) -> Array:
        """How far the place is out of view. It is negative while it is in view."""
        in_own_frame = replace(self._sky, frame=None)  # these angles are the same in any, and turning is slow
        seen = in_own_frame.view(times, self.latitude_deg, self.longitude_deg, self.height_m)
        return np.maximum(seen.off_nadir_deg - self.max_off_nadir_deg, -seen.elevation_deg)

    def _window_at(self, duration: float) -> tuple[float, float]:
        if not self.not_before_s <= duration <= self.horizon_s:
            raise InputError(f"a duration of {duration:g} s is not from {self.not_before_s:g} s to the horizon")
        if (hidden := self._hidden_deg(np.array([duration]))[0]) > 0:
            raise InputError(f"{self} is {hidden:.3g} deg out of view when the slew ends, at {duration:g} s")
        return duration, duration

    def _first_window(self) -> tuple[float, float]:
        rise = self._first_time(self.not_before_s, self.horizon_s, in_view=True)
        if rise is None:
            raise InputError(
                f"{self} is never in view, within {self.max_off_nadir_deg:g} deg of nadir, from "
                f"{self.not_before_s:g} s to the horizon of {self.horizon_s:g} s; "
                "try a longer --horizon or a wider --max-off-nadir (in a suite or in Python, horizon_s and "
                "max_off_nadir_deg)"
            )
        last = min(rise + _LONGEST_WINDOW_S, self.horizon_s)
        return rise, self._first_time(rise, last, in_view=False) or last

    def _first_time(self, start: float, stop: float, *, in_view: bool) -> float | None:
        """When the place is first in view, or first out of it."""
        for first in np.arange(start, stop, _SCAN_STEP_S * _SCAN_BATCH):
            times = np.minimum(first + _SCAN_STEP_S * np.arange(_SCAN_BATCH + 1), stop)
            if (found := (self._hidden_deg(times) <= 0) == in_view).any():
                for _ in range(_ZOOMS):
                    index = int(found.argmax())
                    times = np.linspace(times[max(index - 1, 0)], times[index], _ZOOM_SAMPLES)
                    found = (self._hidden_deg(times) <= 0) == in_view
                return float(times[found.argmax()])
        return None

    @cached_property
    def geometry(self) -> Polynomials:
        """A vector along the line of sight, and the orbit's normal. They stay smooth as the place passes below."""

        def vectors(times: Array) -> Array:
            seen = self._view(times)
            return np.hstack([seen.sight * (seen.distance / seen.distance.min())[:, None], seen.normal])

        return Polynomials.fitted(vectors, self.earliest, max(self.latest, self.earliest + _LEAST_FIT_S))

    @cached_property
    def _from_middle(self) -> tuple[list[float], Polynomials, Polynomials]:
        """The attitude in the middle of the window, and `geometry` with its derivatives in those body axes."""
        middle = self._view(np.array([sum(self._window) / 2])).attitudes()[0]
        turned = quaternion.rotate(quaternion.conjugate(middle), self.geometry.coefficients.reshape(-1, 3))
        vectors = self.geometry._replace(coefficients=turned.reshape(-1, 6))
        return middle.tolist(), vectors, vectors.derivatives()

    def _following(self, time: Any) -> tuple[list[Any], list[Any]]:
        """The turn from that middle attitude to the one that is wanted, and the body rate, in plain arithmetic.

        With the line of sight s and the normal n, the body's axes are z along s, x along z x n, and y = z x x.
        The turn is under a half turn, so its quaternion follows from the trace of those axes.
        """
        vectors, slopes = (polynomials.at(time) for polynomials in self._from_middle[1:])
        normal, sight_slope, normal_slope = vectors[3:], slopes[:3], slopes[3:]
        z, per_distance = _normalised(vectors[:3])
        x, per_sine = _normalised(_cross(z, normal))
        y = _cross(z, x)
        trace = 1 + x[0] + y[1] + z[2]
        scale = 0.5 * trace**-0.5
        turn = [part * scale for part in (y[2] - z[1], z[0] - x[2], x[1] - y[0], trace)]
        roll, pitch = -_dot(sight_slope, y) * per_distance, _dot(sight_slope, x) * per_distance
        return turn, [roll, pitch, (_dot(normal_slope, x) - pitch * _dot(normal, z)) * per_sine]

    def residual(self, end: Instant) -> list[Any]:
        """The vector part of the attitude's error, then the rate's error."""
        turn, rate = self._following(end.time)
        error = end._replace(attitude=end.error_from(self._from_middle[0])).error_from(turn)
        return error[:3] + [now - wanted for now, wanted in zip(end.rate, rate, strict=True)]

    def misses(self, end: Instant, tolerances: Tolerances) -> list[Miss]:
        """Against the orbit itself and not the polynomials, so that a flight may end on any pass."""
        before, wanted, after = self._view(end.time + _RATE_STEP_S * np.arange(-1, 2)).attitudes()
        rate = quaternion.to_rotation_vector(quaternion.relative(before, after)) / (2 * _RATE_STEP_S)
        hidden = float(self._hidden_deg(np.array([end.time]))[0])
        return [
            attitude_miss(float(quaternion.angle_between(wanted, np.array(end.attitude))), tolerances),
            rate_miss(dist(rate, end.rate), tolerances),
            Miss("angle of the target out of view", max(hidden, 0.0), tolerances.cone_deg, "deg"),
            Miss("time past the horizon", max(end.time - self.horizon_s, 0.0), tolerances.limit * self.horizon_s, "s"),
        ]

    def likely_ends(self, start: Instant, time: float) -> list[EndState]:
        turn, rate = self._following(min(time, self.geometry.stop))
        return [EndState(quaternion.multiply(np.array(self._from_middle[0]), np.array(turn)), np.array(rate))]

    def __str__(self) -> str:
        return f"the ground target at {self.latitude_deg:g}, {self.longitude_deg:g}"


def _dot(a: list[Any], b: list[Any]) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: list[Any], b: list[Any]) -> list[Any]:
    return [a[j] * b[k] - a[k] * b[j] for j, k in ((1, 2), (2, 0), (0, 1))]


def _normalised(vector: list[Any]) -> tuple[list[Any], Any]:
    """The unit vector, and one over the length."""
    scale = (vector[0] ** 2 + vector[1] ** 2 + vector[2] ** 2) ** -0.5
    return [part * scale for part in vector], scale
