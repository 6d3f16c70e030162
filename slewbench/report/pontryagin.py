"""Pontryagin's conditions along one flight, as a figure."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slewbench.optimality.first_order import FirstOrder, first_order
from slewbench.problems.checks import Array
from slewbench.problems.maneuvers.pointing import Problem, checked_problem
from slewbench.problems.maneuvers.trajectory import Trajectory, checked_trajectory
from slewbench.report.style import BLACK, BLUE, GREY, SERIES, VERMILION, legend, panels
from slewbench.report.titles import full_title

_COLUMNS, _PANEL_HEIGHT = 2, 2.3
"""Inches high: low enough for four wheels and their costates to share a screen."""
_MOST_VECTOR_ROWS = 1500
"""A longer torque history is drawn as pixels, which keeps a vector file small."""
_HAMILTONIAN_RANGE = -1.5, 0.1
"""Shown at least, so that a small ripple about -1 looks small."""


def pontryagin_figure(problem: Problem, trajectory: Trajectory, title: str) -> Figure | None:
    """Each actuator's switching function over its torque, the costates and the Hamiltonian; None without a gap."""
    checked_problem(problem)
    checked_trajectory(trajectory)
    found, spacecraft = first_order(problem, trajectory), problem.spacecraft
    if found.gap is None:
        return None
    names = [f"wheel {n + 1}" for n in range(spacecraft.wheels)] or [f"axis {axis}" for axis in "xyz"]
    figure, axes = panels(-(-(len(names) + 3) // _COLUMNS), _COLUMNS, _PANEL_HEIGHT)
    # One scale for all, so that a singular actuator's function is seen to be zero.
    switching = found.switching / (np.abs(found.switching).max() or 1)
    times, shares = trajectory.times - trajectory.times[0], trajectory.torques / spacecraft.max_torque
    for index, name in enumerate(names):
        panel = axes[index]
        panel.plot(
            times, shares[:, index], color=BLUE, label="torque / limit", rasterized=len(times) > _MOST_VECTOR_ROWS
        )
        panel.plot(found.times, switching[:, index], "--", color=VERMILION, label="switching function / peak")
        panel.axhline(0, color=GREY, linewidth=0.8)
        panel.set(ylabel=name, ylim=(-1.1, 1.1))
    attitude, momentum, hamiltonian, *spare = axes[len(names) :]
    _costates(attitude, found.times, found.attitude_costates, list("xyz"), "attitude costates (s/rad)")
    _costates(momentum, found.times, found.momentum_costates, names, "momentum costates\n(s per N m s)")
    _hamiltonian(hamiltonian, found)
    for panel in spare:
        panel.remove()
    for panel in figure.axes:
        panel.set(xlabel="time (s)", xlim=(0, trajectory.duration))
        legend(panel)
    figure.suptitle(f"{full_title(problem, trajectory, title)}; first-order gap {found.gap:.4%}")
    return figure


def _costates(axes: Axes, times: Array, costates: Array, names: list[str], label: str) -> None:
    for column, colour, name in zip(costates.T, cycle(SERIES), names, strict=False):
        axes.plot(times, column, color=colour, linewidth=1.1, label=name if len(names) <= len(SERIES) else None)
    axes.set(ylabel=label)


def _hamiltonian(axes: Axes, found: FirstOrder) -> None:
    axes.plot(found.times, found.hamiltonian, color=BLACK, linewidth=1.1, label="this flight")
    axes.axhline(-1, color=GREY, linestyle="--", linewidth=0.8, label="an optimum")
    low, high = axes.get_ylim()
    axes.set(ylabel="Hamiltonian", ylim=(min(low, _HAMILTONIAN_RANGE[0]), max(high, _HAMILTONIAN_RANGE[1])))
