"""The page's login. If a password is set, nothing is shown or done without it."""

import hmac
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock

from flask import Flask, Response, g, request
from werkzeug.wrappers import Response as AnyResponse

from mirab.daemon.web.responses import cookie, go_back, set_cookie, show
from mirab.domain.phrases import phrase

_OPEN_TO_ALL = ("static", "log_in", "choose_language")
WINDOW_S = 300
_FROM_ONE_ADDRESS = 5
_FROM_ALL = 30
"""An attacker can change address, so all tries are limited too. Logged-in phones stay so."""
log = logging.getLogger(__name__)
_KEY_BYTES = 32


class Throttle:
    """Limits the tries at the password."""

    def __init__(self, steady_s: Callable[[], float] = time.monotonic) -> None:
        self._steady_s = steady_s
        self._lock = Lock()
        self._tries: list[tuple[float, str]] = []

    def allows(self, address: str) -> bool:
        """Count a try and return True, or return False if there have been too many."""
        with self._lock:
            now_s = self._steady_s()
            self._tries = [(at_s, by) for at_s, by in self._tries if now_s - at_s < WINDOW_S]
            own = sum(by == address for _, by in self._tries)
            if own >= _FROM_ONE_ADDRESS or len(self._tries) >= _FROM_ALL:
                return False
            self._tries.append((now_s, address))
            return True

    def reset(self, address: str) -> None:
        with self._lock:
            self._tries = [(at_s, by) for at_s, by in self._tries if by != address]


class AccessTokens:
    """Issues the tokens that replace the password in a login cookie or a calendar's link.

    They last through a restart, reveal nothing of the password, and expire when it changes.
    """

    def __init__(self, password: str, key_file: Path) -> None:
        self._password = password
        self._key = hmac.digest(_stored_key(key_file), password.encode(), "sha256")

    def is_password(self, typed: str) -> bool:
        return self.is_valid(self.issue("password", typed), "password", self._password)

    def issue(self, *purpose: str) -> str:
        return hmac.digest(self._key, "\0".join(purpose).encode(), "sha256")[:16].hex()

    def is_valid(self, shown: str, *purpose: str) -> bool:
        return hmac.compare_digest(shown.encode(), self.issue(*purpose).encode())


def _stored_key(path: Path) -> bytes:
    with suppress(OSError):
        if len(key := path.read_bytes()) == _KEY_BYTES:
            return key
    key = secrets.token_bytes(_KEY_BYTES)
    try:
        path.touch(mode=0o600)
        path.write_bytes(key)
    except OSError as error:
        log.warning("%s: %s. Logins and calendar links end at a restart.", path, error.strerror)
    return key


def require_login(app: Flask, tokens: AccessTokens) -> None:
    """Add the login routes, and refuse other requests that have no valid token."""
    throttle = Throttle()

    @app.before_request
    def admit() -> Response | None:
        g.logged_in = tokens.is_valid(cookie("login"), "login")
        if g.logged_in or request.endpoint in _OPEN_TO_ALL:
            return None
        # A calendar app cannot log in, so its link carries a pass to that one calendar.
        key, canal_id = request.args.get("key", ""), request.args.get("id", "")
        outlet_id = request.args.get("outlet", "")
        if request.endpoint == "calendar" and tokens.is_valid(key, "calendar", canal_id, outlet_id):
            return None
        not_done = phrase("Nothing was changed. Log in, then try again.")
        return show("login.html", 403, problem=not_done if request.method == "POST" else None)

    @app.post("/login")
    def log_in() -> AnyResponse:
        address = request.remote_addr or ""
        if not throttle.allows(address):
            problem = phrase("Too many tries. Wait {minutes} minutes.", minutes=WINDOW_S // 60)
            response = show("login.html", 429, problem=problem)
            response.headers["Retry-After"] = str(WINDOW_S)
            return response
        if not tokens.is_password(request.form.get("password", "")):
            return show("login.html", 403, problem=phrase("That is not the password."))
        throttle.reset(address)
        return set_cookie(go_back(), "login", tokens.issue("login"))

    @app.post("/logout")
    def log_out() -> AnyResponse:
        return set_cookie(go_back(), "login", "")
