"""Makes guessing the password slow."""

import time
from collections.abc import Callable
from threading import Lock

WINDOW_S = 300
_FROM_ONE_ADDRESS = 5
_FROM_ALL = 30
"""A guesser on the local network can change address. Phones that are logged in stay so."""


class Throttle:
    def __init__(self, steady_s: Callable[[], float] = time.monotonic) -> None:
        self._steady_s = steady_s
        self._lock = Lock()
        self._tries: list[tuple[float, str]] = []

    def allows(self, address: str) -> bool:
        """Count a try, unless there have been too many lately."""
        with self._lock:
            now_s = self._steady_s()
            self._tries = [(at_s, by) for at_s, by in self._tries if now_s - at_s < WINDOW_S]
            own = sum(by == address for _, by in self._tries)
            if own >= _FROM_ONE_ADDRESS or len(self._tries) >= _FROM_ALL:
                return False
            self._tries.append((now_s, address))
            return True

    def forgive(self, address: str) -> None:
        with self._lock:
            self._tries = [(at_s, by) for at_s, by in self._tries if by != address]
