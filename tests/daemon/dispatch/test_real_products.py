"""The whole controller, with each product's stand-in in place of the plain valve."""

import json

import pytest

from tests.daemon.rig import Rig, site_text
from tests.drivers.valves.stand_ins import PRODUCTS


class ProductRig(Rig):
    longest_step_s = 10

    def __init__(self, folder, product):
        stand_in, keys = PRODUCTS[product]
        table = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        super().__init__(folder, site_text().replace("[[field]]", f"{table}[[field]]"))
        self.device, self.open_s = stand_in(self.broker, self.clock), 0
        self.wait(minutes=1)

    def _advance(self, seconds):
        self.open_s += seconds * self.device.is_open
        super()._advance(seconds)
        self.device.advance()


@pytest.fixture(params=[product for product in PRODUCTS if product != "plain"])
def farm(tmp_path, request):
    rig = ProductRig(tmp_path, request.param)
    yield rig
    rig.kill()


def drop_the_link(farm):
    farm.stop_broker()
    farm.wait(seconds=20)
    farm.start_broker()


def drop_the_device(farm):
    farm.device.vanish()
    farm.wait(seconds=20)
    farm.device.join()


@pytest.mark.parametrize("mishap", [Rig.settle, drop_the_link, drop_the_device, Rig.restart])
def test_a_run_gets_its_minutes_and_is_booked(farm, mishap):
    assert farm.water("north", minutes=10)["ok"]
    farm.wait(minutes=4)
    mishap(farm)
    farm.wait(minutes=9)
    assert not farm.device.is_open
    assert farm.open_s == pytest.approx(600, abs=25)
    assert farm.recorded_mm() == pytest.approx(1, abs=0.05)
    assert not {alert for alert in farm.alerts if alert[1] == "north"}


def test_a_valve_stuck_open_raises_an_alert(farm):
    farm.water("north", minutes=2)
    farm.wait(minutes=1)
    farm.device.is_stuck = True
    farm.wait(minutes=4)
    assert {alert for alert in farm.alerts if alert[1] == "north"}
