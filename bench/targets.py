"""The speed targets under constraints and of `refined`, and the first solve's compilation.

`python -m bench.targets [group ...]` prints each figure beside its target, without asv.
"""

import argparse
import json
from math import inf
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

from bench.measure import HERE, MODE, Metrics, compile_once, run_python, tracked
from bench.pairs import GROUPS

_ABOUT_LINEAR = 15
"""Ten times the nodes, and half as much again for the few more iterations that a finer mesh takes."""
TARGETS = {
    "idle_rate": 1.5,
    "idle_power": 1.5,
    "idle_energy": 1.5,
    "idle_cone": 1.5,
    "binding_rate": 5,
    "binding_power": 40,
    "binding_energy": 40,
    "cones_ptr_over_nlp": 1 / 20,
    "schedule_energy": 15,
    "rate_time_growth": _ABOUT_LINEAR,
    "rate_memory_growth": _ABOUT_LINEAR,
    "cones_time_growth": _ABOUT_LINEAR,
    "cones_memory_growth": _ABOUT_LINEAR,
    "refined_over_ptr": 15,
}
"""The most that each ratio should be."""
_FIRST = "first"
_SLEW = "-P", "-m", "slewbench", "slew", "--axis=1,2,3", "--angle=60"


def ratios(group: str) -> Metrics:
    """Measure one group of `pairs`."""
    compile_once()
    return json.loads(run_python(str(HERE / "pairs.py"), group, MODE).splitlines()[-1])


def first_solves() -> Metrics:
    """Seconds for a command that finds Numba's cache empty. A quick pass leaves it full."""

    def seconds(*flags: str) -> float:
        with TemporaryDirectory() as empty:
            began = perf_counter()
            run_python(*_SLEW, *flags, environment={} if MODE == "quick" else {"NUMBA_CACHE_DIR": empty})
            return perf_counter() - began

    return {"first_plain_s": seconds(), "first_constrained_s": seconds("--max-rate=3")}


class Constraints:
    """What constraints and refinement cost `ptr`. Each is a ratio of median times, or of memory, in one process."""

    timeout = 3600
    params, param_names = (list(TARGETS),), ("ratio",)
    track_ratio = tracked("ratio", "ratio")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        return {(name,): {"ratio": value} for group in GROUPS for name, value in ratios(group).items()}


class FirstSolve:
    """What a user waits for just after an install."""

    timeout = 600
    track_plain = tracked("first_plain_s", "seconds")
    track_constrained = tracked("first_constrained_s", "seconds")

    def setup_cache(self) -> dict[tuple[Any, ...], Metrics]:
        return {(): first_solves()}


def main() -> int:
    """Print the figures. The exit code is 1 if one misses its target."""
    groups = [*GROUPS, _FIRST]
    parser = argparse.ArgumentParser(prog="python -m bench.targets", description=main.__doc__)
    parser.add_argument("groups", nargs="*", metavar="group", help=f"of {', '.join(groups)} (default: all)")
    wanted = parser.parse_args().groups or groups
    if unknown := [group for group in wanted if group not in groups]:
        parser.error(f"unknown group {unknown[0]!r}; choose from {', '.join(groups)}")
    missed = False
    for group in wanted:
        for name, value in (first_solves() if group == _FIRST else ratios(group)).items():
            is_over = value > TARGETS.get(name, inf)
            beside = f"at most {TARGETS[name]:<5g} {'MISSED' if is_over else 'met'}" if name in TARGETS else ""
            print(f"{name:20} {value:8.3g}  {beside}".rstrip(), flush=True)
            missed |= is_over
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
