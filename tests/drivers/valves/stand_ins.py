"""Devices as their makers' documents and sources describe them, quirks included."""

import json
import re
from datetime import datetime
from hashlib import md5
from urllib.parse import parse_qs

from mirab.config.valve_products import products
from mirab.drivers.link import Message


class Relay:
    """What they all have: a contact, a countdown, and a place on the broker."""

    listens = ()
    presence = None

    def __init__(self, wire, clock):
        self.is_open = False
        self.is_stuck = False
        self.clock = clock
        self._flips_at_s = None
        self._wire = wire
        self._link = wire.link(self._receive)
        for topic in self.listens:
            self._link.subscribe(topic)
        self.join()

    def join(self):
        self._link.connected or self._link.connect()
        if self.presence:
            self.translate(self.presence[0], self.presence[1], retain=True)

    def vanish(self, *, with_will=True):
        self._link.disconnect()
        if self.presence and with_will:
            self._wire.publish(self.presence[0], self.presence[2], retain=True)

    def advance(self):
        if self._flips_at_s is not None and self.clock.steady_s() >= self._flips_at_s:
            self.switch(not self.is_open)

    def switch(self, on, flip_after_s=None):
        self._flips_at_s = self.clock.steady_s() + flip_after_s if flip_after_s else None
        if on != self.is_open and not self.is_stuck:
            self.is_open = on
            self.changed()

    def translate(self, topic, payload, *, retain=False):
        text = payload if isinstance(payload, str) else json.dumps(payload)
        self._link.publish(topic, text, retain=retain)

    def _receive(self, event):
        if isinstance(event, Message):
            self.obey(event.topic, event.payload.decode())


class Plain(Relay):
    listens = ("mirab/farm/valve/north/command",)
    presence = ("mirab/farm/valve/north/status", "online", "offline")
    command_id = None

    def obey(self, topic, payload):
        command = json.loads(payload)
        if datetime.fromisoformat(command["expires"]) >= self.clock.now():
            self.command_id, on = command["id"], command["action"] == "open"
            self.switch(on, on and command["duration_s"])
            self.changed()

    def changed(self):
        state = {"id": self.command_id, "state": "open" if self.is_open else "closed"}
        self.translate("mirab/farm/valve/north/state", state, retain=True)


class Tasmota(Relay):
    """With one relay it drops the index. PulseTime is a setting, and outlasts a restart."""

    listens = ("cmnd/gate7/#",)
    presence = ("tele/gate7/LWT", "Online", "Offline")
    pulse_s = 0

    def obey(self, topic, payload):
        name = topic.rsplit("/", 1)[1].lower()
        if name in ("backlog", "backlog0"):
            for command in payload.split(";"):
                self.obey(*f"/{command.strip()}".split(" ", 1))
        elif name == "pulsetime1" and 0 <= int(payload) <= 64_900:
            self.pulse_s = int(payload) / 10 if int(payload) <= 111 else int(payload) - 100
        elif name in ("power", "power1"):
            if payload:
                on = payload in ("ON", "1")
                self.switch(on, on and self.pulse_s)
            self.changed()
        else:
            self.translate("stat/gate7/RESULT", {"Command": "Unknown"})

    def restart(self):
        self.switch(self.is_open, self.is_open and self.pulse_s)

    def changed(self):
        state = "ON" if self.is_open else "OFF"
        self.translate("stat/gate7/RESULT", {"POWER": state})
        self.translate("stat/gate7/POWER", state)


class Shelly(Relay):
    """It answers with the state before, flips back either way, and sends no notifications."""

    listens = ("shelly-a1/rpc",)
    presence = ("shelly-a1/online", "true", "false")
    notifies = False

    def obey(self, topic, payload):
        call = json.loads(payload)
        params = call["params"]
        if params["id"] != 0:
            answer = {"error": {"code": -105, "message": "Argument 'id' not found"}}
        elif call["method"] == "Switch.Set":
            answer = {"result": {"was_on": self.is_open}}
            self.switch(params["on"], params.get("toggle_after"))
        else:
            answer = {"result": {"id": 0, "source": "MQTT", "output": self.is_open}}
        self.translate(f"{call['src']}/rpc", {"id": call["id"], **answer})

    def changed(self):
        if self.notifies:
            params = {"ts": 1.8e9, "switch:0": {"id": 0, "output": self.is_open}}
            self.translate("shelly-a1/events/rpc", {"method": "NotifyStatus", "params": params})


