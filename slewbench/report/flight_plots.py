"""Plots of one trajectory, as the referee flies it."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slewbench.formats.stored.constraints import constraint_name, is_own
from slewbench.problems import quaternion
from slewbench.problems.checks import Array
from slewbench.problems.conditions.constraints import Constraint, Undefined
from slewbench.problems.conditions.limits import MaxEnergy, MaxPower, MaxRate, MaxTorqueRate
from slewbench.problems.conditions.margins import MarginError, margin_table
from slewbench.problems.earth.orbit import ground_track
from slewbench.problems.maneuvers import scenario
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import Schedule
from slewbench.problems.maneuvers.trajectory import Trajectory
from slewbench.referee.flight import Flight, fly
from slewbench.report import sky
from slewbench.report.style import (
    BLACK,
    BLUE,
    GREY,
    SERIES,
    VERMILION,
    Styles,
    as_text,
    legend,
    log_scale,
    panel,
    panels,
    title,
)
from slewbench.report.titles import flight_title, full_title

if TYPE_CHECKING:  # it loads SciPy, which a report can do without
    from slewbench.tracking.simulation import Tracked

_SAMPLES, _LEAST_ERROR = 1200, 1e-7
_INSTANT = 1e-9
"""Rows closer than this share of the flight differ by rounding, so there is no slope between them."""
_TIME = "time (s)"
_ERROR_UNITS = {"attitude": "deg", "rate": "deg/s"}
CLOSE_VIEW = "torque around a few targets"
_MANY_TARGETS, _CLOSE_TARGETS = 20, 8
"""With more than the first, a schedule's torques run together, so the second are also drawn alone."""


def _flown(problem: Problem, trajectory: Trajectory) -> Flight:
    times = np.linspace(0, trajectory.duration, _SAMPLES)
    if isinstance(problem, Pointing):
        times = np.union1d(times, problem.schedule.times)
    return fly(problem.spacecraft, problem.start_state, trajectory, times)


def _series(
    times: Array, values: Array, label: str, names: Sequence[str], limits: Array | float | None, axes: Axes
) -> None:
    for column, colour, name in zip(values.T, cycle(SERIES), names, strict=False):
        axes.plot(
            times,
            column,
            color=colour,
            linewidth=1.1,
            label=name if 1 < len(names) <= len(SERIES) else None,
            rasterized=len(times) > 1500,
        )
    for limit in np.unique([] if limits is None else limits):
        for side in (limit, -limit) if values.min() < 0 and len(names) > 1 else (limit,):
            axes.axhline(side, color=GREY, linestyle="--", linewidth=0.8)
    if not np.isfinite(values).any() or not values.size:
        axes.text(
            0.5,
            0.5,
            "unknown without a rotor inertia" if values.size else "no wheels",
            ha="center",
            transform=axes.transAxes,
        )
    axes.set(xlabel=_TIME, ylabel=label)
    legend(axes)


def _painters(problem: Problem, trajectory: Trajectory) -> dict[str, Callable[[Axes], None]]:
    flight, spacecraft, max_rate = _flown(problem, trajectory), problem.spacecraft, problem.limit(MaxRate)
    series, states = partial(_series, flight.times), flight.states
    names = [f"wheel {n + 1}" for n in range(spacecraft.wheels)]

    def attitude(axes: Axes) -> None:
        if isinstance(problem, Pointing):
            wanted = problem.schedule.attitudes
            near = states[np.searchsorted(flight.times, problem.schedule.times).clip(max=len(states) - 1), :4]
            wanted = wanted * np.where((wanted * near).sum(axis=1, keepdims=True) < 0, -1, 1)
            axes.plot(
                np.repeat(problem.schedule.times, 4),
                wanted.ravel(),
                "o",
                color=BLACK,
                fillstyle="none",
                markersize=3,
                markeredgewidth=0.4,
                label="targets",
                rasterized=True,
            )
        series(states[:, :4], "attitude quaternion", ["qx", "qy", "qz", "qw"], None, axes)
        legend(axes, 5)

    rates = np.degrees(np.column_stack([states[:, 4:7], np.linalg.norm(states[:, 4:7], axis=1)]))
    return {
        "attitude": attitude,
        "body rate": partial(series, rates, "body rate (deg/s)", [*"xyz", "norm"], max_rate and np.degrees(max_rate)),
        "momentum": partial(series, states[:, 7:], "wheel momentum (N m s)", names, spacecraft.max_momentum),
        "torque": partial(series, flight.torques, "torque (N m)", names or "xyz", spacecraft.max_torque),
        **_close_view_painters(problem, flight, names or "xyz"),
        "power": partial(series, flight.power[:, None], "power (W)", [""], problem.limit(MaxPower)),
        "energy": partial(series, flight.energy[:, None], "energy (J)", [""], problem.limit(MaxEnergy)),
        **_constraint_painters(problem, flight, names or "xyz"),
    }


