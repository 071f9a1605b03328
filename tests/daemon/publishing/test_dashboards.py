"""The set-ups in the manual, tried on the controller."""

import json
import re
from datetime import timedelta
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"


def test_each_widget_of_the_phone_app_reads_a_real_key_and_is_obeyed(farm):
    farm.plan("north", 20, farm.today + timedelta(days=5))
    farm.wait(seconds=10)
    table = (DOCS / "dashboards.md").read_text("utf-8")
    rows = re.findall(r"^\| \w+: .*?\|(.*?)\|(.*?)\|(.*?)\|(.*?)\|$", table, re.MULTILINE)
    assert len(rows) == 15
    for row in rows:
        reads, key, sends, payloads = (re.findall(r"`(?:\$\.)?([\w/]+)", cell) for cell in row)
        if key and reads != ["reply"]:
            assert key[0] in farm.state(reads[0])
        for payload in (payloads or ["250.0"]) if sends else []:
            assert farm.send(sends[0], payload)["ok"], row
        farm.set("field/north/mode", "advise")


def test_each_button_of_the_node_red_flow_is_obeyed(farm):
    farm.plan("north", 20, farm.today + timedelta(days=5))
    farm.wait(seconds=10)
    flow = json.loads((DOCS / "node-red.json").read_text("utf-8"))
    buttons = [node for node in flow if node["type"] == "ui-button"]
    assert len(buttons) == 7
    for button in buttons:
        under = "field/north/" if button["group"] == "mirab-field" else ""
        assert farm.set(under + button["topic"], button["payload"])["ok"], button["label"]
