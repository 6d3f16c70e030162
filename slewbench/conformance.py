"""The checks that any method, built in or not, can be held to."""

from collections.abc import Iterator
from math import isclose, radians, sqrt

import numpy as np

from slewbench.features import declared, is_built_in
from slewbench.formats.spacecraft import load_spacecraft
from slewbench.problems.conditions.cones import KeepOut
from slewbench.problems.conditions.limits import Limits, MaxRate
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.scenario import paper_schedule
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.vehicle.spacecraft import SKYSAT
from slewbench.referee.flight import fly
from slewbench.solvers.protocol import Method, Status
from slewbench.solvers.registry import get_method
from slewbench.solving import Result, solve

_IN_THE_WAY = KeepOut((0, 0, 1), (0.1, -0.5, 0.85), 15, "Sun")
"""A 60 degree roll sweeps the z axis 9 degrees deep into this cone."""
_MAX_RATE = 0.03
"""In rad/s. It binds on a 10 degree roll."""


def _problems() -> dict[str, Problem]:
    skew = Slew.about((1, 2, 3), angle_deg=20, start_attitude=(0.5, 0.5, -0.5, 0.5))
    return {
        "roll": Slew.about((1, 0, 0), angle_deg=5),
        "no turn": Slew.about((1, 0, 0), angle_deg=0),
        "skew": skew,
        "skew to -q": Slew(start_attitude=skew.start_attitude, end_attitude=-skew.end_attitude),
        "half turn": Slew.about((1, 0, 0), angle_deg=180),
        "moving ends": Slew.about((0, 1, 1), angle_deg=20, start_rate=(0.005, 0, 0), end_rate=(0, 0, 0.005)),
        "rate limit": Slew.about((1, 0, 0), angle_deg=10, limits=Limits(max_rate=_MAX_RATE)),
        "cone": Slew.about((1, 0, 0), angle_deg=60, constraints=[_IN_THE_WAY]),
        "external torques": Slew.about((0, 0, 1), angle_deg=30, spacecraft=load_spacecraft("betts")),
        "schedule": Pointing(paper_schedule(3)),
    }


def check_method(method: Method | str) -> list[str]:
    """What is wrong with a method, which should not have solved anything yet. The list is empty if it conforms.

    It may decline any problem but a 5 degree roll, with a reason. It need not be optimal. It must not raise,
    claim what the referee rejects, beat the physics, tell q from -q, or remember the problem before. The referee
    judges between the nodes too, so a limit or a cone that is held at the nodes alone is a fault.

    A method that declares no `features` is held to the checks of 0.1: no cone, and a rate limit at the nodes.
    """
    solver = get_method(method) if isinstance(method, str) else method
    results = {name: solve(problem, solver) for name, problem in _problems().items()}
    if not is_built_in(solver) and declared(solver) is None:
        del results["cone"]
        if _only_overshoots_between_nodes(results["rate limit"]):
            del results["rate limit"]
    faults = [f"{name}: {fault}" for name, result in results.items() for fault in _faults(result)]
    roll = results["roll"]
    fastest = 2 * sqrt(radians(5) * SKYSAT.inertia[0, 0] / (np.abs(SKYSAT.wheel_axes[:, 0]) @ SKYSAT.max_torque))
    if not roll.verified:
        faults.append("roll: a 5 degree roll must be solved and verified")
    elif roll.objective < 0.99 * fastest:
        faults.append(f"roll: {roll.objective:.6g} s is less than the closed form's {fastest:.6g} s")
    if not _same(results["skew"], results["skew to -q"]):
        faults.append("skew to -q: q and -q are one target, but the answers differ")
    solve(Slew.about((1, 2, 3), angle_deg=150), solver)
    if not _same(solve(roll.problem, solver), roll):
        faults.append("roll: the answer depends on what the method solved before")
    return faults


def _faults(result: Result) -> Iterator[str]:
    if result.status is Status.ERROR:
        yield f"it raised {result.message}"
    elif result.status is Status.SOLVED and not result.verified:
        yield f"it claims to be solved, but {result.message}"
    elif result.status is not Status.SOLVED and not result.solution.message:
        yield f"its status is {result.status.value}, with no message to say why"
    if sum(vars(result.solution.phases).values()) > result.time_total_s:
        yield "its phases add up to more than the time that it took"


def _only_overshoots_between_nodes(result: Result) -> bool:
    problem, trajectory, verdict = result.problem, result.trajectory, result.verdict
    if not (trajectory and verdict and [check.name for check in verdict.failures] == [MaxRate.quantity]):
        return False
    nodes = np.linspace(0, trajectory.duration, problem.nodes or 0)
    flight = fly(problem.spacecraft, problem.start_state, trajectory, nodes)
    rates = np.interp(nodes, flight.times, np.linalg.norm(flight.states[:, 4:7], axis=1))
    return bool(rates.max() <= _MAX_RATE * (1 + MaxRate.tolerance))


def _same(first: Result, second: Result) -> bool:
    both_empty = first.trajectory is None and second.trajectory is None
    return first.status is second.status and (both_empty or isclose(first.objective, second.objective, rel_tol=1e-6))
