"""Plots that compare methods, from rows of results."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from slewbench.problems.maneuvers.slew import Slew
from slewbench.report.style import BLACK, GREY, Styles, as_text, legend, log_scale, panel, panels, styles_of, title
from slewbench.report.titles import problem_title
from slewbench.runs.summary import objective_label
from slewbench.solvers.protocol import Iteration

GAP_FLOOR, VIOLATION_FLOOR = 1e-7, 1e-4
_SHARE = "share of cases (%)"
_STEPS = 300


def _by_method(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    return ((str(method), group) for method, group in rows.groupby("method", sort=False))


def _cumulative(axes: Axes, values: dict[str, pd.Series], styles: Styles, floor: float) -> None:
    """The share of each method's cases at or below each value. A missing value is never reached."""
    finite = np.concatenate([series[np.isfinite(series)] for series in values.values()])
    levels = np.geomspace(floor, 2 * finite.max(initial=5 * floor), _STEPS)
    for method, series in values.items():
        reached = np.searchsorted(np.sort(series.fillna(np.inf)), levels, side="right")
        axes.step(levels, 100 * reached / len(series), where="post", **styles[method])
    axes.set(ylim=(-3, 103))
    log_scale(axes, "x")
    legend(axes)


def performance_profile(rows: pd.DataFrame, styles: Styles, counted: pd.Series | None = None) -> Figure:
    """Dolan and More's profile of time, in which an unverified answer, or one not `counted`, never finishes."""
    times = rows["time_total_s"].where(rows["verified"] if counted is None else counted)
    ratios = times / times.groupby(rows["case"]).transform("min")
    figure, axes = panel("solve time, as a multiple of the fastest on the case", _SHARE)
    _cumulative(axes, {method: ratios[group.index] for method, group in _by_method(rows)}, styles, 1.0)
    return figure


def gap_distribution(rows: pd.DataFrame, styles: Styles) -> Figure:
    figure, axes = panel("gap to the best known (%)", _SHARE)
    _cumulative(axes, {method: 100 * group["gap"] for method, group in _by_method(rows)}, styles, 100 * GAP_FLOOR)
    return figure


def violation_distribution(rows: pd.DataFrame, styles: Styles) -> Figure:
    figure, axes = panel("violation (multiple of the tolerance)", _SHARE)
    _cumulative(axes, {method: group["violation"] for method, group in _by_method(rows)}, styles, VIOLATION_FLOOR)
    axes.axvline(1, color=GREY, linewidth=0.8)
    return figure


def time_by_phase(rows: pd.DataFrame, notes: Sequence[str]) -> Figure:
    """Each phase's share of each method's total time, beside a note on each method."""
    phases = {"guess": "time_guess_s", "transcription": "time_transcription_s", "solver": "time_solver_s"}
    sums = rows.groupby("method", sort=False)[[*phases.values(), "time_total_s"]].sum()
    shares = pd.DataFrame({name: 100 * sums[column] / sums["time_total_s"] for name, column in phases.items()}).fillna(
        0
    )
    shares["other"] = (100 - shares.sum(axis=1)).clip(lower=0)
    figure, axes = panel("share of the method's solve time (%)", "", xlim=(0, 100))
    left, places = np.zeros(len(shares)), -np.arange(len(shares))
    for name, shade in zip(shares, ("#111111", "#666666", "#aaaaaa", "#e0e0e0"), strict=True):
        axes.barh(places, shares[name], 0.6, left, color=shade, label=name)
        left += shares[name].to_numpy()
    axes.set_yticks(places, [f"{as_text(name[:24])}\n{note}" for name, note in zip(shares.index, notes, strict=True)])
    legend(axes)
    return figure


def false_claims(summary: pd.DataFrame, styles: Styles) -> Figure:
    figure, axes = panel('"solved" claims that the referee rejected (%)', "")
    rates = (100 * summary["false_claims"] / summary["solved"]).fillna(0)
    bars = axes.barh(-np.arange(len(summary)), rates, 0.6, color=[styles[name]["color"] for name in summary["method"]])
    axes.bar_label(
        bars,
        [f"{bad:,} of {all_:,}" for bad, all_ in zip(summary["false_claims"], summary["solved"], strict=True)],
        padding=4,
    )
    axes.set_yticks(-np.arange(len(summary)), [as_text(name[:24]) for name in summary["method"]])
    axes.set_xlim(0, max(1.5 * rates.max(), 1))
    return figure


def convergence(history: Sequence[Iteration], colour: str, name: str) -> Figure:
    """J_vc and J_tr of one PTR solve, with how far its objective still had to move."""
    figure, axes = panel("iteration", "in the method's own cost units")
    log_scale(axes, "y")
    title(axes, name)
    steps = pd.DataFrame(history, index=range(1, len(history) + 1), dtype=float)
    moving = (steps["objective"] - steps["objective"].iloc[-1]).abs().iloc[:-1]
    for values, label, shade, marker in (
        (moving, "|cost - last|", colour, "o"),
        (steps["virtual_control"], "J_vc", BLACK, "s"),
        (steps["trust_region"], "J_tr", GREY, "^"),
    ):
        axes.plot(values.clip(lower=1e-12), marker=marker, markersize=4, color=shade, label=label)
    axes.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    legend(axes)
    return figure


def mesh_figure(rows: pd.DataFrame, slew: Slew) -> Figure:
    """The objective and the violation against the number of nodes. Hollow marks are not verified."""
    figure, (objective, violation) = panels(1, 2, height=4)
    styles = styles_of(rows["method"])
    for method, group in _by_method(rows):
        # Methods that agree would hide each other, so each is drawn smaller than the last.
        size = 4 + 1.3 * (len(styles) - 1 - list(styles).index(method))
        style: dict[str, Any] = styles[method] | {"marker": "o", "markersize": size}
        hollow: dict[str, Any] = style | {"markerfacecolor": "white", "linestyle": "", "label": None}
        for axes, values in (
            (objective, group["objective"]),
            (violation, group["violation"].clip(lower=VIOLATION_FLOOR)),
        ):
            axes.plot(group["nodes"], values, **style)
            axes.plot(group["nodes"], values.where(~group["verified"]), **hollow)
    violation.axhline(1, color=GREY, linewidth=0.8)
    objective.set(ylabel=objective_label(slew.objective))
    violation.set(ylabel="violation (multiple of the tolerance)")
    log_scale(violation, "y")
    for axes in (objective, violation):
        if not rows["verified"].all():
            axes.plot([], [], "o", color=GREY, markerfacecolor="white", label="not verified")
        axes.set(xlabel="nodes", xscale="log")
        axes.set_xticks(nodes := sorted(set(rows["nodes"])), map(str, nodes))
        axes.set_xticks([], minor=True)
        legend(axes)
    time = slew.duration or rows.loc[rows["verified"], "objective"].min()
    taken = f" in {time:.5g} s{' at best' * (slew.duration is None)}" if np.isfinite(time) else ""
    figure.suptitle(f"{as_text(slew.spacecraft.name)}: {problem_title(slew)}{taken}")
    return figure
