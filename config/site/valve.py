"""A valve, or the relay of a pump, and how to reach it."""

from string import Template
from typing import Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from mirab.config.sections import Id, Secret, Section
from mirab.config.site.broker import Topic

Driver = Literal[
    "mqtt", "tasmota", "shelly", "zigbee2mqtt", "sonoff_swv", "esphome", "opensprinkler",
    "template", "gpio",
]  # fmt: skip

_ZIGBEE = ("zigbee2mqtt", "sonoff_swv")

DURATIONS = frozenset({"seconds", "minutes", "milliseconds"})
_PLACEHOLDERS = DURATIONS | {"id", "expires"}


class _Keys(NamedTuple):
    needed: str
    optional: str


_KEYS: dict[Driver, _Keys] = {
    "mqtt": _Keys("", "timer_limit_s"),
    "tasmota": _Keys("topic", "channel open_state closed_state timer_limit_s"),
    "shelly": _Keys("topic", "channel timer_limit_s"),
    "zigbee2mqtt": _Keys("topic", "endpoint timer_limit_s"),
    "sonoff_swv": _Keys("topic", "timer_limit_s"),
    "esphome": _Keys("topic", ""),
    "opensprinkler": _Keys("topic command_topic channel", "password"),
    "template": _Keys(
        "command_topic open close",
        "close_topic state_topic ask_topic ask state_path open_state closed_state"
        " availability_topic timer_limit_s",
    ),
    "gpio": _Keys("pin active_low", ""),
}


class ValveConfig(Section):
    """Its JSON holds no secret, and builds the same valve again but for `password`."""

    id: Id
    """The name by which a field or a supply refers to it."""
    driver: Driver = "mqtt"
    """The kind of device; `mqtt` is Mirab's plain protocol."""
    shuts_without_power: bool = True
    """Whether a power cut stops its water; false if left out for Zigbee valves, which latch."""
    topic: Topic | None = None
    """The topic that the device is set to use."""
    channel: int | None = Field(None, ge=0, le=199)
    """The relay or station, counted as the device does; the first if left out."""
    endpoint: str | None = Field(None, pattern=r"^\w+$")
    """The outlet of a Zigbee device that has several, such as `l1`."""
    timer_limit_s: int | None = Field(None, ge=0)
    """The longest run that its timer holds, if less than usual; 0 if a Zigbee valve has none."""
    password: Secret | None = Field(None, exclude=True)
    """OpenSprinkler's password: text, `{ file = "…" }` or `{ env = "…" }`."""
    command_topic: Topic | None = None
    """Where OpenSprinkler or a template device takes commands."""
    open: str | None = None
    """The payload that opens, with `$seconds`, `$minutes` or `$milliseconds` for the time."""
    close: str | None = None
    """The payload that closes."""
    close_topic: Topic | None = None
    """Where `close` goes, if not to `command_topic`."""
    ask_topic: Topic | None = None
    """Where to ask for the state, if the device can be asked."""
    ask: str = ""
    """The payload that asks."""
    state_topic: Topic | None = None
    """Where a template device reports; without it, commands are taken on trust."""
    state_path: str = ""
    """Where the state lies in a JSON report, such as `relay.state`."""
    open_state: str | None = None
    """The word reported when open, if not `on`, `open`, `true` or `1`."""
    closed_state: str | None = None
    """The word reported when closed, if not `off`, `closed`, `false` or `0`."""
    availability_topic: Topic | None = None
    """Where a template device says `online` or `offline`."""
    pin: int | None = Field(None, ge=0, le=27)
    """The relay's GPIO number (BCM), not its place on the header."""
    active_low: bool | None = None
    """Whether the relay is on when the pin is low, as on most relay boards."""

    @model_validator(mode="before")
    @classmethod
    def _zigbee_valves_latch(cls, keys: object) -> object:
        if isinstance(keys, dict) and keys.get("driver") in _ZIGBEE:
            return {"shuts_without_power": False} | keys
        return keys

    @field_validator("open", "close", "ask")
    @classmethod
    def _knows_placeholders(cls, payload: str | None) -> str | None:
        template = Template(payload or "")
        in_braces = any(f"{{{name}}}" in template.template.replace("${", "") for name in DURATIONS)
        if in_braces or not template.is_valid() or set(template.get_identifiers()) - _PLACEHOLDERS:
            known = ", ".join(f"${name}" for name in sorted(_PLACEHOLDERS))
            raise ValueError(f"a payload may hold {known}. Write $$ for a dollar sign")
        return payload

    @model_validator(mode="after")
    def _keys_suit_the_driver(self) -> Self:
        needed, optional = (keys.split() for keys in _KEYS[self.driver])
        for key, field in type(self).model_fields.items():
            given = getattr(self, key) != field.default
            if key in needed and not given:
                raise ValueError(f'driver "{self.driver}" needs {key}. Add it')
            if given and key not in ("id", "driver", "shuts_without_power", *needed, *optional):
                raise ValueError(f'driver "{self.driver}" has no use for {key}. Remove it')
        return self

    @model_validator(mode="after")
    def _can_be_worked(self) -> Self:
        no_timer = self.timer_limit_s == 0 and self.driver == "zigbee2mqtt"
        if self.timer_limit_s is not None and self.timer_limit_s < 60 and not no_timer:
            raise ValueError("a timer so short cannot be renewed. Give timer_limit_s 60 or more")
        if (
            self.driver == "tasmota"
            and not 1 <= (1 if self.channel is None else self.channel) <= 32
        ):
            raise ValueError("Tasmota counts its relays from 1 to 32. Correct channel")
        levels = (self.topic or "").split("/")
        if self.driver == "esphome" and (len(levels) < 3 or levels[-2] not in ("switch", "valve")):
            raise ValueError('write topic like "garden/switch/north" or "garden/valve/north"')
        if self.driver in _ZIGBEE and len(levels) < 2:
            raise ValueError(f'write the whole topic, like "zigbee2mqtt/{self.topic}"')
        if self.state_topic and self.state_topic in (self.command_topic, self.close_topic):
            raise ValueError("a command would pass for its own answer. Give another state_topic")
        return self
