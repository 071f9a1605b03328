from datetime import timedelta

import pytest

from mirab.config.canal.outlets import read_layouts
from mirab.config.site import read_site
from mirab.drivers.clock import ManualClock
from mirab.drivers.gates import GateDriver
from mirab.drivers.simulated.broker import SimulatedBroker
from mirab.drivers.simulated.canal import SimulatedCanal
from tests.daemon.canal.rig import START, canal_site


class CanalRig:
    def __init__(self, folder):
        (folder / "site.toml").write_text(canal_site(folder))
        layout = read_layouts(read_site(folder / "site.toml"))["main"]
        self.clock, self.broker = ManualClock(START), SimulatedBroker()
        self.link = self.broker.link(lambda event: self.canal.receive(event))
        self.canal = SimulatedCanal(layout, "farm", self.clock, self.link)

    def run(self, minutes, **settings_m3_s):
        for gate, flow_m3_s in settings_m3_s.items():
            self.canal.move(gate, flow_m3_s)
        self.clock.advance(60 * minutes)
        self.canal.advance()


@pytest.fixture
def rig(tmp_path):
    return CanalRig(tmp_path)


def test_open_outlets_share_a_short_supply_by_their_settings(rig):
    rig.canal.supply_m3_s = 0.075
    rig.run(60, main=0.15, a=0.1, b=0.05)
    assert rig.canal.delivered_m3 == pytest.approx({"a": 180, "b": 90, "c": 0, "d": 0})


def test_a_full_canal_with_no_way_out_overtops_after_a_quarter_of_an_hour(rig):
    rig.run(14, main=0.2)
    assert rig.canal.violations == []
    rig.run(2)
    assert rig.canal.violations == ["main was filled against closed outlets"]
    assert rig.canal.spilled_m3 == pytest.approx(0.2 * 60)


def test_more_than_its_capacity_is_a_violation(rig):
    rig.run(1, main=0.3, a=0.1, b=0.1, c=0.1)
    assert rig.canal.violations == ["main ran over its capacity"]


@pytest.mark.parametrize(("life_s", "settings_m3_s"), [(1, {"a": 0.1}), (-1, {})])
def test_an_expired_command_is_ignored(rig, life_s, settings_m3_s):
    expires = START + timedelta(seconds=life_s)
    GateDriver(rig.link, "farm", "a").command("1", 0.1, expires=expires)
    rig.broker.deliver()
    assert rig.canal.settings_m3_s == settings_m3_s
