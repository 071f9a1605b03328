"""AquaCrop and DSSAT as judges of irrigation schedules, with the cases that they are given."""

from benchmarks.judges import aquacrop_judge, dssat_judge

JUDGES = {"aquacrop": aquacrop_judge, "dssat": dssat_judge}
