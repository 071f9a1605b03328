"""Grow a season in DSSAT-CSM 4.8, through the x86-64 program in the package DSSATTools.

Nitrogen and pests are switched off, and the soil starts at field capacity.
"""

import importlib.util
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.judges import dssat_files
from benchmarks.judges.cases import EFFICIENCY, Schedule, Season

THRESHOLDS_PCT = (10, 15, 25, 35, 50, 65)


def grow(season: Season, schedules: Sequence[Schedule]) -> list[float]:
    """Return the dry yield of each schedule, in t/ha. DSSAT takes at most 99 at a time."""
    column = dssat_files.CROPS[season.case.crop].yield_column
    with _run(season, dssat_files.experiment(season, schedules)) as folder:
        return [kg_ha / 1000 for kg_ha in _summary(folder, column)]


def threshold_rules(season: Season, quota_mm: float) -> dict[int, Schedule]:
    """Return what DSSAT's own rule gives until the quota is used, for each threshold.

    The rule gives 40 mm when the water left in the top 60 cm falls below the threshold.
    """
    with _run(season, dssat_files.experiment(season, THRESHOLDS_PCT)) as folder:
        tables = (folder / "SoilWat.OUT").read_text().split("@YEAR")[1:]
    schedules = (dict(_waterings(table, quota_mm)) for table in tables)
    return dict(zip(THRESHOLDS_PCT, schedules, strict=True))


def _waterings(table: str, quota_mm: float) -> Iterator[tuple[int, float]]:
    heading, *lines = table.splitlines()
    given_mm = 0.0
    for line in lines:
        if line[:5].strip().isdigit():
            row = dict(zip(heading.split(), line.split()[1:], strict=False))
            total_mm = min(float(row["IRRC"]) / EFFICIENCY, quota_mm)
            if total_mm > given_mm:
                yield int(row["DAS"]) - 1, total_mm - given_mm
            given_mm = total_mm


def _summary(folder: Path, column: str) -> list[float]:
    """Return a column of the summary. Its values end where their heading does."""
    heading, *rows = ("@" + (folder / "Summary.OUT").read_text().split("\n@")[-1]).splitlines()
    end = heading.index(f" {column} ") + 1 + len(column)
    return [float(row[:end].split()[-1]) for row in rows]


@contextmanager
def _run(season: Season, experiment: str) -> Iterator[Path]:
    # The package is not imported, because importing it writes files.
    package = Path(importlib.util.find_spec("DSSATTools").origin).parent
    crop = dssat_files.CROPS[season.case.crop]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = {
            "DSSATPRO.L48": dssat_files.profile(crop, folder),
            "SITE0001.WTH": dssat_files.weather(season),
            "SOIL.SOL": dssat_files.soil(season),
            f"SITE0001.{crop.code}X": experiment,
        }
        for file, text in files.items():
            (folder / file).write_text(text)
        for data in (package / "dssat-csm-os" / "Data").iterdir():
            if data.name not in files:
                (folder / data.name).symlink_to(data)
        done = subprocess.run(
            [package / "bin" / "dscsm048", "A", f"SITE0001.{crop.code}X"],
            cwd=folder,
            env={"DSSAT_HOME": f"{folder}/"},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            raise RuntimeError(f"DSSAT failed on {season}:\n{done.stdout[-800:]}{done.stderr}")
        yield folder
