"""Reads a network from an `.inp` file, in metres and cubic metres a second."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mirab.config.design.epanet.demands import read_demands
from mirab.config.design.epanet.document import Document, InpRow, read_document
from mirab.config.design.epanet.options import Options, Units, read_options
from mirab.config.design.epanet.unmodelled import Unmodelled, find_unmodelled
from mirab.config.errors import BadInputError
from mirab.optimizers.pipes.looped.network import Junction, Network, Pipe, Source, steps_from

MOST_PIPES = 10_000
PLACEHOLDER_MM = 1
"""Design problems are published with diameters far below this."""
STUB_M = 0.1
STUB_MM = 1000


@dataclass(frozen=True)
class NetworkFile:
    document: Document
    units: Units
    network: Network
    busiest_period: int | None
    unmodelled: tuple[Unmodelled, ...]
    places: dict[str, tuple[float, float]]
    """Map coordinates, of the nodes that have them."""

    @property
    def other_ways(self) -> list[tuple[str, str]]:
        """From node to node, as the pumps and valves let water pass."""
        pumps, valves = self.document.rows["PUMPS"], self.document.rows["VALVES"]
        both_ways = (row for row in valves if row.word(4).upper() not in ("PRV", "PSV"))
        onward = [(row.word(1), row.word(2)) for row in pumps + valves]
        return onward + [(row.word(2), row.word(1)) for row in both_ways]

    def obstacle(self, *, needs_diameters: bool) -> str | None:
        """Why the network's heads cannot be solved, and the cure; None if they can."""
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
        if dry := [row for row in rows["JUNCTIONS"] if row.id not in reached]:
            return str(dry[0].error(f"closed pipes cut junction {dry[0].id} off. Open one."))
        thin = {pipe.id for pipe in self.network.open_pipes if pipe.inner_mm < PLACEHOLDER_MM}
        if needs_diameters and (row := next((r for r in rows["PIPES"] if r.id in thin), None)):
            return str(
                row.error(f"pipe {row.id} has no real diameter. Write one, or give --prices.")
            )
        return None

    def without_source_pumps(self) -> "NetworkFile":
        """With a stub of pipe for each pump at the only source, to be chosen afresh.

        With several sources the pumps' heads decide each one's share, so the pumps stay.
        """
        sources = [source.id for source in self.network.sources]
        shut = {row.id for row in self.document.rows["STATUS"] if row.word(1).upper() == "CLOSED"}
        pumps = [row for row in self.document.rows["PUMPS"] if [row.word(1)] == sources]
        roughness = self.network.pipes[0].roughness
        stubs = tuple(
            Pipe(
                row.id, row.word(1), row.word(2), STUB_M, STUB_MM, roughness, closed=row.id in shut
            )
            for row in pumps
        )
        return replace(
            self,
            network=replace(self.network, pipes=self.network.pipes + stubs),
            unmodelled=tuple(each for each in self.unmodelled if each.row not in pumps),
        )


def read_network(path: Path) -> NetworkFile:
    document = read_document(path)
    rows, options = document.rows, read_options(document)
    _check_layout(document)
    length_m, demands = options.units.length_m, read_demands(document, options)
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
        tuple(find_unmodelled(document)),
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
        row.word(1),
        row.word(2),
        row.positive(3, "length") * units.length_m,
        row.number(4, "diameter") * units.diameter_mm,
        # Darcy-Weisbach's roughness is in thousandths of the unit of length.
        row.positive(5, "roughness") * (units.length_m if options.darcy_weisbach else 1),
        minor_loss,
        closed,
    )


def _is_closed(row: InpRow, place: int) -> bool:
    if (status := row.word(place).upper()) not in ("", "OPEN", "CLOSED", "CV"):
        raise row.error(f'pipe {row.id} has the status "{status}". Write Open or Closed.')
    return status == "CLOSED"


def _check_layout(document: Document) -> None:
    """Every link joins two nodes, and every junction can be reached."""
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
        for end in (row.word(1), row.word(2)):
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
    reached = steps_from(starts, ((row.word(1), row.word(2)) for row in links.values()))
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
