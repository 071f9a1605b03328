"""What an `.inp` file may hold that would change its heads, and that our solver does not model."""

from collections.abc import Iterator
from typing import NamedTuple

from mirab.config.design.epanet.document import Document, InpRow
from mirab.config.design.epanet.options import option


class Unmodelled(NamedTuple):
    row: InpRow
    name: str

    def __str__(self) -> str:
        return f"{self.name} (line {self.row.line})"


def find_unmodelled(document: Document) -> list[Unmodelled]:
    found = (Unmodelled(row, name) for row, name in _found(document))
    return sorted(found, key=lambda each: each.row.line)


def _found(document: Document) -> Iterator[tuple[InpRow, str]]:
    rows = document.rows
    yield from ((row, f"pump {row.id}") for row in rows["PUMPS"])
    yield from ((row, f"valve {row.id}") for row in rows["VALVES"])
    for row in rows["PIPES"]:
        if "CV" in (word.upper() for word in row.words[6:]):
            yield row, f"the check valve in pipe {row.id}"
    for row in rows["RESERVOIRS"]:
        if row.word(2):
            yield row, f"the head pattern of reservoir {row.id}"
    for row in rows["EMITTERS"]:
        if row.number(1, "coefficient"):
            yield row, f"the emitter at junction {row.id}"
    for row in rows["LEAKAGE"]:
        if row.number(1, "leak area") or row.number(2, "leak expansion", 0):
            yield row, f"the leakage of pipe {row.id}"
    for section in ("CONTROLS", "RULES"):
        yield from ((row, f"the [{section}]") for row in rows[section][:1])
    if (friction := option(document, "HEADL")) and friction.word(1).upper() == "C-M":
        yield friction, "Chezy-Manning head loss (C-M)"
    if (model := option(document, "DEMAND", "MODEL")) and model.word(2).upper() != "DDA":
        yield model, "pressure-driven demand (PDA)"
    if (gravity := option(document, "SPEC")) and gravity.number(2, "value") != 1:
        yield gravity, "a specific gravity other than 1"
