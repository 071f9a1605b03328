"""The walk-through ends with a site that waters by itself."""

import re
from pathlib import Path
from textwrap import dedent

from mirab.config.site import read_site

PAGE = Path(__file__).parents[1] / "docs/getting-started.md"


def test_its_site_file_has_an_automatic_field_with_a_valve(tmp_path):
    (shown,) = re.findall(r"```toml\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)
    # The installer writes the broker's password into /etc/mirab/.
    (tmp_path / "mirab.password").write_text("secret\n", "utf-8")
    (tmp_path / "site.toml").write_text(dedent(shown).replace("/etc/mirab/", ""), "utf-8")

    site = read_site(tmp_path / "site.toml")

    (field,), (valve,) = site.fields, site.valves
    assert (field.mode, field.valve, valve.driver) == ("auto", valve.id, "tasmota")
