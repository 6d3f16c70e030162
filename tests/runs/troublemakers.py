"""Methods that misbehave, for the runner's tests."""

import os
import signal
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import slewbench as sb


@dataclass(frozen=True)
class Trouble:
    """The eigenaxis slew, except that it hangs at 7 degrees, crashes at 9 and raises at 11."""

    name = "trouble"

    def solve(self, problem):
        print("noise that must not reach the runner's pipe")
        angle = round(np.degrees(np.linalg.norm(problem.rotation)))
        if angle == 7:
            time.sleep(1000)
        if angle == 9:
            os.kill(os.getpid(), signal.SIGKILL)
        if angle == 11:
            raise ValueError("eleven")
        return sb.get_method("eigenaxis").solve(problem)


@dataclass(frozen=True)
class Gated:
    """The eigenaxis slew. It logs each solve, and from 20 degrees waits while the file `closed` exists."""

    name = "gated"

    def solve(self, problem):
        angle = round(np.degrees(np.linalg.norm(problem.rotation)))
        while angle >= 20 and Path("closed").exists():
            Path("waiting").touch()
            time.sleep(0.02)
        with Path("log").open("a") as log:
            log.write(f"{angle}\n")
        return sb.get_method("eigenaxis").solve(problem)
