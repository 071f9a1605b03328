"""The junctions' demands. Where patterns vary them, the busiest period is the one to design for."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from mirab.config.design.epanet.document import Document, InpRow
from mirab.config.design.epanet.options import Options

MOST_PERIODS = 100_000


class Demands(NamedTuple):
    m3_s: dict[str, float]
    busiest_period: int | None
    """Counted from 1; None if the demands never change."""


def read_demands(document: Document, options: Options) -> Demands:
    patterns: defaultdict[str, list[float]] = defaultdict(list)
    for row in document.rows["PATTERNS"]:
        patterns[row.id] += [row.number(place, "factor") for place in range(1, len(row.words))]

    def draw(row: InpRow, place: int) -> tuple[str, float, str]:
        if (pattern := row.word(place + 1)) and pattern not in patterns:
            raise row.error(f'there is no pattern "{pattern}". Add it under [PATTERNS].')
        return row.id, row.number(place, "demand", 0), pattern or options.default_pattern

    junctions = {row.id: row for row in document.rows["JUNCTIONS"]}
    for row in document.rows["DEMANDS"]:
        if row.id not in junctions:
            raise row.error(f'there is no junction "{row.id}". Add it under [JUNCTIONS].')
    # A junction's rows under [DEMANDS] replace the demand on its own row.
    draws = [draw(row, 1) for row in document.rows["DEMANDS"]]
    listed = {node for node, _, _ in draws}
    draws += [draw(row, 2) for node, row in junctions.items() if node not in listed]

    totals: defaultdict[str, float] = defaultdict(float)
    for _, base, pattern in draws:
        totals[pattern] += base
    factors = {pattern: patterns.get(pattern) or [1.0] for pattern in totals}
    periods = min(math.lcm(*map(len, factors.values())), MOST_PERIODS)
    busiest = int(
        np.argmax(sum(totals[name] * np.resize(factors[name], periods) for name in totals))
    )
    m3_s = dict.fromkeys(junctions, 0.0)
    for node, base, pattern in draws:
        factor = factors[pattern][busiest % len(factors[pattern])] * options.demand_multiplier
        m3_s[node] += base * factor * options.units.flow_m3_s
    varies = any(len(set(values)) > 1 for values in factors.values())
    return Demands(m3_s, busiest + 1 if varies else None)
