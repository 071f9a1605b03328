"""A small canal as its keeper would describe it."""

from mirab.config.canal.outlets import read_layout
from mirab.config.site import read_site

OUTLETS = "outlet,design_flow_m3_s,volume_m3\neast,0.3,10800\nwest,0.3,5400\n"
USUAL = {"id": '"main"', "capacity_m3_s": 0.3, "start": "2027-05-03T06:00:00", "period_h": 48}


def write_site(folder, outlets=OUTLETS, tables="", **keys):
    """`keys` are added to the canal, and `tables` follow it."""
    (folder / "outlets.csv").write_text(outlets, "utf-8")
    lines = "".join(f"{key} = {value}\n" for key, value in (USUAL | keys).items())
    path = folder / "site.toml"
    path.write_text(
        '[site]\nid = "vega"\ntimezone = "Europe/Madrid"\n'
        f'[[canal]]\noutlets = "outlets.csv"\n{lines}{tables}',
        "utf-8",
    )
    return path


def layout_of(folder, *args, **keys):
    site = read_site(write_site(folder, *args, **keys))
    return read_layout(site.canals[0], site.place.timezone)
