"""The summaries of spacecraft, problems, schedules and trajectories. Angles are in degrees."""

from collections.abc import Iterable

import numpy as np

from slewbench.display.summaries import Fact, Summary, counted, listed, summarise, vector
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.earth.sky import Sky
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.slew import Slew, axis_angle
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.problems.vehicle.spacecraft import Spacecraft

_AXIS_DECIMALS = 9
"""Beyond these, a component of an axis that was found from two attitudes is rounding."""


def _each(values: Array | None, unit: str) -> str:
    """One number if all the actuators share it."""
    if values is None or not len(values):
        return ""
    return f"{values[0]:.4g} {unit} each" if (values == values[0]).all() else f"{vector(values)} {unit}"


def _unless_zero(values: Array, unit: str) -> str:
    return f"{vector(values)} {unit}" if values.any() else ""


def _constraints(constraints: Iterable[Constraint]) -> list[Fact]:
    limits, others = list[Constraint](), list[Constraint]()
    for item in constraints:
        (limits if type(item) in KINDS.values() else others).append(item)
    return [("limits", ", ".join(map(str, limits))), *listed("constraints", others)]


def _dating(subject: Schedule | Trajectory | Sky) -> list[Fact]:
    return [("time 0", str(subject.epoch or "")), ("frame", subject.frame or "")]


def task_of(problem: Problem) -> str:
    """What a problem asks for, in a phrase."""
    if isinstance(problem, Pointing):
        return f"{_targets(problem.schedule)} in {problem.duration:g} s"
    turn = f"to {problem.end}"
    if problem.end is None:
        axis, angle = axis_angle(problem)
        turn = f"{np.degrees(angle):.6g} deg about {vector(axis.round(_AXIS_DECIMALS))}"
    way = "" if problem.way == "any" else f", the {problem.way} way round"
    aim = "in the least time" if problem.duration is None else f"in {problem.duration:g} s with the least energy"
    return f"{turn}{way}, {aim}"


def _targets(schedule: Schedule) -> str:
    return counted(int(schedule.target_numbers[-1]), "target")


@summarise.register
def _spacecraft(craft: Spacecraft) -> Summary:
    diagonal = np.diag(craft.inertia)
    is_diagonal = (craft.inertia == np.diag(diagonal)).all()
    inertia = f"diagonal {vector(diagonal)}" if is_diagonal else ", ".join(map(vector, craft.inertia))
    facts = [
        ("inertia", f"{inertia} kg m^2"),
        ("max torque", _each(craft.max_torque, "N m")),
        ("max momentum", _each(craft.max_momentum, "N m s")),
        ("rotor inertia", _each(craft.rotor_inertia, "kg m^2")),
        *listed("wheel axes", map(vector, craft.wheel_axes)),
        *_constraints((*craft.limits.constraints, *craft.cones)),
    ]
    actuators = counted(craft.wheels, "wheel") if craft.wheels else "a torque about each body axis"
    return Summary(f"Spacecraft: {craft.name}, with {actuators}", facts)


@summarise.register
def _slew(slew: Slew) -> Summary:
    is_turned = (slew.start_attitude != quaternion.IDENTITY).any()
    facts = [
        ("spacecraft", slew.spacecraft.name),
        ("start attitude", vector(slew.start_attitude) if is_turned else ""),
        ("start rate", _unless_zero(np.degrees(slew.start_rate), "deg/s")),
        ("end rate", "" if slew.end else _unless_zero(np.degrees(slew.end_rate), "deg/s")),
        ("start momentum", _unless_zero(slew.start_momentum, "N m s")),
        *_dating(slew.sky),
        *_constraints(slew.all_constraints),
        ("nodes", f"{slew.nodes:,}"),
    ]
    return Summary(f"Slew: {task_of(slew)}", facts)


@summarise.register
def _pointing(problem: Pointing) -> Summary:
    facts = [
        ("spacecraft", problem.spacecraft.name),
        ("weights", "attitude {:g}, rate {:g}, effort {:g}".format(*problem.cost_weights)),
        ("eps_q", "" if problem.eps_q is None else f"{problem.eps_q:g}"),
        ("eps_w", "" if problem.eps_w is None else f"{problem.eps_w:g} rad/s"),
        ("end attitude", "" if problem.end_attitude is None else vector(problem.end_attitude)),
        ("start momentum", _unless_zero(problem.start_momentum, "N m s")),
        *_schedule(problem.schedule).facts,
        *_constraints(problem.all_constraints),
        ("nodes", f"{len(problem.node_times):,}"),
    ]
    return Summary(f"Pointing: {task_of(problem)}", facts)


@summarise.register
def _schedule(schedule: Schedule) -> Summary:
    fastest = np.degrees(np.linalg.norm(schedule.rates, axis=1).max())
    facts = [
        ("times", f"{schedule.times[0]:g} to {schedule.times[-1]:g} s"),
        ("target rates", f"up to {fastest:.4g} deg/s" if fastest else "at rest"),
        ("dwells", f"{schedule.dwells.sum():g} s in all" if schedule.dwells.any() else ""),
        *_dating(schedule),
    ]
    rows = f", in {counted(len(schedule), 'row')}" if schedule.joined.any() else ""
    return Summary(f"Schedule: {_targets(schedule)}{rows}", facts)


@summarise.register
def _trajectory(trajectory: Trajectory) -> Summary:
    states = {name: getattr(trajectory, name) for name in ("attitudes", "rates", "momenta")}
    claimed = [name for name, values in states.items() if values is not None and values.size]
    peak = np.abs(trajectory.torques).max(initial=0)
    facts = [
        ("torques", f"{counted(trajectory.torques.shape[1], 'actuator')}, up to {peak:.4g} N m"),
        ("states", ", ".join(claimed) or "none"),
        *_dating(trajectory),
    ]
    return Summary(f"Trajectory: {counted(len(trajectory), 'row')} over {trajectory.duration:.6g} s", facts)
