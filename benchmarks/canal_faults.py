"""Faults on canals.

Seeded trials of the real controller, with random faults on random canals of up to three levels.
"""

import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.daemon.canal.fault_injection import ALL_FAULTS, BRIEF_FAULTS, inject_faults


def main(trials: int = 12, days: int = 10) -> None:
    logging.disable(logging.ERROR)
    print("| Faults | Trials | Days each | Trials that went wrong |\n|---|---|---|---|")
    kinds = {"All": ALL_FAULTS, "Crashes, stops, supply cuts, clock steps": BRIEF_FAULTS}
    for name, faults in kinds.items():
        failed = 0
        for seed in range(trials):
            with TemporaryDirectory() as folder:
                if problems := inject_faults(Path(folder), seed, days, faults):
                    print(f"Seed {seed}: {problems}", file=sys.stderr)
                    failed += 1
        print(f"| {name} | {trials} | {days} | {failed} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
