"""A method that asks for the tolerances is told them, however it is called."""

from pathlib import Path
from types import SimpleNamespace

import slewbench as sb

ROLL = sb.Slew.about((1, 0, 0), angle_deg=5)
LOOSE = sb.Tolerances.named("loose")


class Curious:
    name = "curious"

    def prepare(self, problem, tolerances):
        self.prepared_for = tolerances.cone_deg

    def solve(self, problem, *, tolerances):
        return sb.Solution(sb.Status.FAILED, message=f"told {self.prepared_for} and {tolerances.cone_deg}")


def test_in_python():
    assert sb.solve(ROLL, Curious()).message == "told 0.001 and 0.001"
    assert sb.solve(ROLL, Curious(), tolerances=LOOSE).message == "told 0.1 and 0.1"
    bare = SimpleNamespace(
        name="bare", solve=lambda _, tolerances: sb.Solution("failed", message=str(tolerances.limit))
    )
    assert sb.solve(ROLL, bare, tolerances=LOOSE).message == "0.01"


def test_on_the_command_line_and_in_a_worker(cli, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    method = "test_told_tolerances:Curious"
    assert "told 0.1 and 0.1" in cli(f"slew --axis=1,0,0 --angle=5 --tolerance=loose --json --method={method}").out
    suite = sb.Suite("one", [sb.Case("roll", ROLL)], tolerances=LOOSE)
    assert list(sb.run(suite, "out", methods=[method], jobs=1).results["message"]) == ["told 0.1 and 0.1"]
