"""The speed targets that are not a race between methods: growth with size, the command line, the slew model."""

from collections.abc import Callable
from functools import partial
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import slewbench as sb
from bench.measure import HERE, MODE, Metrics, compile_once, measure, run_python, tracked

_QUERIES = 1_000_000


def _seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(1 if MODE == "quick" else repeats):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return median(times)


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
        command = partial(run_python, "-P", "-m", "slewbench")
        model = sb.SlewModel.load(HERE.parent / "results" / "skysat-model.json")
        attitudes = np.random.default_rng(0).normal(size=(2, _QUERIES, 4))
        attitudes /= np.linalg.norm(attitudes, axis=2, keepdims=True)
        return {
            (): {
                "help": _seconds(partial(command, "--help")),
                "slew": _seconds(partial(command, "slew", "--axis=1,2,3", "--angle=60")),
                "million_model_queries": _seconds(partial(model.time, *attitudes)),
            }
        }
