"""Read a controller's ledger, so that a terminal command plans as the controller would.

Import this only when there is a ledger. It loads sqlite-utils, which `mirab plan` otherwise does
without.
"""

from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.domain.season import FieldFacts
from mirab.planning.field.context import FieldContext
from mirab.planning.weather.record import WeatherFacts
from mirab.planning.weather.stored import stored_facts
from mirab.storage.read_only import read_only_ledger
from mirab.storage.readings import ReadingStore
from mirab.storage.runs import RunStore
from mirab.storage.seasons import SeasonStore


def read_stored_weather(site: Site, today: date) -> WeatherFacts:
    with read_only_ledger(site.storage.path) as ledger:
        return stored_facts(ledger, site, today)


def read_stored_facts(context: FieldContext) -> FieldFacts:
    site, field, zone = context.site, context.config, context.site.place.timezone
    with read_only_ledger(site.storage.path) as ledger:
        season = SeasonStore(field, ledger, RunStore(ledger, zone))
        probes = ReadingStore(ledger, site.sensors, zone).probe_days(field.id, field.planted)
        return replace(season.facts(context.today), probes=probes)
