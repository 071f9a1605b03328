"""The controller's own web page. It shows a `SiteView`, and changes things only by settings."""

from mirab.daemon.page.server import PageServer

__all__ = ["PageServer"]
