"""Reads a controller's ledger from outside, so that a command plans as the controller would."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.daemon.advice.facts import FieldFacts
from mirab.daemon.advice.situation import Situation
from mirab.daemon.dispatch.book import RunBook
from mirab.daemon.fields.diary import Diary
from mirab.daemon.ledger import Ledger
from mirab.daemon.ledger.backup import explained, snapshot
from mirab.daemon.ledger.opening import refuse_if_newer
from mirab.daemon.ledger.readings import Readings
from mirab.daemon.weather import stored_facts
from mirab.drivers.weather import WeatherFacts


def booked_weather(site: Site, today: date) -> WeatherFacts:
    with _reading(site) as ledger:
        return stored_facts(ledger, site, today)


def booked_facts(now: Situation) -> FieldFacts:
    field, zone = now.field, now.site.place.timezone
    with _reading(now.site) as ledger:
        diary = Diary(field, ledger, RunBook(ledger, zone))
        probes = Readings(ledger, now.site.sensors, zone).probe_days(field.id, field.planted)
        return replace(diary.facts(now.today), probes=probes)


@contextmanager
def _reading(site: Site) -> Iterator[Ledger]:
    path = site.storage.path
    with explained(path):
        with snapshot(path) as source:
            refuse_if_newer(path, source)
        with closing(Ledger(path)) as ledger:
            ledger.db.execute("pragma query_only = on")
            yield ledger
