"""From ground targets and an orbit to a schedule."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import ceil, inf

import numpy as np

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, count, finite, instance, positive, wrong_type
from slewbench.problems.conditions.limits import MaxRate
from slewbench.problems.earth.dates import is_date, seconds_on
from slewbench.problems.earth.orbit import Orbit, View, checked_orbit, frame_of, view
from slewbench.problems.earth.targets import HEIGHTS_M, Target
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.schedule import DWELL_STEP_S, MAX_TARGETS, MIN_TARGET_SPACING_S, Schedule
from slewbench.problems.notes import note
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft, SpacecraftLike, checked_spacecraft
from slewbench.solvers.coordinates.envelope import Envelope

MAX_STEPS = 1_000_000
_FIRST_BATCH = 128
_ROUNDING = 1e-6
"""The share of the least spacing of targets that is put down to rounding."""
_SPARE_STEPS = 2
"""A torque that is linear between steps, and zero at each target, can need one more at each end of a slew."""
_RATE_STEP_S = 0.05
"""Half the span of the difference that gives a body rate. From a low orbit its error is under 1e-6 of the rate."""


@dataclass(frozen=True)
class Planned:
    """The `schedule` (None if empty), its `targets` with their times, and the `missed` ones with the reasons."""

    schedule: Schedule | None
    targets: tuple[Target, ...]
    missed: tuple[tuple[Target, str], ...]


def plan_schedule(
    targets: Sequence[Target],
    orbit: Orbit,
    *,
    spacecraft: SpacecraftLike = SKYSAT,
    max_off_nadir_deg: float = 55.0,
    step_s: float = 1.0,
    horizon_s: float = 86_400.0,
    dwell_s: float = 0.0,
) -> Planned:
    """Serve the targets in order, each at its own time or else at the earliest multiple of `step_s`.

    A target is met at rest, or followed over the ground for its dwell, which is `dwell_s` unless it has its own.
    It is reachable if there is time to stop, turn about the eigenaxis and take up its rate. One without a time, and
    a slew to or from a dwell, is allowed two steps more. That slew keeps to the spacecraft's rate limit, but knows
    nothing of its other limits.

    `orbit` is a `CircularOrbit` or comes from `load_tle`, and `spacecraft` may be an example's name or a path. The
    answer has the `schedule`, the `targets` that are served, and the `missed` ones with their reasons.
    """
    spacecraft = checked_spacecraft(spacecraft)
    checked_orbit(orbit)
    if isinstance(targets, str | Target) or not isinstance(targets, Collection):
        raise wrong_type("targets", targets, "a list of Target (load_targets reads one from a file)")
    for target in targets:
        instance("each target", target, Target)
    count("the number of targets", len(targets), 1, MAX_TARGETS)
    targets = [_in_seconds(target, orbit) for target in targets]
    max_off_nadir_deg = float(finite("the off-nadir limit", max_off_nadir_deg, (), "deg"))
    horizon_s, step_s = positive("the horizon", horizon_s, "s"), positive("the step", step_s, "s")
    finite("the targets", [(t.latitude_deg, t.longitude_deg, t.time_s or 0, t.height_m) for t in targets])
    for number, target in enumerate(targets, 1):
        _check_place(target.name or f"target {number}", target)
    if not 0 < max_off_nadir_deg < 90:
        raise InputError(f"the off-nadir limit must be between 0 and 90 degrees, not {max_off_nadir_deg:g}")
    steps = int(min(horizon_s / step_s, 1e18))
    count("the number of steps in the horizon", steps, 1, MAX_STEPS)
    dwell_s = _checked_dwell("the dwell", dwell_s)
    dwells = [dwell_s if t.dwell_s is None else _checked_dwell(f"the dwell of {t.name}", t.dwell_s) for t in targets]
    rows = len(targets) + sum(ceil(dwell / DWELL_STEP_S) for dwell in dwells)
    count("the number of targets, with a row for each second of a dwell,", rows, 1, MAX_TARGETS)
    if dwell_s and all(target.dwell_s is not None for target in targets):
        note(f"the dwell of {dwell_s:g} s is not used, as every target has its own")
    for limit in (*spacecraft.limits.constraints, *spacecraft.cones):
        if not isinstance(limit, MaxRate):
            note(f"{spacecraft.name}: the times do not allow for its {limit}; `slewbench point` keeps to it")
    planner = _Planner(orbit, spacecraft, max_off_nadir_deg, step_s, steps)
    deadlines = np.minimum.accumulate([inf if t.time_s is None else t.time_s for t in reversed(targets)])[::-1]
    missed = []
    for target, dwell, deadline in zip(targets, dwells, deadlines, strict=True):
        held = target._replace(dwell_s=dwell) if dwell else target
        if reason := planner.earliest(held, deadline) if target.time_s is None else planner.at(held, target.time_s):
            missed.append((target, reason))
    return Planned(planner.schedule(), tuple(planner.served), tuple(missed))


def _in_seconds(target: Target, orbit: Orbit) -> Target:
    if not is_date(target.time_s):
        return target
    return target._replace(time_s=seconds_on("a target's time", [target.time_s], orbit.epoch).item())


def _check_place(name: str, target: Target) -> None:
    """Catch a slip in a target that no file's reader has seen."""
    if abs(target.latitude_deg) > 90:
        note(f"{name}: a latitude of {target.latitude_deg:g} degrees is past the pole; is it the longitude?")
    low, high = HEIGHTS_M
    if not low <= target.height_m <= high:
        raise InputError(f"{name}: a height of {target.height_m:g} m is outside {low:,} to {high:,} m")


