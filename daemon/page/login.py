"""With a password set, nothing is shown or obeyed until it has been given."""

from flask import Flask, Response, g, request
from werkzeug.wrappers import Response as AnyResponse

from mirab.config.language import phrase
from mirab.daemon.page.passes import Passes
from mirab.daemon.page.throttle import WINDOW_S, Throttle
from mirab.daemon.page.visitor import cookie, go_back, set_cookie, show

_OPEN_TO_ALL = ("static", "log_in", "choose_language")


def require_login(app: Flask, passes: Passes) -> None:
    throttle = Throttle()

    @app.before_request
    def admit() -> Response | None:
        g.logged_in = passes.admits(cookie("login"), "login")
        if g.logged_in or request.endpoint in _OPEN_TO_ALL:
            return None
        # A calendar app cannot log in, so its link carries a pass to that one calendar.
        key, canal_id = request.args.get("key", ""), request.args.get("id", "")
        outlet_id = request.args.get("outlet", "")
        if request.endpoint == "calendar" and passes.admits(key, "calendar", canal_id, outlet_id):
            return None
        unheard = phrase("Nothing was changed. Log in, then try again.")
        return show("login.html", 403, problem=unheard if request.method == "POST" else None)

    @app.post("/login")
    def log_in() -> AnyResponse:
        address = request.remote_addr or ""
        if not throttle.allows(address):
            problem = phrase("Too many tries. Wait {minutes} minutes.", minutes=WINDOW_S // 60)
            response = show("login.html", 429, problem=problem)
            response.headers["Retry-After"] = str(WINDOW_S)
            return response
        if not passes.is_password(request.form.get("password", "")):
            return show("login.html", 403, problem=phrase("That is not the password."))
        throttle.forgive(address)
        return set_cookie(go_back(), "login", passes.issue("login"))

    @app.post("/logout")
    def log_out() -> AnyResponse:
        return set_cookie(go_back(), "login", "")
