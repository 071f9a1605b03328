from datetime import time

import pytest

from mirab.config.canal.outlets import read_layouts
from mirab.config.errors import BadInputError
from mirab.config.site import read_site
from tests.reports.canal.sites import layout_of, write_site

HEADINGS = "outlet,design_flow_m3_s,volume_m3"


def branch(name, fed_by, capacity=0.3):
    return f'[[canal.branch]]\nid = "{name}"\nfed_by = "{fed_by}"\ncapacity_m3_s = {capacity}\n'


def test_a_spreadsheet_in_litres_with_every_column_is_read(tmp_path):
    outlets = (
        "Outlet;Design flow (L/s);Volume (m3);Min flow (L/s);Branch;Travel (h);Closed hours;Gate\n"
        "07;250;1200,5;100;low;0,5;22:00-06:00 12:00-13:00;hand\n"
        "8;200;;;;;;\n"
    )
    layout = layout_of(tmp_path, outlets, branch("low", "main") + "travel_min = 20\n")
    first, second = layout.outlets
    assert (first.id, first.fed_by, first.by_hand) == ("07", "low", True)
    assert (first.capacity_m3_s, first.min_flow_m3_s) == pytest.approx((0.25, 0.1))
    assert first.volume_m3 == 1200.5
    assert first.closed_hours == ((time(22), time(6)), (time(12), time(13)))
    assert layout.lag_min("07") == 50
    assert (second.fed_by, second.volume_m3, second.by_hand) == ("main", 0, False)
    assert second.min_flow_m3_s == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ("\na,0.3,1\nb,0.3,1\na,0.3,2", 'line 4: outlet "a" is also on line 2'),
        ("\na,0.3,-5", 'line 2: outlet "a" has a negative volume'),
        ("\na,0.6,5", 'outlet "a" needs at least 0.36 m³/s, but canal "main" carries 0.3'),
        ("\na,0,5", "line 2: design_flow"),
        ("\nmain,0.3,5", "has the name of a canal"),
        (f"\n{'a' * 65},0.3,5", "up to 64 letters"),
        ("\n", "has no outlets"),
        ("".join(f"\n{n},0.3,5" for n in range(1001)), "the limit is 1,000"),
        (",min_flow_m3_s\na,0.2,5,0.25", "more than its design flow"),
        (",branch\na,0.3,5,low", 'there is no branch "low"'),
        (",gate\na,0.3,5,steam", "Write hand or motor"),
        (",closed_hours\na,0.3,5,at night", "like 22:00-06:00"),
        (",closed_hours\na,0.3,5,06:00-18:00 18:00-06:00", "which is the whole day"),
        (",seepage_a\na,0.3,5,1.9", "Give all three"),
    ],
    ids=lambda text: text[:30],
)
def test_a_wrong_table_is_refused_with_its_place_and_the_cure(tmp_path, rest, message):
    with pytest.raises(BadInputError, match=r"outlets\.csv") as refusal:
        layout_of(tmp_path, HEADINGS + rest)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (branch("a", "b") + branch("b", "c") + branch("c", "b"), 'a loop: "b" ← "c" ← "b"'),
        (branch("a", "a"), 'a loop: "a" ← "a"'),
        (branch("a", "nile"), 'is fed by "nile"'),
        (branch("a", "main"), 'has no outlet on branch "a"'),
        (branch("a", "main") * 2, 'two canals are called "a"'),
        ('share_by = "entitlement"', 'outlet "east" has no entitlement'),
        ("repeat_h = 24", "repeat_h is less than period_h"),
        ("seepage_a = 1.1", "Add length_km and seepage_m"),
        ('[[canal.rating]]\ngates = ["x"]\nwidth_m = 1\nhead_m = 1', 'has no outlet "x"'),
        ('[[canal.rating]]\ngates = ["east"]\nwidth_m = 1', "give either"),
        ('[[canal.rating]]\ngates = ["east"]\nwidth_m = 1\nhead_m = 1\n' * 2, "two ratings"),
        ('[[canal.rating]]\ngates = ["east"]\nwidth_m = 0.1\nhead_m = 0.1', "its rating ends at"),
        ('[[canal.rating]]\ngates = ["east"]\nopening_cm = [5, 9]\nflow_m3_s = [2, 1]', "rise"),
    ],
)
def test_a_wrong_canal_is_refused(tmp_path, tables, message):
    with pytest.raises(BadInputError) as refusal:
        layout_of(tmp_path, tables=tables)
    assert message in str(refusal.value)


def test_an_outlet_too_large_for_a_reach_further_up_is_named(tmp_path):
    tables = branch("narrow", "main", 0.1) + branch("wide", "narrow")
    with pytest.raises(BadInputError, match=r'"a" needs at least .* canal "narrow" carries'):
        layout_of(tmp_path, f"{HEADINGS},branch\na,0.3,5,wide", tables)


def test_two_canals_may_share_a_name_only_for_gates_that_have_no_topic(tmp_path):
    second = (
        '[[canal]]\nid = "other"\ncapacity_m3_s = 1\nstart = 2027-05-03T06:00:00\n'
        'period_h = 48\noutlets = "outlets.csv"\n'
    )
    with pytest.raises(BadInputError, match='both have a motor gate "east"'):
        read_layouts(read_site(write_site(tmp_path, tables=second)))
    by_hand = write_site(tmp_path, tables=second + 'gates = "hand"')
    assert list(read_layouts(read_site(by_hand))) == ["main", "other"]
