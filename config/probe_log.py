"""Read a table of soil moisture readings, from a data logger or written by hand."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, time
from pathlib import Path
from typing import NamedTuple

from mirab.config.errors import BadInputError
from mirab.config.sections import suggest
from mirab.config.site import Site
from mirab.config.site.sensor import SensorConfig
from mirab.config.site.sensor_kinds import MEASURES
from mirab.config.table.columns import NumberColumn, TextColumn, TimeColumn
from mirab.config.table.reader import Row, Table, read_table

_MOISTURE = MEASURES["soil_moisture"]
_SENSOR = TextColumn("sensor", aliases=("probe", "sensor id", "传感器"), required=False)
_FIELD = TextColumn("field", aliases=("田块",), required=False)
_DEPTH = NumberColumn("depth", "cm", aliases=("深度",), least=0, most=1000, required=False)
_TOP = NumberColumn("top", "cm", least=0, most=1000, required=False)
_BOTTOM = NumberColumn("bottom", "cm", least=0, most=1000, required=False)
_WATER = NumberColumn(
    "water",
    _MOISTURE.unit,
    aliases=("soil moisture", "moisture", "water content", "vwc", "含水率", "含水量"),
    required=False,
)


class LoggedReading(NamedTuple):
    """One probe's reading at one time."""

    time: datetime
    probe: SensorConfig
    water_m3_m3: float


@dataclass(frozen=True)
class ProbeLog:
    """The readings of a file, and the lines whose readings were left out."""

    readings: tuple[LoggedReading, ...]
    refused_lines: tuple[int, ...]
    """The line number of each reading that is outside the range that a soil can hold."""


def read_probe_log(path: Path, site: Site, field_id: str | None, now: datetime) -> ProbeLog:
    """Read a file in which each row names a sensor or a depth, or each probe has a column.

    `field_id` is the field of the rows that give only a depth.
    """
    when = TimeColumn("time", zone=site.place.timezone, usual_time=time(12))
    probes = [sensor for sensor in site.sensors if sensor.kind == "soil_moisture"]
    by_column = {NumberColumn(probe.id, _MOISTURE.unit, required=False): probe for probe in probes}
    table = read_table(path, [when, _SENSOR, _FIELD, _DEPTH, _TOP, _BOTTOM, _WATER, *by_column])
    if not any(column in table.headings for column in (_WATER, *by_column)):
        raise BadInputError(
            f"{path} has no column of readings. Head one water_m3_m3 or water_pct, or give each"
            ' probe a column headed with its id and unit, like "north-30 (%)".'
        )
    finder = _ProbeFinder(site, probes, field_id)
    found: dict[tuple[SensorConfig, datetime], tuple[float, int]] = {}
    refused = []
    for row, probe, water in _readings(table, finder, by_column):
        if not _MOISTURE.least <= water <= _MOISTURE.most:
            refused.append(row.line)
            continue
        local = row[when]
        if local.date() > now.astimezone(local.tzinfo).date():
            raise row.error(f"{local:%Y-%m-%d} has not come yet. Correct the date.")
        # When the clocks go back, a logger writes the same hour twice.
        fold = int((probe, local.astimezone(UTC)) in found)
        moment = local.replace(fold=fold).astimezone(UTC)
        earlier, line = found.setdefault((probe, moment), (water, row.line))
        if earlier != water:
            raise row.error(f'line {line} gives "{probe.id}" another value then. Keep one of them.')
    if not found:
        hint = "Check the unit in its heading" if refused else "Add some"
        raise BadInputError(f"{path} has no readings that soil can hold. {hint}.")
    readings = (LoggedReading(at, probe, water) for (probe, at), (water, _) in found.items())
    return ProbeLog(tuple(readings), tuple(refused))


class _ProbeFinder:
    """Finds the probe that a row is about.

    For a depth at which the site has no probe, as with readings taken by hand, it makes up a probe.
    """

    def __init__(self, site: Site, probes: Sequence[SensorConfig], field_id: str | None) -> None:
        self._probes = {probe.id: probe for probe in probes}
        self._by_position = {(probe.field, probe.depth_cm): probe for probe in reversed(probes)}
        self._fields = [field.id for field in site.fields]
        self._default_field = field_id or (self._fields[0] if len(self._fields) == 1 else None)

    def find(self, row: Row) -> SensorConfig:
        name, depth_cm = _name(row, _SENSOR, self._probes), _depth_cm(row)
        if probe := self._probes.get(name or ""):
            return probe
        if depth_cm is None and name:
            hint = suggest(name, self._probes) if self._probes else "Add a depth_cm column"
            raise row.error(f'the site has no probe "{name}". {hint}')
        if depth_cm is None:
            raise row.error("nothing says which probe this is. Give its sensor or its depth_cm.")
        field = self._field(row)
        if name is None and (probe := self._by_position.get((field, depth_cm))):
            return probe
        depth = f" at {depth_cm:g} cm"
        sensor_id = " ".join((name or field).removesuffix(depth).split())[:45] + depth
        return SensorConfig(id=sensor_id, kind="soil_moisture", field=field, depth_cm=depth_cm)

    def _field(self, row: Row) -> str:
        field = _name(row, _FIELD, self._fields) or self._default_field
        if field is None:
            raise row.error("nothing says which field this is. Give --field, or a field column.")
        if field not in self._fields:
            raise row.error(f'the site has no field "{field}". {suggest(field, self._fields)}')
        return field


def _name(row: Row, column: TextColumn, known: Container[str]) -> str | None:
    """Return the name in a cell, without the apostrophe that an export adds to keep it as text."""
    name = row.get(column)
    return name if name is None or name in known else name.removeprefix("'")


def _depth_cm(row: Row) -> float | None:
    top, bottom = row.get(_TOP), row.get(_BOTTOM)
    return row.get(_DEPTH) if top is None or bottom is None else (top + bottom) / 2


def _readings(
    table: Table, finder: _ProbeFinder, by_column: dict[NumberColumn, SensorConfig]
) -> Iterator[tuple[Row, SensorConfig, float]]:
    for row in table:
        if (water := row.get(_WATER)) is not None:
            yield row, finder.find(row), water
        for column, probe in by_column.items():
            if (water := row.get(column)) is not None:
                yield row, probe, water
