"""What constraints cost `ptr`, as ratios of two workloads that are timed in turn, case by case.

`speed` runs this module in a fresh process on one thread. It prints the ratios as JSON.
"""

import json
import sys
import tracemalloc
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import degrees, radians
from statistics import median
from typing import NamedTuple

import slewbench as sb
from bench.orbit_pairs import free_rolls, moving_cones, moving_targets

_RATE_DEG_S, _SCHEDULE_ENERGY_J = 3.0, 60.0
"""A rate limit such as agile imagers have, and an energy limit that the 165 targets would pass."""
_BINDING, _LOOSE = 0.6, 2.0
"""A limit, as a share of what the free slew uses."""
_CLEARLY_OVER = 1.1
"""A slew is put under the rate limit only if, left free, it peaks at this many times that."""
_FAR_CONE_DEG = 30
_SAME = 1e-4
"""The share within which two objectives are one optimum: a hundred times the default tolerance."""
_REACHED = 0.9
"""The share of a binding limit that the flight must use. A hull between nodes leaves a little of it."""
_COLUMNS = {"max_rate": "peak_rate_deg_s", "max_power": "peak_power_w", "max_energy": "energy_j"}
_COARSE, _WARM_UP_NODES = 30, 12


class Sizes(NamedTuple):
    """How much is measured. A stride takes every so many cases."""

    slew_stride: int
    growth_stride: int
    fine_nodes: int
    repeats: int
    orbit_slews: int


_FULL, _QUICK = Sizes(7, 3, 10 * _COARSE, 3, 30), Sizes(100, 100, 2 * _COARSE, 1, 1)


class Side(NamedTuple):
    """One case, for one of the two workloads."""

    case: str
    problem: sb.Slew | sb.Pointing
    method: str = "ptr"

    def solve(self) -> sb.Result:
        result = sb.solve(self.problem, self.method)
        if not result.verified or result.status not in (sb.Status.SOLVED, sb.Status.ACCEPTABLE):
            raise RuntimeError(f"{self.method} gave no verified optimum of {self.case}: {result.message}")
        return result


Check = Callable[[str, sb.Result, sb.Result], None]


def ratio_of_times(pairs: Sequence[tuple[Side, Side]], repeats: int, check: Check | None = None) -> float:
    """The median time of the first sides over that of the second. Each is solved once to warm it, and checked."""
    times: tuple[list[float], list[float]] = [], []
    for top, bottom in pairs:
        results = top.solve(), bottom.solve()
        if check:
            check(top.case, *results)
        rounds = [(top.solve().time_total_s, bottom.solve().time_total_s) for _ in range(repeats)]
        for found, seconds in zip(times, zip(*rounds, strict=True), strict=True):
            found.append(median(seconds))
    return median(times[0]) / median(times[1])


def _used(result: sb.Result, limit: str) -> float:
    """In the SI unit of that field of `Limits`."""
    value = result.row()[_COLUMNS[limit]]
    return radians(value) if limit == "max_rate" else value


def check_idle(case: str, constrained: sb.Result, free: sb.Result) -> None:
    """Raise if the constraint changed the optimum."""
    if abs(constrained.objective / free.objective - 1) > _SAME:
        raise RuntimeError(f"a constraint that should not bind changed the optimum of {case}")


def check_binding(limit: str, case: str, constrained: sb.Result, free: sb.Result) -> None:
    """Raise unless the free answer breaks the limit, and the constrained one reaches it."""
    value = getattr(constrained.problem.limits, limit)
    if not (_used(free, limit) > value and _used(constrained, limit) > _REACHED * value):
        raise RuntimeError(f"{limit} should bind on {case}, but does not")


def _limited(side: Side, limit: str, value: float) -> Side:
    limits = sb.Limits(max_rate_deg_s=degrees(value)) if limit == "max_rate" else sb.Limits(**{limit: value})
    return side._replace(problem=replace(side.problem, limits=limits))


def _beside_far_cone(side: Side) -> Side:
    """The boresight is the slew's axis, which hardly moves, and the cone is on the other side of the sky."""
    slew = side.problem
    assert isinstance(slew, sb.Slew)
    away = sb.Instant(slew.start_attitude.tolist(), (), (), ()).inertial((-slew.rotation).tolist())
    cone = sb.KeepOut(tuple(slew.rotation), tuple(away), _FAR_CONE_DEG, "far")
    return side._replace(problem=replace(slew, constraints=(cone,)))


def _on_nodes(side: Side, nodes: int) -> Side:
    return side._replace(problem=replace(side.problem, nodes=nodes))


