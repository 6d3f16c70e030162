"""What made a run's records, as `run.json` has it: each method, and each stage that follows the solves."""

from collections.abc import Iterable, Sequence
from typing import Any

from slewbench.formats.stored.records import plain
from slewbench.problems.checks import instance
from slewbench.problems.errors import InputError
from slewbench.runs.folder import Run
from slewbench.runs.jobs import digest
from slewbench.runs.keys import EVIDENCE, POLISH, PROOF
from slewbench.runs.sources import Sources
from slewbench.solvers.registry import get_method, settings_of

_MODULES = {EVIDENCE: "slewbench.optimality.evidence", PROOF: "slewbench.proof.proving"}


def describe_methods(specs: Sequence[str], sources: Sources) -> dict[str, dict[str, Any]]:
    """Each method by its label, with all that its answers depend on."""
    described: dict[str, dict[str, Any]] = {}
    names = list(specs) if isinstance(specs, Iterable) and not isinstance(specs, str) else [specs]
    for spec in names:
        instance("each method of a run", spec, str, 'its workers load it by name, such as "ptr" or "module:name"')
    for spec in dict.fromkeys(names):
        method, (name, at, assignments) = get_method(spec), spec.partition("@")
        label = str(method.name) + at + assignments
        if label in described:
            raise InputError(f"methods {described[label]['spec']!r} and {spec!r} are both named {label!r}")
        settings = plain(settings_of(method))
        code = {"method": sources.of_method(name.strip(), method), "referee": sources.referee}
        fingerprint = digest(name, settings, code)
        described[label] = {"spec": spec, "settings": settings, "code": code, "fingerprint": fingerprint}
    if not described:
        raise InputError("no method was named")
    return described


def stage_code(stages: Iterable[str], sources: Sources) -> dict[str, str]:
    """Today's digest for each stage. A stage of restarts goes by its method, with the settings."""

    def own(stage: str) -> str:
        if stage in _MODULES:
            return sources.of_modules(_MODULES[stage])
        return sources.of_built_in("nlp" if stage == POLISH else "ptr")

    return {stage: digest(own(stage), sources.referee) for stage in stages}


def recorded_code(info: dict[str, Any]) -> dict[str, str]:
    """The same, as a run has it. Where it is older than these digests, its version number stands for them."""
    if not info or "code" in info:
        return info.get("code", {})
    return dict.fromkeys([POLISH, EVIDENCE, PROOF, *info["settings"]["restarts"]], info["versions"]["slewbench"])


def outdated(run: Run) -> list[str]:
    """The methods and stages of a run whose records were made by other code than is installed now.

    It loads each method that the run names. One that cannot be loaded is listed.
    """
    instance("run", run, Run, "from run or load_run")
    sources = Sources()

    def is_current(method: dict[str, Any]) -> bool:
        try:
            (now,) = describe_methods([method["spec"]], sources).values()
        except InputError:
            return False
        return now["code"] == method.get("code")

    stages = recorded_code(run.info)
    changed = [stage for stage, code in stage_code(stages, sources).items() if code != stages[stage]]
    return [label for label, method in run.info["methods"].items() if not is_current(method)] + changed
