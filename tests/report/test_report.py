import re
import shlex
from html import unescape
from pathlib import Path

import pandas as pd
import pytest

import slewbench as sb
from slewbench.report import comparison_plots
from slewbench.report.study import Study
from slewbench.report.style import styles_of
from slewbench.runs.summary import percent

pytestmark = pytest.mark.usefixtures("in_process")
HOSTILE = '=1+1 <script>alert("$x^$")</script> | *'


def test_a_performance_profile_counts_failures():
    found = pd.DataFrame(
        {
            "method": list("aabb"),
            "case": [0, 1] * 2,
            "time_total_s": [1, 1, 4, 4],
            "verified": [True, False, True, True],
        }
    )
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
    assert again[["case", "method"]].to_numpy().tolist() == [[f"{HOSTILE}@100", m] for m in ("eigenaxis", "ptr")]
    assert again["objective"][0] == pytest.approx(sb.load_run("eigenaxis").results["objective"][2])
    assert f"gap {percent(again['gap'][0])}<" in page


def test_a_worst_case_command_prints_the_gap_that_it_is_listed_for(cli):
    assert cli("run slew-sample --cases=a000-180 --nodes=12 --methods=ptr,refined --out=run --jobs=1").code == 0
    page = unescape(Path("run/report.html").read_text())
    assert "body rate, as refined flies it" in page
    gap, command = re.search("<b>ptr</b> on a000-180: gap (.*?)<br><code>(.*?)</code>", page).groups()
    assert float(gap.removesuffix("%")) > 0.01
    printed = cli("", *shlex.split(command)[1:]).out
    assert gap in next(line.split() for line in printed.splitlines() if line.split()[:1] == ["ptr"])


@pytest.mark.parametrize(
    ("source", "flags"),
    [
        ("restarts (ptr@starts=20@seed=1)", "--methods=mine:A,ptr@starts=20@seed=1 --validate=0"),
        ("polish of b", "--methods=mine:A,mine:B --validate=1"),
        ("polish of a", "--methods=mine:A --validate=1"),
    ],
)
def test_a_worst_case_command_finds_a_best_known_that_came_from_validation(source, flags):
    info = {"settings": {"origin": ["quick"]}, "methods": {"a": {"spec": "mine:A"}, "b": {"spec": "mine:B"}}}
    row = {"case": "c", "label": "a", "run": 0, "best_run": 0, "best_source": source, "verified": True, "gap": 0.1}
    assert flags in Study("quick", [sb.Run(Path(), None, info)], None).command(row)


def test_a_run_in_which_nothing_was_solved_has_a_report(cli):
    assert cli("run quick --methods=ptr@max_iterations=1 --validate=0 --out=run --jobs=1").code == 0
    assert "No method here" in Path("run/report.md").read_text()


def test_a_suite_states_its_spacecraft_limits_and_cones(cli):
    Path("suite.toml").write_text(
        "[[slew]]\naxis = [0, 0, 1]\nangle_deg = [10, 20]\nmax_rate_deg_s = 2\n"
        "[[slew]]\naxis = [0, 0, 1]\nangle_deg = 30\nmax_rate_deg_s = 3\nkeep_out = [[[1, 0, 0], [0, 0, 1], 15]]\n"
    )
    printed = cli("run suite.toml --methods=eigenaxis --out=run --jobs=1").out
    assert re.search(r"loose +default +tight", printed)
    text = Path("run/report.md").read_text()
    assert "skysat, with principal inertias of 8.5, 8.5, 6 kg m² and 4 wheels of 0.06 N m and 0.8 N m s" in text
    assert "body rate 2 to 3 deg/s, on every case" in text
    assert "on 1 of 3 cases: a keep-out cone of 15 deg about (0,0,1)" in text


def test_different_problems_of_one_name_are_not_merged(cli):
    for angle in (10, 40):
        Path("suite.toml").write_text(f"[[slew]]\naxis = [1, 0, 0]\nangle_deg = {angle}\n")
        assert cli(f"run suite.toml --methods=eigenaxis --out=run{angle} --jobs=1").code == 0
    Path("notes.md").write_text("mine")
    assert cli("report run10 run40 --out=notes.html").code == 2
    assert cli("report run10 run40").code == 0
    assert re.findall(r"## suite \((\w+)", Path("report.md").read_text()) == ["run10", "run40"]
