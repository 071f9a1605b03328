import html
import re
import socket
from urllib.request import urlopen

import pytest
from pydantic import ValidationError

from mirab.config.site.page import PageConfig
from mirab.daemon.web.login import Throttle
from mirab.daemon.web.server import PageServer

STOP = {"level": "stop", "value": "ON"}
PASSWORD = "井水 & well"


def logged_in(controller):
    browser = controller.browser(password=PASSWORD)
    assert browser.post("/login", data={"password": PASSWORD}).status_code == 303
    return browser


def test_only_a_password_opens_the_page_to_other_machines():
    assert PageConfig().address == "127.0.0.1"
    assert PageConfig(password="x").address == "0.0.0.0"
    with pytest.raises(ValidationError, match="Set a password"):
        PageConfig(host="0.0.0.0")
    with pytest.raises(ValidationError, match="empty"):
        PageConfig(password=" ")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://localhost:3000"},
        {"Origin": "null"},
        {"Origin": ""},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_form_on_another_site_changes_nothing(controller, headers):
    for browser in controller.browser(), logged_in(controller):
        assert browser.post("/set", data=STOP, headers=headers).status_code == 403
    assert controller.commands == []


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8080", 200),
        ("127.0.0.1:8080", 200),
        ("[::1]:8080", 200),
        ("rebound.example:8080", 403),
        ("127.0.0.1.rebound.example", 403),
    ],
)
def test_without_a_password_the_page_answers_only_to_this_machines_names(controller, host, status):
    assert controller.browser().get("/", headers={"Host": host}).status_code == status


def test_without_logging_in_nothing_is_shown_or_obeyed(controller):
    browser = controller.browser(password=PASSWORD)
    for address in "/", "/field?id=north", "/canal?id=盈科", "/calendar.ics?id=盈科", "/nowhere":
        page = browser.get(address)
        assert page.status_code == 403
        assert "flowering" not in page.text
    assert "Nothing was changed" in browser.post("/set", data=STOP).text
    assert controller.commands == []


def test_after_five_wrong_passwords_even_the_right_one_must_wait(controller):
    browser = controller.browser(password=PASSWORD)
    tries = [browser.post("/login", data={"password": word}) for word in [*"abcde", PASSWORD]]
    assert [response.status_code for response in tries] == [403] * 5 + [429]


def test_changing_address_gains_few_tries_and_waiting_restores_them():
    now_s = 0
    throttle = Throttle(lambda: now_s)
    assert sum(throttle.allows(f"phone {count}") for count in range(100)) == 30
    now_s = 301
    assert throttle.allows("phone 0")


def test_a_login_outlasts_a_restart_but_not_a_new_password(controller):
    login = controller.browser(password=PASSWORD).post("/login", data={"password": PASSWORD})
    cookie = login.headers["Set-Cookie"].partition(";")[0].split("=")
    for password, status in (PASSWORD, 200), ("another", 403):
        browser = controller.browser(password=password)
        browser.set_cookie(*cookie)
        assert browser.get("/").status_code == status


def test_logging_out_locks_the_page_again(controller):
    browser = logged_in(controller)
    browser.post("/logout")
    assert browser.get("/").status_code == 403


def test_a_calendar_link_needs_no_login_and_opens_nothing_else(controller):
    page = logged_in(controller).get("/canal?id=盈科").text
    keepers, outlets, *_ = map(html.unescape, re.findall(r'href="(/calendar[^"]*)"', page))
    app = controller.browser(password=PASSWORD)
    assert app.get(keepers).text.startswith("BEGIN:VCALENDAR")
    assert 0 < app.get(outlets).text.count("BEGIN:VEVENT") < app.get(keepers).text.count("VEVENT")
    assert app.get(keepers.replace("calendar.ics", "canal")).status_code == 403
    assert app.get(re.sub(r"outlet=[^&]*", "", outlets)).status_code == 403


@pytest.mark.parametrize(
    "back", ["//elsewhere.example", "/\\elsewhere.example", "http://x", "/a\n"]
)
def test_a_form_never_leads_to_another_site(controller, back):
    assert controller.browser().post("/set", data={**STOP, "back": back}).location == "/"


def test_the_server_says_when_its_port_is_taken_and_frees_it_when_stopped(controller):
    def server(port):
        return PageServer(controller.site(port=port), lambda: controller.view, controller.submit)

    first = server(0)
    first.start()
    port = int(first.url.rstrip("/").rpartition(":")[2])
    with urlopen(first.url) as page:
        assert b"All is well" in page.read()
    with pytest.raises(OSError, match="in use"):
        server(port).start()
    first.stop()
    socket.create_server(("127.0.0.1", port)).close()
