"""`slew`, `point` and `verify`: one problem, one answer, one verdict."""

from argparse import Namespace
from dataclasses import replace
from math import isfinite
from pathlib import Path

from slewbench.cli import certifying, describing, shared
from slewbench.cli.output import Output
from slewbench.formats import requests
from slewbench.formats.schedules import load_trajectory
from slewbench.formats.stored.records import plain
from slewbench.formats.text import located
from slewbench.optimality.evidence import examine
from slewbench.problems.earth import dates
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.problems.maneuvers.slew import Slew
from slewbench.proof.proving import Proof
from slewbench.referee import judge
from slewbench.referee.flight import fly
from slewbench.runs.gaps import with_gaps
from slewbench.solvers.protocol import CONVERGED, Solution, Status
from slewbench.solvers.registry import get_method
from slewbench.solving import Result, solve


def slew(options: Namespace, output: Output) -> int:
    """Solve one slew."""
    problem = requests.slew_from(shared.given(options), shared.spacecraft_from(options, output))
    return _solve(options, output, problem, "slew")


def point(options: Namespace, output: Output) -> int:
    """Solve one schedule."""
    problem = requests.pointing_from(shared.given(options), shared.spacecraft_from(options, output))
    return _solve(options, output, problem, Path(options.schedule).stem)


def verify(options: Namespace, output: Output) -> int:
    """Referee a file."""
    settings, spacecraft = shared.given(options), shared.spacecraft_from(options, output)
    kind, keys = ("schedule", requests.POINTING_KEYS) if options.schedule else ("slew", requests.SLEW_KEYS)
    if strays := sorted(
        settings.keys() & {*requests.SLEW_KEYS, *requests.POINTING_KEYS} - {*keys, *requests.READING_KEYS}
    ):
        raise InputError(f"{shared.flag_of(strays[0])} does not apply to a {kind}")
    problem = (
        requests.pointing_from(settings, spacecraft) if options.schedule else requests.slew_from(settings, spacecraft)
    )
    shared.check_outputs(options, problem)
    saved = certifying.saved_proof(options, problem)
    trajectory = load_trajectory(options.trajectory, **shared.reading(options))
    with located(options.trajectory):
        verdict = judge.verify(problem, trajectory, tolerances=shared.tolerances_from(options))
    if isfinite(verdict.objective):  # what is written is what really happens, whatever the file claims
        trajectory, flown = problem.labelled(trajectory), fly(spacecraft, problem.start_state, trajectory).trajectory
        start = trajectory.epoch and dates.epoch_at(dates.after(trajectory.epoch, float(trajectory.times[0])))
        trajectory = replace(flown, epoch=start, frame=trajectory.frame)
    result = Result(problem, "file", Solution(Status.SOLVED, trajectory), verdict)
    return _present(options, output, result, Path(options.trajectory).stem, "the file", saved)


def _solve(options: Namespace, output: Output, problem: Problem, case: str) -> int:
    shared.check_outputs(options, problem)
    saved = certifying.saved_proof(options, problem)
    with output.busy("solving"):
        result = solve(problem, get_method(options.method), tolerances=shared.tolerances_from(options))
    return _present(options, output, result, case, f"{result.method}: {result.status.value},", saved)


def _present(options: Namespace, output: Output, result: Result, case: str, subject: str, saved: Proof | None) -> int:
    problem, verdict, tolerances = result.problem, result.verdict, shared.tolerances_from(options)
    with output.busy("finding the best known"):
        row, others = with_gaps(result.row(), problem, result.trajectory, tolerances, options.validate)
        if isinstance(problem, Slew):
            row |= examine(problem, result.trajectory, tolerances=tolerances).row()
    if proof := certifying.proof_of(options, output, result, saved):
        row |= proof.row()
    row = {"case": case} | row | requests.labels_from(shared.given(options))
    checks = [plain(check) | {"violation": check.violation} for check in (verdict.checks if verdict else ())]
    output.data(**row, checks=checks, history=[step._asdict() for step in result.solution.history])
    headline = f"{subject} {'is ' * (options.command == 'verify')}{'verified' if result.verified else 'NOT verified'}"
    output.say(headline)
    for text in describing.figures(row, others, problem.objective):
        output.say(text)
    for text in describing.advice(row, others, problem.objective):
        output.say(text)
    if row.get("warning"):
        output.say(f"warning: {row['warning']}. Verified does not mean on target: --eps-q bounds each miss.")
    unwritten = certifying.write_certificate(options, output, proof)
    if result.trajectory is not None and verdict and isfinite(verdict.objective):
        shared.write_trajectory(options, output, problem, result.trajectory, headline)
        unwritten += shared.draw_pontryagin(options, output, problem, result.trajectory, headline)
    if result.verified and result.status in CONVERGED:
        if result.message:
            output.note(f"note: {result.message}")
        return output.fail(1, "; ".join(unwritten)) if unwritten else 0
    reasons = filter(None, [result.solution.message, *map(str, verdict.failures if verdict else ())])
    return output.fail(
        1, "\n  ".join([f"{'not verified' if result.status is Status.SOLVED else result.status.value}:", *reasons])
    )
