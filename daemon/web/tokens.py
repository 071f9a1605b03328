"""What stands in for the password: a phone's login, and the secret in a calendar's link."""

import hmac
import logging
import secrets
from contextlib import suppress
from pathlib import Path

log = logging.getLogger(__name__)

_KEY_BYTES = 32


class AccessTokens:
    """They outlast a restart, tell nothing of the password, and lapse when it changes."""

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
