"""Reads a controller's ledger from outside, so that a command plans as the controller would."""

from dataclasses import replace
from datetime import date

from mirab.config.site import Site
from mirab.daemon.advice.facts import FieldFacts
from mirab.daemon.advice.situation import Situation
from mirab.daemon.dispatch.book import RunBook
from mirab.daemon.fields.diary import Diary
from mirab.daemon.ledger.readings import Readings
from mirab.daemon.ledger.visiting import reading
from mirab.daemon.weather import stored_facts
from mirab.drivers.weather import WeatherFacts


def booked_weather(site: Site, today: date) -> WeatherFacts:
    with reading(site.storage.path) as ledger:
        return stored_facts(ledger, site, today)


def booked_facts(now: Situation) -> FieldFacts:
    field, zone = now.field, now.site.place.timezone
    with reading(now.site.storage.path) as ledger:
        diary = Diary(field, ledger, RunBook(ledger, zone))
        probes = Readings(ledger, now.site.sensors, zone).probe_days(field.id, field.planted)
        return replace(diary.facts(now.today), probes=probes)
