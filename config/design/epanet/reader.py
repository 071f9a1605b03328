"""Read a network from an `.inp` file, in m and m³/s."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mirab.config.design.epanet.document import Document, InpRow, Options, Units, read_document
from mirab.config.errors import BadInputError
from mirab.optimizers.pipes.looped.network import Junction, Network, Pipe, Source, steps_from

MOST_PIPES = 10_000
MOST_PERIODS = 100_000

PLACEHOLDER_MM = 1
"""Design problems are published with diameters far below this."""
STUB_M = 0.1
STUB_MM = 1000


class _Demands(NamedTuple):
    """The demand of each junction, by its id."""

    m3_s: dict[str, float]
    busiest_period: int | None
    """The period of the patterns that is used, counted from 1. None if the demands are constant."""


class Unmodelled(NamedTuple):
    """Something in an `.inp` file that changes its heads, but that Mirab does not model."""

    row: InpRow
    name: str

    def __str__(self) -> str:
        return f"{self.name} (line {self.row.line})"


@dataclass(frozen=True)
class NetworkFile:
    """A network with the file that it was read from."""

    document: Document
    units: Units
    network: Network
    busiest_period: int | None
    unmodelled: tuple[Unmodelled, ...]
    coordinates: dict[str, tuple[float, float]]
    """The map coordinates of the nodes that have them."""

    @property
    def other_links(self) -> list[tuple[str, str]]:
        """The pairs of nodes between which pumps and valves let water pass, in that direction."""
        pumps, valves = self.document.rows["PUMPS"], self.document.rows["VALVES"]
        two_way = (row for row in valves if row.word(4).upper() not in ("PRV", "PSV"))
        onward = [row.ends for row in pumps + valves]
        return onward + [(row.word(2), row.word(1)) for row in two_way]

    def why_unsolvable(self, *, needs_diameters: bool) -> str | None:
        """Return why the heads cannot be solved and what to do about it, or None if they can."""
        rows, path = self.document.rows, self.document.path
        if self.unmodelled:
            names = ", ".join(map(str, self.unmodelled[:8]))
            more = f" and {len(self.unmodelled) - 8} more" if len(self.unmodelled) > 8 else ""
            return (
                f"{path}: Mirab's solver does not model {names}{more}. Take them out; a reservoir "
                "at its outlet head can stand for a pump or a valve."
            )
        if not self.network.sources:
            return f"{path} has no reservoir or tank. Add the source under [RESERVOIRS]."
        reached = self.network.steps_from_a_source()
        if row := next((r for r in rows["JUNCTIONS"] if r.id not in reached), None):
            return str(row.error(f"closed pipes cut junction {row.id} off. Open one."))
        thin = {pipe.id for pipe in self.network.open_pipes if pipe.inner_mm < PLACEHOLDER_MM}
        if needs_diameters and (row := next((r for r in rows["PIPES"] if r.id in thin), None)):
            return str(
                row.error(f"pipe {row.id} has no real diameter. Write one, or give --prices.")
            )
        return None

    def without_source_pumps(self) -> "NetworkFile":
        """Replace each pump at the only source with a short pipe, so that a design can choose it.

        With several sources, the pumps' heads decide each source's share, so the pumps stay.
        """
        sources = [source.id for source in self.network.sources]
        shut = {row.id for row in self.document.rows["STATUS"] if row.word(1).upper() == "CLOSED"}
        pumps = [row for row in self.document.rows["PUMPS"] if [row.word(1)] == sources]
        roughness = self.network.pipes[0].roughness
        stubs = tuple(
            Pipe(row.id, *row.ends, STUB_M, STUB_MM, roughness, closed=row.id in shut)
            for row in pumps
        )
        network = replace(self.network, pipes=self.network.pipes + stubs)
        unmodelled = tuple(item for item in self.unmodelled if item.row not in pumps)
        return replace(self, network=network, unmodelled=unmodelled)


def read_network(path: Path) -> NetworkFile:
    document = read_document(path)
    rows, options = document.rows, document.options()
    _check_layout(document)
    length_m, demands = options.units.length_m, _read_demands(document, options)
    statuses = {row.id: row for row in rows["STATUS"]}
    junctions = tuple(
        Junction(row.id, row.number(1, "elevation") * length_m, demands.m3_s[row.id])
        for row in rows["JUNCTIONS"]
    )
    heads = [(row.id, row.number(1, "head")) for row in rows["RESERVOIRS"]]
    heads += [(r.id, r.number(1, "elevation") + r.number(2, "level", 0)) for r in rows["TANKS"]]
    network = Network(
        junctions,
        tuple(Source(name, head * length_m) for name, head in heads),
        tuple(_pipe(row, options, statuses) for row in rows["PIPES"]),
        "darcy-weisbach" if options.darcy_weisbach else "hazen-williams",
        options.viscosity_m2_s,
    )
    return NetworkFile(
        document,
        options.units,
        network,
        demands.busiest_period,
        tuple(sorted(_find_unmodelled(document), key=lambda item: item.row.line)),
        {row.id: (row.number(1, "x"), row.number(2, "y")) for row in rows["COORDINATES"]},
    )


def _pipe(row: InpRow, options: Options, statuses: dict[str, InpRow]) -> Pipe:
    # The minor loss may be left out before the status.
    minor_loss = 0 if row.word(6).isalpha() else row.number(6, "minor loss", 0)
    closed = _is_closed(row, 6 if row.word(6).isalpha() else 7)
    if row.id in statuses:
        closed = _is_closed(statuses[row.id], 1)
    if minor_loss < 0:
        raise row.error(f"the minor loss of {row.id} is {minor_loss:g}. Write 0 or more.")
    units = options.units
    return Pipe(
        row.id,
        *row.ends,
        row.positive(3, "length") * units.length_m,
        row.number(4, "diameter") * units.diameter_mm,
        # Darcy-Weisbach's roughness is in thousandths of the unit of length.
        row.positive(5, "roughness") * (units.length_m if options.darcy_weisbach else 1),
        minor_loss,
        closed,
    )


def _is_closed(row: InpRow, index: int) -> bool:
    if (status := row.word(index).upper()) not in ("", "OPEN", "CLOSED", "CV"):
        raise row.error(f'pipe {row.id} has the status "{status}". Write Open or Closed.')
    return status == "CLOSED"


def _check_layout(document: Document) -> None:
    """Check that every link joins two nodes, and that every junction can be reached."""
    rows = document.rows
    for section in ("JUNCTIONS", "PIPES"):
        if not rows[section]:
            raise BadInputError(f"{document.path} has no [{section}]. Give an EPANET .inp file.")
    if len(rows["PIPES"]) > MOST_PIPES:
        raise rows["PIPES"][MOST_PIPES].error(f"{MOST_PIPES:,} pipes is the limit. Give a part.")
    sources = rows["RESERVOIRS"] + rows["TANKS"]
    nodes = _by_id(rows["JUNCTIONS"] + sources, "node")
    links = _by_id(rows["PIPES"] + rows["PUMPS"] + rows["VALVES"], "link")
    for row in links.values():
        for end in row.ends:
            if end not in nodes:
                raise row.error(
                    f'{row.id} ends at "{end}", which is no node. Mend it, or add the node.'
                )
        if row.word(1) == row.word(2):
            raise row.error(f"{row.id} starts and ends at {row.word(1)}. Give it two nodes.")
    for row in rows["STATUS"]:
        if row.id not in links:
            raise row.error(f'there is no link "{row.id}". Mend the name, or remove the line.')
    starts = (row.id for row in sources or rows["JUNCTIONS"][:1])
    reached = steps_from(starts, (row.ends for row in links.values()))
    for row in rows["JUNCTIONS"]:
        if row.id not in reached:
            raise row.error(
                f"junction {row.id} is disconnected: no pipe leads to it from a source. "
                "Connect it, or remove it."
            )


def _by_id(rows: Sequence[InpRow], kind: str) -> dict[str, InpRow]:
    found: dict[str, InpRow] = {}
    for row in rows:
        if (first := found.setdefault(row.id, row)) is not row:
            raise row.error(f'the {kind} "{row.id}" is also on line {first.line}. Rename one.')
    return found


def _read_demands(document: Document, options: Options) -> _Demands:
    """Read the junctions' demands. If patterns vary them, use the period with the most demand."""
    patterns: defaultdict[str, list[float]] = defaultdict(list)
    for row in document.rows["PATTERNS"]:
        patterns[row.id] += [row.number(index, "factor") for index in range(1, len(row.words))]

    def draw(row: InpRow, index: int) -> tuple[str, float, str]:
        if (pattern := row.word(index + 1)) and pattern not in patterns:
            raise row.error(f'there is no pattern "{pattern}". Add it under [PATTERNS].')
        return row.id, row.number(index, "demand", 0), pattern or options.default_pattern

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
    by_period = sum(totals[name] * np.resize(factors[name], periods) for name in totals)
    busiest = int(np.argmax(by_period))
    m3_s = dict.fromkeys(junctions, 0.0)
    for node, base, pattern in draws:
        factor = factors[pattern][busiest % len(factors[pattern])] * options.demand_multiplier
        m3_s[node] += base * factor * options.units.flow_m3_s
    varies = any(len(set(values)) > 1 for values in factors.values())
    return _Demands(m3_s, busiest + 1 if varies else None)


