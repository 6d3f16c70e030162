"""Minimum-effort multi-target pointing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import InitVar, dataclass, fields
from datetime import datetime
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slewbench.problems.checks import Array, count, frozen, instance, positive, unit_quaternions, wrong_type
from slewbench.problems.conditions.cones import MovingCone
from slewbench.problems.conditions.constraints import Constraint, checked_constraints
from slewbench.problems.conditions.limits import NO_LIMITS, Limits, checked_limits
from slewbench.problems.conditions.terminal import FixedEnd
from slewbench.problems.earth.orbit import Orbit, checked_orbit
from slewbench.problems.earth.sky import Sky
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.maneuver import Maneuver, stored_momentum
from slewbench.problems.maneuvers.objectives import POINTING_COST, Objective
from slewbench.problems.maneuvers.schedule import MAX_TARGETS, Schedule
from slewbench.problems.maneuvers.slew import MIN_NODES, Slew
from slewbench.problems.records import draft, record
from slewbench.problems.services import displayed
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft, SpacecraftLike, checked_spacecraft

MAX_NODES = MAX_TARGETS
_ROUNDING_S = 1e-9
"""What adding up the steps of a dwell can be out by."""
_UNCANCELLED = 1e-9
"""The share of the body's momentum that rounding may leave uncancelled by the wheels'."""
_SHORTEST_INTERVAL = 0.1
"""A grid node nearer than this many steps to a target gives way to it: slivers condition solvers badly."""


@dataclass(frozen=True)
class Weights:
    """The weights of quaternion error, rate error (rad/s) and effort (N m s): w_q, gamma and rho."""

    attitude: float
    rate: float
    effort: float

    def __post_init__(self) -> None:
        for item in fields(self):
            weight = positive(f"the {item.name} weight", getattr(self, item.name), or_zero=True)
            object.__setattr__(self, item.name, weight)
        if not (self.attitude or self.rate or self.effort):
            raise InputError("at least one weight must be positive")


WEIGHT_PRESETS = {"paper": Weights(1, 1e5, 1), "tracking": Weights(1e3, 1e2, 1)}


@displayed
@record
class Pointing(Maneuver):
    """Follow a schedule, from rest at time 0 to rest at `duration`, at the least cost

        w_q sum ||q_err - identity|| + gamma sum ||w - w_desired|| + rho (trapezoid of ||u|| on the nodes).

    A dwell is held to 0.01 degrees whatever the weights, and each second of it is a target of the cost. A schedule
    that begins or ends in a dwell does so at that dwell's rate, not at rest.

    Attributes:
        schedule: the targets, with each dwell as rows a second apart.
        spacecraft: a `Spacecraft`, an example's name such as "cubesat", or the path of a TOML file.
        weights: `Weights`, or the name of a preset: "tracking" or "paper".
        duration: s. The default is the last target's time, with its dwell.
        eps_q, eps_w: bounds on each target's quaternion error and rate error (rad/s). A bound takes the place
            of its term in the cost, so the two together give the constraint form.
        start_attitude: a quaternion, scalar last, body to inertial; the first target's by default.
        end_attitude: likewise, but free by default.
        start_momentum: N m s, one per wheel. By default the spacecraft has no total momentum: the wheels are empty
            or, if it begins in a dwell, hold what that rate takes. `dataclasses.replace` works the default out anew.
        limits: operating limits, which hold beside the spacecraft's own.
        nodes: the size of the uniform grid; by default there is a node every second. Targets off the grid
            get nodes of their own.
        constraints: cones, and any of your own. They hold at all times, as `limits` do.
        orbit: for cones that move with it. The date and the frame are the schedule's.
    """

    schedule: Schedule
    spacecraft: Spacecraft
    weights: Weights
    duration: float
    eps_q: float | None
    eps_w: float | None
    start_attitude: Array
    end_attitude: Array | None
    start_momentum: Array
    limits: Limits
    nodes: int | None
    constraints: tuple[Constraint, ...]
    orbit: Orbit | None = None
    _default_momentum: InitVar[Array | None] = None
    """`start_momentum` itself, if none was given. `replace` passes both on, and so a default is told from a choice."""

    def __init__(
        self,
        schedule: Schedule,
        *,
        spacecraft: SpacecraftLike = SKYSAT,
        weights: Weights | str = "tracking",
        duration: float | None = None,
        eps_q: float | None = None,
        eps_w: float | None = None,
        start_attitude: ArrayLike | None = None,
        end_attitude: ArrayLike | None = None,
        start_momentum: ArrayLike | None = None,
        limits: Limits = NO_LIMITS,
        nodes: int | None = None,
        constraints: Iterable[Constraint] = (),
        orbit: Orbit | None = None,
        _default_momentum: Array | None = None,
    ) -> None:
        instance("schedule", schedule, Schedule, "load_schedule reads one from a file")
        spacecraft = checked_spacecraft(spacecraft)
        if not isinstance(weights, Weights | str):
            raise wrong_type("weights", weights, "a Weights, or the name of a preset")
        if isinstance(weights, str) and weights not in WEIGHT_PRESETS:
            raise InputError(unknown("weights", str(weights), WEIGHT_PRESETS))
        schedule = schedule.sampled()
        last = float(schedule.times[-1])
        if duration is None and not last:
            raise InputError("the only target is at time 0, so there is nothing to fly; give a duration or a dwell")
        duration = positive("the duration", last if duration is None else duration, "s")
        if abs(duration - last) < _ROUNDING_S:
            duration = last
        if duration < last:
            raise InputError(f"the duration of {duration:g} s ends before the last target at {last:g} s")
        if nodes is None and duration >= MAX_NODES:
            advice = "ask for fewer nodes"
            if duration - schedule.times[0] < MAX_NODES:
                advice += ", or count from the first target (--from-first)"
            raise InputError(f"{duration:g} s at a node a second is past the limit of {MAX_NODES:,} nodes; {advice}")
        start = schedule.attitudes[0] if start_attitude is None else start_attitude
        this = draft(self)
        this.schedule = schedule
        this.spacecraft = spacecraft
        this.weights = weights if isinstance(weights, Weights) else WEIGHT_PRESETS[weights]
        this.duration = duration
        this.eps_q = None if eps_q is None else positive("eps_q", eps_q, or_zero=True)
        this.eps_w = None if eps_w is None else positive("eps_w", eps_w, "rad/s", or_zero=True)
        this.start_attitude = unit_quaternions("start_attitude", start)
        this.end_attitude = None if end_attitude is None else unit_quaternions("end_attitude", end_attitude)
        if start_momentum is None or start_momentum is _default_momentum:
            this.start_momentum = vars(self)["_default_momentum"] = _momentum_for(spacecraft, self.start_rate)
        else:
            this.start_momentum = stored_momentum(spacecraft, start_momentum)
        this.limits = checked_limits(limits)
        this.nodes = None if nodes is None else count("nodes", nodes, MIN_NODES, MAX_NODES)
        this.constraints = checked_constraints(constraints)
        if orbit is not None:
            this.orbit = checked_orbit(orbit)
        count("the number of nodes, with the targets' own,", len(self.node_times), 2, MAX_NODES)
        for constraint in self.all_constraints:
            constraint.check(self)

    @property
    def objective(self) -> Objective:
        """The pointing cost."""
        return POINTING_COST

    @cached_property
    def node_times(self) -> Array:
        """The times (s) that carry a torque: the uniform grid and every target."""
        if self.nodes is None and self.duration > MIN_NODES - 1:
            grid = np.arange(0, self.duration, 1.0)
        else:
            grid = np.linspace(0, self.duration, self.nodes or MIN_NODES)
        fixed = np.union1d(self.schedule.times, [0, self.duration])
        after = np.searchsorted(fixed, grid).clip(1, len(fixed) - 1)
        clearance = np.minimum(fixed[after] - grid, grid - fixed[after - 1])
        return frozen(np.union1d(fixed, grid[clearance > _SHORTEST_INTERVAL * grid[1]]))

    @cached_property
    def target_nodes(self) -> NDArray[np.intp]:
        """The index in `node_times` of each target."""
        return np.searchsorted(self.node_times, self.schedule.times)

    @property
    def cost_weights(self) -> tuple[float, float, float]:
        """The weights in force: a term that has become a bound weighs nothing."""
        return (
            self.weights.attitude if self.eps_q is None else 0.0,
            self.weights.rate if self.eps_w is None else 0.0,
            self.weights.effort,
        )

    @property
    def start_rate(self) -> Array:
        """The body rate at the start (rad/s): rest, or that of a dwell which begins then."""
        schedule = self.schedule
        return schedule.rates[0] if schedule.dwells[0] and schedule.times[0] == 0 else np.zeros(3)

    @cached_property
    def end_rate(self) -> Array:
        """The body rate at the end (rad/s): rest, or that of a dwell which ends then."""
        schedule = self.schedule
        return schedule.rates[-1] if schedule.in_dwell[-1] and schedule.times[-1] == self.duration else np.zeros(3)

    @cached_property
    def terminal(self) -> FixedEnd:
        """The end's rate and, unless that is free, its attitude."""
        return FixedEnd(self.end_attitude, self.end_rate)

    @property
    def start_state(self) -> Array:
        """The quaternion, the body rate (rad/s) and the wheel momenta (N m s) at the start: 7 + wheels numbers."""
        return np.concatenate([self.start_attitude, self.start_rate, self.start_momentum])

    @cached_property
    def sky(self) -> Sky:
        return Sky.of(self.orbit, self.schedule.epoch, self.schedule.frame)

    @property
    def dating(self) -> tuple[datetime | None, str | None]:
        """The schedule's own, unless an orbit or a moving cone has settled what it left open."""
        is_placed = self.orbit is not None or self.constraints_of(MovingCone)
        return super().dating if is_placed else (self.schedule.epoch, self.schedule.frame)


