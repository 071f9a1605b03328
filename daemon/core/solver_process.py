"""The solver's process: one pickled job in, its outcome out."""

import os
import pickle
import sys
import threading

from mirab.daemon.core.memory import limit_numpy_threads
from mirab.daemon.core.workers import attempt
from mirab.optimizers.compiled import on_first_compile


def main() -> None:
    limit_numpy_threads()
    os.nice(10)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    job = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_controller, daemon=True).start()
    with on_first_compile(lambda: print("Compiling the solver. Only a first run does this.")):
        pickle.dump(attempt(job), answers)
    answers.flush()
    # Unloading numba in good order would take longer than most jobs.
    os._exit(0)


def _end_with_the_controller() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    main()
