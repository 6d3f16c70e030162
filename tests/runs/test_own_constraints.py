"""A user's own constraint in a run. The method ignores it, so that each verdict shows what the worker's referee had."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

import slewbench as sb
from slewbench.formats.stored.fingerprints import fingerprint

SOURCE = """
from dataclasses import dataclass
import slewbench as sb

@dataclass(frozen=True)
class Slow(sb.Constraint):
    most: float
    axis: int = 0

    def margin(self, now):
        return 1 - (now.rate[self.axis] / self.most) ** 2
"""
HEEDLESS = """
from dataclasses import replace
import sys
import slewbench as sb

class Heedless:
    name = "heedless"

    def solve(self, problem):
        mine = getattr(sys.modules.get("slow_rules"), "Slow", ())
        answer = sb.get_method("eigenaxis").solve(replace(problem, constraints=()))
        return replace(answer, guess=str(isinstance(problem.constraints[0], mine)))
"""
METHODS = ["heedless_method:Heedless"]
# SkySat rolls at 0.0192 rad/s^2, so its rate peaks at 0.058 rad/s over 10 degrees, and at 0.116 over 40.
ANGLES = 10, 40


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for module in ("slow_rules", "heedless_method"):
        monkeypatch.delitem(sys.modules, module, raising=False)
    Path("heedless_method.py").write_text(HEEDLESS)
    Path("slow_rules.py").write_text(SOURCE)


def rolls(source=SOURCE, most=0.08):
    exec(source, names := {})
    slews = {angle: sb.Slew.about((1, 0, 0), angle_deg=angle, constraints=[names["Slow"](most)]) for angle in ANGLES}
    return sb.Suite("rolls", tuple(sb.Case(str(angle), slew) for angle, slew in slews.items()))


def test_rows_are_kept_until_the_margin_or_a_field_is_edited():
    def rows(suite):
        return sb.run(suite, "run", methods=METHODS, jobs=1).results

    first = rows(rolls())
    assert first["verified"].tolist() == [True, False]
    assert first["constraints"].tolist() == ["Slow", "Slow"]
    assert rows(rolls()).equals(first)
    assert rows(rolls(most=0.05))["verified"].tolist() == [False, False]
    assert rows(rolls(SOURCE.replace("1 -", "4 -")))["verified"].tolist() == [True, True]


def test_a_scripts_class_runs_and_is_known_only_where_it_is_defined():
    def python(code):
        Path("script.py").write_text(code)
        return subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True).stdout

    case = "sb.Case('a', sb.Slew.about((1, 0, 0), angle_deg=10, constraints=[Slow(0.08)]))"
    assert (
        python(f"{SOURCE}\nprint(*sb.run(sb.Suite('s', ({case},)), 'run', methods={METHODS}).results['verified'])")
        == "True\n"
    )
    judge = "\nimport slewbench as sb\nprint(sb.verify(*sb.load_run('run').details('a', 'heedless')[:2]).verified)"
    assert python("from slow_rules import Slow" + judge) == "True\n"
    assert python(judge) == "False\n"
    assert python(SOURCE.replace("1 -", "4 -") + judge) == "False\n"


def test_a_worker_has_the_code_that_was_imported_not_the_file_as_edited():
    from slow_rules import Slow

    Path("slow_rules.py").write_text("broken(")
    suite = sb.Suite("s", (sb.Case("a", sb.Slew.about((1, 0, 0), angle_deg=10, constraints=[Slow(0.08)])),))
    assert sb.run(suite, "run", methods=METHODS, jobs=1).results["verified"].all()


def test_on_a_cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
    ) as cluster:
        rows = sb.run(rolls(), "run", methods=METHODS, scheduler=cluster.scheduler_address).results
    assert rows["verified"].tolist() == [True, False]


def test_what_cannot_be_sent_is_refused_before_any_work():
    with pytest.raises(sb.InputError, match="case '10': the constraint Slow cannot be sent"):
        sb.run(rolls(most=threading.Lock()), "run", methods=METHODS)
    assert not Path("run").exists()


def test_by_name_in_a_suite_and_in_a_flag(cli):
    Path("heedless_method.py").write_text(f"import slow_rules\n{HEEDLESS}")
    Path("suite.toml").write_text(
        f'constraints = ["slow_rules:Slow@most=0.08"]\n[[slew]]\naxis = [1, 0, 0]\nangle_deg = {list(ANGLES)}\n'
    )
    assert cli("run suite.toml --jobs=1 --constraint=slow_rules:Slow@most=0.01@axis=1 --methods", *METHODS).code == 0
    rows = sb.load_run("runs/suite").results
    assert rows["verified"].tolist() == [True, False]
    assert rows["guess"].tolist() == ["True", "True"]  # a method knows the class that it imports
    assert cli("export runs/suite slew-1@10 --method=heedless --plot=margins.png").code == 0


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("Slow", "module:Name"),
        ("slow_rules:Fast", "cannot load"),
        ("slow_rules:dataclass", "not a constraint"),
        ("slow_rules:Slow", "missing 1 required"),
        ("slow_rules:Slow@mots=1", "did you mean 'most'"),
        ("slow_rules:Slow@most=1@axis=0.5", "axis must be of type int"),
    ],
)
def test_a_bad_name(cli, spec, cause):
    called = cli(f"slew --axis=1,0,0 --angle=5 --constraint={spec}")
    assert called.code == 2
    assert cause in called.err


def test_a_constraint_keeps_its_released_fingerprint_though_our_classes_have_moved():
    """The digest is that of slewbench 0.2. The class has no bytecode, so it is the same on every Python."""

    class Own(sb.Constraint):
        reaches = sb.Instant, sb.KeepOut((0, 0, 1), (1, 0, 0), half_angle_deg=10), sb.Spacecraft, sb.Tolerances, sb.Slew
        margin = abs

    assert fingerprint(Own()).digest == "54c88b41a92f3a4ef0ca9ff9"


END = """
from dataclasses import dataclass
import slewbench as sb

