"""Which method to use, worked out from the rows."""

import pandas as pd

from slewbench.runs.summary import GOOD_GAP, percent, seconds


def answer(summary: pd.DataFrame, cases: int) -> tuple[str, list[str]]:
    """The verdict on one kind of problem in one suite, and a sentence on each method that bears on it."""
    summary = summary[summary["declined"] < summary["cases"]].sort_values("median_time_s")
    good = summary[summary["near_best"] == cases]
    standard = f"verified on every case and within {percent(GOOD_GAP)} of the best known"
    best = None if good.empty else good.iloc[0]
    median = "" if best is None else f"in a median of {seconds(best['median_time_s'])}"
    if summary.empty:
        return "Every method declined these cases.", []
    if best is None:
        verdict = f"No method here is {standard}."
    elif len(summary) == 1:
        verdict = f"{best['method']} is verified on every case, {median}. No other method was run."
    else:
        which = "fastest" if len(good) > 1 else "only"
        verdict = f"Use {best['method']}: it is the {which} method that is {standard}, {median}."
    others = summary if best is None else summary.drop(best.name)
    return verdict, [_remark(row, best, cases, index in good.index) for index, row in others.iterrows()]


def _remark(row: pd.Series, best: pd.Series | None, cases: int, good: bool) -> str:
    speed = f"takes {seconds(row['median_time_s'])}"
    if best is not None and best["median_time_s"] > 0:
        ratio = row["median_time_s"] / best["median_time_s"]
        speed = (
            f"takes {ratio:,.{int(ratio < 10)}f} times as long"
            if ratio >= 1
            else f"is quicker ({seconds(row['median_time_s'])})"
        )
    if good:
        return f"{row['method']} meets the same standard and {speed}: use it as a second opinion."
    text = (
        f"{row['method']} {speed}, with a median gap of {percent(row['median_gap'])}. Of {cases:,} cases it is verified"
    )
    text += f" on {row['verified']:,}, and within {percent(GOOD_GAP)} of the best known on {row['near_best']:,}"
    if row["false_claims"]:
        return f'{text}. It claims "solved" on {row["false_claims"]:,} that the referee rejects.'
    return (
        f"{text}: use it where a gap of up to {percent(row['worst_gap'])} will do."
        if row["verified"] == cases
        else f"{text}."
    )