def _busiest(targets: Array, flight: Flight) -> int:
    """The first of the few targets in a row over which the torques change the fastest."""
    changes = np.abs(np.diff(flight.torques, axis=0, prepend=flight.torques[:1])).sum(axis=1)
    so_far, steps = np.interp(targets, flight.times, changes.cumsum()), _CLOSE_TARGETS - 1
    return int(np.argmax((so_far[steps:] - so_far[:-steps]) / (targets[steps:] - targets[:-steps])))


def _close_view_painters(
    problem: Problem, flight: Flight, actuators: Sequence[str]
) -> dict[str, Callable[[Axes], None]]:
    if not isinstance(problem, Pointing) or problem.schedule.target_numbers[-1] <= _MANY_TARGETS:
        return {}
    arrivals = problem.schedule.times[np.unique(problem.schedule.target_numbers, return_index=True)[1]]
    first = _busiest(arrivals, flight)
    targets = arrivals[first : first + _CLOSE_TARGETS]
    margin = np.diff(targets).min()
    shown = (flight.times >= targets[0] - margin) & (flight.times <= targets[-1] + margin)
    if not shown.any():  # the flight ends too soon
        return {}

    def paint(axes: Axes) -> None:
        limits = problem.spacecraft.max_torque
        _series(flight.times[shown], flight.torques[shown], "torque (N m)", actuators, limits, axes)
        for time in targets:
            axes.axvline(time, color=BLACK, linestyle=":", linewidth=0.8)
        axes.grid(False, axis="x")
        axes.set_xlabel(f"{_TIME}; dotted lines are targets {first + 1} to {first + len(targets)}")

    return {CLOSE_VIEW: paint}


def _constraint_painters(
    problem: Problem, flight: Flight, actuators: Sequence[str]
) -> dict[str, Callable[[Axes], None]]:
    """The panels that only some constraints call for."""
    painters = sky.sky_painters(problem, flight)
    if painters:
        painters["clearance"] = partial(_clearances, problem, flight)
    if limit := problem.limit(MaxTorqueRate):
        spans = np.diff(flight.times)
        lasting = spans > _INSTANT * flight.times[-1]
        if lasting.any():
            slopes = np.diff(flight.torques, axis=0)[lasting] / spans[lasting, None]
            middles = (flight.times[:-1] + spans / 2)[lasting]
            painters["torque rate"] = partial(_series, middles, slopes, "torque rate (N m/s)", actuators, limit)
    if own := [item for item in problem.all_constraints if is_own(item) or isinstance(item, Undefined)]:
        painters["margins"] = partial(_margins, own, flight)
    return painters


def _clearances(problem: Problem, flight: Flight, axes: Axes) -> None:
    for cone, style in sky.cone_styles(problem).items():
        axes.plot(flight.times, sky.clearance_deg(cone, flight), linewidth=1.1, **style)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel=_TIME, ylabel="clearance of each cone (deg)")
    legend(axes)


def _margins(constraints: Sequence[Constraint], flight: Flight, axes: Axes) -> None:
    """The least margin of each of a user's own constraints."""
    for constraint, colour in zip(constraints, cycle(SERIES)):
        name = as_text(constraint_name(constraint))
        try:
            least = margin_table(constraint, flight.states, flight.torques, flight.times).min(axis=0)
            axes.plot(flight.times, least, color=colour, linewidth=1.1, label=name)
        except MarginError:  # it raises, or it is a stored run's and is not loaded
            axes.plot([], [], color=colour, label=f"{name}: unknown")
    axes.axhline(0, color=GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel=_TIME, ylabel="margin")
    legend(axes)


