"""A season's weather as it is seen on one day: the past, the forecast, and possible rests."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from mirab.config.site import Site
from mirab.domain.phrases import Phrase, phrase
from mirab.optimizers.crop.models.reference_et import first_known
from mirab.optimizers.crop.records import Floats, Weather
from mirab.planning.weather.climate import Climate, climate
from mirab.planning.weather.facts import WeatherFacts
from mirab.planning.weather.record import (
    ET,
    METHOD,
    METHODS,
    RAIN,
    RHMIN,
    WIND,
    Ordinals,
    WeatherRecord,
)
from mirab.planning.weather.sources import file_record

Source = Literal["station", "file", "open-meteo", "forecast", "estimate"]


@dataclass(frozen=True)
class WeatherDay:
    date: date
    reference_mm: float
    rain_mm: float
    source: Source
    """Of the reference ET."""
    rain_source: Source
    method: str
    """How the reference ET was come by."""

    @property
    def estimated(self) -> bool:
        return "estimate" in (self.source, self.rain_source)


@dataclass(frozen=True, eq=False)
class Outlook:
    years: tuple[Weather, ...]
    """The whole span, once for each way in which it may go on."""
    past: tuple[WeatherDay, ...]
    forecast: tuple[WeatherDay, ...]
    rain_today_mm: float
    """What the gauge has caught so far."""
    warnings: tuple[Phrase, ...]


def outlook(site: Site, facts: WeatherFacts, first: date, days: int, today: date) -> Outlook:
    """The weather of `days` days from `first`. Each day takes the best source that has it."""
    span = first.toordinal() + np.arange(days)
    is_past = span < today.toordinal()
    records = _records(site, facts, span)
    usual = climate(site, list(records.values()), span, today, blind=bool(facts.blind_from))
    sources = {source: record.on(span) for source, record in records.items()}
    sources = {"forecast": np.where(is_past, np.nan, facts.forecast.on(span)), **sources}
    _count_the_gauge(sources, facts.gauge_mm, span, today)
    sources["estimate"] = np.full_like(sources["file"], np.nan)
    # Only rain that was seen to fall is credited to the soil.
    sources["estimate"][ET, is_past] = usual.usual_et_mm[is_past]
    sources["estimate"][RAIN, is_past] = 0

    known = first_known(*sources.values())
    is_open = np.isnan(known[ET] + known[RAIN])
    years = first_known(known[:, None], usual.years) if is_open.any() else known[:, None]
    # What is not known of a past day's wind and humidity is not borrowed from other years.
    years[WIND:, :, is_past] = known[WIND:, None, is_past]
    rain_today_mm, is_today = facts.gauge_mm.get(today, 0.0), span == today.toordinal()
    years[RAIN][:, is_today] = np.maximum(years[RAIN][:, is_today], rain_today_mm)

    described = list(_describe(sources, known, usual, span))
    past = tuple(day for day in described if day.date < today)
    return Outlook(
        years=tuple(map(Weather, *years[[ET, RAIN, WIND, RHMIN]])),
        past=past,
        forecast=tuple(described[len(past) :]),
        rain_today_mm=rain_today_mm,
        warnings=tuple(_warnings(past, usual, is_open)),
    )


def _records(site: Site, facts: WeatherFacts, span: Ordinals) -> dict[Source, WeatherRecord]:
    """The best first."""
    file = file_record(site) if facts.file is None else facts.file
    if facts.blind_from:
        first = facts.blind_from.toordinal()
        file = file.without(first, max(first, int(span[-1])))
    return {"station": facts.station, "file": file, "open-meteo": facts.fetched}


def _count_the_gauge(
    sources: Mapping[Source, Floats], gauge_mm: Mapping[date, float], span: Ordinals, today: date
) -> None:
    """A gauge that saw part of a past day is believed, unless another source knows of more."""
    for day, rain_mm in gauge_mm.items():
        index = day.toordinal() - span[0]
        if day < today and 0 <= index < span.size:
            elsewhere_mm = first_known(*(values[RAIN, index] for values in sources.values()))
            if not elsewhere_mm > rain_mm:
                sources["station"][RAIN, index] = rain_mm


def _describe(
    sources: Mapping[Source, Floats], known: Floats, usual: Climate, span: Ordinals
) -> Iterator[WeatherDay]:
    names = list(sources)
    first_with = np.isnan(list(sources.values())).argmin(axis=0).tolist()
    values = known.tolist()
    for i in np.flatnonzero(~np.isnan(known[ET] + known[RAIN])).tolist():
        source, rain_source = names[first_with[ET][i]], names[first_with[RAIN][i]]
        method = f"from {usual.basis[i]}" if source == "estimate" else METHODS[values[METHOD][i]]
        day = date.fromordinal(span[i])
        yield WeatherDay(day, values[ET][i], values[RAIN][i], source, rain_source, method)


def _warnings(
    past: Sequence[WeatherDay], usual: Climate, is_open: NDArray[np.bool_]
) -> Iterator[Phrase]:
    if days := sum(day.source == "estimate" for day in past):
        yield phrase(
            "Days with no weather record: {days}. Their water use is estimated.", days=days
        )
    if days := sum(day.rain_source == "estimate" for day in past):
        yield phrase(
            "Days with no record of rain: {days}. They count as dry; enter any rain that fell.",
            days=days,
        )
    ahead = {usual.basis[i] for i in np.flatnonzero(is_open).tolist()}
    if "a rough guess" in ahead:
        yield phrase(
            "With no weather history, the crop's water use is a rough guess."
            " Add a weather file, Open-Meteo, or monthly normals with tmax_c and tmin_c."
        )
    elif "the last days" in ahead:
        yield phrase("With no other years on record, the days ahead are taken to be like the last.")
    if ahead and not usual.knows_rain:
        yield phrase("The plan counts on no rain.")
