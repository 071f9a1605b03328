"""Writes a design into the `.inp` file that it came from, in that file's units.

Lines that the design does not touch stay as they were, with their comments.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from mirab.config.design.epanet.document import Row
from mirab.config.design.epanet.reader import STUB_M, STUB_MM, NetworkFile
from mirab.optimizers.pipes.looped.network import Network, Pipe
from mirab.optimizers.pipes.zones.supply import Supply, Transfer

LEAST_PUMPED_M3_S = 1e-5
"""EPANET refuses the curve of a pump that delivers nothing."""


def rewritten(
    file: NetworkFile,
    network: Network,
    zone_numbers: Mapping[str, int] | None = None,
    supply: Supply | None = None,
) -> str:
    """With the pipes of `network`, a tag on each zoned node, and the supply's pumps and valves."""
    draft = _Draft(file)
    pipes = {pipe.id: pipe for pipe in network.pipes}
    if supply:
        for transfer in supply.transfers:
            if transfer.lift_m:
                pipes[transfer.pipe] = draft.add_station(pipes[transfer.pipe], transfer, supply)
    draft.set_pipes(pipes)
    if zone_numbers:
        draft.tag(zone_numbers)
    return draft.text()


class _Draft:
    def __init__(self, file: NetworkFile) -> None:
        self._file, self._units, self._rows = file, file.units, file.document.rows
        self._lines = dict(enumerate(file.document.lines, 1))
        self._added: defaultdict[str, list[str]] = defaultdict(list)
        self._taken = {row.id for rows in self._rows.values() for row in rows}
        self._level_m = {node.id: node.ground_m for node in file.network.junctions}
        self._level_m |= {source.id: source.head_m for source in file.network.sources}

    def add_station(self, pipe: Pipe, transfer: Transfer, supply: Supply) -> Pipe:
        """A pump at the pipe's start, or a valve at its end. Returns the pipe, joined to it."""
        units, giver, taker = self._units, transfer.giver, transfer.taker
        if transfer.lift_m > 0:
            name = self._fresh("pump")
            outlet = self._add_junction(f"{name}-out", giver, taker)
            flow = max(transfer.flow_m3_s, LEAST_PUMPED_M3_S) / units.flow_m3_s
            self._add("CURVES", name, flow, transfer.lift_m / units.length_m)
            self._add("PUMPS", name, giver, outlet, "HEAD", name)
            return replace(pipe, start=outlet, end=taker)
        # EPANET lets no two valves touch, nor a valve and a source: each gets nodes of its own.
        name = self._fresh("valve")
        inlet, outlet = (self._add_junction(f"{name}-{end}", taker, giver) for end in ("in", "out"))
        setting = supply.pressure_m.get(taker, 0) / units.pressure_m
        self._add(
            "VALVES", name, inlet, outlet, pipe.inner_mm / units.diameter_mm, "PRV", setting, 0
        )
        stub = Pipe(f"{name}-stub", outlet, taker, STUB_M, STUB_MM, pipe.roughness)
        self._add("PIPES", *self._pipe_words(stub))
        # The setting is in the default unit of pressure.
        self._drop(
            [
                row
                for row in self._rows["OPTIONS"]
                if row.id.upper() == "PRESSURE" and len(row.words) == 2
            ]
        )
        return replace(pipe, start=giver, end=inlet)

    def set_pipes(self, pipes: Mapping[str, Pipe]) -> None:
        before = {pipe.id: pipe for pipe in self._file.network.pipes}
        rows = {row.id: row for row in self._rows["PIPES"]}
        for name, pipe in pipes.items():
            if name not in rows:  # It stands for a pump that has been chosen afresh.
                self._drop([row for row in self._rows["PUMPS"] if row.id == name])
                self._drop([row for row in self._rows["ENERGY"] if row.word(1) == name])
                self._add("PIPES", *self._pipe_words(pipe))
            elif pipe != before[name]:
                _, mark, comment = self._lines[rows[name].line].partition(";")
                self._lines[rows[name].line] = f"{_line(*self._pipe_words(pipe))}  {mark}{comment}"
            else:
                continue
            self._drop([row for row in self._rows["STATUS"] if row.id == name])

    def tag(self, zone_numbers: Mapping[str, int]) -> None:
        self._drop(
            [r for r in self._rows["TAGS"] if r.id.upper() == "NODE" and r.word(1) in zone_numbers]
        )
        for node, number in zone_numbers.items():
            self._add("TAGS", "NODE", node, f"zone-{number}")

    def text(self) -> str:
        """New rows go to the end of their section, so that old nodes and links keep their order."""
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
        places = self._file.places
        if beside in places and towards in places:
            share = 0.3 if name.endswith("-in") else 0.15
            ends = zip(places[beside], places[towards], strict=True)
            self._add("COORDINATES", name, *(near + share * (far - near) for near, far in ends))
        return name

    def _fresh(self, kind: str) -> str:
        for name in (f"{kind}{number}" for number in count(1)):
            if not any(name + ending in self._taken for ending in ("", "-in", "-out", "-stub")):
                break
        self._taken.add(name)
        return name

    def _add(self, section: str, *words: str | float) -> None:
        self._added[section].append(_line(*words))

    def _drop(self, rows: list[Row]) -> None:
        for row in rows:
            self._lines[row.line] = f";{self._file.document.lines[row.line - 1]}"


def _line(*words: str | float) -> str:
    def spelt(word: str | float) -> str:
        if isinstance(word, str):
            return f'"{word}"' if " " in word else word
        return f"{word:.10g}"

    return " " + "  ".join(map(spelt, words))
