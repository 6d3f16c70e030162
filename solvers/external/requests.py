"""What a program is told: a problem in SI units, and what it must support to be given one."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from math import radians
from typing import Any

from slewbench.problems.conditions.aim import Aim
from slewbench.problems.conditions.cones import Cone, KeepIn, KeepOut, MovingCone
from slewbench.problems.conditions.ground_target import OnTarget
from slewbench.problems.conditions.limits import KINDS
from slewbench.problems.conditions.tolerances import Tolerances
from slewbench.problems.maneuvers.pointing import Pointing, Problem
from slewbench.problems.maneuvers.schedule import DWELL_EPS_Q, DWELL_EPS_W
from slewbench.problems.maneuvers.slew import Slew
from slewbench.problems.maneuvers.trajectory import Trajectory

_CONSTRAINTS: dict[type, str] = {kind: key for key, kind in KINDS.items()} | {
    KeepOut: "keep_out",
    KeepIn: "keep_in",
    MovingCone: "moving_cones",
}
"""By exact type, since a subclass may mean anything."""
_ENDS: dict[type, str] = {Aim: "aim", OnTarget: "target"}
_OF_SCHEDULES = "eps_q", "eps_w", "end_attitude"
FEATURES = ("slew", "schedule", "way", "duration", "dwells", *_OF_SCHEDULES, *_CONSTRAINTS.values(), *_ENDS.values())
COLUMNS = "times", "torques", "attitudes", "rates", "momenta"


def needs(problem: Problem) -> Iterator[str]:
    """The features that a problem uses. A user's own class is none of `FEATURES`, so no program has it."""
    if isinstance(problem, Slew):
        used = {"slew": True, "way": problem.way != "any", "duration": problem.duration is not None}
        used[_ENDS.get(type(problem.end), f"the terminal condition {problem.end}")] = problem.end is not None
    else:
        used = {"schedule": True, "dwells": bool(problem.schedule.dwells.any())}
        used |= {name: getattr(problem, name) is not None for name in _OF_SCHEDULES}
    yield from (name for name, is_used in used.items() if is_used)
    yield from (_CONSTRAINTS.get(type(item), f"the constraint {item}") for item in problem.all_constraints)


def request_line(number: int, task: str, problem: Problem, starts: list[Trajectory], tolerances: Tolerances) -> bytes:
    """One request, in ASCII."""
    guesses = [{name: getattr(start, name) for name in COLUMNS} for start in starts]
    request = {"id": number, "task": task, "problem": _problem(problem), "starts": guesses}
    request["tolerances"] = asdict(tolerances)
    return json.dumps(request, default=lambda array: array.tolist(), separators=(",", ":")).encode() + b"\n"


def _problem(problem: Problem) -> dict[str, Any]:
    craft = "name", "inertia", "wheel_axes", "max_torque", "max_momentum", "rotor_inertia"
    shared = "start_attitude", "start_rate", "start_momentum", "end_attitude", "end_rate", "duration"
    return {
        **(_slew(problem) if isinstance(problem, Slew) else _schedule(problem)),
        **{name: getattr(problem, name) for name in shared},
        "spacecraft": {name: getattr(problem.spacecraft, name) for name in craft},
        "limits": {key: problem.limit(kind) for key, kind in KINDS.items()},
        "cones": [_cone(cone) for cone in problem.constraints_of(Cone) if not cone.body],
        "moving_cones": [_moving_cone(cone) for cone in problem.constraints_of(MovingCone)],
    }


def _slew(slew: Slew) -> dict[str, Any]:
    end: dict[str, Any] | None = None
    if isinstance(slew.end, Aim):
        end = {"kind": "aim", **asdict(slew.end)}
    elif isinstance(slew.end, OnTarget):
        end = {"kind": "target", "earliest": slew.end.earliest, "latest": slew.end.latest}
        end |= {"geometry": slew.end.geometry._asdict()}
    rotation = None if end else slew.rotation
    return {"kind": "slew", "nodes": slew.nodes, "way": slew.way, "rotation": rotation, "end": end}


def _schedule(problem: Pointing) -> dict[str, Any]:
    return {
        "kind": "schedule",
        "node_times": problem.node_times,
        "targets": {name: getattr(problem.schedule, name) for name in ("times", "attitudes", "rates", "dwells")},
        "weights": dict(zip(("attitude", "rate", "effort"), problem.cost_weights, strict=True)),
        "eps_q": problem.eps_q,
        "eps_w": problem.eps_w,
        "dwell_eps_q": DWELL_EPS_Q,
        "dwell_eps_w": DWELL_EPS_W,
    }


def _moving_cone(cone: MovingCone) -> dict[str, Any]:
    return {
        "kind": _CONSTRAINTS[type(cone.given)],
        "boresight": cone.boresight,
        "body": cone.direction,
        "pieces": [piece._asdict() for piece in cone.track.pieces()],
    }


def _cone(cone: Cone) -> dict[str, Any]:
    return {
        "kind": _CONSTRAINTS[type(cone)],
        "boresight": cone.boresight,
        "direction": cone.direction,
        "half_angle": radians(cone.half_angle_deg),
    }
