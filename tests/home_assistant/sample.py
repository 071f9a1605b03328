"""Prints the discovery messages of a site with one of everything, and awkward names."""

import json
from functools import partial

from mirab.config.site import Site
from mirab.domain.topics import topic
from mirab.reports.home_assistant.discovery import discoveries

FIELD = {"area_ha": 2, "planted": "2027-05-01", "crop": "maize", "soil": "loam"}
VALVED = {**FIELD, "id": "north", "valve": "north", "irrigation": {"flow_m3_h": 90}}
CANAL = {"id": "盈科", "capacity_m3_s": 2, "start": "2027-07-05T06:00:00", "period_h": 120}


def site(**tables):
    everything = {
        "site": {"id": "farm", "timezone": "America/Denver"},
        "field": [VALVED, {**FIELD, "id": '<b>&" a/b+#'}],
        "valve": [{"id": "north"}],
        "canal": [{**CANAL, "outlets": "outlets.csv"}],
    }
    return Site.model_validate(everything | tables)


if __name__ == "__main__":
    devices = discoveries(site(), partial(topic, "farm"))
    print(json.dumps({device.topic: device.payload() for device in devices}))
