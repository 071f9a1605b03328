import os
import time
from functools import partial
from queue import SimpleQueue

import pytest

from mirab.daemon.core.workers import ProcessWorker


@pytest.fixture
def outcomes():
    """Runs jobs of one key in child processes, and gives what the callbacks were told."""

    def run(*jobs, **options):
        calls, told = SimpleQueue(), []
        worker = ProcessWorker(calls.put, **options)
        for job in jobs:
            worker.submit("key", job, told.append, lambda why: told.append(f"failed: {why}"))
        while worker.busy:
            calls.get(timeout=60)()
        return told

    return run


def test_a_job_runs_in_a_process_of_its_own(outcomes):
    assert outcomes(os.getppid) == [os.getpid()]


def test_a_newer_job_supersedes_one_that_hangs(outcomes):
    assert outcomes(partial(time.sleep, 600), partial(abs, -2)) == [2]


@pytest.mark.parametrize(
    ("job", "why"), [(partial(int, "x"), "ValueError"), (partial(os._exit, 3), "exit 3")]
)
def test_a_job_that_fails_or_dies_is_reported(outcomes, job, why):
    (told,) = outcomes(job)
    assert told.startswith("failed")
    assert why in told


def test_a_job_that_takes_too_long_is_killed(outcomes):
    assert "too long" in outcomes(partial(time.sleep, 600), longest_s=0.5)[0]
