"""The terms in which a product that speaks MQTT is described."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from string import Template
from typing import Literal

from mirab.config.site.valve import DURATIONS

DeviceState = Literal["open", "closed", "online", "offline"]

ON_OFF: Mapping[str, DeviceState] = {
    **dict.fromkeys(("on", "open", "true", "1"), "open"),
    **dict.fromkeys(("off", "closed", "false", "0"), "closed"),
}
ONLINE_OFFLINE: Mapping[str, DeviceState] = {
    **dict.fromkeys(("online", "true", "1"), "online"),
    **dict.fromkeys(("offline", "false", "0"), "offline"),
}


@dataclass(frozen=True)
class DeviceCommand:
    topic: str
    payload: str
    """A `string.Template`."""

    @property
    def is_timed(self) -> bool:
        return not DURATIONS.isdisjoint(Template(self.payload).get_identifiers())


@dataclass(frozen=True)
class Signal:
    """A place where the device tells something, and what its words mean."""

    topic: str
    path: str = ""
    words: Mapping[str, DeviceState] = field(default_factory=lambda: ON_OFF)
    id_path: str | None = None


@dataclass(frozen=True)
class Product:
    open: DeviceCommand
    close: DeviceCommand
    signals: tuple[Signal, ...]
    timer_limit_s: int | None
    ask: DeviceCommand | None = None
    ask_after_commands: bool = False
    """Its answer to a command, if any, does not say what state the command left."""
    tells: Literal["answers", "changes", "cache", "nothing"] = "answers"
    """Whether it reports after every command, only on a change, through a cache, or never."""
    caution: str | None = None
    """What must be set on the device itself."""
