"""The slew: from one attitude and rate to a terminal condition, in the least time or with the least energy."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from math import atan2, copysign, hypot, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from slewbench.problems import quaternion
from slewbench.problems.checks import Array, count, direction, finite, frozen, positive, unit_quaternions
from slewbench.problems.conditions.constraints import Constraint, checked_constraints
from slewbench.problems.conditions.instant import Instant
from slewbench.problems.conditions.limits import NO_LIMITS, Limits, checked_limits
from slewbench.problems.conditions.terminal import Condition, FixedEnd, TerminalCondition, checked_terminal
from slewbench.problems.earth.dates import checked_epoch
from slewbench.problems.earth.frames import checked_frame
from slewbench.problems.earth.orbit import Orbit
from slewbench.problems.earth.sky import Sky
from slewbench.problems.errors import InputError, unknown
from slewbench.problems.maneuvers.maneuver import Maneuver, stored_momentum
from slewbench.problems.maneuvers.objectives import LEAST_ENERGY, LEAST_TIME, Objective
from slewbench.problems.records import draft, record
from slewbench.problems.services import displayed
from slewbench.problems.vehicle.spacecraft import SKYSAT, Spacecraft, SpacecraftLike, checked_spacecraft

DEFAULT_NODES = 30
MIN_NODES = 3
MAX_NODES = 2_000
_LONGEST_INTERVAL_S = 100
"""Of a wait, by default. In the last the body takes up its end rate, and should turn by only tens of degrees."""
_ROUNDING = 1e-14
WAYS = ("any", "short", "long")
_JUST_LATE_S = 0.5
"""A slew that is no later than this still belongs to the chance that has just gone."""
_HALF_TURN = np.pi - 1e-9


@displayed
@record
class Slew(Maneuver):
    """Reach `end_attitude` at `end_rate`, or meet the condition `end`, in the least time.

    The wheels' final momenta are free, unless `end` says otherwise.

    Attributes:
        spacecraft: a `Spacecraft`, an example's name such as "cubesat", or the path of a TOML file.
        start_attitude, end_attitude: quaternions, scalar last, body to inertial; q and -q are one attitude.
        start_rate, end_rate: rad/s in body axes. The default is rest.
        start_momentum: N m s, one per wheel.
        limits: operating limits, which hold beside the spacecraft's own.
        nodes: how many equally spaced times carry a torque, which is linear between them. By default there are 30, or
            more if the end must be long waited for.
        constraints: cones, and any of your own. They hold at all times, as `limits` do.
        way: "short" or "long" to say which way round to go; by default "any", whichever is better.
        duration: s. With one, the slew takes just that long, and with the least energy.
        end: `Aim`, `OnTarget` or any `TerminalCondition`. With one, `end_attitude` and `end_rate` are None, and there
            is no one `rotation`.
        orbit: a `CircularOrbit` or one from `load_tle`, for a ground target and for cones that move with it.
        epoch: the date of time 0; by default the orbit's.
        frame: the inertial frame of the attitudes and directions. With a date it is by default "EME2000".
    """

    spacecraft: Spacecraft
    start_attitude: Array
    end_attitude: Array | Any  # not "| None", which would make each use of an ordinary slew's a type error
    start_rate: Array
    end_rate: Array | Any
    start_momentum: Array
    limits: Limits
    nodes: int
    constraints: tuple[Constraint, ...]
    way: str
    duration: float | None
    end: TerminalCondition | None
    orbit: Orbit | None = None
    epoch: datetime | None = None
    frame: str | None = None

    def __init__(
        self,
        *,
        end_attitude: ArrayLike | None = None,
        start_attitude: ArrayLike = quaternion.IDENTITY,
        spacecraft: SpacecraftLike = SKYSAT,
        start_rate: ArrayLike = (0, 0, 0),
        end_rate: ArrayLike | None = None,
        start_momentum: ArrayLike | None = None,
        limits: Limits = NO_LIMITS,
        nodes: int | None = None,
        constraints: Iterable[Constraint] = (),
        way: str = "any",
        duration: float | None = None,
        end: TerminalCondition | None = None,
        orbit: Orbit | None = None,
        epoch: datetime | str | None = None,
        frame: str | None = None,
    ) -> None:
        spacecraft = checked_spacecraft(spacecraft)
        if not isinstance(way, str) or way not in WAYS:
            raise InputError(unknown("way", str(way), WAYS))
        if duration is not None and spacecraft.rotor_inertia is None:
            raise InputError(
                "a slew of given duration takes the least energy, "
                f"which needs wheels with a rotor_inertia, and {spacecraft.name!r} has none"
            )
        this = draft(self)
        this.spacecraft = spacecraft
        this.start_attitude = unit_quaternions("start_attitude", start_attitude)
        this.start_rate = finite("start_rate", start_rate, (3,), "rad/s")
        if end is None and end_attitude is not None:
            this.end_attitude = unit_quaternions("end_attitude", end_attitude)
            this.end_rate = finite("end_rate", (0, 0, 0) if end_rate is None else end_rate, (3,), "rad/s")
            this.end = None
        elif end is not None and end_attitude is None and end_rate is None:
            this.end_attitude, this.end_rate, this.end = None, None, checked_terminal(end)
        else:
            raise InputError("a slew needs either an end_attitude, with any end_rate, or a terminal condition as end")
        this.start_momentum = stored_momentum(spacecraft, start_momentum)
        this.limits = checked_limits(limits)
        this.constraints = checked_constraints(constraints)
        this.way = way
        this.duration = None if duration is None else positive("the duration", duration, "s")
        if orbit is not None or epoch is not None or frame is not None:
            this.orbit, this.epoch, this.frame = orbit, checked_epoch(epoch), checked_frame(frame)
            Sky.of(self.orbit, self.epoch, self.frame)  # so that a fault shows at once
        if end is not None:
            this.end = end.placed(self)
        this.nodes = self._usual_nodes if nodes is None else count("nodes", nodes, MIN_NODES, MAX_NODES)
        self.terminal.check(self)
        for constraint in self.all_constraints:
            constraint.check(self)

    @classmethod
    def about(
        cls,
        axis: ArrayLike,
        *,
        angle_deg: float,
        start_attitude: ArrayLike = quaternion.IDENTITY,
        **rest: Any,
    ) -> Slew:
        """The slew by `angle_deg` about a body `axis` of any length. Other keywords are those of `Slew`."""
        angle = np.radians(np.fmod(finite("the angle", angle_deg, (), "deg"), 360))
        turn = quaternion.from_rotation_vector(direction("the axis", axis) * angle)
        start = unit_quaternions("start_attitude", start_attitude)
        return cls(start_attitude=start, end_attitude=quaternion.multiply(start, turn), **rest)

    @classmethod
    def aiming(
        cls,
        boresight: ArrayLike,
        *,
        toward: ArrayLike,
        start_attitude: ArrayLike = quaternion.IDENTITY,
        **rest: Any,
    ) -> Slew:
        """The slew that turns a body `boresight` to the inertial direction `toward` by the least angle.

        Each is three numbers of any length. Other keywords are those of `Slew`.
        """
        start = unit_quaternions("start_attitude", start_attitude)
        now = quaternion.rotate(start, direction("the boresight", boresight))
        turn = quaternion.shortest_arc(now, direction("the direction to aim at", toward))
        return cls(start_attitude=start, end_attitude=quaternion.multiply(turn, start), **rest)

    @cached_property
    def terminal(self) -> TerminalCondition:
        """What must hold at the end: `end`, or else the attitude and the rate."""
        return FixedEnd(self.end_attitude, self.end_rate) if self.end is None else self.end

    @cached_property
    def sky(self) -> Sky:
        return Sky.of(self.orbit, self.epoch, self.frame)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.all_constraints if self.end is None else (*self.all_constraints, self.end)

    @cached_property
    def rotation(self) -> Array:
        """Axis times angle (rad, at most pi) of the short way round, in body axes."""
        if self.end_attitude is None:
            raise InputError(f"a slew to {self.end} has no one rotation")
        return short_rotation(self.start_attitude, self.end_attitude)

    @property
    def long_rotation(self) -> Array:
        """Axis times angle (rad, at least pi) of the long way round; about x if the two attitudes are one."""
        return other_way(self.rotation)

    @cached_property
    def has_moving_end(self) -> bool:
        """Whether the body is turning at the start, or is given a rate to end at."""
        return any(self.start_rate.tolist()) or (self.end_rate is not None and any(self.end_rate.tolist()))

    @cached_property
    def is_half_turn(self) -> bool:
        """Whether the two ways round are equally long, so that each counts as both short and long."""
        return self.end is None and bool(self.rotation @ self.rotation > _HALF_TURN**2)

    @cached_property
    def rotations(self) -> tuple[Array, ...]:
        """The rotation of each way round that `way` allows, the shorter first."""
        if self.way == "any" or self.is_half_turn:
            return self.rotation, self.long_rotation
        return (self.rotation if self.way == "short" else self.long_rotation,)

    @property
    def objective(self) -> Objective:
        """The least time or, in a given duration, the least energy."""
        return LEAST_TIME if self.duration is None else LEAST_ENERGY

    @property
    def _usual_nodes(self) -> int:
        return min(max(DEFAULT_NODES, int(self.terminal.earliest / _LONGEST_INTERVAL_S) + 2), MAX_NODES)

    def postponed(self) -> Slew:
        """The same slew, for its next chance to end. It raises `InputError` if there is none."""
        nodes: Any = None if self.nodes == self._usual_nodes else self.nodes
        return replace(self, end=self.terminal.postponed(), nodes=nodes)

    def ending_after(self, time: float) -> Slew:
        """The same slew, without the chances to end that are over by `time`. It raises `InputError` if all are."""
        slew = self
        while time > slew.terminal.latest + _JUST_LATE_S and not slew.duration:
            slew = slew.postponed()
        return slew

    @property
    def start_state(self) -> Array:
        """The quaternion, the body rate (rad/s) and the wheel momenta (N m s) at the start: 7 + wheels numbers."""
        return np.concatenate([self.start_attitude, self.start_rate, self.start_momentum])


def short_rotation(start: Array, end: Array) -> Array:
    """Axis times angle (rad, at most pi) of the short way round from one attitude to another, in body axes."""
    *axis, scalar = Instant(end.tolist(), (), (), ()).error_from(start.tolist())
    if 2 * max(map(abs, axis)) <= _ROUNDING:
        return frozen(np.zeros(3))
    sign = copysign(1, scalar)
    if abs(scalar) < _ROUNDING:  # a half turn has two short ways: choose one whatever the signs given
        sign = copysign(1, next(part for part in axis if abs(part) > 0.1))
    scale = sign * 2 * atan2(sine := hypot(*axis), sign * scalar) / sine
    return frozen([scale * part + 0.0 for part in axis])


def other_way(turn: Array) -> Array:
    """The rotation vector to the same attitude the other way round; about x if there is no turn."""
    angle = hypot(*turn.tolist())
    return turn * (1 - 2 * np.pi / angle) if angle else np.array([-2 * np.pi, 0.0, 0.0])


def axis_angle(slew: Slew, reached: Array | None = None) -> tuple[Array, float]:
    """The unit axis and the angle (rad, 0 to pi) of a slew, or of its turn to the attitude `reached`.

    The axis is x if it does not turn.
    """
    rotation = slew.rotation if reached is None else short_rotation(slew.start_attitude, reached)
    angle = sqrt(rotation.dot(rotation))
    return (rotation / angle if angle else np.array([1.0, 0.0, 0.0])), angle
