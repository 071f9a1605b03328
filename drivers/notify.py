"""Send notifications through Apprise. An address contains a password, so it is never shown."""

import logging
from typing import TYPE_CHECKING

from pydantic import SecretStr

if TYPE_CHECKING:
    from apprise import Apprise


def is_valid_url(url: SecretStr) -> bool:
    """Return whether Apprise knows the address's service, and the address is complete."""
    return len(_channel(url)) > 0


def deliver(url: SecretStr, title: str, body: str) -> bool:
    """Send plain text, and return whether the service accepted it. This blocks on the network."""
    from apprise import NotifyFormat
    from apprise.common import OverflowMode

    channel = _channel(url)
    if "overflow=" not in url.get_secret_value():
        # Otherwise a service would cut a long timetable short, or refuse it.
        for service in channel:
            service.overflow_mode = OverflowMode.SPLIT
    return bool(channel.notify(body, title, body_format=NotifyFormat.TEXT))


def _channel(url: SecretStr) -> "Apprise":
    from apprise import Apprise

    # These libraries write addresses to the log.
    for name in ("apprise", "urllib3"):
        library_log = logging.getLogger(name)
        library_log.propagate = False
        library_log.handlers = [logging.NullHandler()]
    channel = Apprise()
    channel.add(url.get_secret_value())
    return channel
