"""Reads a controller's ledger from outside, so that a command plans as the controller would."""

from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.domain.season import FieldFacts
from mirab.planning.field.context import FieldContext
from mirab.planning.weather.facts import WeatherFacts
from mirab.planning.weather.stored import stored_facts
from mirab.storage.read_only import read_only_ledger
from mirab.storage.readings import ReadingStore
from mirab.storage.runs import RunStore
from mirab.storage.seasons import SeasonStore


def read_stored_weather(site: Site, today: date) -> WeatherFacts:
    with read_only_ledger(site.storage.path) as ledger:
        return stored_facts(ledger, site, today)


def read_stored_facts(now: FieldContext) -> FieldFacts:
    field, zone = now.field, now.site.place.timezone
    with read_only_ledger(now.site.storage.path) as ledger:
        season = SeasonStore(field, ledger, RunStore(ledger, zone))
        probes = ReadingStore(ledger, now.site.sensors, zone).probe_days(field.id, field.planted)
        return replace(season.facts(now.today), probes=probes)