def _checked_dwell(name: str, dwell: float) -> float:
    if 0 < (dwell := positive(name, dwell, "s", or_zero=True)) < MIN_TARGET_SPACING_S:
        raise InputError(f"{name} is 0 or at least {MIN_TARGET_SPACING_S:g} s, not {dwell:g} s")
    return dwell


class _Planner:
    """`at` and `earliest` serve a target, or give the reason that they cannot."""

    def __init__(self, orbit: Orbit, spacecraft: Spacecraft, max_off_nadir_deg: float, step: float, steps: int) -> None:
        self._orbit, self._limit, self._step, self._steps = orbit, max_off_nadir_deg, step, steps
        self._envelope, self._max_rate = Envelope.of(spacecraft), spacecraft.limits.max_rate or inf
        self.served: list[Target] = []
        self._times: list[float] = []
        self._attitudes: list[Array] = []
        self._rates: list[Array] = []
        self._dwells: list[float] = []

    def schedule(self) -> Schedule | None:
        if not self._times:
            return None
        epoch, frame = self._orbit.epoch, frame_of(self._orbit)
        return Schedule(self._times, self._attitudes, self._rates, dwells=self._dwells, epoch=epoch, frame=frame)

    def _view(self, target: Target, times: Array) -> View:
        return view(self._orbit, times, target.latitude_deg, target.longitude_deg, target.height_m)

    def _is_visible(self, seen: View) -> np.ndarray:
        return (seen.off_nadir_deg <= self._limit) & (seen.elevation_deg > 0)

    def _body_rates(self, target: Target, times: Array) -> Array:
        """Those that follow the ground point, or rest for a target without a dwell."""
        if not target.dwell_s:
            return np.zeros((len(times), 3))
        before, after = (self._view(target, times + side * _RATE_STEP_S).attitudes() for side in (-1, 1))
        return quaternion.to_rotation_vector(quaternion.relative(before, after)) / (2 * _RATE_STEP_S)

    def _spare(self, target: Target, times: Array, attitudes: Array) -> Array:
        """Seconds left over after slewing from the last target, and after the steps that such a slew is allowed."""
        if not self._times:
            return np.full(len(times), inf)
        stopping, stopped = self._halt(self._attitudes[-1][None], self._rates[-1][None])
        starting, unstarted = self._halt(attitudes, -self._body_rates(target, times))
        turns = quaternion.to_rotation_vector(quaternion.relative(stopped, unstarted))
        allowed = self._step if target.time_s is None else 0.0
        if target.dwell_s or self.served[-1].dwell_s:
            allowed = max(allowed, DWELL_STEP_S)
        slewing = stopping + self._envelope.slew_time(turns, self._max_rate) + starting
        return times - self._times[-1] - slewing - _SPARE_STEPS * allowed

    def _halt(self, attitudes: Array, rates: Array) -> tuple[Array, Array]:
        """The seconds that braking to rest takes, and the attitudes where it ends."""
        seconds = np.abs(rates @ self._envelope.acceleration_faces.T).max(axis=1)
        return seconds, quaternion.multiply(attitudes, quaternion.from_rotation_vector(rates * seconds[:, None] / 2))

    def at(self, target: Target, time: float) -> str:
        dwell = target.dwell_s or 0.0
        times = time + np.linspace(0, dwell, ceil(dwell / DWELL_STEP_S) + 1)
        seen = self._view(target, times)
        if not (visible := self._is_visible(seen)).all():
            row = int(visible.argmin())
            angle = f"{seen.off_nadir_deg[row]:.1f} degrees off nadir, past {self._limit:g}"
            where = "below the horizon" if seen.elevation_deg[row] <= 0 else angle
            return f"not visible at {times[row]:g} s{', during its dwell' * (row > 0)}: it is {where}"
        attitudes, rates = seen.attitudes(), self._body_rates(target, times)
        speeds = np.linalg.norm(rates, axis=1)
        if speeds.max() > self._max_rate or np.abs(rates @ self._envelope.rate_faces.T).max() > 1:
            return (
                f"not to be followed at {time:g} s: {np.degrees(speeds.max()):.3g} deg/s is too fast for the spacecraft"
            )
        if self._times and time < self._times[-1] + MIN_TARGET_SPACING_S * (1 - _ROUNDING):
            return f"not reachable at {time:g} s: {self.served[-1].name or 'the target before'} is served until then"
        if (spare := self._spare(target, times[:1], attitudes[:1])[0]) < 0:
            return f"not reachable at {time:g} s: the slew from the target before needs {-spare:.3g} s more"
        self.served.append(target._replace(time_s=time))
        self._times += times.tolist()
        self._attitudes += list(attitudes)
        self._rates += list(rates)
        self._dwells += [*np.diff(times), 0.0]
        return ""

    def earliest(self, target: Target, deadline: float) -> str:
        dwell = target.dwell_s or 0.0
        first = int(self._times[-1] // self._step) + 1 if self._times else 0
        last = int(min(self._steps, np.ceil((deadline - dwell) / self._step) - 1))
        span = f"from {first * self._step:g} s to {'the next timed target' if last < self._steps else 'the horizon'}"
        reason = f"not visible within {self._limit:g} degrees of nadir{f' for {dwell:g} s' * bool(dwell)} {span}"
        batch = _FIRST_BATCH
        while first <= last:
            times = np.arange(first, min(first + batch, last + 1), dtype=float) * self._step
            seen = self._view(target, times)
            visible = np.flatnonzero(self._is_visible(seen))
            if dwell and len(visible):
                visible = visible[self._is_visible(self._view(target, times[visible] + dwell))]
            if len(visible):
                reason = f"not reachable while visible, {span}"
                for time in times[visible[self._spare(target, times[visible], seen.attitudes(visible)) >= 0]].tolist():
                    if not (reason := self.at(target, time)):
                        return ""
            first, batch = first + batch, 2 * batch
        return reason
