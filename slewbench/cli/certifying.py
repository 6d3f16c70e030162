"""--certify, --save-certificate and --certificate, for one answer."""

from argparse import Namespace

from slewbench.cli import shared
from slewbench.cli.output import Output
from slewbench.formats.text import located
from slewbench.problems.errors import InputError
from slewbench.problems.maneuvers.pointing import Problem
from slewbench.proof.certificate import load_certificate, save_certificate
from slewbench.proof.checker import NOT_PROVABLE, is_provable
from slewbench.proof.proving import Proof, certify
from slewbench.solving import Result

_STAGE = "proving a lower bound"


def saved_proof(options: Namespace, problem: Problem) -> Proof | None:
    """What the file of --certificate proves. One that the checker refuses is bad input."""
    if (path := shared.given(options).get("certificate")) is None:
        return None
    if options.certify or options.save_certificate:
        raise InputError("--certificate checks a saved proof, so it does not go with --certify or --save-certificate")
    if not is_provable(problem):
        raise InputError(f"--certificate: {NOT_PROVABLE}")
    certificate = load_certificate(path)
    with located(path):
        return Proof.checked(problem, certificate)


def proof_of(options: Namespace, output: Output, result: Result, saved: Proof | None) -> Proof | None:
    """The saved proof applied to the answer, or a new one if the flags ask for it."""
    settings = shared.given(options)
    if saved is not None:
        return saved.of_flight(result.objective) if result.verified else saved
    if not (settings.get("certify") or "save_certificate" in settings):
        return None
    with output.progress() as progress:
        progress(_STAGE, 0, 1)
        proof = certify(result.problem, result.trajectory, tolerances=shared.tolerances_from(options))
        progress(_STAGE, 1, 1)
    return proof


def write_certificate(options: Namespace, output: Output, proof: Proof | None) -> list[str]:
    """Honour --save-certificate. Gives what could not be written, and why."""
    if proof is None or not (path := options.save_certificate):
        return []
    if proof.certificate is None:
        return [f"{path} was not written: {proof.reason}"]
    save_certificate(proof.certificate, path)
    output.say(f"wrote {path}")
    return []
