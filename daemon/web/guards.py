"""Keep other web sites from using the page through the farmer's browser."""

from ipaddress import ip_address
from urllib.parse import urlsplit

from flask import Response, request

from mirab.daemon.web.responses import show
from mirab.domain.phrases import phrase

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:;"
        " form-action 'self'; frame-ancestors 'none'; base-uri 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
}


def add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    response.headers.setdefault("Cache-Control", "no-store")
    return response


def refuse_cross_site_posts() -> Response | None:
    """Refuse a form that the browser says came from another site.

    Unlike a token in the form, this check does not expire while a page stays open.
    """
    if request.method in ("GET", "HEAD"):
        return None
    # Browsers send Sec-Fetch-Site only over HTTPS or to this machine, and Origin always.
    if fetched_from := request.headers.get("Sec-Fetch-Site"):
        own = fetched_from == "same-origin"
    else:
        own = request.headers.get("Origin", "").partition("://")[2] == request.host != ""
    if own:
        return None
    problem = phrase("That form did not come from this page, so nothing was changed.")
    return show("problem.html", 403, problem=problem)


def refuse_foreign_names() -> Response | None:
    """Refuse any host name but this machine's own.

    Without a password, a site that pointed its name at 127.0.0.1 could otherwise act as this page.
    """
    try:
        name = urlsplit(f"//{request.host}").hostname or ""
        if name == "localhost" or ip_address(name).is_loopback:
            return None
    except ValueError:
        pass
    return Response(
        "Without a password, this page answers only as localhost or 127.0.0.1.\n",
        403,
        mimetype="text/plain",
    )