def _added_bytes(sides: Sequence[Side], nodes: int) -> int:
    """The most that Python and NumPy hold while the cases are solved, with whatever is cached for their size."""
    tracemalloc.start()
    try:
        for side in sides:
            sb.get_method(side.method).solve(_on_nodes(side, nodes).problem)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def _growth(name: str, sides: Sequence[Side], sizes: Sizes) -> dict[str, float]:
    sides = sides[:: sizes.growth_stride]
    for side in sides:  # load the code, but cache nothing for the sizes that are measured
        sb.solve(_on_nodes(side, _WARM_UP_NODES).problem, side.method)
    memory = _added_bytes(sides, sizes.fine_nodes) / _added_bytes(sides, _COARSE)
    pairs = [(_on_nodes(side, sizes.fine_nodes), _on_nodes(side, _COARSE)) for side in sides]
    return {f"{name}_time_growth": ratio_of_times(pairs, sizes.repeats), f"{name}_memory_growth": memory}


def _slews(sizes: Sizes) -> list[Side]:
    return [Side(case.name, case.problem) for case in sb.load_suite("slew-sample").cases[:: sizes.slew_stride]]


def idle(sizes: Sizes) -> dict[str, float]:
    """Limits and a cone that do not bind, over the plain slew."""
    slews = _slews(sizes)
    pairs = {"idle_cone": [(_beside_far_cone(side), side) for side in slews]}
    for limit in _COLUMNS:
        loose = [(_limited(side, limit, _LOOSE * _used(side.solve(), limit)), side) for side in slews]
        pairs[limit.replace("max", "idle")] = loose
    return {name: ratio_of_times(found, sizes.repeats, check_idle) for name, found in pairs.items()}


def rate(sizes: Sizes) -> dict[str, float]:
    """A rate limit that binds, over the plain slew; and its growth with the nodes."""
    value = radians(_RATE_DEG_S)
    fast = [side for side in _slews(sizes) if _used(side.solve(), "max_rate") > _CLEARLY_OVER * value]
    pairs = [(_limited(side, "max_rate", value), side) for side in fast]
    growth = _growth("rate", [limited for limited, _ in pairs], sizes)
    return {"binding_rate": ratio_of_times(pairs, sizes.repeats, partial(check_binding, "max_rate"))} | growth


def electrical(sizes: Sizes) -> dict[str, float]:
    """Power and energy limits that bind, over the plain slew."""
    ratios = {}
    for limit in ("max_power", "max_energy"):
        pairs = [(_limited(side, limit, _BINDING * _used(side.solve(), limit)), side) for side in _slews(sizes)]
        ratios[limit.replace("max", "binding")] = ratio_of_times(pairs, sizes.repeats, partial(check_binding, limit))
    return ratios


def cones(sizes: Sizes) -> dict[str, float]:
    """The growth with the nodes, on the cases of `constrained` that have cones and nothing else."""
    cases = sb.load_suite("constrained").cases
    among = [case for case in cases if set(case.name.rpartition("-")[0].split("+")) <= {"cones", "keep-in"}]
    return _growth("cones", [Side(case.name, case.problem) for case in among], sizes)


def schedule(sizes: Sizes) -> dict[str, float]:
    """The 165 targets under an energy limit, over the same without."""
    case = next(case for case in sb.load_suite("pointing").cases if case.name == "paper-165-tracking")
    free = Side(case.name, case.problem)
    pairs = [(_limited(free, "max_energy", _SCHEDULE_ENERGY_J), free)]
    return {"schedule_energy": ratio_of_times(pairs, sizes.repeats, partial(check_binding, "max_energy"))}


def orbit(sizes: Sizes) -> dict[str, float]:
    """A moving cone over a fixed one, and a free roll and a moving target over a fixed end."""
    kinds = {"moving_cone": moving_cones, "free_roll": free_rolls, "moving_target": moving_targets}
    ratios = {}
    for name, slews in kinds.items():
        chosen = islice(slews(), sizes.orbit_slews)
        ratios[name] = ratio_of_times([(Side(name, top), Side(name, bottom)) for top, bottom in chosen], sizes.repeats)
    return ratios


GROUPS = {group.__name__: group for group in (idle, rate, electrical, cones, schedule, orbit)}
MEANINGS = {
    "idle_rate": "a rate limit that does not bind, over the plain slew",
    "idle_power": "the same, with a power limit",
    "idle_energy": "the same, with an energy limit",
    "idle_cone": "the same, with a cone",
    "binding_rate": "a limit of 3 deg/s that binds, over the plain slew",
    "binding_power": "the same, with a power limit",
    "binding_energy": "the same, with an energy limit",
    "schedule_energy": "the 165 targets under 60 J, over no limit",
    "moving_cone": "a cone on the Earth's limb, over a fixed cone, with stored momentum",
    "free_roll": "a free roll, over a fixed end, with stored momentum",
    "moving_target": "the same, with a ground target",
    "rate_time_growth": "300 nodes over 30: time under a rate limit",
    "rate_memory_growth": "the same: memory under a rate limit",
    "cones_time_growth": "the same: time among cones",
    "cones_memory_growth": "the same: memory among cones",
}
"""Every ratio that the groups give. asv tracks these, and the manual lists them."""

if __name__ == "__main__":
    print(json.dumps(GROUPS[sys.argv[1]](_QUICK if sys.argv[2:] == ["quick"] else _FULL)))
