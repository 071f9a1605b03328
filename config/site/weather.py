"""Where a site's weather comes from."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mirab.config.sections import MisplacedError, RelativePath, Secret, Section, suggest
from mirab.config.table.columns import DateOrder
from mirab.config.weather_file.columns import COLUMNS

_TWELVE = Field(min_length=12, max_length=12)
_MonthlyRain = Annotated[tuple[Annotated[float, Field(ge=0, le=5000)], ...], _TWELVE]
_MonthlyEt = Annotated[tuple[Annotated[float, Field(ge=0, le=20)], ...], _TWELVE]
_MonthlyAir = Annotated[tuple[Annotated[float, Field(ge=-60, le=55)], ...], _TWELVE]


class NormalsConfig(Section):
    """A usual year, as twelve values from January on. It stands in for a weather history."""

    rain_mm: _MonthlyRain = (0,) * 12
    """Each month's total."""
    et0_mm_day: _MonthlyEt | None = None
    """Each month's grass reference ET, a day."""
    tmax_c: _MonthlyAir | None = None
    """Each month's mean daily high. With `tmin_c`, it gives the ET if that is left out."""
    tmin_c: _MonthlyAir | None = None
    """Each month's mean daily low."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tmax_c is None) != (self.tmin_c is None):
            raise ValueError("give both tmax_c and tmin_c, or neither")
        if any(low > high for low, high in zip(self.tmin_c or (), self.tmax_c or (), strict=True)):
            raise ValueError("a month's tmin_c is above its tmax_c. Swap them")
        return self


class OpenMeteoConfig(Section):
    """Past days and the forecast from Open-Meteo.com. It is asked only if this table is there."""

    history_years: int = Field(10, ge=0, le=30)
    """How many past years to fetch, once, as the climate."""
    api_key: Secret | None = None
    """Of a paid plan. The free service is for non-commercial use."""
    server: str | None = Field(None, pattern=r"^https?://[^\s?#]+$")
    """The address of an Open-Meteo server of your own."""


class ColumnConfig(Section):
    heading: str = Field(min_length=1)
    """The column's heading in the file."""
    unit: str | None = None
    """Its unit, if the file does not give it."""


def _heading_alone(given: object) -> object:
    return {"heading": given} if isinstance(given, str) else given


class WeatherConfig(Section):
    file: RelativePath | None = None
    """A table of days or hours. It is read again whenever it changes."""
    reference: Literal["short", "tall"] = "short"
    """The reference crop that the crop coefficients go with: grass, or alfalfa."""
    wind_height_m: float = Field(2, ge=0.5, le=100)
    """Of the file's wind, unless its heading says."""
    station_wind_height_m: float = Field(2, ge=0.5, le=100)
    """Of the farm's own anemometer."""
    date_order: DateOrder | None = None
    """How to read the file's 03/04/2023, if no other date settles it."""
    dated_next_day: bool | None = None
    """Whether a daily row holds the day before its date. Left out, only in a TOA5 file."""
    columns: dict[str, Annotated[ColumnConfig, BeforeValidator(_heading_alone)]] = Field({})
    """Headings that Mirab does not know: `rain = "Rain_mm_Tot"`, or a table with a unit."""
    normals: NormalsConfig | None = None
    """A usual year, for a site with no history."""
    open_meteo: OpenMeteoConfig | None = None
    """Add this table, even empty, to fetch past days and the forecast."""

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        names = [column.name for column in COLUMNS]
        for name in self.columns:
            if name not in names:
                cure = suggest(name.rsplit("_", 1)[0], names)
                raise MisplacedError(("columns", name), f"Mirab reads no such column. {cure}")
        return self
