"""Run slow jobs away from the controller's thread, so that they never delay a valve's close."""

import logging
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from mirab.config.errors import BadInputError

log = logging.getLogger(__name__)

Result = TypeVar("Result")

LONGEST_JOB_S = 20 * 60.0
"""Time enough for a small computer to compile the kernels, as it must once."""

Post = Callable[[Callable[[], None]], None]
"""Asks for a function to be called on the controller's thread."""


@dataclass(frozen=True, eq=False)
class _Task:
    key: str
    job: Callable[[], Any]
    done: Callable[[Any], None]
    failed: Callable[[str], None]


def run_job(job: Callable[[], object]) -> tuple[bool, Any]:
    """Return whether the job succeeded, and its result or else the error's message."""
    try:
        return True, job()
    except BadInputError as error:
        return False, str(error)
    except Exception as error:
        log.exception("A job failed")
        return False, f"{type(error).__name__}: {error}"


class Worker:
    """Runs jobs and posts their results.

    This base class runs each job at once, for simulations in which no time passes during a job.
    """

    def __init__(self, post: Post) -> None:
        self._post = post
        self._current: dict[str, _Task] = {}

    @property
    def busy(self) -> bool:
        return bool(self._current)

    def submit(
        self,
        key: str,
        job: Callable[[], Result],
        done: Callable[[Result], None],
        failed: Callable[[str], None],
    ) -> None:
        """Start a job. `done` or `failed` is called later, on the controller's thread.

        A newer job with the same key replaces an older one, whose callbacks are then never called.
        """
        self._current[key] = task = _Task(key, job, done, failed)
        self._start(task)

    def cancel_all(self) -> None:
        """Drop the jobs submitted so far, and call none of their callbacks."""
        self._current.clear()

    def _start(self, task: _Task) -> None:
        self._run(task)

    def _run(self, task: _Task) -> None:
        self._post(partial(self._deliver, task, *self._outcome(task)))

    def _outcome(self, task: _Task) -> tuple[bool, Any]:
        return run_job(task.job)

    def _is_current(self, task: _Task) -> bool:
        return self._current.get(task.key) is task

    def _deliver(self, task: _Task, worked: bool, value: Any) -> None:
        if self._is_current(task):
            del self._current[task.key]
            (task.done if worked else task.failed)(value)


class ThreadWorker(Worker):
    """Runs each job on a thread of its own."""

    def _start(self, task: _Task) -> None:
        threading.Thread(target=self._run, args=[task], name=task.key, daemon=True).start()


class ProcessWorker(ThreadWorker):
    """Runs one job at a time, each in a new process, so that the solvers' memory is freed."""

    def __init__(self, post: Post, longest_s: float = LONGEST_JOB_S) -> None:
        super().__init__(post)
        self._longest_s = longest_s
        self._one_at_a_time = threading.Lock()
        self._running: tuple[_Task, subprocess.Popen[bytes]] | None = None

    def cancel_all(self) -> None:
        super().cancel_all()
        self._kill_if_superseded()

    def _start(self, task: _Task) -> None:
        self._kill_if_superseded()
        super()._start(task)

    def _kill_if_superseded(self) -> None:
        if (running := self._running) and not self._is_current(running[0]):
            running[1].kill()

    def _outcome(self, task: _Task) -> tuple[bool, Any]:
        with self._one_at_a_time:
            if not self._is_current(task):
                return False, "superseded"
            worked, outcome = run_job(partial(self._in_child, task))
            return outcome if worked else (False, outcome)

    def _in_child(self, task: _Task) -> tuple[bool, Any]:
        command = [sys.executable, "-P", "-m", "mirab.daemon.core.solver_process"]
        pipe = subprocess.PIPE
        job = pickle.dumps(task.job)
        child = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        assert child.stdin
        assert child.stdout
        deadline = threading.Timer(self._longest_s, child.kill)
        deadline.daemon = True
        answer = b""
        # The child's input stays open, because the child exits when that input ends.
        with suppress(BrokenPipeError), child:
            self._running = (task, child)
            self._kill_if_superseded()
            deadline.start()
            child.stdin.write(job)
            child.stdin.flush()
            answer = child.stdout.read()
        deadline.cancel()
        self._running = None
        try:
            outcome: tuple[bool, Any] = pickle.loads(answer)
        except (EOFError, pickle.UnpicklingError):
            return False, f"the solver was killed or took too long: exit {child.returncode}"
        return outcome
