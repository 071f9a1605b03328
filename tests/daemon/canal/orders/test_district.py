"""Two farms and their canal: three controllers that meet only on a real broker."""

from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta

import pytest
from sqlite_utils import Database

from mirab.config.site import read_site
from mirab.daemon.core.workers import Worker
from mirab.daemon.process.service import Service
from mirab.drivers.clock import ManualClock
from tests.brokers import wait_until

START = datetime(2027, 7, 5, 6, tzinfo=UTC)

COMMON = """
[site]
id = "{name}"
timezone = "UTC"
latitude = 38
[mqtt]
port = {port}
[page]
enabled = false
[storage]
path = "{name}.db"
"""
FARM = """
[weather.normals]
et0_mm_day = [6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6]
[[field]]
id = "maize"
area_ha = {area_ha}
planted = 2027-05-01
crop = "maize"
soil = "loam"
used_mm = 150
depletion_mm = 90
mode = "auto"
irrigation.depth_mm = [30, 70]
outlet = {{ site = "district", canal = "main", id = "{name}" }}
"""
CANAL = """
[[canal]]
id = "main"
capacity_m3_s = 0.2
start = 2027-07-05T06:00:00
period_h = 120
repeat_h = 168
outlets = "outlets.csv"
gates = "hand"
keeper_reports = false
"""
AREAS_HA = {"upper": 8, "lower": 5}


class District:
    def __init__(self, folder, broker, stack):
        self.clock = ManualClock(START - timedelta(hours=14))
        self.phone = broker.client("mirab/#")
        (folder / "outlets.csv").write_text(
            "outlet,design_flow_m3_s,volume_m3\nupper,0.1,0\nlower,0.1,0\n"
        )
        texts = {"district": CANAL} | dict.fromkeys(AREAS_HA, FARM)
        self.services = {}
        for name, text in texts.items():
            path = folder / f"{name}.toml"
            path.write_text(
                (COMMON + text).format(name=name, port=broker.port, area_ha=AREAS_HA.get(name))
            )
            service = Service(read_site(path), self.clock, Worker)
            self.services[name] = stack.enter_context(service)

    def until(self, condition):
        def stepped():
            for service in self.services.values():
                service.step(0)
            return condition()

        return wait_until(stepped, timeout_s=120)

    def latest(self, topic):
        return next(reversed(self.phone.payloads(f"mirab/{topic}")), None)

    def pass_to(self, moment):
        canal = self.services["district"]
        while (left_s := (moment - self.clock.now()).total_seconds()) > 0:
            self.clock.advance(min(left_s, max(canal.step(0), 1)))
        canal.step(0)

    def orders_m3(self, farm):
        """What each of the farm's orders so far has asked of the first rotation."""
        return [
            sum(each["volume_m3"] for each in order["irrigations"] if each["date"] < "2027-07-12")
            for order in self.phone.payloads(f"mirab/{farm}/order/district/main/{farm}/maize")
        ]

    def turn_ends(self, farm):
        turns = self.latest("district/canal/main/timetable")["turns"]
        return max(datetime.fromisoformat(t["close"]) for t in turns if t["outlet"] == farm)

    def planned_days(self, farm):
        plan = self.latest(f"{farm}/field/maize/plan")["chosen"]["irrigations"]
        return {each["date"] for each in plan if each["date"] < "2027-07-12"}

    def recorded_m3(self, farm):
        with closing(Database(self.services[farm].site.storage.path)) as db:
            (depth_mm,) = db.execute("select total(depth_mm) from waterings").fetchone()
        return 10 * depth_mm * AREAS_HA[farm]


@pytest.fixture
def district(tmp_path, broker):
    with ExitStack() as stack:
        yield District(tmp_path, broker, stack)


def test_an_order_a_timetable_a_supply_cut_and_the_replan(district):
    timetable_topic = "district/canal/main/timetable"
    district.until(lambda: all(map(district.orders_m3, AREAS_HA)))
    canal = district.services["district"]
    wait_until(canal.link.flush)
    district.until(lambda: canal.idle)

    district.pass_to(START - timedelta(hours=12))
    timetable = district.until(lambda: district.latest(timetable_topic))
    ordered_m3 = {
        each.outlet: each.ordered_m3 for each in canal.controller.view().canals[0].accounts
    }
    for farm, area_ha in AREAS_HA.items():
        assert 30 * 10 * area_ha <= ordered_m3[farm]
        assert ordered_m3[farm] in district.orders_m3(farm)
        turns_m3 = sum(t["volume_m3"] for t in timetable["turns"] if t["outlet"] == farm)
        assert turns_m3 == pytest.approx(ordered_m3[farm], rel=0.01)
    first_end = max(map(district.turn_ends, AREAS_HA))

    def plans_keep_to_turns():
        days = {farm: district.planned_days(farm) for farm in AREAS_HA}
        return all(
            "2027-07-05" <= min(each) <= max(each) <= str(district.turn_ends(farm).date())
            for farm, each in days.items()
            if each
        ) and any(days.values())

    district.until(plans_keep_to_turns)

    district.pass_to(START + timedelta(hours=2))
    district.phone.publish("mirab/district/canal/main/supply_m3_s/set", "0.07")
    district.until(lambda: district.latest(timetable_topic) != timetable)
    assert max(turn["flow_m3_s"] for turn in district.latest(timetable_topic)["turns"]) <= 0.07
    last_end = max(map(district.turn_ends, AREAS_HA))
    # What was left ran at 0.07 m³/s at best.
    left_m3 = sum(ordered_m3.values()) - 0.2 * 7200
    assert first_end < START + timedelta(hours=2, seconds=left_m3 / 0.07 - 120) < last_end
    district.until(plans_keep_to_turns)

    district.pass_to(last_end + timedelta(hours=1))
    district.until(
        lambda: (
            {farm: district.recorded_m3(farm) for farm in AREAS_HA}
            == pytest.approx(ordered_m3, rel=0.01)
        )
    )
    for service in district.services.values():
        assert "defect" not in {alert.kind for alert in service.controller.alerts.active}
