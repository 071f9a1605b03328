"""A thousand months of bad luck.

Each spell is 30 days of the real controller and planner (on a small search budget), with a SQLite
file and two fields on a pump or a gravity supply; one in four has a third field and a canal. Faults
last from 3 s to 7 h and overlap freely. After every event the physical farm is checked: no valve
open past its deadline unless it is faulty, and a stuck one has its alert and the pump off; no
supply over its limit; no pump against closed valves, but for 30 minutes after a device's own fault;
no canal overfilled; no run given twice and no quota passed by a plan, to within two minutes of
water for each opening and leaving out water through a faulty valve; and watering resumes when
faults end.
"""

import argparse
import logging
import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.daemon.fault_injection import Spell

DAYS = 30
_IN_MEMORY = "/dev/shm" if Path("/dev/shm").is_dir() else None


def run_spell(seed):
    logging.disable(logging.WARNING)
    with TemporaryDirectory(dir=_IN_MEMORY) as folder:
        spell = Spell(Path(folder), seed)
        try:
            spell.run(DAYS)
        except AssertionError as violation:
            print(f"Seed {seed}: {violation}", file=sys.stderr)
            return spell.faults, 1
        return spell.faults, 0


def main(spells=1000, first=0):
    faults, violations = Counter(), 0
    with Pool() as pool:
        for met, violated in pool.imap_unordered(run_spell, range(first, first + spells)):
            faults += met
            violations += violated
    print("| Spells | Faults | Violations |\n|---:|---:|---:|")
    print(f"| {spells} | {faults.total()} | {violations} |")
    print(
        "\nBy kind: "
        + ", ".join(f"{kind.replace('_', ' ')} {faults[kind]}" for kind in Spell.FAULTS)
        + "."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spells", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    main(**vars(parser.parse_args()))
