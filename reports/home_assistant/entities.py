"""What Home Assistant shows of the site, a field and a canal, and what it can set."""

from dataclasses import dataclass, replace
from typing import get_args

from mirab.config.site.field import FieldConfig
from mirab.domain.phrases import Phrase, phrase
from mirab.domain.season import Mode

_RUN_MIN = 30
_MM = {"unit_of_measurement": "mm", "suggested_display_precision": 0}
_PERCENT = {"unit_of_measurement": "%", "suggested_display_precision": 0}
_MEASURED = {"state_class": "measurement"}
_LONGEST_STATE = 255


@dataclass(frozen=True)
class Entity:
    platform: str
    name: Phrase
    options: dict[str, object]
    reads: tuple[str, ...] = ()
    """The levels of its state topic, below its device's."""
    sets: tuple[str, ...] = ()
    """The levels of its setting, below its device's."""
    attributes: bool = False
    """The whole of its state topic's JSON becomes its attributes."""


def _shown(platform: str, name: Phrase, template: str, **options: object) -> Entity:
    return Entity(
        platform, name, {"value_template": f"{{{{ {template} }}}}", **options}, ("state",)
    )


def _sensor(name: Phrase, key: str, **options: object) -> Entity:
    return _shown("sensor", name, f"value_json.{key}", **options)


def _sentence(name: Phrase, key: str) -> Entity:
    return _shown("sensor", name, f"value_json.{key}[:{_LONGEST_STATE}]")


def _flag(name: Phrase, key: str, **options: object) -> Entity:
    return _shown("binary_sensor", name, f"'ON' if value_json.{key} else 'OFF'", **options)


def _number(name: Phrase, key: str, unit: str, most: float) -> Entity:
    options = {"unit_of_measurement": unit, "min": 0, "max": most, "mode": "box"}
    return replace(_shown("number", name, f"value_json.{key}", **options), sets=(key,))


def _button(name: Phrase, setting: str, payload: str = "PRESS") -> Entity:
    return Entity("button", name, {"payload_press": payload}, sets=(setting,))


def site_entities() -> dict[str, Entity]:
    count = _sensor(phrase("Alerts"), "count")
    problem = _flag(phrase("Needs attention"), "count", device_class="problem")
    return {
        "problem": replace(problem, reads=("alerts",)),
        "alerts": replace(count, reads=("alerts",), attributes=True),
        "clear_alerts": _button(phrase("Clear the alerts"), "clear_alert", "all"),
        "rain_delay": _number(phrase("Rain delay"), "rain_delay_h", "h", 720),
        "stop": _button(phrase("Stop all water"), "stop"),
        "resume": _button(phrase("Resume watering"), "resume"),
        "stopped": _flag(phrase("All water is stopped"), "stopped"),
        "reply": replace(_sentence(phrase("Last reply"), "message"), reads=("reply",)),
    }


def field_entities(field: FieldConfig) -> dict[str, Entity]:
    yield_pct = "value_json.relative_yield and (100 * value_json.relative_yield) | round(1)"
    mode = _shown("select", phrase("Mode"), "value_json.mode", options=list(get_args(Mode)))
    entities = {
        "moisture": _sensor(
            phrase("Soil moisture"),
            "moisture_pct",
            device_class="moisture",
            **_PERCENT,
            **_MEASURED,
        ),
        "depletion": _sensor(phrase("Soil water deficit"), "depletion_mm", **_MM, **_MEASURED),
        "used": _sensor(phrase("Water used"), "used_mm", **_MM, **_MEASURED),
        "yield": _shown("sensor", phrase("Expected yield"), yield_pct, **_PERCENT, **_MEASURED),
        "next_start": _sensor(phrase("Next watering"), "next_start", device_class="timestamp"),
        "next_depth": _sensor(phrase("Next depth"), "next_depth_mm", **_MM),
        "reason": _sentence(phrase("Reason"), "reason"),
        "watering": _flag(phrase("Watering now"), "watering", device_class="running"),
        "quota": _number(phrase("Quota"), "quota_mm", "mm", 10_000),
        "no_quota": _button(phrase("Remove the quota"), "quota_mm", "none"),
        "mode": replace(mode, sets=("mode",)),
        "skip": _button(phrase("Skip the next watering"), "skip"),
    }
    if field.valve is not None:
        is_open = "'open' if value_json.watering else 'closed'"
        valve = _shown("valve", phrase("Valve"), is_open, device_class="water")
        run = phrase("Water for {minutes} minutes", minutes=_RUN_MIN)
        entities["valve"] = replace(valve, sets=("valve",))
        entities["run"] = _button(run, "run_min", str(_RUN_MIN))
    return entities


def canal_entities() -> dict[str, Entity]:
    words = f"next_move.words[:{_LONGEST_STATE}] if value_json.next_move else None"
    time = "next_move.time if value_json.next_move else None"
    return {
        "next_move": _sensor(phrase("Next move"), words),
        "next_time": _sensor(phrase("Time of the next move"), time, device_class="timestamp"),
        "done": _button(phrase("Next move is done"), "done"),
    }
