"""Build responses, with the visitor's cookies and language and the page to go back to."""

import re
from typing import get_args

from flask import Response, current_app, g, get_flashed_messages, redirect, request, url_for
from werkzeug.wrappers import Response as AnyResponse

from mirab.domain.phrases import Language
from mirab.reports.html import templates

_YEAR_S = 365 * 86_400


def cookie(name: str) -> str:
    return request.cookies.get(_cookie_name(name), "")


def set_cookie(response: AnyResponse, name: str, value: str) -> AnyResponse:
    """Set a cookie, or remove it if the value is empty.

    The cookie has an age and not an expiry date, so that it works when our clock is wrong.
    """
    age_s = _YEAR_S if value else 0
    response.set_cookie(_cookie_name(name), value, max_age=age_s, httponly=True, samesite="Lax")
    return response


def _cookie_name(name: str) -> str:
    return f"{current_app.config['SESSION_COOKIE_NAME']}-{name}"


def language() -> Language:
    known: tuple[Language, ...] = (*get_args(Language),)
    default: Language = current_app.config["LANGUAGE"]
    return next((code for code in known if code == cookie("language")), default)


def here() -> str:
    """Return the address of the page to go back to after a form."""
    if request.method == "GET" and "back" not in request.args:
        return request.full_path.rstrip("?")
    back = request.values.get("back", "")
    return back if re.fullmatch(r"/(\w[!-~]*)?", back, re.ASCII) else "/"


def go_back() -> AnyResponse:
    return redirect(here(), 303)


def show(template: str, status: int = 200, /, **values: object) -> Response:
    """Render a template in the visitor's language."""
    page = (
        templates(language(), "mirab.daemon.web")
        .get_template(template)
        .render(
            values,
            site_id=current_app.config["SITE_ID"],
            url_for=url_for,
            here=here(),
            logged_in=g.get("logged_in", False),
            replies=get_flashed_messages(with_categories=True),
        )
    )
    return Response(page, status)
