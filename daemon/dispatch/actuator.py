"""One valve or pump relay: what is wanted of it, what it has confirmed, and what may be true.

Commands and reports may be lost, late or doubled, so there are three answers to "is it open?":
`is_open` only on its own word, before a pump is started; `seems_open` as best we know, for booking
water; and `may_be_open` unless it cannot be, before its share of a supply is given to another.
All times are steady seconds.
"""

import secrets
from collections import deque
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from mirab.drivers.link import Link
from mirab.drivers.valves.valve import Report, Valve

RETRY_S = 10.0
TRIES = 4
"""So many commands without an answer, and a device counts as silent."""
SLACK_S = 2.0
"""Deadlines closer together than this are the same."""

_IN_FLIGHT_S = 32.0
"""How long an unanswered open may yet arrive."""
_OVERRUN_S = 120.0
"""A close confirmed this soon after the water should have stopped is when it did stop."""
_PROBATION_S = 120.0
"""The timer given to a silent device, which might obey without our hearing of it."""


class Leases(NamedTuple):
    """The longest timer that a device is given, before and after it confirms that it is open."""

    trial_s: float
    usual_s: float


@dataclass(frozen=True)
class _Open:
    sent_s: float
    ends_s: float


class Actuator:
    def __init__(
        self, name: str, valve: Valve, link: Link, shuts_without_power: bool, leases: Leases
    ) -> None:
        self.name = name
        self.valve = valve
        self.shuts_without_power = shuts_without_power
        self.self_timed = valve.timer_limit_s is not None
        self.opened_s = self.shut_s = -inf
        """Its latest spell of being open, as best we know. Water is booked by this."""
        self.held_s = -inf
        """Until when it has promised to stay open."""
        self.latest_s = -inf
        """Until when it may be open, if unanswered commands were obeyed too."""
        self.said: str | None = None
        """The state that it has reported since it was last asked to open."""
        self.silent = False
        self._link = link
        limit_s = valve.timer_limit_s
        self._trial_s, self._lease_s = (min(s, limit_s) if limit_s else inf for s in leases)
        self._until_s: float | None = None
        self._opens: dict[str, _Open] = {}
        self._closes: deque[str] = deque(maxlen=4 * TRIES)
        self._unanswered: set[str] = set()
        self._stray_s = -inf
        self._offline_s = inf
        self._settled = self._inherited = False
        self._tries = 0
        self._retry_s = -inf
        self._left_alone_s = -inf

    @property
    def reachable(self) -> bool:
        return self._link.connected or not self.valve.topics

    @property
    def wanted(self) -> bool:
        return self._until_s is not None

    @property
    def offline(self) -> bool:
        return self._offline_s < inf

    @property
    def settled(self) -> bool:
        """It has confirmed the last command."""
        return self._settled

    @property
    def last_known_open(self) -> bool:
        return self.said == "open" or (self.said is None and self._inherited)

    def gave_up(self, now_s: float) -> bool:
        return self._tries > TRIES or (self._tries == TRIES and now_s >= self._retry_s)

    def is_open(self, now_s: float) -> bool:
        return self.wanted and self.said == "open" and not self.offline and now_s < self.held_s

    def seems_open(self, now_s: float) -> bool:
        unclosed = self.said == "open" and not (self.wanted or self.offline)
        return now_s < self.shut_s or (unclosed and self.reachable)

    def may_be_open(self, now_s: float) -> bool:
        if self.wanted:
            return True
        unproven = self.last_known_open and not self.offline
        return not self._settled and (unproven or now_s < max(self.latest_s, self._stray_s))

    def keep_open(self, until_s: float) -> None:
        if not self.wanted:
            self._opens, self.said, self.held_s = {}, None, -inf
            self._inherited = False
            self._unanswered.clear()
            self._start_over()
        self._until_s = until_s

    def close(self) -> None:
        self._left_alone_s = -inf
        if self.wanted:
            self._until_s = None
            self._start_over()

    def reconcile(self) -> None:
        """Messages may have been lost either way, so say again what is wanted."""
        self._start_over()

    def lose_touch(self) -> None:
        """The link is down. An open still unanswered counts as obeyed, lest it be given twice."""
        if self._opens and self.said is None and not self.silent:
            command = next(iter(self._opens.values()))
            self.opened_s, self.shut_s = command.sent_s, self._timer_end_s(command)

    def inherit(self, opened_s: float, shut_s: float, latest_s: float) -> None:
        """Take over from a process that died while this was open."""
        self.opened_s, self.shut_s, self.latest_s = opened_s, shut_s, latest_s
        self._stray_s, self._inherited = opened_s + _IN_FLIGHT_S, True

    def leave_alone(self, until_s: float) -> None:
        self._left_alone_s = until_s

    def take_as_closed(self, now_s: float) -> None:
        """A person vouches for it."""
        if not self.wanted:
            self.said, self.shut_s = None, min(self.shut_s, now_s)
            self.latest_s = self._stray_s = -inf
            self._inherited = False

    def act(self, now_s: float) -> float:
        """Send what is due, and give the time at which more may be."""
        if now_s >= self._due_s():
            if self._settled:
                self._start_over()
            self._send(now_s)
        return self._due_s()

    def timer_once_acted_s(self, now_s: float) -> float:
        """`latest_s` as `act` is about to leave it, so that it can be on disk beforehand."""
        if self._until_s is None or now_s < self._due_s():
            return self.latest_s
        return max(self.latest_s, now_s + self._duration_s(self._until_s, now_s))

    def hear(self, report: Report | None, now_s: float) -> None:
        if report is None:
            return
        if report.state == "offline":
            self._offline_s = min(self._offline_s, now_s)
        elif report.state == "online":
            self._start_over()
        elif self._is_ours(report) or not self.wanted:
            self._hear_state(report, now_s)
        elif report.state == "closed" and self._settled:
            # Old news, or a close that came late, or from another. Opening again settles it.
            self._start_over()

    def _is_ours(self, report: Report) -> bool:
        """It does not answer a command from before the last change of mind."""
        return report.command_id in (None, *self._opens, *self._closes)

    def _hear_state(self, report: Report, now_s: float) -> None:
        ours = self._is_ours(report)
        if report.state == "open" and self.wanted:
            self._confirm_open(report.command_id)
        elif report.state == "open":
            self._find_open(report.command_id, now_s)
        elif ours:
            self._find_closed(report.command_id, now_s)
        if not self._settled and self._retry_s > now_s + RETRY_S and not ours:
            self._retry_s = now_s  # it is back, so the next try need not wait
        self._offline_s = inf
        self.silent = False

    def _confirm_open(self, command_id: str | None) -> None:
        if not self._opens or self.said == "closed":
            return
        newest = next(reversed(self._opens))
        command = self._opens.get(command_id or newest)
        if command is None:
            return
        self._answered(command_id)
        if self.said != "open":
            self.said, self.opened_s = "open", command.sent_s
        self._tries = 0
        if command_id in (None, newest):
            self._settled = True
            self.held_s = self.shut_s = self.latest_s = self._timer_end_s(command)
        elif not self._settled:
            soonest_s = min(self._timer_end_s(each) for each in (command, self._opens[newest]))
            self.held_s = self.shut_s = max(self.held_s, soonest_s)

    def _find_open(self, command_id: str | None, now_s: float) -> None:
        """It is open though we want it closed: late, stuck, or opened by hand."""
        if self._settled:
            self.opened_s = now_s
            self._start_over()
        elif self.said is None and self._opens:
            command = self._opens.get(command_id or "", next(iter(self._opens.values())))
            self.opened_s, self.shut_s = command.sent_s, self._timer_end_s(command)
        self._answered(command_id)
        self.said = "open"
        self.shut_s = max(self.shut_s, now_s) if self.self_timed else inf

    def _find_closed(self, command_id: str | None, now_s: float) -> None:
        command = self._opens.get(command_id or "")
        if self.wanted and command is None and self.said != "open":
            return  # old news: it has yet to open
        if command and self.said is None and now_s >= command.ends_s:
            self.opened_s, self.shut_s = command.sent_s, command.ends_s
        elif self.wanted and now_s < self.shut_s:
            self.shut_s = min(now_s, self._offline_s)
        elif now_s < self.shut_s + (_OVERRUN_S if self.said == "open" else 0):
            self.shut_s = now_s
        self.said = "closed"
        if self.wanted:
            return
        if command_id is None:
            self._answered(None)
        open_in_flight = now_s < self._stray_s and (self._unanswered or self._inherited)
        self._settled = not open_in_flight
        self._tries, self._retry_s = 0, self._stray_s
        self.latest_s = min(self.latest_s, now_s)

    def _answered(self, command_id: str | None) -> None:
        # A device whose reports name no command takes its commands in order.
        self._unanswered = set() if command_id is None else self._unanswered - {command_id}

    def _start_over(self) -> None:
        self._settled, self._tries, self._retry_s = False, 0, -inf
        self._closes.clear()

    def _due_s(self) -> float:
        if not self.reachable:
            return inf
        return max(self._renewal_s() if self._settled else self._retry_s, self._left_alone_s)

    def _duration_s(self, until_s: float, now_s: float) -> float:
        trial_s = min(self._trial_s, _PROBATION_S if self.silent else inf)
        lease_s = self._lease_s if self.said else trial_s
        return round(max(min(until_s - now_s, lease_s), 1.0), 2)

    def _renewal_s(self) -> float:
        """When the timer that it has confirmed must be set anew."""
        if self._until_s is None or not self.self_timed or self.said != "open":
            return inf
        if abs(self.held_s - self._until_s) <= SLACK_S:
            return inf
        return -inf if self.held_s > self._until_s else self.held_s - self._lease_s / 2

    def _timer_end_s(self, command: _Open) -> float:
        return command.ends_s if self.self_timed else inf

    def _pause_s(self) -> float:
        if self._tries <= 3 * TRIES:
            return RETRY_S
        return 60.0 if self.last_known_open else 300.0

    def _send(self, now_s: float) -> None:
        self.silent = self.silent or self._tries >= TRIES
        self._tries += 1
        self._retry_s = now_s + self._pause_s()
        command_id = secrets.token_hex(6)
        if self._until_s is None:
            if not self._opens or self._tries > 1:
                self.hear(self.valve.ask(), now_s)
            self._closes.append(command_id)
            self.hear(self.valve.close(command_id), now_s)
            return
        duration_s = self._duration_s(self._until_s, now_s)
        self._opens[command_id] = _Open(now_s, now_s + duration_s)
        self._unanswered.add(command_id)
        self._stray_s = now_s + _IN_FLIGHT_S
        self.latest_s = max(self.latest_s, now_s + duration_s)
        if self.self_timed:
            self.held_s = min(self.held_s, now_s + duration_s)
        self.hear(self.valve.open_for(duration_s, command_id), now_s)
        if not self._settled and len(self._opens) > 1:
            self.hear(self.valve.ask(), now_s)
