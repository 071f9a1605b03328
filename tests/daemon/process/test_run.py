"""`mirab run` as a real process, against a real broker."""

import json
import os
import signal
import socket
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from pytest import approx

from tests.brokers import needs_mosquitto, wait_until
from tests.daemon.process.live import Daemon, LiveValve, mirab, rows
from tests.daemon.rig import site_text

TODAY = datetime.now(UTC).date()
MM_PER_S = 1 / 600


@pytest.fixture
def dashboard(broker):
    return broker.client("mirab/#")


@pytest.fixture
def valve(broker):
    valve = LiveValve(broker.mqtt, "north")
    yield valve
    valve.link.stop()


@pytest.fixture
def write_site(tmp_path, broker):
    def write(*fields, **keys):
        extra = f"[mqtt]\nport = {broker.port}"
        text = site_text(*fields, extra=extra, planted=TODAY, mode='"advise"', **keys)
        (path := tmp_path / "site.toml").write_text(text)
        return path

    return write


@pytest.fixture
def daemon(write_site, dashboard, valve):
    with Daemon(write_site(), dashboard) as running:
        yield running


def water(dashboard, minutes):
    before = len(dashboard.payloads("mirab/farm/field/north/state"))
    dashboard.publish("mirab/farm/field/north/run_min/set", str(minutes))
    states = lambda: dashboard.payloads("mirab/farm/field/north/state")[before:]  # noqa: E731
    wait_until(lambda: any(state["watering"] for state in states()))


def waterings(daemon):
    return rows(
        daemon.site_file.with_name("mirab.db"), 'select * from waterings where "end" not null'
    )


@needs_mosquitto
def test_the_least_farm_logs_a_reading_plans_and_obeys_a_manual_run(
    shared, tmp_path, broker, dashboard, valve
):
    text = (shared / "cases/farm.toml").read_text()
    text = text.replace("2018-05-01", str(TODAY - timedelta(40))).replace("1883", str(broker.port))
    (site_file := tmp_path / "farm.toml").write_text(
        text.replace("..", str(shared)) + "[page]\nport = 0"
    )

    def mosquitto_pub(topic, text):
        command = [
            "mosquitto_pub",
            "-h",
            broker.host,
            "-p",
            str(broker.port),
            "-t",
            topic,
            "-m",
            text,
        ]
        subprocess.run(command, check=True)

    with Daemon(site_file, dashboard) as daemon:
        mosquitto_pub("mirab/farm/sensor/north-30", "23.5")
        mosquitto_pub("mirab/farm/field/north/run_min/set", "0.05")
        wait_until(lambda: len(valve.moves) == 2)
        plan = dashboard.wait_for("mirab/farm/field/north/plan", timeout_s=300)
        assert plan["chosen"]["water_mm"] <= 200
        status = json.loads(mirab("status", site_file, "--json").stdout)
        assert (status["running"], status["fields"][0]["quota_mm"]) == (True, 200)
        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
    (reading,) = rows(tmp_path / "farm.db", "select * from soil_moisture")
    assert (reading["field"], reading["depth_cm"], reading["water_m3_m3"]) == ("north", 30, 0.235)
    assert rows(tmp_path / "farm.db", "select field from waterings") == [{"field": "north"}]


def test_after_kill_9_and_a_broker_restart_a_run_is_finished_and_booked_once(
    daemon, broker, dashboard, valve
):
    water(dashboard, 0.1)
    daemon.process.kill()
    daemon.process.wait()
    dashboard.wait_for("mirab/farm/status", lambda status: status == "offline")
    daemon.start()
    (run,) = wait_until(
        lambda: not valve.is_open and len(done(daemon)) == 1 and waterings(daemon), 90
    )
    assert run["depth_mm"] == approx(6 * MM_PER_S, abs=3 * MM_PER_S)

    water(dashboard, 60)
    onlines = dashboard.payloads("mirab/farm/status").count("online")
    broker.restart()
    wait_until(lambda: dashboard.ready() and valve.link.connected)
    wait_until(lambda: dashboard.payloads("mirab/farm/status").count("online") > onlines)
    dashboard.publish("mirab/farm/stop/set", "now")
    wait_until(lambda: not valve.is_open)


def done(daemon):
    return rows(
        daemon.site_file.with_name("mirab.db"), "select * from runs where outcome = 'Done.'"
    )


def test_a_second_instance_is_refused_and_sigterm_closes_and_books(daemon, dashboard, valve):
    water(dashboard, 30)
    second = mirab("run", daemon.site_file)
    assert (second.returncode, "already running" in second.stderr) == (2, True)
    assert valve.is_open
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0
    assert not valve.is_open
    assert waterings(daemon)[0]["depth_mm"] == approx(valve.open_s * MM_PER_S, abs=2 * MM_PER_S)
    assert dashboard.wait_for("mirab/farm/status", lambda status: status == "offline")


def test_sighup_keeps_the_old_site_for_a_bad_file_and_closes_a_removed_valve(
    daemon, write_site, dashboard, valve
):
    water(dashboard, 20)
    write_site(quota_m=5)
    daemon.process.send_signal(signal.SIGHUP)
    alert = dashboard.wait_for("mirab/farm/alert", lambda alert: alert["kind"] == "site_file")
    assert "quota_mm" in alert["message"]
    assert valve.is_open
    write_site("south")
    daemon.process.send_signal(signal.SIGHUP)
    dashboard.wait_for("mirab/farm/field/south/state")
    assert not valve.is_open
    dashboard.wait_for("mirab/farm/field/north/state", lambda state: state == "")


def test_close_shuts_what_a_killed_daemon_left_open_though_the_site_file_is_spoilt(
    write_site, tmp_path, dashboard, valve
):
    env = os.environ | {"RUNTIME_DIRECTORY": str(tmp_path)}
    with Daemon(write_site(), dashboard, env=env) as daemon:
        water(dashboard, 30)
    daemon.site_file.write_text("[site")
    closed = mirab("close", daemon.site_file, "--json", "--wait-s", 60, env=env)
    assert (closed.returncode, json.loads(closed.stdout)) == (0, {"unconfirmed": []})
    assert not valve.is_open
    assert len(waterings(daemon)) == 1


def test_systemd_is_told_that_it_is_ready_and_then_that_it_is_alive(write_site, dashboard):
    address = f"mirab-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind("\0" + address)
        systemd.settimeout(30)
        env = os.environ | {"NOTIFY_SOCKET": "@" + address, "WATCHDOG_USEC": "600000"}
        with Daemon(write_site(), dashboard, env=env):
            told = [systemd.recv(100) for _ in range(4)]
    assert told == [b"READY=1"] + [b"WATCHDOG=1"] * 3