def flight_figure(problem: Problem, trajectory: Trajectory, remark: str) -> Figure:
    """Attitude, rate, momentum, torque, power and energy, then any cones and constraints. Dashed lines are limits."""
    painters = _painters(problem, trajectory)
    figure, grid = panels((len(painters) + 1) // 2, 2, height=2.8)
    for axes, paint in zip(grid, painters.values(), strict=False):
        paint(axes)
    for axes in grid[len(painters) :]:
        axes.remove()
    figure.suptitle(full_title(problem, trajectory, remark))
    return figure


def flight_panels(problem: Problem, trajectory: Trajectory, names: Sequence[str]) -> dict[str, Figure]:
    """Some panels of `flight_figure`, each as a figure. A panel that this problem does not have is left out."""
    painters, figures = _painters(problem, trajectory), {}
    for name in filter(painters.__contains__, names):
        figures[name], (axes,) = panels()
        title(axes, flight_title(problem, trajectory))
        painters[name](axes)
    return figures


def sky_panels(problem: Problem, trajectory: Trajectory) -> dict[str, Figure]:
    """The maps of `flight_figure`, each as a figure."""
    return flight_panels(problem, trajectory, list(sky.sky_painters(problem, _flown(problem, trajectory))))


def target_errors(problem: Pointing, trajectories: dict[str, Trajectory], styles: Styles) -> tuple[Figure, Figure]:
    """Each method's attitude error, and its rate error, at the targets."""
    schedule = problem.schedule
    (first, attitude), (second, rate) = (panel(_TIME, f"{name} error ({unit})") for name, unit in _ERROR_UNITS.items())
    for axes in (attitude, rate):
        log_scale(axes, "y")
        title(axes, flight_title(problem, next(iter(trajectories.values()))))
    for size, (method, trajectory) in enumerate(reversed(trajectories.items())):
        flight = _flown(problem, trajectory)
        states = flight.states[np.searchsorted(flight.times, schedule.times).clip(max=len(flight.times) - 1)]
        # Methods that agree would hide each other, so each is drawn smaller than the last.
        style: dict[str, Any] = styles[method] | {
            "linestyle": "",
            "marker": "o",
            "markersize": 1.5 * (len(trajectories) - size),
            "markeredgewidth": 0,
            "rasterized": True,
        }
        misses = (
            quaternion.angle_between(schedule.attitudes, states[:, :4]),
            np.linalg.norm(states[:, 4:7] - schedule.rates, axis=1),
        )
        for axes, errors in zip((attitude, rate), misses, strict=True):
            axes.plot(schedule.times, np.degrees(errors).clip(_LEAST_ERROR), **style)
    legend(attitude)
    legend(rate)
    return first, second


def ground_track_figure(schedule: Schedule) -> Figure | None:
    """The pass and its targets, if the schedule is the paper's or the start of it. No other comes with an orbit."""
    known = scenario.paper_schedule(len(schedule))
    if len(known) != len(schedule) or not np.allclose(known.attitudes, schedule.attitudes):
        return None
    figure, axes = panel("longitude (deg)", "latitude (deg)", aspect="equal", xlim=(72, 102), ylim=(11, 30))
    latitude, longitude = ground_track(scenario.ORBIT, np.linspace(0, scenario.DURATION_S, 61))
    axes.plot(longitude, latitude, color=BLUE, marker="^", markevery=10, markersize=4, label="track, each 100 s")
    points = np.concatenate([region.points().reshape(-1, 2) for region in scenario.REGIONS])
    axes.plot(points[:, 1], points[:, 0], "s", color="#bbbbbb", markersize=1.5, label="regions", rasterized=True)
    _, latitude, longitude = (values[: len(schedule)] for values in scenario.targets())
    axes.plot(longitude, latitude, ".-", color=VERMILION, markersize=2, linewidth=0.6, label="targets")
    for region in scenario.REGIONS:
        axes.annotate(
            region.name, (region.longitude_deg, region.latitude_deg), (7, -5), textcoords="offset points", fontsize=7
        )
    legend(axes)
    return figure


def tracking_figure(flights: "Tracked") -> Figure:
    """Both flights against the reference: their errors, their attitudes and their rates."""
    figure, grid = panels(3, 2, height=2.8)
    reference = flights.reference
    assert reference.attitudes is not None and reference.rates is not None
    for column, (name, flown, colour) in enumerate(
        [("open loop", flights.open_loop, VERMILION), ("LQR tracker", flights.closed_loop, BLUE)]
    ):
        grid[0].plot(reference.times, flown.q_errors, color=colour, linewidth=1, label=name)
        grid[1].plot(reference.times, np.degrees(flown.w_errors), color=colour, linewidth=0.8, label=name)
        path = flown.trajectory
        assert path.attitudes is not None and path.rates is not None
        grid[2 + column].plot(
            reference.times,
            reference.attitudes,
            color=BLACK,
            linestyle=":",
            linewidth=1,
            zorder=3,
            label=["reference", "", "", ""],
        )
        _series(path.times, path.attitudes, f"quaternion, {name}", ["qx", "qy", "qz", "qw"], None, grid[2 + column])
        legend(grid[2 + column], 5)
        _series(path.times, np.degrees(path.rates), f"body rate (deg/s), {name}", "xyz", None, grid[4 + column])
    for axes, label in zip(grid, ("quaternion error", "rate error (deg/s)"), strict=False):
        axes.set(xlabel=_TIME, ylabel=label)
        legend(axes)
    figure.suptitle(f"A plan of {reference.duration:.5g} s, flown open loop and by the LQR tracker")
    return figure
