"""Write a design into the `.inp` file that it came from, in that file's units.

Lines that the design does not touch stay as they were, with their comments.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from mirab.config.design.epanet.document import InpRow
from mirab.config.design.epanet.reader import NetworkFile
from mirab.optimizers.pipes.looped.network import Network, Pipe
from mirab.optimizers.pipes.zones.supply import Transfer, ZoneSupply

VALVE_STUB_M = 0.01
"""The short pipe after a valve. It has the diameter of the valve's pipe, because with far less
resistance EPANET's equations can become singular."""
LEAST_PUMPED_M3_S = 1e-5
"""EPANET refuses the curve of a pump that delivers nothing."""


def network_text(
    file: NetworkFile,
    network: Network,
    zone_numbers: Mapping[str, int] | None = None,
    supply: ZoneSupply | None = None,
) -> str:
    """Return the file's text with the new pipes, the zones' tags, and the pumps and valves."""
    editor = _Editor(file)
    pipes = {pipe.id: pipe for pipe in network.pipes}
    if supply and zone_numbers:
        held_m = _held_pressures_m(supply, zone_numbers)
        for transfer in supply.transfers:
            pipe = pipes[transfer.pipe]
            if transfer.lift_m > 0:
                pipes[pipe.id] = editor.add_pump(pipe, transfer)
            elif transfer.lift_m < 0:
                pipes[pipe.id] = editor.add_valve(pipe, transfer, held_m.get(pipe.id))
    editor.set_pipes(pipes)
    if zone_numbers:
        editor.tag(zone_numbers)
    return editor.text()


def _held_pressures_m(supply: ZoneSupply, zone_numbers: Mapping[str, int]) -> dict[str, float]:
    """Return, by pipe, the pressure that the valve with the most flow into each zone holds.

    If two valves held a zone's pressure, their shares of the flow would be undefined.
    """
    valves = (link for link in supply.transfers if link.lift_m < 0 and link.taker in zone_numbers)
    busiest = {zone_numbers[link.taker]: link for link in sorted(valves, key=lambda v: v.flow_m3_s)}
    return {link.pipe: supply.pressure_m[link.taker] for link in busiest.values()}


