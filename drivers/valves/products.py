"""Every product that speaks MQTT, described from its table in the site file."""

import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from hashlib import md5

from mirab.config.site.valve import Driver, ValveConfig
from mirab.domain.topics import topic
from mirab.drivers.payload import word
from mirab.drivers.valves.product import (
    ON_OFF,
    ONLINE_OFFLINE,
    DeviceCommand,
    DeviceState,
    Product,
    Signal,
)

_DAY_S = 86_400


def _plain(valve: ValveConfig, site_id: str) -> Product:
    base = topic(site_id, "valve", valve.id)
    order = '{"id": "$id", "action": "%s", "duration_s": %s, "expires": "$expires"}'
    return Product(
        open=DeviceCommand(f"{base}/command", order % ("open", "$seconds")),
        close=DeviceCommand(f"{base}/command", order % ("close", 0)),
        signals=(
            Signal(f"{base}/state", "state", id_path="id"),
            Signal(f"{base}/state"),
            Signal(f"{base}/status", words=ONLINE_OFFLINE),
        ),
        timer_limit_s=7 * _DAY_S,
    )


def _tasmota(valve: ValveConfig, _site_id: str) -> Product:
    layout = str(valve.topic).rstrip("/")
    if "%prefix%" not in layout:
        layout = f"%prefix%/{layout}"
    cmnd, stat, tele = (layout.replace("%prefix%", prefix) for prefix in ("cmnd", "stat", "tele"))
    relay = valve.channel or 1
    names = [f"POWER{relay}", "POWER"] if relay == 1 else [f"POWER{relay}"]
    return Product(
        # Unlike TimedPower, PulseTime also ends a run that a restart of the device brings back.
        open=DeviceCommand(f"{cmnd}/Backlog0", f"PulseTime{relay} $pulse_time; Power{relay} 1"),
        close=DeviceCommand(f"{cmnd}/POWER{relay}", "OFF"),
        ask=DeviceCommand(f"{cmnd}/POWER{relay}", ""),
        signals=(
            Signal(f"{tele}/LWT", words=ONLINE_OFFLINE),
            *(Signal(f"{stat}/{name}", words=_own_words(valve)) for name in names),
            *(Signal(f"{tele}/STATE", name, _own_words(valve)) for name in names),
        ),
        timer_limit_s=64_800,
    )


def _shelly(valve: ValveConfig, _site_id: str) -> Product:
    switch = valve.channel or 0
    reply_to = f"{valve.topic}/mirab/{switch}"
    source = json.dumps(reply_to).replace("$", "$$")

    def call(method: str, more: str = "") -> DeviceCommand:
        return DeviceCommand(
            f"{valve.topic}/rpc",
            f'{{"id":1,"src":{source},"method":"{method}","params":{{"id":{switch}{more}}}}}',
        )

    return Product(
        open=call("Switch.Set", ',"on":true,"toggle_after":$seconds'),
        # With toggle_after, a close would open the valve again.
        close=call("Switch.Set", ',"on":false'),
        ask=call("Switch.GetStatus"),
        ask_after_commands=True,
        signals=(
            Signal(f"{valve.topic}/online", words=ONLINE_OFFLINE),
            Signal(f"{reply_to}/rpc", "result.output"),
            Signal(f"{valve.topic}/events/rpc", f"params.switch:{switch}.output"),
            Signal(f"{valve.topic}/status/switch:{switch}", "output"),
        ),
        # The true limit is not published, so longer runs are renewed.
        timer_limit_s=6 * 3600,
    )


def _zigbee2mqtt(valve: ValveConfig, _site_id: str) -> Product:
    device = str(valve.topic)
    outlet = f"{device}/{valve.endpoint}" if valve.endpoint else device
    bridge = f"{device.partition('/')[0]}/bridge/state"
    timed = valve.timer_limit_s != 0
    timer = ',"on_time":$seconds,"off_wait_time":0' if timed else ""
    return Product(
        open=DeviceCommand(f"{outlet}/set", f'{{"state":"ON"{timer}}}'),
        close=DeviceCommand(f"{outlet}/set", '{"state":"OFF"}'),
        ask=DeviceCommand(f"{outlet}/get", '{"state":""}'),
        ask_after_commands=True,
        signals=(
            *(
                Signal(presence, path, ONLINE_OFFLINE)
                for presence in (bridge, f"{device}/availability")
                for path in ("state", "")
            ),
            Signal(device, f"state_{valve.endpoint}" if valve.endpoint else "state"),
        ),
        # The radio carries tenths of a second in 16 bits.
        timer_limit_s=6500 if timed else None,
        tells="cache",
        caution=None if timed else "Set a countdown or auto-close on the device.",
    )


