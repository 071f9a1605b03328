import html
import re
from dataclasses import replace
from datetime import timedelta

import pytest

from mirab.domain.alert import Alert
from mirab.domain.phrases import phrase
from mirab.domain.plan import SoilDay
from tests.reports.examples import NOW, advice, canal_view, field_view, site_view, text_of

SOON = NOW + timedelta(hours=2)


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({}, "Gets 40 mm tomorrow, 05:30"),
        ({"mode": "advise"}, "Give it 40 mm tomorrow"),
        ({"next_start": SOON + timedelta(days=2)}, "Gets 40 mm on Wed 7 Jul"),
        ({"mode": "off"}, "Switched off"),
        ({"watering": True, "watering_until": SOON}, "Watering until 12:30"),
        ({"next_start": None, "next_depth_mm": None}, "No watering planned"),
        ({"next_start": None, "advice": None, "moisture_m3_m3": None}, "No plan yet"),
        ({"quota_mm": 0, "advice": advice(phase="harvested", front=())}, "Gets 40 mm"),
        ({"quota_mm": None, "advice": advice(phase="before_planting")}, "Gets 40 mm"),
    ],
)
def test_a_field_says_in_local_time_when_it_is_watered(controller, changes, headline):
    controller.view = site_view(fields=(field_view(**changes),))
    for address in "/", "/field?id=north":
        assert headline in text_of(controller.browser().get(address).text)


@pytest.mark.parametrize(("next_start", "shown"), [(SOON, "water: low 25%"), (None, "water 75%")])
def test_the_soil_is_shown_wetter_once_todays_water_has_come(controller, next_start, shown):
    today = SoilDay(NOW.date(), 0, 65, 5, depletion_mm=30, stress_mm=60, capacity_mm=120)
    field = field_view(next_start=next_start, advice=advice(depletion_mm=90, days=(today,)))
    controller.view = site_view(fields=(field,))
    assert shown in text_of(controller.browser().get("/").text)


def test_advice_for_today_is_offered_as_the_minutes_that_it_takes(controller):
    controller.view = site_view(fields=(field_view(mode="advise", next_start=SOON),))
    page = controller.browser().get("/field?id=north").text
    assert 'value="533"' in page  # 40 mm on 2 ha is 800 m³, at 90 m³/h


def test_a_field_whose_past_is_unknown_asks_how_the_soil_feels(controller):
    unknown = advice(missing=phrase("Nothing yet."))
    controller.view = site_view(fields=(field_view(advice=unknown),))
    assert 'value="45.0">Moist' in controller.browser().get("/field?id=north").text


def test_the_overview_answers_the_three_questions(controller):
    text = text_of(controller.browser().get("/").text)
    assert "All is well" in text
    assert "while it is flowering" in text
    assert "With 40 mm less, the yield would be 80%." in text


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stopped": True}, "Resume watering"),
        ({"alerts": (Alert("leak", "well", phrase("A leak."), NOW, True),)}, "I have mended it"),
    ],
)
def test_all_is_not_well_when_water_is_held_back(controller, changes, words):
    controller.view = site_view(**changes)
    text = text_of(controller.browser().get("/").text)
    assert words in text
    assert "All is well" not in text


@pytest.mark.parametrize("name", ['<b>&"', "a/b?c#d", "..", " 北田 ", "{{ 7*7 }}"])
def test_a_field_of_any_name_is_reached_by_its_link(controller, name):
    controller.view = site_view(fields=(field_view(id=name),))
    browser = controller.browser()
    link = re.search(r'href="(/field[^"]*)"', browser.get("/").text)[1]
    page = browser.get(html.unescape(link)).text
    assert html.unescape(re.search(r"<h1><span>([^<]*)", page)[1]) == name


def test_a_form_is_one_command_and_its_reply_is_shown_once(controller):
    browser = controller.browser()
    form = {"level": ["field", "north", "rain_mm"], "value": ["12", "2027-07-04"], "back": "/"}
    assert "Watering now" in browser.post("/set", data=form, follow_redirects=True).text
    assert "Watering now" not in browser.get("/").text
    assert controller.commands == [(("field", "north", "rain_mm"), "12 2027-07-04")]


def test_a_move_whose_time_has_passed_is_called_late(controller):
    controller.view = site_view(now=NOW + timedelta(hours=3))
    assert "1 h late" in text_of(controller.browser().get("/canal?id=盈科").text)


def test_a_canal_between_rotations_says_when_the_next_one_starts(controller):
    idle = replace(canal_view(), next_move=None, keepers_moves=(), timetable=None, accounts=())
    controller.view = site_view(canals=(replace(idle, next_rotation=SOON),))
    browser = controller.browser()
    assert "starts today, 12:30" in text_of(browser.get("/canal?id=盈科").text)
    assert browser.get("/calendar.ics?id=盈科").status_code == 503


@pytest.mark.parametrize("address", ["/field?id=south", "/canal", "/timetable?id=盈科&outlet=9"])
def test_what_the_site_lacks_is_not_found(controller, address):
    page = controller.browser().get(address)
    assert (page.status_code, "no such page" in page.text) == (404, True)


def test_a_reader_may_choose_another_language_than_the_sites(controller):
    browser = controller.browser()
    page = browser.post("/language", data={"language": "zh_CN"}, follow_redirects=True).text
    assert '<html lang="zh-CN">' in page
    assert "一切正常" in page
