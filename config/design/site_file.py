"""Write a designed network as a site file, so that the controller can run it.

Each group of subunits is one field with one valve. A field for each subunit would let two on the
same submain water at once, which its pipes were not sized for.
"""

import json

from mirab.config.design.mains import SiteTable
from mirab.domain.phrases import quantity
from mirab.optimizers.pipes.drip.mains import MainsDesign, RotationGroups

USUAL_DEPTH_MM = 30

_SITE = """\
# A drip system of {groups} groups, each with one subunit on each of {submains} submains.
# Wire a group's subunit valves to one relay, and set the pump to {pump_head} at {pump_flow}.
# Correct the place, crop, soil and date, give each valve its driver, then run: mirab check

[site]
id = {id}
timezone = "{site.timezone}"
{latitude}

[[supply]]
id = "pump"
flow_m3_h = {flow:g}  # one group at a time
pump = "pump"

[[valve]]
id = "pump"
driver = "mqtt"
"""

_GROUP = """
[[field]]
id = "group-{number}"  # subunit {number} of every submain, counted from its uphill tip
area_ha = {area_ha:.6g}
planted = {site.planted}
crop = "{site.crop}"
soil = "{site.soil}"
valve = "group-{number}"
supply = "pump"
mode = "advise"  # "auto" lets it water by itself

[field.irrigation]
depth_mm = [{least_mm:.3g}, {most_mm:.3g}]
efficiency = {efficiency:g}
flow_m3_h = {flow:g}

[[valve]]
id = "group-{number}"
driver = "mqtt"
"""


def site_text(
    design: MainsDesign, site: SiteTable, turns: RotationGroups | None, efficiency: float
) -> str:
    """Return the text of the site file. `site` must have its time zone and its date."""
    most_mm = min(turns.net_depth_mm / efficiency, 999) if turns else USUAL_DEPTH_MM
    values = {
        "site": site,
        "id": json.dumps(site.id, ensure_ascii=False),
        "latitude": "# latitude = 38.9" if site.latitude is None else f"latitude = {site.latitude}",
        "groups": design.groups,
        "submains": len(design.main),
        "pump_head": quantity(design.pump_head_m, ".1f m"),
        "pump_flow": quantity(round(design.flow_m3_h, 3), "g m³/h"),
        "flow": round(design.flow_m3_h, 3),
        "area_ha": design.area_ha / design.groups,
        "least_mm": most_mm / 4,
        "most_mm": most_mm,
        "efficiency": efficiency,
    }
    groups = (_GROUP.format(number=number + 1, **values) for number in range(design.groups))
    return _SITE.format(**values) + "".join(groups)
