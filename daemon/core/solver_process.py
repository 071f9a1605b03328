"""The solver's child process. It reads one pickled job, and writes the pickled result."""

import os
import pickle
import sys
import threading

from mirab.daemon.core.ram import limit_numpy_threads
from mirab.daemon.core.workers import run_job
from mirab.optimizers.compiled import on_first_compile


def main() -> None:
    limit_numpy_threads()
    os.nice(10)
    output, sys.stdout = sys.stdout.buffer, sys.stderr
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with on_first_compile(lambda: print("Compiling the solver. Only a first run does this.")):
        pickle.dump(run_job(job), output)
    output.flush()
    # Unloading numba in good order would take longer than most jobs.
    os._exit(0)


def _exit_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
