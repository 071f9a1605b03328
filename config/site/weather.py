"""The `[weather]` table."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from mirab.config.sections import InvalidKeyError, RelativePath, Secret, Section, suggest
from mirab.config.table.columns import DateOrder
from mirab.config.weather_file.columns import COLUMNS

_TWELVE = Field(min_length=12, max_length=12)
_MonthlyRain = Annotated[tuple[Annotated[float, Field(ge=0, le=5000)], ...], _TWELVE]
_MonthlyEt = Annotated[tuple[Annotated[float, Field(ge=0, le=20)], ...], _TWELVE]
_MonthlyAir = Annotated[tuple[Annotated[float, Field(ge=-60, le=55)], ...], _TWELVE]


class NormalsConfig(Section):
    """The `[weather.normals]` table: monthly averages, used instead of a weather history."""

    rain_mm: _MonthlyRain = (0,) * 12
    """The total rain of each month."""
    et0_mm_day: _MonthlyEt | None = None
    """The mean daily grass reference ET of each month."""
    tmax_c: _MonthlyAir | None = None
    """The mean daily high of each month. With `tmin_c`, it gives ET if `et0_mm_day` is left out."""
    tmin_c: _MonthlyAir | None = None
    """The mean daily low of each month."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.tmax_c is None) != (self.tmin_c is None):
            raise ValueError("give both tmax_c and tmin_c, or neither")
        if any(low > high for low, high in zip(self.tmin_c or (), self.tmax_c or (), strict=True)):
            raise ValueError("a month's tmin_c is above its tmax_c. Swap them")
        return self


class OpenMeteoConfig(Section):
    """The `[weather.open_meteo]` table. Open-Meteo.com is contacted only if this table exists."""

    history_years: int = Field(10, ge=0, le=30)
    """How many past years to fetch, once, to learn the climate."""
    api_key: Secret | None = None
    """The key of a paid plan. The free service is for non-commercial use."""
    server: str | None = Field(None, pattern=r"^https?://[^\s?#]+$")
    """The address of your own Open-Meteo server."""


class ColumnConfig(Section):
    """A column of the weather file whose heading Mirab does not recognise."""

    heading: str = Field(min_length=1)
    """The column's heading in the file."""
    unit: str | None = None
    """The column's unit, if the file does not give it."""


def _expand_heading(given: object) -> object:
    return {"heading": given} if isinstance(given, str) else given


class WeatherConfig(Section):
    """The sources of a site's weather, and how to read its weather file."""

    file: RelativePath | None = None
    """A file with a table of daily or hourly weather. It is read again whenever it changes."""
    reference: Literal["short", "tall"] = "short"
    """The reference crop of the crop coefficients: `short` is grass, and `tall` is alfalfa."""
    wind_height_m: float = Field(2, ge=0.5, le=100)
    """The height at which the file's wind was measured, unless the column's heading says."""
    station_wind_height_m: float = Field(2, ge=0.5, le=100)
    """The height of the farm's own wind sensor."""
    date_order: DateOrder | None = None
    """How to read a date such as 03/04/2023, if the file's other dates do not show the order."""
    dated_next_day: bool | None = None
    """Whether a daily row holds the weather of the day before its date.

    If left out, this is true only for a TOA5 file.
    """
    columns: dict[str, Annotated[ColumnConfig, BeforeValidator(_expand_heading)]] = Field({})
    """Headings that Mirab does not know: `rain = "Rain_mm_Tot"`, or a table with a unit."""
    normals: NormalsConfig | None = None
    """A usual year, as twelve values from January to December, for a site with no history."""
    open_meteo: OpenMeteoConfig | None = None
    """Add this table, even if it is empty, to fetch past days and the forecast from Open-Meteo."""

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        names = [column.name for column in COLUMNS]
        for name in self.columns:
            if name not in names:
                hint = suggest(name.rsplit("_", 1)[0], names)
                raise InvalidKeyError(("columns", name), f"Mirab reads no such column. {hint}")
        return self
