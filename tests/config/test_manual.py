"""The pages about users' files say what the code does."""

import re
import tomllib

import pytest

from mirab.config.site import read_site
from mirab.config.site.weather import WeatherConfig
from mirab.config.weather_file.columns import MEASURES
from mirab.domain import units
from tests.site_keys import PAGE, page_from_schema


def page(name):
    return PAGE.with_name(name).read_text("utf-8")


def examples(name):
    return re.findall(r"```toml\n(.*?)```", page(name), re.DOTALL)


def test_the_site_file_page_has_every_key_as_the_schema_does():
    assert page("site-file.md") == page_from_schema(), "run: python -m tests.site_keys"


def test_its_example_is_a_valid_site(tmp_path):
    (tmp_path / "site.toml").write_text(examples("site-file.md")[0], "utf-8")
    assert read_site(tmp_path / "site.toml").fields


@pytest.mark.parametrize("example", examples("weather.md"))
def test_the_weather_pages_examples_are_valid(example):
    assert WeatherConfig.model_validate(tomllib.loads(example)["weather"]) != WeatherConfig()


def test_the_weather_page_has_every_column():
    assert [
        column.title for column in MEASURES if f"`{column.title}`" not in page("weather.md")
    ] == []


def test_the_tables_page_has_every_unit():
    rows = page("tables.md").partition("## Units")[2].partition("\n## ")[0]
    listed = re.findall(r"(?m)^\| [a-z ]+ \| (.*) \|$", rows)
    assert listed == [units.units_like(measure) for measure in units._SIZES]