def _sonoff_swv(valve: ValveConfig, site_id: str) -> Product:
    # Before Zigbee2MQTT 2.6, on_time ran ten times too long on this valve.
    cycle = '{"total_number":1,"irrigation_duration":$seconds,"irrigation_interval":0}'
    return replace(
        _zigbee2mqtt(valve, site_id),
        open=DeviceCommand(f"{valve.topic}/set", f'{{"cyclic_timed_irrigation":{cycle}}}'),
        timer_limit_s=_DAY_S,
    )


def _esphome(valve: ValveConfig, _site_id: str) -> Product:
    node, component, _ = str(valve.topic).rsplit("/", 2)
    on, off = ("OPEN", "CLOSE") if component == "valve" else ("ON", "OFF")
    return Product(
        open=DeviceCommand(f"{valve.topic}/command", on),
        close=DeviceCommand(f"{valve.topic}/command", off),
        signals=(Signal(f"{node}/status", words=ONLINE_OFFLINE), Signal(f"{valve.topic}/state")),
        timer_limit_s=None,
        tells="changes",
        caution="Add an automatic off to the device's YAML, a little longer than the longest run.",
    )


def _opensprinkler(valve: ValveConfig, _site_id: str) -> Product:
    password = valve.password.get_secret_value() if valve.password else ""
    digest = md5(password.encode(), usedforsecurity=False).hexdigest()
    station = f"cm?pw={digest}&sid={valve.channel}"
    return Product(
        open=DeviceCommand(str(valve.command_topic), f"{station}&en=1&t=$seconds"),
        close=DeviceCommand(str(valve.command_topic), f"{station}&en=0"),
        signals=(
            Signal(f"{valve.topic}/availability", words=ONLINE_OFFLINE),
            Signal(f"{valve.topic}/station/{valve.channel}", "state"),
        ),
        timer_limit_s=64_800,
        tells="changes",
    )


def _template(valve: ValveConfig, _site_id: str) -> Product:
    opening = DeviceCommand(str(valve.command_topic), str(valve.open))
    signals = []
    if valve.availability_topic:
        signals.append(Signal(valve.availability_topic, words=ONLINE_OFFLINE))
    if valve.state_topic:
        signals.append(Signal(valve.state_topic, valve.state_path, _own_words(valve)))
    return Product(
        open=opening,
        close=DeviceCommand(valve.close_topic or opening.topic, str(valve.close)),
        ask=DeviceCommand(valve.ask_topic, valve.ask) if valve.ask_topic else None,
        ask_after_commands=True,
        signals=tuple(signals),
        tells="answers" if valve.state_topic else "nothing",
        timer_limit_s=(valve.timer_limit_s or 3600) if opening.is_timed else None,
        caution=None
        if opening.is_timed
        else "Put $seconds in open, or set auto-off on the device.",
    )


def _own_words(valve: ValveConfig) -> Mapping[str, DeviceState]:
    own: dict[DeviceState, str | None] = {"open": valve.open_state, "closed": valve.closed_state}
    return {**ON_OFF, **{word(text): state for state, text in own.items() if text}}


_PRODUCTS: Mapping[Driver, Callable[[ValveConfig, str], Product]] = {
    "mqtt": _plain,
    "tasmota": _tasmota,
    "shelly": _shelly,
    "zigbee2mqtt": _zigbee2mqtt,
    "sonoff_swv": _sonoff_swv,
    "esphome": _esphome,
    "opensprinkler": _opensprinkler,
    "template": _template,
}


def describe(valve: ValveConfig, site_id: str) -> Product:
    product = _PRODUCTS[valve.driver](valve, site_id)
    if product.timer_limit_s and valve.timer_limit_s:
        return replace(product, timer_limit_s=min(product.timer_limit_s, valve.timer_limit_s))
    return product
