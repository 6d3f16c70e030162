import re
import shlex
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import slewbench as sb
from slewbench.report import comparison_plots
from slewbench.report.answer import answer
from slewbench.report.style import styles_of
from slewbench.runs.summary import summarise

HOSTILE = '=1+1 <script>alert("$x^$")</script> | *'


def rows(**methods):
    """Each method's rows are (time, gap, verified), and all claim to be solved."""
    return pd.DataFrame(
        {
            "kind": "slew",
            "case": case,
            "method": method,
            "status": "solved",
            "time_total_s": time,
            "gap": gap,
            "verified": verified,
        }
        | {"best_known": 1.0, "local_gap": np.nan, "same_mesh_gap": gap, "violation": 0.5 if verified else 50}
        for method, cases in methods.items()
        for case, (time, gap, verified) in enumerate(cases)
    )


def test_the_answer_comes_from_the_data():
    fast, slow = [(1, 0, True)] * 2, [(5, 0, True)] * 2
    assert answer(summarise(rows(a=fast, b=slow)), 2)[0].startswith("Use a:")
    assert answer(summarise(rows(a=slow, b=fast)), 2)[0].startswith("Use b:")
    verdict, (remark,) = answer(summarise(rows(a=[(1, 0, True), (1, -0.1, False)], b=slow)), 2)
    assert verdict.startswith("Use b:")
    assert 'claims "solved" on 1' in remark
    assert answer(summarise(rows(a=[(1, 0.02, True)] * 2)), 2)[0].startswith("No method")


def test_a_performance_profile_counts_failures():
    found = rows(a=[(1, 0, True), (1, 0, False)], b=[(4, 0, True), (4, 0, True)])
    first, second = comparison_plots.performance_profile(found, styles_of("ab")).axes[0].lines
    assert first.get_ydata()[[0, -1]].tolist() == [50, 50]
    assert second.get_ydata()[[0, -1]].tolist() == [50, 100]


def test_a_method_keeps_its_colour():
    assert styles_of(["mine", "ptr"])["ptr"] == styles_of(["ptr", "nlp"])["ptr"]
    assert len({style["color"] for style in styles_of(["mine", "yours", "ptr", "nlp"]).values()}) == 4


def test_two_runs_merge_names_stay_text_and_commands_reproduce(cli):
    Path("suite.toml").write_text(
        f"name = '{HOSTILE}'\n[[slew]]\nname = '{HOSTILE}'\naxis = [1, 1, 0]\nangle_deg = [20, 60, 100]\n"
    )
    for method in ("eigenaxis", "ptr"):
        assert cli(f"run suite.toml --methods={method} --out={method} --jobs=1").code == 0
    assert cli("report eigenaxis ptr --out=both.html").code == 0
    page, text = Path("both.html").read_text(), Path("both.md").read_text()
    assert "Use ptr" in page
    assert "Use ptr" in text
    assert "<script" not in page + text
    assert HOSTILE in unescape(page)
    assert all(source.startswith(("data:", "#")) for source in re.findall(r'(?:src|href)="([^"]*)', page))
    assert Path("ptr/results.csv").read_text().splitlines()[1].startswith("\"'=1+1")
    assert sb.load_run("ptr").results["case"][0] == f"{HOSTILE}@20"
    command = shlex.split(unescape(re.search("<code>(.*?)</code>", page)[1]))
    assert cli("", *command[1:]).code == 0
    again = sb.load_run("runs/again").results
    assert again[["case", "method"]].to_numpy().tolist() == [[f"{HOSTILE}@100", "eigenaxis"]]
    assert again["objective"][0] == pytest.approx(sb.load_run("eigenaxis").results["objective"][2])


def test_a_run_in_which_nothing_was_solved_has_a_report(cli):
    assert cli("run quick --methods=ptr@max_iterations=1 --validate=0 --out=run --jobs=1").code == 0
    assert "No method here" in Path("run/report.md").read_text()


def test_different_problems_of_one_name_are_not_merged(cli):
    for angle in (10, 40):
        Path("suite.toml").write_text(f"[[slew]]\naxis = [1, 0, 0]\nangle_deg = {angle}\n")
        assert cli(f"run suite.toml --methods=eigenaxis --out=run{angle} --jobs=1").code == 0
    Path("notes.md").write_text("mine")
    assert cli("report run10 run40 --out=notes.html").code == 2
    assert cli("report run10 run40").code == 0
    assert re.findall(r"## suite \((\w+)", Path("report.md").read_text()) == ["run10", "run40"]
