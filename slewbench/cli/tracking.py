"""`track`: a plan flown open loop and in closed loop."""

from argparse import Namespace
from dataclasses import asdict, replace

import numpy as np

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.formats.requests import pointing_from
from slewbench.formats.schedules import load_trajectory
from slewbench.formats.text import located
from slewbench.problems.checks import positive
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.problems.vehicle.spacecraft import checked_inertia
from slewbench.referee.constraints import constraint_checks
from slewbench.referee.flight import fly
from slewbench.referee.judge import verify
from slewbench.solvers.registry import get_method
from slewbench.solving import solve
from slewbench.tracking import simulation

_DWELL_CHECK = "miss in a dwell"
_COLUMNS = {
    "q_error_max": "quaternion max",
    "q_error_mean": "quaternion mean",
    "attitude_error_max_deg": "attitude max(deg)",
    "attitude_error_mean_deg": "attitude mean(deg)",
    "rate_error_max_deg_s": "rate max(deg/s)",
    "rate_error_mean_deg_s": "rate mean(deg/s)",
}


def track(options: Namespace, output: Output) -> int:
    """Print the errors of both flights against the reference."""
    problem, inertia = pointing_from(shared.given(options), shared.spacecraft_from(options, output)), options.inertia
    shared.check_outputs(options, problem)
    positive("alpha", options.alpha)
    if inertia is not None:
        with located("--inertia"):
            inertia = checked_inertia(np.reshape(inertia, (3, 3)) if len(inertia) == 9 else inertia)
    if options.reference:
        reference = load_trajectory(options.reference, **shared.reading(options))
    else:
        result = solve(problem, get_method(options.method))
        if result.trajectory is None or not result.verified:
            return output.fail(1, f"{result.method} gave no verified reference to track: {result.message}")
        reference = result.trajectory
        if result.warning:
            output.say(f"warning: the plan is verified, yet {result.warning}")
            output.data(warning=result.warning)
    with located(options.reference or "the reference"):
        flights = simulation.track(problem, reference, inertia=inertia, alpha=options.alpha)
    errors = {"open loop": asdict(flights.open_loop.errors), "LQR tracker": asdict(flights.closed_loop.errors)}
    rows = [[name, *(f"{figures[column]:.4g}" for column in _COLUMNS)] for name, figures in errors.items()]
    output.table("errors against the reference, at the targets", ["control", *_COLUMNS.values()], rows)
    output.data(open_loop=errors["open loop"], closed_loop=errors["LQR tracker"], inertia=flights.inertia)
    broken = _broken(problem, flights)
    for check in broken:
        output.say(f"warning: under the LQR tracker, {check}")
    output.data(broken=broken)
    shared.write_attitudes(options, output, problem, flights.closed_loop.trajectory, flies=False)
    if options.plot:
        from slewbench.report.flight_plots import tracking_figure
        from slewbench.report.style import save_figure

        save_figure(tracking_figure(flights), options.plot)
        output.say(f"wrote {options.plot}")
    return 0


def _broken(problem: Pointing, flights: simulation.Tracked) -> list[str]:
    """The limits, constraints and dwells that the closed loop breaks. The tracker knows none of them."""
    if not (problem.all_constraints or problem.schedule.dwells.any()):
        return []
    spacecraft = replace(problem.spacecraft, inertia=flights.inertia)
    true = replace(problem, spacecraft=spacecraft, start_momentum=problem.start_momentum.tolist())  # as it was flown
    flight = fly(true.spacecraft, true.start_state, flights.closed_loop.trajectory)
    checks = list(constraint_checks(true, flight, Tolerances()))
    if problem.schedule.dwells.any():
        checks += [check for check in verify(true, flight.trajectory).checks if check.name == _DWELL_CHECK]
    return [str(check) for check in checks if check.violation > 1]