@dataclass(frozen=True)
class Rolled(sb.TerminalCondition):
    sine: float

    def residual(self, end):
        return [end.inertial((0, 1, 0))[2] - self.sine, *end.rate]
"""
ROLLER = """
import slewbench as sb

class Roller:
    name, features = "roller", ("slew", "end")

    def solve(self, problem):
        return sb.get_method("eigenaxis").solve(sb.Slew.about((1, 0, 0), angle_deg=30))
"""


def test_a_terminal_condition_is_keyed_sent_and_stored_likewise(cli):
    def run(source=END, sine=0.5, **options):
        exec(source, names := {})
        suite = sb.Suite("ends", (sb.Case("a", sb.Slew(end=names["Rolled"](sine))),))
        return sb.run(suite, "run", methods=["roller_method:Roller"], jobs=1, **options), names["Rolled"]

    Path("roller_method.py").write_text(ROLLER)
    assert not run(sine=0.6)[0].results["verified"].item()
    assert not run(END.replace("- self", "+ self"))[0].results["verified"].item()
    first, _defined = run(certify=True)
    row = first.results.iloc[0]
    assert (row["verified"], row["constraints"], row["angle_deg"]) == (True, "Rolled", pytest.approx(30))
    assert "a given attitude and rate" in row["lower_bound_reason"]
    assert run()[0].results["time_total_s"].item() == row["time_total_s"]
    assert sb.verify(*first.details("a", "roller")[:2]).verified
    assert "cannot represent slews with Rolled" in cli("model run --out=model.json").err

    elsewhere = """
import slewbench as sb
from slewbench.cli import main
run = sb.load_run("run")
print(*sb.verify(*run.details("a", "roller")[:2]).failures)
main(["report", "run", "--out=report.html"])
"""
    said = subprocess.run([sys.executable, "-c", elsewhere], capture_output=True, text=True, check=True).stdout
    assert said.startswith("Rolled cannot be judged, because its definition is not loaded\n")
    assert "Rolled, on every case" in Path("report.html").read_text()
