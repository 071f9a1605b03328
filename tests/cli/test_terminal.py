import pytest

from mirab.cli.terminal import write_file
from mirab.config.errors import BadInputError
from tests.cli.shell import mirab
from tests.cli.test_plan_and_simulate import write_site

OUTPUTS = [
    "<!doctype html>\n<p>A plan",
    "BEGIN:VCALENDAR\r\n",
    "\ufefftime,gate,kind,action\r\n",
    "; A valley\n[JUNCTIONS]\n",
]
INPUTS = ['[site]\nid = "farm"', "outlet,volume_m3\n1,500", "date,rain_mm\n"]


@pytest.mark.parametrize("new", OUTPUTS)
def test_a_file_replaces_only_one_of_its_own_kind(tmp_path, new):
    path = tmp_path / "file"
    for old in {*OUTPUTS, *INPUTS} - {new}:
        path.write_bytes(old.encode())
        with pytest.raises(BadInputError, match="is there already"):
            write_file(path, new)
        assert path.read_bytes() == old.encode()
    for old in "", f"{new} of last week":
        path.write_bytes(old.encode())
        write_file(path, new)
        assert path.read_bytes() == new.encode()


def test_a_report_replaces_a_report_but_not_the_site(tmp_path):
    site, report = write_site(tmp_path), tmp_path / "season.html"
    codes = [mirab("simulate", site, "--report", path).code for path in (report, report, site)]
    assert codes == [0, 0, 2]
    assert mirab("check", site).code == 0


def test_an_export_does_not_replace_the_weather_file(tmp_path):
    site, weather = write_site(tmp_path), tmp_path / "weather.csv"
    site.write_text(f'weather.file = "weather.csv"\n{site.read_text()}')
    weather.write_text("date,rain_mm,et0_mm\n2020-05-01,0,4\n")
    assert f"would replace {weather}" in mirab("export", site, tmp_path).err


def test_a_folder_stands_for_its_site_file(tmp_path):
    site = write_site(tmp_path)
    assert f"{site} is valid" in mirab("check", tmp_path).out
