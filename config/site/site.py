"""The site file as a whole."""

from pathlib import Path
from typing import Self
from zoneinfo import ZoneInfo

import pydantic

from mirab.config.sections import Id, MisplacedError, Section
from mirab.config.site.broker import MqttConfig
from mirab.config.site.canal import CanalConfig
from mirab.config.site.field import FieldConfig
from mirab.config.site.notify import NotifyConfig
from mirab.config.site.operation import (
    DashboardsConfig,
    HoldsConfig,
    LimitsConfig,
    StorageConfig,
    SupplyConfig,
)
from mirab.config.site.page import PageConfig
from mirab.config.site.references import faults
from mirab.config.site.sensor import SensorConfig
from mirab.config.site.valve import ValveConfig
from mirab.config.site.weather import WeatherConfig
from mirab.config.toml_file import read_toml
from mirab.domain.phrases import Language


class PlaceConfig(Section):
    id: Id
    """Its name in topics: `mirab/<id>/…`."""
    timezone: ZoneInfo
    """Such as `"Asia/Shanghai"`. Days, windows and timetables follow it."""
    latitude: float | None = pydantic.Field(None, ge=-90, le=90)
    """Degrees north; south is negative. Working out reference ET needs it."""
    longitude: float | None = pydantic.Field(None, ge=-180, le=180)
    """Degrees east; west is negative. Open-Meteo needs it."""
    elevation_m: float = pydantic.Field(0, ge=-450, le=6000)
    """Height above the sea."""
    language: Language = "en"
    """Of the page, timetables and alerts."""


class Site(Section):
    place: PlaceConfig = pydantic.Field(alias="site")
    """The place itself."""
    mqtt: MqttConfig | None = None
    """The broker. Left out, Mirab runs its own, which only this machine can reach."""
    storage: StorageConfig = pydantic.Field(default={}, validate_default=True)
    """The ledger and its backups."""
    weather: WeatherConfig = WeatherConfig()
    """Where the weather comes from."""
    holds: HoldsConfig = HoldsConfig()
    """Weather in which planned watering waits."""
    limits: LimitsConfig = LimitsConfig()
    """Past these the controller refuses."""
    dashboards: DashboardsConfig = DashboardsConfig()
    """What Home Assistant is told."""
    page: PageConfig = PageConfig()
    """The controller's own web page."""
    fields: tuple[FieldConfig, ...] = pydantic.Field((), alias="field")
    """Each field: its crop, its soil and how it is watered."""
    supplies: tuple[SupplyConfig, ...] = pydantic.Field((), alias="supply")
    """Each well, pump or main that fields share."""
    valves: tuple[ValveConfig, ...] = pydantic.Field((), alias="valve")
    """Each valve, or relay of a pump."""
    sensors: tuple[SensorConfig, ...] = pydantic.Field((), alias="sensor")
    """Each probe, gauge or meter."""
    canals: tuple[CanalConfig, ...] = pydantic.Field((), alias="canal")
    """Each canal that this controller runs."""
    notify: tuple[NotifyConfig, ...] = ()
    """Each channel that is sent messages."""

    def supply_of(self, field: FieldConfig) -> SupplyConfig | None:
        return next((supply for supply in self.supplies if supply.id == field.supply), None)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if fault := next(faults(self), None):
            raise fault
        if self.weather.open_meteo and None in (self.place.latitude, self.place.longitude):
            raise MisplacedError(("site",), "Open-Meteo needs latitude and longitude. Add both")
        return self


def read_site(path: Path) -> Site:
    return read_toml(path, Site)
