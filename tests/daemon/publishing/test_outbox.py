"""Through the real Apprise, to a web server of our own."""

import json
import logging
import threading
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from pydantic import SecretStr

from mirab.config.site import Site
from mirab.daemon.core.alerts import Alerts
from mirab.daemon.core.component import Services
from mirab.daemon.core.workers import Worker
from mirab.daemon.publishing.outbox import MOST_WAITING, Audience, Outbox
from mirab.domain.phrases import Phrase, phrase
from mirab.drivers.clock import ManualClock
from mirab.drivers.notify import deliver, is_valid_url
from mirab.storage.ledger import Ledger

SECRET = "s3cr3t-t0ken"


class Inbox(BaseHTTPRequestHandler):
    def do_POST(self):
        letter = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.server.up:
            self.server.letters.append({"to": self.path.split("/")[1], **letter})
        self.send_response(200 if self.server.up else 503)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Inbox) as server:
        server.up, server.letters = True, []
        server.url = lambda name: f"json://127.0.0.1:{server.server_port}/{name}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


class Office:
    def __init__(self, folder, server):
        self.server = server
        self.clock = ManualClock(datetime(2027, 5, 3, 6, tzinfo=UTC))
        self.ledger = Ledger(folder / "mirab.db")
        self.calls = []
        self.start(farmer={})

    def start(self, **channels):
        canal = {"id": "main", "capacity_m3_s": 1, "start": self.clock.now(), "period_h": 9}
        site = Site.model_validate(
            {
                "site": {"id": "hill", "timezone": "Asia/Shanghai"},
                "canal": [{**canal, "outlets": "outlets.csv"}],
                "notify": [{"url": self.server.url(name), **k} for name, k in channels.items()],
            }
        )
        self.alerts = Alerts(self.ledger, self.clock)
        io_worker = Worker(self.calls.append)
        self.outbox = Outbox(
            Services(site, self.clock, None, self.ledger, self.alerts, None, io_worker)
        )
        self.alerts.watchers.append(self.outbox.alert_changed)

    def write(self, text, audience=None, **keys):
        self.outbox.send(audience or Audience(), phrase("News"), lambda _: text, **keys)

    def wait(self, minutes=0):
        end_s = self.clock.steady_s() + 60 * minutes
        while True:
            wait_s = self.outbox.tick()
            if self.calls:
                self.calls.pop()()
            elif self.clock.steady_s() < end_s:
                self.clock.advance(min(wait_s, end_s - self.clock.steady_s()))
            else:
                return

    def read(self, name="farmer"):
        self.wait()
        return [letter["message"] for letter in self.server.letters if letter["to"] == name]


@pytest.fixture
def office(tmp_path, server):
    office = Office(tmp_path, server)
    yield office
    office.ledger.close()


def test_an_alert_is_sent_once_when_raised_and_once_when_cleared(office):
    for _ in range(2):
        office.alerts.raise_alert("leak", "well", Phrase("The well leaks."))
    for _ in range(2):
        office.alerts.clear("leak", "well")
    assert office.read() == ["The well leaks. (Mon 3 May, 14:00)", "No longer so: The well leaks."]


def test_each_reader_gets_only_what_is_theirs(office):
    office.start(farmer={}, keeper={"canal": "main"}, neighbour={"canal": "main", "outlet": "7"})
    office.write("field")
    office.write("canal", Audience("main"))
    office.write("turn", Audience("main", "7"))
    office.write("another turn", Audience("main", "8"))
    office.alerts.raise_alert("canal_gate_stuck", "main/7", Phrase("stuck"))
    office.alerts.raise_alert("no_flow", "main", Phrase("dry"))
    first_words = {
        name: [text.split()[0] for text in office.read(name)]
        for name in ("farmer", "keeper", "neighbour")
    }
    assert first_words == {
        "farmer": ["field", "canal", "stuck", "dry"],
        "keeper": ["canal", "stuck"],
        "neighbour": ["turn"],
    }


def test_each_channel_has_its_own_language(office):
    office.start(farmer={}, neighbour={"language": "zh_CN"})
    office.outbox.send(Audience(), phrase("News"), lambda language: language)
    assert (office.read(), office.read("neighbour")) == (["en"], ["zh_CN"])


def test_messages_wait_on_disk_through_an_outage_and_a_restart(office):
    office.server.up = False
    office.write("first")
    office.write("reminder", expires=office.clock.now() + timedelta(minutes=2))
    office.write("second")
    office.wait(minutes=3)
    office.server.up = True
    office.start(newcomer={}, farmer={})
    assert (office.read(), office.read("newcomer")) == (["first", "second"], [])
    office.start(farmer={})
    assert office.read() == ["first", "second"]


def test_a_channel_that_keeps_failing_raises_an_alert_without_its_address(office, caplog):
    caplog.set_level(logging.DEBUG)
    office.server.up = False
    office.write("first")
    office.wait(minutes=60)
    (alert,) = office.alerts.active
    assert "number 1 are not getting through" in str(alert.message)
    assert SECRET not in "".join([caplog.text, repr(alert), *office.ledger.db.conn.iterdump()])
    office.server.up = True
    office.wait(minutes=15)
    assert (office.read()[0], office.alerts.active) == ("first", ())


def test_the_oldest_messages_go_when_too_many_wait(office):
    for number in range(MOST_WAITING + 5):
        office.write(str(number))
    bodies = [row["body"] for row in office.ledger.db["outbox"].rows]
    assert (len(bodies), bodies[0]) == (MOST_WAITING, "5")


def test_a_full_disk_does_not_silence_the_alert_about_it(office):
    office.ledger.db.execute("pragma query_only = on")
    office.alerts.raise_alert("disk", "hill", Phrase("The disk is full."))
    assert len(office.read()) == 1


def test_names_stay_text(office):
    office.write('<b>&"{x} *北田*')
    assert office.read() == ['<b>&"{x} *北田*']


def test_a_message_past_a_services_limit_arrives_whole_in_parts(server):
    lines = [f"line {number}" for number in range(5000)]
    assert deliver(SecretStr(server.url("keeper")), "Timetable", "\n".join(lines))
    assert len(server.letters) > 1
    assert "\n".join(letter["message"] for letter in server.letters).split("\n") == lines


def test_an_address_of_no_known_service_is_not_understood(server):
    assert is_valid_url(SecretStr(server.url("farmer")))
    assert not is_valid_url(SecretStr("pigeon://loft"))
