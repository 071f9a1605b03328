from mirab.config.canal.outlets import read_layouts
from mirab.config.site import read_site
from mirab.daemon.canal.state import digest
from tests.daemon.canal.rig import canal_site

RATING = """
[[canal.rating]]
gates = ["a"]
opening_cm = [5, 10, 20]
flow_m3_s = [0.04, 0.08, 0.15]
"""
OUTLETS = """outlet,design_flow_m3_s,volume_m3,closed_hours
a,0.1,3600,
b,0.1,3600,22:00-06:00
"""


def test_the_digest_of_a_canal_is_the_one_that_release_0_1_stored(tmp_path):
    """With any other digest, an upgrade would count as a change of the site file."""
    path = tmp_path / "site.toml"
    path.write_text(
        canal_site(tmp_path, RATING, OUTLETS, length_km=3, seepage_a=1.9, seepage_m=0.4)
    )
    assert digest(read_layouts(read_site(path))["main"]) == "50d0ae9571599601"
