"""Slow work, kept off the controller's thread so that it can never delay a close."""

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
"""Has a function called on the controller's thread."""


@dataclass(frozen=True, eq=False)
class _Task:
    key: str
    job: Callable[[], Any]
    done: Callable[[Any], None]
    failed: Callable[[str], None]


def attempt(job: Callable[[], object]) -> tuple[bool, Any]:
    """Whether the job worked, and its result or else what went wrong."""
    try:
        return True, job()
    except BadInputError as error:
        return False, str(error)
    except Exception as error:
        log.exception("A job failed")
        return False, f"{type(error).__name__}: {error}"


class InlineWorker:
    """Works on the controller's own thread, for simulations in which no time passes meanwhile."""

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
        self._current[key] = task = _Task(key, job, done, failed)
        self._start(task)

    def forget(self) -> None:
        """Call nobody back about the jobs submitted so far."""
        self._current.clear()

    def _start(self, task: _Task) -> None:
        self._work(task)

    def _work(self, task: _Task) -> None:
        self._post(partial(self._deliver, task, *self._outcome(task)))

    def _outcome(self, task: _Task) -> tuple[bool, Any]:
        return attempt(task.job)

    def _is_current(self, task: _Task) -> bool:
        return self._current.get(task.key) is task

    def _deliver(self, task: _Task, worked: bool, value: Any) -> None:
        if self._is_current(task):
            del self._current[task.key]
            (task.done if worked else task.failed)(value)


class ThreadWorker(InlineWorker):
    def _start(self, task: _Task) -> None:
        threading.Thread(target=self._work, args=[task], name=task.key, daemon=True).start()


class ProcessWorker(ThreadWorker):
    """Gives each job a process that ends with it, and so gives back the solvers' memory."""

    def __init__(self, post: Post, longest_s: float = LONGEST_JOB_S) -> None:
        super().__init__(post)
        self._longest_s = longest_s
        self._one_at_a_time = threading.Lock()
        self._running: tuple[_Task, subprocess.Popen[bytes]] | None = None

    def forget(self) -> None:
        super().forget()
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
            worked, outcome = attempt(partial(self._in_child, task))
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
        # Its input stays open meanwhile: the child takes the end of it for our death.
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
