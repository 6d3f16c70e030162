"""The figures of one study, each with its caption."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from slewbench.problems.maneuvers.objectives import LEAST_TIME, Objective
from slewbench.problems.maneuvers.pointing import Pointing
from slewbench.report import angle_plots, flight_plots
from slewbench.report import comparison_plots as plots
from slewbench.report.answer import FEW_CASES
from slewbench.report.study import Study
from slewbench.report.style import Styles
from slewbench.report.titles import problem_title
from slewbench.runs import summary

Captioned = Iterator[tuple[str, Figure]]
_SCHEDULES_DRAWN, _SLEWS_DRAWN, _SKIES_DRAWN, _METHODS_DRAWN = 3, 5, 3, 6
"""A figure takes about a fifth of a second and 40 kB, so each kind has a bound."""
_AXES_FOR_A_MAP = 12


def speed_and_quality(rows: pd.DataFrame, table: pd.DataFrame, styles: Styles) -> Captioned:
    """`table` is the summary. A few cases have no distribution, and a lone method has no race."""
    table = table.set_index("method").loc[rows["method"].unique()].reset_index()
    is_large = rows["case"].nunique() >= FEW_CASES
    if is_large and len(table) > 1:
        caption = "Performance profile. Higher and further left is better; an unverified case never finishes."
        yield caption, plots.performance_profile(rows, styles)
        caption = "The same, counting only the cases that are solved well."
        yield caption, plots.performance_profile(rows, styles, summary.is_good(rows))
    medians = [*map(summary.seconds, table["median_time_s"])]
    yield "Solve time by phase, with each method's median.", plots.time_by_phase(rows, medians)
    if is_large:
        yield "Gaps. A curve that ends below 100% has cases with no answer.", plots.gap_distribution(rows, styles)
        yield "Violations. Cases to the left of the line are verified.", plots.violation_distribution(rows, styles)
    if is_large and table["false_claims"].any():
        yield "False claims.", plots.false_claims(table, styles)


def slew_geometry(rows: pd.DataFrame, objective: Objective, styles: Styles) -> Captioned:
    """Figures by angle and axis, for a sweep of angles or for many cases."""
    answered, sweep = rows["gap"].notna(), angle_plots.is_sweep(rows)
    if not answered.any() or not (sweep or rows["case"].nunique() >= FEW_CASES):
        return
    key = "Each mark is a case."
    if sweep:
        key = "Every angle has the same axes. Lines are medians over them, and bands run from least to greatest."
    gaps = 100 * rows["gap"].clip(lower=summary.LEAST_SHOWN)
    figure = angle_plots.against_angle(rows, gaps, "gap to the best known (%)", styles, log=True)
    yield f"Gap against angle. {key}", figure
    label = summary.objective_label(objective)
    figure = angle_plots.against_angle(rows, rows["objective"].where(answered), label, styles)
    yield f"{objective.label.capitalize()} against angle.", figure
    if objective != LEAST_TIME:
        return
    if rows["energy_j"].notna().any():
        caption = "Energy against angle. Equally fast slews can differ in energy."
        yield caption, angle_plots.against_angle(rows, rows["energy_j"].where(answered), "energy (J)", styles)
    if len(eigenaxis := rows[(rows["label"] == "eigenaxis") & rows["verified"]]):
        yield "The gain of the best known slew over the eigenaxis slew.", angle_plots.gain_over_eigenaxis(eigenaxis)
    if len(rows[angle_plots.AXIS].drop_duplicates()) >= _AXES_FOR_A_MAP:
        for method, group in list(rows[answered].groupby("method", sort=False))[:_METHODS_DRAWN]:
            if group["gap"].max() >= summary.LEAST_SHOWN:
                yield f"{method}: the worst gap about each axis.", angle_plots.gap_over_axes(group, rows["gap"].max())


def convergence(study: Study, rows: pd.DataFrame, styles: Styles) -> Captioned:
    """One solve by each method that keeps a history."""
    drawn = 0
    for method, group in rows.groupby("method", sort=False):
        row = group.sort_values("iterations", kind="stable").iloc[len(group) // 2]
        if drawn < _METHODS_DRAWN and (details := study.details(row)) and details.history:
            drawn += 1
            caption = f"{method} on {row['case']}, a case with its median number of iterations; the start that won."
            name = f"{method}: {problem_title(details.problem)}"
            if details.trajectory:
                name += f" in {details.trajectory.duration:.5g} s"
            yield caption, plots.convergence(details.history, styles[str(method)]["color"], name)


def _best_answers(rows: pd.DataFrame, most: int) -> Iterator[pd.Series]:
    """The best verified row of each of a few cases, spread over the suite."""
    best = rows[rows["verified"]].sort_values("objective", kind="stable").drop_duplicates("case").sort_index()
    return (row for _, row in best[:: max(1, len(best) // most)][:most].iterrows())


def slews(study: Study, rows: pd.DataFrame) -> Captioned:
    """The best verified flights of a small suite."""
    for best in _best_answers(rows, _SLEWS_DRAWN) if rows["case"].nunique() < FEW_CASES else ():
        if (details := study.details(best)) and details.trajectory and details.trajectory.duration:
            drawn = flight_plots.flight_panels(details.problem, details.trajectory, ("body rate", "torque"))
            for name, figure in drawn.items():
                yield f"{best['case']}: {name}, as {best['method']} flies it.", figure


def schedules(study: Study, rows: pd.DataFrame, styles: Styles) -> Captioned:
    mapped = False
    for case, group in list(rows[rows["gap"].notna()].groupby("case", sort=False))[:_SCHEDULES_DRAWN]:
        ranked = group.sort_values(["verified", "objective"], ascending=[False, True])
        found = {row["method"]: details for _, row in ranked.iterrows() if (details := study.details(row))}
        trajectories = {method: details.trajectory for method, details in found.items() if details.trajectory}
        if not trajectories:
            continue
        best = next(iter(trajectories))
        problem = found[best].problem
        assert isinstance(problem, Pointing)
        if not mapped and (track := flight_plots.ground_track_figure(problem.schedule)):
            mapped = True
            yield "The reconstructed pass and its targets.", track
        for name, figure in flight_plots.flight_panels(
            problem, trajectories[best], ("attitude", "body rate", "momentum", "torque", flight_plots.CLOSE_VIEW)
        ).items():
            yield f"{case}: {name}, as {best} flies it.", figure
        for name, figure in zip(
            ("attitude", "rate"), flight_plots.target_errors(problem, trajectories, styles), strict=True
        ):
            yield f"{case}: {name} error at each target, with a floor.", figure


def among_cones(study: Study, rows: pd.DataFrame) -> Captioned:
    """The best verified path of a few cases with cones, spread over the suite."""
    has_cones = summary.texts(rows, "constraints").str.contains(r"\bkeep_(?:out|in)\b")
    for best in _best_answers(rows[has_cones], _SKIES_DRAWN):
        if (details := study.details(best)) and details.trajectory:
            for name, figure in flight_plots.sky_panels(details.problem, details.trajectory).items():
                yield f"{best['case']}: {name}, as {best['method']} flies it.", figure
