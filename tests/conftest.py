import json
import os
from contextlib import nullcontext
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import numpy as np
import pytest
from hypothesis import settings
from scipy.spatial.transform import Rotation

import slewbench as sb
from slewbench.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


class Called(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(command, *more):
        try:
            code = main([*command.split(), *map(str, more)])
        except SystemExit as stop:
            code = stop.code
        return Called(code, *capfd.readouterr())

    return call


@pytest.fixture
def in_process(monkeypatch):
    """Do a run's jobs in this process, which spares starting workers and loading their solvers. It lists the jobs."""
    from slewbench.runs import jobs, runner

    done = []

    def pool(pending):
        for job in pending:
            done.append(job)
            yield [(job, jobs.perform(job, lambda: None))]

    monkeypatch.setattr(runner, "open_pool", lambda *_: nullcontext(pool))
    return done


@pytest.fixture(scope="session")
def short_schedule():
    """Five attitudes, one of them off the one-second grid, that SkySat can just hold at rest."""
    turns = [[0, 0, 0], [10, 5, 0], [12, 5, 1], [-10, 15, 10], [-5, 10, 5]]
    return sb.Schedule([0, 10, 14.5, 30, 40], Rotation.from_rotvec(turns, degrees=True).as_quat())


@pytest.fixture(scope="session")
def random_slew():
    """Slews from a seed: CubeSat to observatory, 3 to 8 unequal wheels, and perhaps momentum and moving ends."""

    def make(seed, moving, slenderness=1):
        random = np.random.default_rng(seed)
        size = 10 ** random.uniform(-2, 3.5)
        torque, wheels = 1e-3 * (size / 0.01) ** 0.39, random.integers(3, 9)
        frame = Rotation.random(rng=random).as_matrix()
        axes = Rotation.random(rng=random).apply(
            np.resize(np.eye(3), (wheels, 3)) + 0.25 * random.normal(size=(wheels, 3))
        )
        moments = random.uniform(0.55, 1, 3)
        if slenderness > 1:  # a rod, as no moment can pass the sum of the other two
            moments = moments[0] * np.array([1, 1, 1 / slenderness])
        spacecraft = sb.Spacecraft(
            inertia=frame @ np.diag(size * moments) @ frame.T,
            wheel_axes=axes / np.linalg.norm(axes, axis=1, keepdims=True),
            max_torque=torque * random.uniform(0.6, 1.4, wheels),
            max_momentum=np.sqrt(torque * size) * random.uniform(0.4, 1.2, wheels),
            rotor_inertia=1e-3 * size,
        )
        start_rate, end_rate = moving * np.sqrt(torque / size) * random.uniform(-0.05, 0.05, (2, 3))
        return sb.Slew.about(
            random.normal(size=3),
            angle_deg=random.uniform(2, 150),
            spacecraft=spacecraft,
            start_rate=start_rate,
            end_rate=end_rate,
            start_momentum=moving * spacecraft.max_momentum * random.uniform(-0.15, 0.15, wheels),
        )

    return make