class Zigbee(Relay):
    """The gateway echoes a plain ON or OFF even when the radio is down, and repeats its cache."""

    listens = ("zigbee2mqtt/north/set", "zigbee2mqtt/north/get")
    presence = ("zigbee2mqtt/bridge/state", '{"state":"online"}', '{"state":"offline"}')
    in_range = True
    echoes = True
    on_time_factor = 1

    def __init__(self, wire, clock):
        self.cache = {"state": "OFF", "battery": 90}
        super().__init__(wire, clock)

    def join(self):
        super().join()
        self.publish()

    def publish(self, **changes):
        self.cache |= changes
        self.translate("zigbee2mqtt/north", self.cache)

    def obey(self, topic, payload):
        command = json.loads(payload)
        if topic.endswith("/get"):
            return self.changed()
        timer_s = self.timer_s(command)
        if self.echoes and "on_time" not in command:
            self.publish(**command)
        if self.in_range:
            self.switch(command.get("state") != "OFF", timer_s)
        return None

    def timer_s(self, command):
        tenths = 10 * command.get("on_time", 0) * self.on_time_factor
        return tenths % 65_536 / 10

    def changed(self):
        if self.in_range:
            self.publish(state="ON" if self.is_open else "OFF")


class SonoffSwv(Zigbee):
    """As before Zigbee2MQTT 2.6."""

    on_time_factor = 10

    def timer_s(self, command):
        if cycle := command.get("cyclic_timed_irrigation"):
            assert cycle["total_number"] == 1
            assert 0 < cycle["irrigation_duration"] <= 86_400
            return cycle["irrigation_duration"]
        return super().timer_s(command)


class EsphomeSwitch(Relay):
    """It retains its state, says nothing when nothing changes, and has no timer."""

    listens = ("garden/switch/north/command",)
    presence = ("garden/status", "online", "offline")

    def join(self):
        super().join()
        self.changed()

    def obey(self, topic, payload):
        self.switch({"ON": True, "OFF": False}[payload])

    def changed(self):
        self.translate("garden/switch/north/state", "ON" if self.is_open else "OFF", retain=True)


class EsphomeValve(EsphomeSwitch):
    listens = ("garden/valve/north/command",)

    def obey(self, topic, payload):
        on = {"OPEN": True, "CLOSE": False}[payload]
        if on != self.is_open:
            self.translate("garden/valve/north/state", "opening" if on else "closing", retain=True)
        self.switch(on)

    def changed(self):
        self.translate(
            "garden/valve/north/state", "open" if self.is_open else "closed", retain=True
        )


class OpenSprinkler(Relay):
    """It never replies, even to refuse, and tells only of changes."""

    listens = ("os/in",)
    presence = ("opensprinkler/availability", "online", "offline")

    def obey(self, topic, payload):
        query = {key: value for key, (value,) in parse_qs(payload.removeprefix("cm?")).items()}
        if query["pw"] != md5(b"opendoor").hexdigest() or query["sid"] != "2":
            return
        if query["en"] == "0":
            self.switch(False)
        elif 1 <= int(query["t"]) <= 64_800:
            self.switch(True, int(query["t"]))

    def changed(self):
        self.translate("opensprinkler/station/2", {"state": int(self.is_open), "duration": 598})


class Homemade(Relay):
    listens = ("shed/do", "shed/tell")
    presence = ("shed/alive", "online", "offline")

    def obey(self, topic, payload):
        if topic == "shed/tell":
            self.changed()
        elif timed := re.fullmatch(r"go (\d+)", payload):
            self.switch(True, int(timed[1]) / 1000)
        elif payload == "halt":
            self.switch(False)

    def changed(self):
        self.translate("shed/is", {"taps": [{"now": "wet" if self.is_open else "dry"}]})


PRODUCTS = {
    "plain": (Plain, {}),
    "tasmota": (Tasmota, {"driver": "tasmota", "topic": "gate7"}),
    "shelly": (Shelly, {"driver": "shelly", "topic": "shelly-a1"}),
    "zigbee": (Zigbee, {"driver": "zigbee2mqtt", "topic": "zigbee2mqtt/north"}),
    "zigbee_untimed": (
        Zigbee,
        {"driver": "zigbee2mqtt", "topic": "zigbee2mqtt/north", "timer_limit_s": 0},
    ),
    "swv": (SonoffSwv, {"driver": "sonoff_swv", "topic": "zigbee2mqtt/north"}),
    "esphome_switch": (EsphomeSwitch, {"driver": "esphome", "topic": "garden/switch/north"}),
    "esphome_valve": (EsphomeValve, {"driver": "esphome", "topic": "garden/valve/north"}),
    "opensprinkler": (
        OpenSprinkler,
        {
            "driver": "opensprinkler",
            "topic": "opensprinkler",
            "command_topic": "os/in",
            "channel": 2,
            "password": "opendoor",
        },
    ),
    "template": (
        Homemade,
        {
            "driver": "template",
            "command_topic": "shed/do",
            "open": "go $milliseconds",
            "close": "halt",
            "ask_topic": "shed/tell",
            "state_topic": "shed/is",
            "state_path": "taps.0.now",
            "open_state": "wet",
            "closed_state": "dry",
            "availability_topic": "shed/alive",
        },
    ),
}
"""Each stand-in, and the keys of the `[[valve]]` that reaches it."""


def drivers_without_stand_in():
    """Return the products that the contract tests would miss. The rig imitates `gpio` itself."""
    return (
        set(products()) - {keys.get("driver", "mqtt") for _, keys in PRODUCTS.values()} - {"gpio"}
    )
