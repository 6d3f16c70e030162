"""A batch gives the records that its jobs give one by one."""

import io

import numpy as np
import pytest

import slewbench as sb
from slewbench.formats.stored.records import problem_to_json
from slewbench.runs import jobs


class Thrifty:
    """It keeps one `Phases` for all its answers, and its second answer has too few torques."""

    name = "thrifty"

    def __init__(self):
        self.phases = sb.Phases()

    def solve(self, problem):
        self.phases.solver = angle = round(np.degrees(np.linalg.norm(problem.rotation)))
        answer = sb.get_method("eigenaxis").solve(problem).trajectory
        torques = answer.torques[:, :2] if angle == 20 else answer.torques
        return sb.Solution(sb.Status.SOLVED, sb.Trajectory(answer.times, torques), phases=self.phases)


def job(angle, method):
    return jobs.Job(str(angle), problem_to_json(sb.Slew.about((1, 2, 3), angle_deg=angle)), method, sb.Tolerances())


def untimed(record):
    return {name: value for name, value in record.row.items() if not name.startswith("time_")}, *record[1:]


@pytest.mark.parametrize(("second", "status"), [("eigenaxis", "solved"), ("no-such-method", "error")])
def test_a_batch_gives_each_job_its_own_record(second, status):
    batch, calls = [job(10, "eigenaxis"), job(20, second), job(30, "eigenaxis")], []
    records = jobs.perform_batch(batch, lambda: calls.append("prepared"))
    assert calls == ["prepared"]
    assert [record.row["status"] for record in records] == ["solved", status, "solved"]
    assert [record.row["angle_deg"] for record in records] == pytest.approx([10, 20, 30])
    assert list(map(untimed, records)) == [untimed(jobs.perform(each, lambda: None)) for each in batch]


def test_later_solves_leave_a_row_alone(monkeypatch):
    method = Thrifty()
    monkeypatch.setattr(jobs, "_method", lambda _: method)
    first, second, third = (
        record.row for record in jobs.perform_batch([job(a, "") for a in (10, 20, 30)], lambda: None)
    )
    assert (first["time_solver_s"], third["time_solver_s"]) == (10, 30)
    assert (first["verified"], second["status"], third["verified"]) == (True, "error", True)
    assert "2 torques" in second["message"]


def test_a_trajectory_is_packed_as_numpy_saves_it():
    times, torques, no_wheels = np.arange(3.0), np.arange(9.0).reshape(3, 3).T, np.empty((3, 0))
    saved = io.BytesIO()
    for part in (times, np.ascontiguousarray(torques), np.nan, np.nan, no_wheels):
        np.save(saved, part)
    assert jobs.pack(sb.Trajectory(times, torques, momenta=no_wheels)) == saved.getvalue()
