"""A farm and its canal on one controller, which still talk only through the broker."""

import json
from datetime import date, timedelta

import pytest

from tests.daemon.canal.bank import START

FIELD = """
[[field]]
id = "{name}"
area_ha = {area_ha}
planted = 2027-05-02
crop = "maize"
soil = "loam"
mode = "{mode}"
outlet = {{ canal = "main", id = "a" }}
"""
NORMALS = f"[weather.normals]\net0_mm_day = {[6] * 12}\n"
ORDER_TOPIC = "mirab/neighbour/order/farm/main/a/beans"


def lay_out_farm(lay_out, mode="auto", table_m3=1000, **areas_ha):
    fields = [FIELD.format(name=name, area_ha=ha, mode=mode) for name, ha in areas_ha.items()]
    outlets = f"outlet,design_flow_m3_s,volume_m3\na,0.1,{table_m3}\n"
    bank = lay_out(NORMALS + "".join(fields), outlets, now=START - timedelta(hours=20), repeat_h=72)
    bank.facts, planner = {}, bank.planner

    def watched(site, today, facts, weather):
        bank.facts = facts
        return planner(site, today, facts, weather)

    bank.planner = watched
    return bank


def plan(bank, field, depth_mm, day):
    bank.plan(field, depth_mm, date(2027, 5, day))
    bank.wait(minutes=1)


def order(volume_m3, issued="2027-05-02T10:00:00Z"):
    irrigations = [{"date": "2027-05-04", "volume_m3": volume_m3}]
    return json.dumps({"issued": issued, "irrigations": irrigations})


def test_a_field_orders_its_plan_learns_its_turn_and_books_what_came(lay_out):
    bank = lay_out_farm(lay_out, north=18)
    plan(bank, "north", 40, day=4)
    plan(bank, "north", 30, day=6)
    bank.wait(hours=9)
    # 7,200 m³ at 0.1 m³/s take from 06:00 until 02:00 the next day: 2 mm an hour.
    assert bank.facts["north"].turns_mm == {
        date(2027, 5, day): depth_mm for day, depth_mm in {2: 0, 3: 36, 4: 4, 5: 0}.items()
    }
    assert bank.controller.view().fields[0].next_start == START
    bank.wait(hours=33)
    assert bank.facts["north"].watered_mm == pytest.approx(
        {date(2027, 5, 3): 36, date(2027, 5, 4): 4}, abs=0.01
    )
    bank.restart()
    bank.wait(days=3)
    assert bank.booked_mm() == pytest.approx(70, abs=0.1)
    assert bank.canal.delivered_m3["a"] == pytest.approx(70 * 180, abs=10)


def test_fields_on_one_outlet_share_a_shortfall_by_their_orders(lay_out):
    bank = lay_out_farm(lay_out, north=6, **{"s/#": 3})
    plan(bank, "north", 20, day=3)
    plan(bank, "s/#", 80, day=5)
    bank.wait(hours=24, minutes=58)
    bank.tell("supply_m3_s", 0)
    bank.wait(hours=1)
    assert [bank.booked_mm("north"), bank.booked_mm("s/#")] == pytest.approx([10, 40], abs=0.2)


def test_fields_that_do_not_order_share_the_tables_volume_by_area(lay_out):
    bank = lay_out_farm(lay_out, mode="advise", north=3, south=1)
    plan(bank, "north", 40, day=4)
    bank.wait(hours=30)
    assert [bank.booked_mm("north"), bank.booked_mm("south")] == pytest.approx([25, 25], abs=0.1)


def test_a_field_that_needs_nothing_gets_nothing(lay_out):
    bank = lay_out_farm(lay_out, north=3)
    bank.wait(hours=30)
    assert bank.canal.delivered_m3["a"] == 0


def test_an_order_cannot_be_changed_once_orders_have_closed(lay_out):
    bank = lay_out_farm(lay_out)
    bank.wire.publish(ORDER_TOPIC, order(2000), retain=True)
    bank.wait(hours=9)
    bank.wire.publish(ORDER_TOPIC, order(5000), retain=True)
    bank.wait(hours=30)
    assert bank.canal.delivered_m3["a"] == pytest.approx(2000, abs=10)


def test_a_first_order_is_taken_late(lay_out):
    bank = lay_out_farm(lay_out, table_m3=0)
    bank.wait(hours=23)
    assert bank.state("canal/main/outlet/a/turns")["known_until"] == "2027-05-03T06:00:00Z"
    bank.wire.publish(ORDER_TOPIC, order(2000), retain=True)
    bank.wait(hours=10)
    assert bank.canal.delivered_m3["a"] == pytest.approx(2000, abs=10)
    assert bank.state("canal/main/outlet/a/turns")["known_until"] == "2027-05-06T06:00:00Z"


@pytest.mark.parametrize(
    "later",
    [
        order(9000, issued="2027-05-02T09:59:00Z"),
        order(-5),
        order(float("nan")),
        order(9000, issued="2027-05-02T11:00:00"),
        order(9000, issued="0001-01-01T00:00:00+08:00"),
        "9000",
        "{",
    ],
)
def test_an_overtaken_or_unreadable_order_leaves_the_last_in_force(lay_out, later):
    bank = lay_out_farm(lay_out)
    bank.wire.publish(ORDER_TOPIC, order(2000))
    bank.wire.publish(ORDER_TOPIC, later)
    bank.wire.publish(ORDER_TOPIC.replace("/a/", "/unknown/"), order(7))
    bank.wait(hours=9)
    assert [account.ordered_m3 for account in bank.view.accounts] == [2000]


def test_a_withdrawn_order_gives_way_to_the_table(lay_out):
    bank = lay_out_farm(lay_out)
    for payload in (order(2000), ""):
        bank.wire.publish(ORDER_TOPIC, payload, retain=True)
    bank.wait(hours=9)
    assert [account.ordered_m3 for account in bank.view.accounts] == [1000]


def test_water_that_came_while_the_disk_was_full_is_booked_afterwards(lay_out):
    bank = lay_out_farm(lay_out, north=6)
    plan(bank, "north", 30, day=3)
    bank.wait(hours=21)
    bank.fill_disk()
    bank.wait(hours=6)
    bank.fill_disk(False)
    bank.wait(minutes=10)
    bank.restart()
    assert bank.booked_mm() == pytest.approx(30, abs=0.1)
