"""The part that hears sensors, notices their silence, and writes their readings in batches."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from math import inf

from mirab.config.site.sensor import SensorConfig
from mirab.daemon.core.component import Component, Listener, Services
from mirab.daemon.sensors.input import Observation, SensorInput
from mirab.daemon.sensors.station import WeatherStation
from mirab.domain.season import ProbeDay
from mirab.drivers.link import Message
from mirab.drivers.payload import parse
from mirab.drivers.sensors import Counter
from mirab.storage.ledger import LedgerWriteError
from mirab.storage.readings import Reading, ReadingStore, hourly
from mirab.storage.thinning import thin_readings

_SILENT = "sensor_silent"
_COUNTERS = "sensor counters"
_BATCH_S = 60
_RECALLED = timedelta(hours=3)
_NOTABLE_RAIN_MM = 2
_MOST_UNWRITTEN = 20_000
_LEAST_THINNED = 20_000


class SensorMonitor(Component):
    def __init__(self, services: Services, changed: Callable[[], None]) -> None:
        """`changed` is called when the ledger has gained a reason to replan."""
        site = services.site
        self._services = services
        self._changed = changed
        self._readings = ReadingStore(services.ledger, site.sensors, site.place.timezone)
        self._station = WeatherStation(site.sensors, site.place.timezone)
        counters = services.ledger.load_value(_COUNTERS, dict[str, Counter]) or {}
        self._channels = {
            sensor.id: SensorInput(
                site.place.id, sensor, counters.get(_count_key(sensor), Counter()), services.clock
            )
            for sensor in site.sensors
        }
        self._unwritten: list[Reading] = []
        self._has_news = False
        self._has_new_probe = False
        self._untold_rain_mm = 0.0
        self._written_s = -inf
        self._check_silence_s = -inf
        self._recall()

    def latest(self, sensor_id: str) -> float | None:
        """In m³/m³, m³/h, °C, m/s, %, W/m² or mm so far; None when silent or stale."""
        return self._channels[sensor_id].latest

    def metered_m3(self, sensor_id: str) -> float:
        """A running total from no particular start, which outlasts a restart."""
        return self._channels[sensor_id].meter.total_m3(self._services.clock.steady_s())

    def probe_days(self, field_id: str, since: date) -> tuple[ProbeDay, ...]:
        return self._readings.probe_days(field_id, since)

    @property
    def refused(self) -> Mapping[str, int]:
        """How many readings of each sensor were refused since the start."""
        return {name: channel.refused for name, channel in self._channels.items()}

    def listeners(self) -> Mapping[str, Listener]:
        by_topic = defaultdict(list)
        for channel in self._channels.values():
            by_topic[channel.reader.topic].append(channel)
        return {topic: partial(self._hear, channels) for topic, channels in by_topic.items()}

    def tick(self) -> float:
        now_s = self._services.clock.steady_s()
        if now_s >= self._check_silence_s:
            self._check_silence_s = now_s + self._notice_silence()
        self._write_if_due()
        write_s = self._written_s + _BATCH_S if self._has_news else inf
        return min(write_s, self._check_silence_s) - now_s

    def shut_down(self) -> None:
        if self._has_news:
            self._write()

    def _recall(self) -> None:
        now, alerts = self._services.clock.now(), self._services.alerts
        for alert in alerts.active:
            if alert.kind == _SILENT and alert.subject not in self._channels:
                alerts.clear(alert.kind, alert.subject)
        for reading in self._readings.last_between(now - _RECALLED, now):
            self._channels[reading.sensor].restore(reading)
        for reading in self._readings.on_day(self._services.today, self._station.kinds):
            self._station.observe(reading)

    def _hear(self, channels: Sequence[SensorInput], message: Message) -> None:
        if message.retained:
            return
        document = parse(message.payload)
        for channel in channels:
            was_unknown = channel.latest is None
            if heard := channel.hear(document):
                self._has_new_probe |= was_unknown and channel.sensor.kind == "soil_moisture"
                self._keep(channel.sensor, heard)
                self._expect(channel)
        self._write_if_due()

    def _keep(self, sensor: SensorConfig, heard: Observation) -> None:
        self._has_news = True
        if heard.reading is None:
            return
        self._unwritten.append(heard.reading)
        if sensor.id in self._station.kinds:
            self._station.observe(heard.reading)
            if sensor.counts:
                self._station.book(heard.reading, heard.amount, heard.over)
            if sensor.kind == "rain":
                self._untold_rain_mm += heard.amount

    def _expect(self, channel: SensorInput) -> None:
        if (wait_s := channel.silent_in_s) > 0:
            self._services.alerts.clear(_SILENT, channel.sensor.id)
            due_s = self._services.clock.steady_s() + wait_s
            self._check_silence_s = min(self._check_silence_s, due_s)

    def _notice_silence(self) -> float:
        """Give the seconds until the next sensor may fall silent."""
        for name, channel in self._channels.items():
            if channel.silent_in_s <= 0:
                self._services.alerts.raise_alert(_SILENT, name, channel.silence())
        waits_s = (channel.silent_in_s for channel in self._channels.values())
        return min((wait_s for wait_s in waits_s if wait_s > 0), default=inf)

    def _write_if_due(self) -> None:
        if not self._has_news or self._services.clock.steady_s() < self._written_s + _BATCH_S:
            return
        if self._write() and (self._has_new_probe or self._untold_rain_mm >= _NOTABLE_RAIN_MM):
            self._has_new_probe, self._untold_rain_mm = False, 0.0
            self._changed()

    def _write(self) -> bool:
        """Counters and the rain that they told go in together, so a crash books nothing twice."""
        ledger, clock = self._services.ledger, self._services.clock
        self._written_s = clock.steady_s()
        counters = {
            _count_key(channel.sensor): channel.counter
            for channel in self._channels.values()
            if channel.counter != Counter()
        }
        try:
            with ledger.transaction():
                self._readings.add(self._unwritten)
                self._station.write(ledger)
                if counters:
                    ledger.save_value(_COUNTERS, counters)
                most_rows = max(_LEAST_THINNED, 2 * len(self._unwritten))
                thin_readings(ledger, self._services.site.storage, clock.now(), most_rows)
        except LedgerWriteError:
            if len(self._unwritten) > _MOST_UNWRITTEN:
                self._unwritten = hourly(self._unwritten)[-_MOST_UNWRITTEN // 2 :]
            return False
        self._station.written(self._services.today)
        self._unwritten, self._has_news = [], False
        return True


def _count_key(sensor: SensorConfig) -> str:
    """A count that is read in another way has nothing to do with the one before."""
    how = (sensor.topic, sensor.device, sensor.path, sensor.unit, sensor.scale, sensor.calibration)
    return " ".join(str(part) for part in (sensor.id, *how) if part)
