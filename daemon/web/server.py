"""Serve the page with waitress, on threads of its own."""

import socket
from collections.abc import Callable
from ipaddress import ip_address
from threading import Thread
from typing import Any

from waitress import wasyncore
from waitress.server import TcpWSGIServer, create_server

from mirab.config.site import Site
from mirab.daemon.web.app import Submit, create_app
from mirab.domain.views import SiteView

_LARGEST_FORM_BYTES = 16_384


class PageServer:
    """Starts and stops the web server."""

    def __init__(self, site: Site, view: Callable[[], SiteView], submit: Submit) -> None:
        """`view` and `submit` are called from the server's threads."""
        self._address = ip_address(site.page.address)
        self._port = site.page.port
        self._app = create_app(site, view, submit)
        self._sockets: dict[int, Any] = {}
        self._running: tuple[TcpWSGIServer, Thread] | None = None

    @property
    def url(self) -> str:
        """Where a browser finds the page, once it is started."""
        host = f"[{self._address}]" if self._address.version == 6 else str(self._address)
        if self._address.is_unspecified:
            host = socket.gethostname().partition(".")[0] + ".local"
        return f"http://{host}:{self._port}/"

    def start(self) -> None:
        """Start serving. Raise `OSError` if the port is not free."""
        family = socket.AF_INET6 if self._address.version == 6 else socket.AF_INET
        listener = socket.create_server((str(self._address), self._port), family=family)
        self._port = listener.getsockname()[1]
        server = create_server(
            self._app,
            map=self._sockets,
            sockets=[listener],
            threads=4,
            max_request_body_size=_LARGEST_FORM_BYTES,
            asyncore_loop_timeout=30,
            ident="mirab",
        )
        assert isinstance(server, TcpWSGIServer)
        self._running = server, Thread(target=server.run, name="page", daemon=True)
        self._running[1].start()

    def stop(self) -> None:
        if self._running is None:
            return
        (server, thread), self._running = self._running, None
        server.task_dispatcher.shutdown(timeout=1)
        # Its loop ends when it has no socket left, and only its own thread may close them.
        server.trigger.pull_trigger(lambda: wasyncore.close_all(self._sockets))  # type: ignore[attr-defined]
        thread.join(timeout=2)