def _momentum_for(spacecraft: Spacecraft, rate: Array) -> Array:
    """Wheel momenta that cancel the body's at this rate, as if they had brought it there from rest.

    They are the least in the 2-norm, unless that would take a wheel past its limit.
    """
    if not (spacecraft.wheels and rate.any()):
        return stored_momentum(spacecraft, None)
    from scipy.optimize import lsq_linear  # it is slow to load, and few problems need it

    needed, limits = -spacecraft.inertia @ rate, spacecraft.max_momentum
    size = np.linalg.norm(needed)  # the solver's tolerances suit numbers near one
    found = lsq_linear(spacecraft.wheel_axes.T, needed / size, (-limits / size, limits / size), "bvls")
    if np.linalg.norm(found.fun) > _UNCANCELLED:
        raise InputError(
            f"the schedule begins in a dwell at {np.degrees(np.linalg.norm(rate)):.3g} deg/s, which takes more "
            f"momentum than the wheels of {spacecraft.name!r} can hold; if the spacecraft has a total momentum then, "
            "give the wheels' own as start_momentum (--start-momentum)"
        )
    return frozen(np.clip(size * found.x, -limits, limits))


Problem = Slew | Pointing


def checked_problem(problem: Problem) -> Problem:
    """A caller's problem, provided that it is one."""
    if not isinstance(problem, Problem):
        raise wrong_type("problem", problem, "a Slew or a Pointing")
    return problem
