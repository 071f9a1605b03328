"""Build one discovery message for the site, and one for each of its fields and canals."""

import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version

from mirab.config.site import Site
from mirab.domain.phrases import phrase
from mirab.reports.home_assistant.entities import (
    Entity,
    canal_entities,
    field_entities,
    site_entities,
)

Topic = Callable[..., str]
"""Makes one of the site's own topics from its levels."""


@dataclass(frozen=True)
class Discovery:
    """The discovery message of one device."""

    topic: str
    header: dict[str, object]
    components: dict[str, dict[str, object]]

    @property
    def platforms(self) -> dict[str, str]:
        return {key: str(component["platform"]) for key, component in self.components.items()}

    def payload(self, withdrawn: Mapping[str, str] | None = None) -> str:
        """Return its JSON. An entity is withdrawn by giving its key with only its platform."""
        stubs = {key: {"platform": platform} for key, platform in (withdrawn or {}).items()}
        return json.dumps({**self.header, "components": stubs | self.components})


def discoveries(site: Site, topic: Topic) -> list[Discovery]:
    return [
        _device(site, topic, (), site_entities()),
        *(_device(site, topic, ("field", f.id), field_entities(f)) for f in site.fields),
        *(_device(site, topic, ("canal", c.id), canal_entities()) for c in site.canals),
    ]


def _device(
    site: Site, topic: Topic, levels: tuple[str, ...], entities: Mapping[str, Entity]
) -> Discovery:
    language = site.place.language
    device_id = _identifier(site.place.id, *levels)
    models = {"site": phrase("Controller"), "field": phrase("Field"), "canal": phrase("Canal")}
    kind, name = levels or ("site", site.place.id)
    device = {
        "identifiers": [device_id],
        "name": name,
        "manufacturer": "Mirab",
        "model": models[kind].translate(language),
    }
    if levels:
        device["via_device"] = _identifier(site.place.id)
    components = {}
    for key, entity in entities.items():
        topics = {
            "state_topic": entity.reads and topic(*levels, *entity.reads),
            "json_attributes_topic": entity.attributes and topic(*levels, *entity.reads),
            "command_topic": entity.sets and topic(*levels, *entity.sets, "set"),
        }
        components[key] = {
            "platform": entity.platform,
            "unique_id": f"{device_id}__{key}",
            "name": entity.name.translate(language),
            **{option: value for option, value in topics.items() if value},
            **entity.options,
        }
    header: dict[str, object] = {
        "device": device,
        "origin": {"name": "Mirab", "sw_version": version("mirab")},
        "availability_topic": topic("status"),
    }
    return Discovery(
        f"{site.dashboards.discovery_prefix}/device/{device_id}/config", header, components
    )


def _identifier(*names: str) -> str:
    """Join names into a unique id, in the few characters that discovery allows."""
    escaped = (re.sub(r"[^A-Za-z0-9]", lambda odd: f"-{ord(odd[0]):x}-", name) for name in names)
    return "_".join(("mirab", *escaped))
