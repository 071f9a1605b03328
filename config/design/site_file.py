"""A designed network as a site file, so that the controller can run it.

Each group of subunits is one field with one valve. A field for each subunit would let two on the
same submain water at once, which its pipes were not sized for.
"""

import json

from mirab.config.design.mains import SiteTable
from mirab.optimizers.pipes.drip.groups import RotationGroups
from mirab.optimizers.pipes.drip.mains import MainsDesign

USUAL_DEPTH_MM = 30

_SITE = """\
# A drip system of {groups} groups, each with one subunit on each of {submains} submains.
# Wire a group's subunit valves to one relay, and set the pump to {head_m:.1f} m at {flow:g} m³/h.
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
    """`site` must have its time zone and date."""
    most_mm = min(turns.net_depth_mm / efficiency, 999) if turns else USUAL_DEPTH_MM
    values = {
        "site": site,
        "id": json.dumps(site.id, ensure_ascii=False),
        "latitude": "# latitude = 38.9" if site.latitude is None else f"latitude = {site.latitude}",
        "groups": design.groups,
        "submains": len(design.main),
        "head_m": design.pump_head_m,
        "flow": round(design.flow_m3_h, 3),
        "area_ha": design.area_ha / design.groups,
        "least_mm": most_mm / 4,
        "most_mm": most_mm,
        "efficiency": efficiency,
    }
    groups = (_GROUP.format(number=number + 1, **values) for number in range(design.groups))
    return _SITE.format(**values) + "".join(groups)
