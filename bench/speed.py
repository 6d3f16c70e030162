"""Figures of speed: the race, what constraints and size cost, the first solve, the command line and the slew model.

The race and the ratios to a release are not among asv's benchmarks: they need acados, or the repository's history.
"""

import json
from collections.abc import Callable, Iterable
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import slewbench as sb
from bench import baseline, pairs, race
from bench.measure import HERE, MODE, Metrics, compile_once, measure, run_python, tracked

_QUERIES = 1_000_000


def _seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(1 if MODE == "quick" else repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return median(times)


def races(peers: Iterable[str]) -> dict[str, race.Race]:
    """The race against these peers, in a fresh process."""
    count = race.FEW_SLEWS if MODE == "quick" else race.SLEWS
    return json.loads(run_python("-m", race.__name__, str(count), *peers).splitlines()[-1])


def ratios(group: str) -> Metrics:
    """One group of `pairs`, in a fresh process."""
    # asv runs this from a folder of its own. The checkout goes last on the path, so as not to hide the commit's wheel.
    path = f"import runpy, sys; sys.path.append({str(HERE.parent)!r})"
    code = f"{path}; runpy.run_module({pairs.__name__!r}, run_name='__main__')"
    return json.loads(run_python("-c", code, group, MODE).splitlines()[-1])


class Constraints:
    """What constraints cost `ptr`. Each is a ratio of median times, or of memory, in one process."""

    timeout = 3600
    params, param_names = (list(pairs.MEANINGS),), ("ratio",)
    track_ratio = tracked("ratio", "ratio")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        return {(name,): {"ratio": value} for group in pairs.GROUPS for name, value in ratios(group).items()}


class FirstSolve:
    """What a user waits for just after an install."""

    timeout = 1200
    params, param_names = (list(baseline.FIRST_SOLVES),), ("kind",)
    track_seconds = tracked("seconds", "seconds")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        return {(kind,): {"seconds": baseline.first_solve(kind)} for kind in baseline.FIRST_SOLVES}


class Growth:
    """`ptr` on a problem ten times the size, over `ptr` on the original. Linear growth is 10 or less."""

    timeout = 1200
    track_slew_time_per_iteration = tracked("slew_time_per_iteration", "ratio")
    track_schedule_time_per_iteration = tracked("schedule_time_per_iteration", "ratio")
    track_schedule_added_memory = tracked("schedule_added_memory", "ratio")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        factor = 2 if MODE == "quick" else 10
        slews = [measure(f"sample:3,{nodes}", "ptr") for nodes in (30, 30 * factor)]
        passes = [measure(f"passes:{count}", "ptr") for count in (1, factor)]
        if any(found["unverified"] for found in slews + passes):
            raise RuntimeError("a case was not verified, so its time means nothing")
        return {
            (): {
                "slew_time_per_iteration": slews[1]["time_per_iteration"] / slews[0]["time_per_iteration"],
                "schedule_time_per_iteration": passes[1]["time_per_iteration"] / passes[0]["time_per_iteration"],
                "schedule_added_memory": passes[1]["added_memory"] / passes[0]["added_memory"],
            }
        }


class Calls:
    """What a user waits for, once compiled code is cached."""

    timeout = 1200
    track_help = tracked("help", "seconds")
    track_slew = tracked("slew", "seconds")
    track_million_model_queries = tracked("million_model_queries", "seconds")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        compile_once()
        model = sb.SlewModel.load(HERE.parent / "results" / "skysat-model.json")
        attitudes = np.random.default_rng(0).normal(size=(2, _QUERIES, 4))
        attitudes /= np.linalg.norm(attitudes, axis=2, keepdims=True)
        return {
            (): {
                "help": _seconds(partial(run_python, "-P", "-m", "slewbench", "--help")),
                "slew": _seconds(partial(run_python, *baseline.SLEW)),
                "million_model_queries": _seconds(partial(model.time, *attitudes)),
            }
        }


GROUPS: dict[str, Callable[[], Metrics]] = {
    "plain": baseline.plain_slew,
    "first": baseline.first_solves,
    **{group: partial(ratios, group) for group in pairs.GROUPS},
    "growth": lambda: Growth().setup_cache()[()],
    "calls": lambda: Calls().setup_cache()[()],
}
"""All the figures but the race's."""


if __name__ == "__main__":
    usable = race.installed(race.PEER_SPECS.values()) if MODE == "quick" else race.PEER_SPECS.values()
    found = races(name for name, spec in race.PEER_SPECS.items() if spec in usable)
    figures = {name: value for group in GROUPS.values() for name, value in group().items()}
    print(json.dumps({"races": found, "figures": figures}, indent=1))
