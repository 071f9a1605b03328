"""The simulated farm's soil, and the probes, meters and weather station that report on it.

Each field's soil is one bucket, which shares no code with the controller's water balance.
"""

import random
from itertools import accumulate
from math import inf

import numpy as np

from mirab.config.site import FieldConfig, SensorConfig
from mirab.domain.topics import topic
from mirab.drivers.clock import Clock
from mirab.drivers.link import Link
from mirab.drivers.simulated.farm import SimulatedFarm
from mirab.drivers.simulated.weather import weather_on

_REPORT_EVERY_S = 30 * 60.0
_METER_EVERY_S = 5 * 60.0
_SURFACE_KC = 0.12


class SimulatedSensors:
    """Simulates each field's soil, and publishes the readings of the site's sensors."""

    def __init__(self, farm: SimulatedFarm, clock: Clock, link: Link) -> None:
        self._farm = farm
        self._site = farm.site
        self._clock = clock
        self._link = link
        self._rng = random.Random(0)
        self._fields = {field.id: field for field in farm.site.fields}
        self._depletion_mm = {field.id: field.depletion_mm or 0.0 for field in farm.site.fields}
        self._received_mm = dict(farm.received_mm)
        self._totals_mm = {"rain": 0.0, "et": 0.0}
        self._counted_s = clock.steady_s()
        self._due_and_last: dict[str, tuple[float, float]] = {}

    def next_change_s(self) -> float:
        """Return the seconds until the next reading is due."""
        now_s = self._clock.steady_s()
        return min((due_s - now_s for due_s, _ in self._due_and_last.values()), default=inf)

    def advance(self) -> None:
        """Simulate the soil up to the clock's time, and publish the readings that are due."""
        now_s = self._clock.steady_s()
        self._update_soil((now_s - self._counted_s) / 86_400)
        self._counted_s = now_s
        for sensor in self._site.sensors:
            due_s, last = self._due_and_last.get(sensor.id, (-inf, 0.0))
            is_meter = sensor.kind == "flow"
            if now_s >= due_s or (is_meter and self._read(sensor) != last):
                value = self._read(sensor)
                every_s = _METER_EVERY_S if is_meter else _REPORT_EVERY_S
                self._due_and_last[sensor.id] = (now_s + every_s, value)
                self._link.publish(topic(self._site.place.id, "sensor", sensor.id), f"{value:.4f}")

    def _update_soil(self, days: float) -> None:
        rain_mm, et0_mm = weather_on(self._clock.now().astimezone(self._site.place.timezone).date())
        self._totals_mm["rain"] += rain_mm * days
        self._totals_mm["et"] += et0_mm * days
        for name, field in self._fields.items():
            watered_mm = self._farm.received_mm[name] - self._received_mm[name]
            self._received_mm[name] += watered_mm
            kcb, root_mm = self._kcb_and_root_mm(field)
            soil = field.layers[0]
            taw_mm = root_mm * (soil.field_capacity - soil.wilting_point)
            ks = min(max(2 * (1 - self._depletion_mm[name] / taw_mm), 0), 1)
            lost_mm = days * (ks * (kcb + _SURFACE_KC) * et0_mm - rain_mm)
            lost_mm -= watered_mm * field.irrigation.efficiency
            self._depletion_mm[name] = max(self._depletion_mm[name] + lost_mm, 0)

    def _kcb_and_root_mm(self, field: FieldConfig) -> tuple[float, float]:
        crop, day = field.crop, (self._clock.now().date() - field.planted).days
        ends, (first, middle, last) = list(accumulate(crop.stage_days)), crop.kcb
        kcb = np.interp(day, ends, [first, middle, middle, last])
        return float(kcb), 1000 * float(np.interp(day, ends[:2], crop.root_depth_m))

    def _read(self, sensor: SensorConfig) -> float:
        if sensor.kind == "flow":
            supplies = [supply.id for supply in self._site.supplies if supply.meter == sensor.id]
            return sum(self._farm.flow_m3_h(f) for f in self._site.fields if f.supply in supplies)
        if sensor.field is None:
            return self._totals_mm[sensor.kind]
        field = self._fields[sensor.field]
        deficit_m3_m3 = self._depletion_mm[field.id] / self._kcb_and_root_mm(field)[1]
        return field.layers[0].field_capacity - deficit_m3_m3 + self._rng.gauss(0, 0.001)
