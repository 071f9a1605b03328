"""A sensor: what it measures, where it reports, and how to read it."""

from itertools import pairwise
from typing import Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from mirab.config.sections import Id, Section
from mirab.config.site.broker import Topic, TopicFilter
from mirab.config.site.sensor_kinds import MEASURES, SensorKind
from mirab.config.site.sensor_presets import PRESETS, PresetName
from mirab.domain.units import convert, measure_of, units_like


class SensorConfig(Section):
    id: Id
    """Its name, and the last level of its usual topic."""
    kind: SensorKind
    """What it measures."""
    field: Id | None = None
    """The field in which a probe stands."""
    depth_cm: float | None = Field(None, ge=0, le=1000)
    """How deep a probe lies."""
    unit: str | None = None
    """The unit of its readings, after calibration; the preset's, or else the one stored."""
    preset: PresetName | None = None
    """The gateway through which it reports, which settles topic, path and unit."""
    device: Topic | int | None = None
    """Its name or number at that gateway."""
    topic: TopicFilter | None = None
    """Where it reports, if not on `mirab/<site>/sensor/<id>` or the preset's topic."""
    path: str | None = Field(None, min_length=1)
    """Where the reading lies in a JSON message, such as `soil.0.vwc`."""
    time_path: str | None = Field(None, min_length=1)
    """Where a message holds its time or serial number, by which a repeat is known."""
    scale: float = Field(1, gt=0)
    """What a raw reading is multiplied by, such as the millimetres in a tip of the bucket."""
    calibration: tuple[tuple[float, float], ...] = ()
    """Pairs of `[raw, true]`, joined by straight lines."""
    increments: bool = False
    """Each reading is the amount since the one before, and not a running count."""
    stale_h: float | None = Field(None, gt=0, le=8784)
    """The silence after which it is given up and an alert is raised: 3, or 24 for a meter."""

    @property
    def stale_s(self) -> float:
        return 3600 * (self.stale_h or (24 if self.kind == "flow" else 3))

    @property
    def units_by_path(self) -> dict[str, str | None]:
        """Where in a message the reading may lie, best first, and its unit there."""
        if self.preset is None:
            paths = [self.path] if self.path else ["", "value", self.kind]
            return dict.fromkeys(paths, self.unit or MEASURES[self.kind].unit)
        preset = PRESETS[self.preset]
        known = preset.keys.get(self.kind, {})
        # Numbered channels, such as soilmoisture2, are in the unit of the first.
        alike = {key.rstrip("0123456789"): unit for key, unit in known.items()}
        keys = [self.path.removeprefix(preset.within)] if self.path else known
        return {
            preset.within + key: self.unit or alike.get(key.rstrip("0123456789")) for key in keys
        }

    @property
    def counts(self) -> bool:
        """It tells amounts, as a rain gauge does, and not a level or a rate."""
        return self.kind in ("rain", "et") or measure_of(self.unit or "") == "volume"

    @field_validator("unit")
    @classmethod
    def _known_unit(cls, unit: str | None, info: ValidationInfo) -> str | None:
        kind = info.data.get("kind")
        if unit is not None and kind and (kind, measure_of(unit)) != ("flow", "volume"):
            convert(0, unit, MEASURES[kind].unit)
        return unit

    @field_validator("calibration")
    @classmethod
    def _makes_a_curve(
        cls, pairs: tuple[tuple[float, float], ...]
    ) -> tuple[tuple[float, float], ...]:
        pairs = tuple(sorted(pairs))
        if len(pairs) == 1 or any(low[0] == high[0] for low, high in pairwise(pairs)):
            raise ValueError("give two or more pairs of [raw, true], each for another raw value")
        return pairs

    @model_validator(mode="after")
    def _can_be_found(self) -> Self:
        if self.preset is None:
            if self.device is not None:
                raise ValueError("device is a name at a gateway. Add preset, or remove device")
            return self
        preset = PRESETS[self.preset]
        if not self.topic and not preset.topic:
            raise ValueError(f'preset "{self.preset}" has no usual topic. Add topic')
        if self.device is None and (
            preset.device_path or "{device}" in (self.topic or preset.topic or "")
        ):
            raise ValueError(f'preset "{self.preset}" must know which device this is. Add device')
        if not self.units_by_path:
            raise ValueError(f'preset "{self.preset}" has no usual {self.kind}. Add path and unit')
        if None in self.units_by_path.values():
            units = units_like(MEASURES[self.kind].unit)
            raise ValueError(f"its messages do not show their unit. Add unit, one of: {units}")
        return self

    @model_validator(mode="after")
    def _can_be_used(self) -> Self:
        if self.kind == "soil_moisture" and self.field and self.depth_cm is None:
            raise ValueError("a probe in a field needs its depth. Add depth_cm")
        if self.kind == "flow" and not (self.unit or self.preset):
            raise ValueError('a meter may tell a rate or a volume. Add unit, like "L/min" or "m3"')
        if self.increments and not self.counts:
            raise ValueError("only rain, ET and volumes come in increments. Remove increments")
        if self.calibration and self.scale != 1:
            raise ValueError("calibration takes the place of scale. Remove one of them")
        return self