def _find_unmodelled(document: Document) -> Iterator[Unmodelled]:
    rows = document.rows
    yield from (Unmodelled(row, f"pump {row.id}") for row in rows["PUMPS"])
    yield from (Unmodelled(row, f"valve {row.id}") for row in rows["VALVES"])
    for row in rows["PIPES"]:
        if "CV" in (word.upper() for word in row.words[6:]):
            yield Unmodelled(row, f"the check valve in pipe {row.id}")
    for row in rows["RESERVOIRS"]:
        if row.word(2):
            yield Unmodelled(row, f"the head pattern of reservoir {row.id}")
    for row in rows["EMITTERS"]:
        if row.number(1, "coefficient"):
            yield Unmodelled(row, f"the emitter at junction {row.id}")
    for row in rows["LEAKAGE"]:
        if row.number(1, "leak area") or row.number(2, "leak expansion", 0):
            yield Unmodelled(row, f"the leakage of pipe {row.id}")
    for section in ("CONTROLS", "RULES"):
        yield from (Unmodelled(row, f"the [{section}]") for row in rows[section][:1])
    if (friction := document.option("HEADL")) and friction.word(1).upper() == "C-M":
        yield Unmodelled(friction, "Chezy-Manning head loss (C-M)")
    if (model := document.option("DEMAND", "MODEL")) and model.word(2).upper() != "DDA":
        yield Unmodelled(model, "pressure-driven demand (PDA)")
    if (gravity := document.option("SPEC")) and gravity.number(2, "value") != 1:
        yield Unmodelled(gravity, "a specific gravity other than 1")
