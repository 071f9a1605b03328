"""Bad luck on canals.

Seeded spells of faults on random canals of up to three levels, through the real controller.
"""

import logging
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.daemon.canal.fault_injection import ALL_FAULTS, PASSING_FAULTS, wrongs_in_spell


def main(spells: int = 12, days: int = 10) -> None:
    logging.disable(logging.ERROR)
    print("| Faults | Spells | Days each | Spells that went wrong |\n|---|---|---|---|")
    kinds = {"All": ALL_FAULTS, "Crashes, stops, supply cuts, clock steps": PASSING_FAULTS}
    for name, faults in kinds.items():
        wrong = 0
        for seed in range(spells):
            with TemporaryDirectory() as folder:
                if wrongs := wrongs_in_spell(Path(folder), seed, days, faults):
                    print(f"Seed {seed}: {wrongs}", file=sys.stderr)
                    wrong += 1
        print(f"| {name} | {spells} | {days} | {wrong} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
