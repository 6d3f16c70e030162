"""Every method on samples of the grid and of two suites, on the 165 targets and, if asked, on the whole grid."""

from abc import ABC, abstractmethod
from itertools import product
from typing import Any

from bench.measure import MODE, OWN, PEERS, Metrics, measure, tracked

Measured = dict[tuple[Any, ...], Metrics]


class _Methods(ABC):
    """Each subclass has its own `setup_cache`: asv would run an inherited one once for them all."""

    timeout = 3600
    track_time_total = tracked("time_total", "seconds")
    track_time_solver = tracked("time_solver", "seconds")
    track_iterations = tracked("iterations", "iterations")
    track_gap_median = tracked("gap_median", "relative")
    track_gap_worst = tracked("gap_worst", "relative")
    track_same_mesh_gap_median = tracked("same_mesh_gap_median", "relative")
    track_same_mesh_gap_worst = tracked("same_mesh_gap_worst", "relative")
    track_violation = tracked("violation", "tolerances")
    track_unverified = tracked("unverified", "cases")
    track_peak_memory = tracked("peak_memory", "bytes")
    track_ptr_time_over_this = tracked("ptr_time_over_this", "ratio")

    @abstractmethod
    def setup_cache(self) -> Measured: ...


def _with_ratios(measured: Measured) -> Measured:
    """Add ptr's median time over each method's, from this one run."""
    for (_, *rest), found in measured.items():
        found["ptr_time_over_this"] = measured["ptr", *rest]["time_total"] / found["time_total"]
    return measured


class Slews(_Methods):
    """Every third case of `slew-sample`. `ptr` and the peers run with the default starts, and with one."""

    params, param_names = ([*OWN, "ptr@starts=1", *PEERS],), ("method",)

    def setup_cache(self) -> Measured:
        workload = f"sample:{100 if MODE == 'quick' else 3},30"
        return _with_ratios({(method,): measure(workload, method) for method in self.params[0]})


class Constrained(_Methods):
    """Every fifth case of `constrained`."""

    params, param_names = (OWN,), ("method",)
    track_ptr_time_over_this = None  # the methods decline different cases, so their medians do not compare

    def setup_cache(self) -> Measured:
        return {(method,): measure(f"constrained:{200 if MODE == 'quick' else 5}", method) for method in OWN}


class Orbit(_Methods):
    """Every fifth case of `orbit`."""

    params, param_names = (["nlp", "ptr", "refined"],), ("method",)

    def setup_cache(self) -> Measured:
        workload = f"orbit:{200 if MODE == 'quick' else 5}"
        return _with_ratios({(method,): measure(workload, method) for method in self.params[0]})


class Schedule(_Methods):
    """The 165 targets on 601 nodes."""

    params, param_names = (["nlp", "ptr-paper", "ptr"], ["paper", "tracking"]), ("method", "weights")

    def setup_cache(self) -> Measured:
        methods = ["ptr"] if MODE == "quick" else self.params[0]
        return _with_ratios({key: measure(f"pointing:{key[1]}", key[0]) for key in product(methods, self.params[1])})


class WholeGrid(_Methods):
    """All 8,800 slews. It is skipped unless SLEWBENCH_BENCH=grid, and takes over an hour."""

    timeout = 6 * 3600
    params, param_names = (OWN,), ("method",)

    def setup_cache(self) -> Measured:
        return _with_ratios({(method,): measure("slew-grid", method) for method in OWN if MODE == "grid"})
