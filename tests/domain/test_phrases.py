from datetime import date, datetime
from string import Formatter
from zoneinfo import ZoneInfo

import polib
import pytest

from mirab.domain import dates
from mirab.domain.phrases import Phrase, phrase
from tests import catalogue

each_catalogue = pytest.mark.parametrize("path", catalogue.CATALOGUES, ids=lambda path: path.stem)


def placeholders(template):
    return {(name, form) for _, name, form, _ in Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def uses():
    return list(catalogue.uses())


def test_every_sentence_is_a_literal_and_is_given_its_values(uses):
    assert [use.file for use in uses if use.template is None] == []
    for use in uses:
        needed = {name for name, _ in placeholders(use.template) if not name.startswith("unit[")}
        assert use.names is None or use.names >= needed, use


@each_catalogue
def test_no_sentence_is_untranslated_and_no_translation_is_stale(uses, path):
    translated = {entry.msgid for entry in polib.pofile(str(path)).translated_entries()}
    assert translated == {use.template for use in uses}, (
        "run `make translations`, then fill in each empty msgstr"
    )


@each_catalogue
def test_a_translation_shows_the_same_values_in_the_same_form(path):
    for entry in polib.pofile(str(path)).translated_entries():
        assert placeholders(entry.msgstr) == placeholders(entry.msgid), entry.msgid


def test_a_name_is_neither_translated_nor_taken_for_a_template():
    assert phrase("Outlet {id}", id="May {id}").translate("zh_CN").count("May {id}") == 1


@pytest.mark.parametrize(
    ("words", "english", "chinese"),
    [
        (dates.full_date(date(2027, 5, 3)), "3 May 2027", "2027年5月3日"),
        (
            dates.date_time(datetime(2027, 5, 3, 4, 30, tzinfo=ZoneInfo("Asia/Shanghai"))),
            "Mon 3 May, 04:30",
            "5月3日 周一 04:30",
        ),
        (dates.near_date(date(2028, 1, 1), date(2027, 12, 31)), "tomorrow", "明天"),
        (dates.duration(2.09), "2 h 5 min", "2小时5分钟"),
        (dates.duration(0.9999), "1 h", "1小时"),
    ],
)
def test_dates_and_times_are_said_as_each_language_says_them(words, english, chinese):
    assert (str(words), words.translate("zh_CN")) == (english, chinese)


def test_a_sentence_that_an_earlier_release_stored_is_still_translated():
    stored = Phrase("Run by hand for {minutes:g} min.", {"minutes": 30})
    assert stored.translate("zh_CN") == "手动灌水 30 分钟。"