class _Editor:
    """The lines of an `.inp` file while they are being edited."""

    def __init__(self, file: NetworkFile) -> None:
        self._file, self._units, self._rows = file, file.units, file.document.rows
        self._lines = dict(enumerate(file.document.lines, 1))
        self._added: defaultdict[str, list[str]] = defaultdict(list)
        self._taken = {row.id for rows in self._rows.values() for row in rows}
        self._level_m = {node.id: node.ground_m for node in file.network.junctions}
        self._level_m |= {source.id: source.head_m for source in file.network.sources}

    def add_pump(self, pipe: Pipe, transfer: Transfer) -> Pipe:
        """Add a pump at the start of a pipe, and return the pipe joined to it."""
        name, units = self._unused_name("pump"), self._units
        outlet = self._add_junction(f"{name}-out", transfer.giver, transfer.taker)
        flow_m3_s = max(transfer.flow_m3_s, LEAST_PUMPED_M3_S)
        # From one point, EPANET draws a parabola that starts a third higher.
        head_m = transfer.lift_m * 3 / (4 - (transfer.flow_m3_s / flow_m3_s) ** 2)
        self._add("CURVES", name, flow_m3_s / units.flow_m3_s, head_m / units.length_m)
        self._add("PUMPS", name, transfer.giver, outlet, "HEAD", name)
        return replace(pipe, start=outlet, end=transfer.taker)

    def add_valve(self, pipe: Pipe, transfer: Transfer, outlet_m: float | None) -> Pipe:
        """Add a valve at the end of a pipe, and return the pipe joined to it.

        Without a pressure to hold, the valve takes away a fixed head.
        """
        name, units, taker = self._unused_name("valve"), self._units, transfer.taker
        # EPANET lets no two valves touch, nor a valve and a source: each gets nodes of its own.
        inlet = self._add_junction(f"{name}-in", taker, transfer.giver)
        outlet = self._add_junction(f"{name}-out", taker, transfer.giver)
        kind, setting_m = ("PBV", -transfer.lift_m) if outlet_m is None else ("PRV", outlet_m)
        setting = kind, setting_m / units.pressure_m
        self._add("VALVES", name, inlet, outlet, pipe.inner_mm / units.diameter_mm, *setting, 0)
        stub = Pipe(f"{name}-stub", outlet, taker, VALVE_STUB_M, pipe.inner_mm, pipe.roughness)
        self._add("PIPES", *self._pipe_words(stub))
        return replace(pipe, start=transfer.giver, end=inlet)

    def set_pipes(self, pipes: Mapping[str, Pipe]) -> None:
        before = {pipe.id: pipe for pipe in self._file.network.pipes}
        rows = {row.id: row for row in self._rows["PIPES"]}
        for name, pipe in pipes.items():
            if name not in rows:  # This pipe replaces a pump that the design has chosen again.
                self._comment_out([row for row in self._rows["PUMPS"] if row.id == name])
                self._comment_out([row for row in self._rows["ENERGY"] if row.word(1) == name])
                self._add("PIPES", *self._pipe_words(pipe))
            elif pipe != before[name]:
                _, mark, comment = self._lines[rows[name].line].partition(";")
                self._lines[rows[name].line] = f"{_line(*self._pipe_words(pipe))}  {mark}{comment}"
            else:
                continue
            self._comment_out([row for row in self._rows["STATUS"] if row.id == name])

    def tag(self, zone_numbers: Mapping[str, int]) -> None:
        self._comment_out(
            [r for r in self._rows["TAGS"] if r.id.upper() == "NODE" and r.word(1) in zone_numbers]
        )
        for node, number in zone_numbers.items():
            self._add("TAGS", "NODE", node, f"zone-{number}")

    def text(self) -> str:
        """Return the text. New rows end their section, so old nodes and links keep their order."""
        lines, ending = dict(self._lines), []
        for section, added in self._added.items():
            if heading := self._file.document.headings.get(section):
                last = max((row.line for row in self._rows[section]), default=heading)
                lines[last] = "\n".join([lines[last], *added])
            else:
                ending += [f"[{section}]", *added, ""]
        return "\n".join([*lines.values(), *ending, "[END]", ""])

    def _pipe_words(self, pipe: Pipe) -> tuple[str | float, ...]:
        units, darcy = self._units, self._file.network.friction == "darcy-weisbach"
        return (
            pipe.id,
            pipe.start,
            pipe.end,
            pipe.length_m / units.length_m,
            pipe.inner_mm / units.diameter_mm,
            pipe.roughness / (units.length_m if darcy else 1),
            pipe.minor_loss,
            "Closed" if pipe.closed else "Open",
        )

    def _add_junction(self, name: str, beside: str, towards: str) -> str:
        self._add("JUNCTIONS", name, self._level_m[beside] / self._units.length_m, 0)
        coordinates = self._file.coordinates
        if beside in coordinates and towards in coordinates:
            share = 0.3 if name.endswith("-in") else 0.15
            ends = zip(coordinates[beside], coordinates[towards], strict=True)
            self._add("COORDINATES", name, *(near + share * (far - near) for near, far in ends))
        return name

    def _unused_name(self, kind: str) -> str:
        for name in (f"{kind}{number}" for number in count(1)):
            if not any(name + ending in self._taken for ending in ("", "-in", "-out", "-stub")):
                break
        self._taken.add(name)
        return name

    def _add(self, section: str, *words: str | float) -> None:
        self._added[section].append(_line(*words))

    def _comment_out(self, rows: list[InpRow]) -> None:
        for row in rows:
            self._lines[row.line] = f";{self._file.document.lines[row.line - 1]}"


def _line(*words: str | float) -> str:
    def format_word(word: str | float) -> str:
        if isinstance(word, str):
            return f'"{word}"' if " " in word else word
        return f"{word:.10g}"

    return " " + "  ".join(map(format_word, words))
