"""The real controller on a simulated canal, with everything that can go wrong around it."""

import json
import random
from collections import deque
from datetime import UTC, datetime, timedelta

from mirab.config.outlets import read_layouts
from mirab.config.site import read_site
from mirab.daemon.controller import Controller
from mirab.daemon.ledger import Ledger
from mirab.daemon.process.workers import InlineWorker
from mirab.drivers.clock import ManualClock
from mirab.drivers.link import Message
from mirab.drivers.simulated.canal import SimulatedCanal
from mirab.drivers.simulated.wire import Wire

START = datetime(2027, 5, 3, 6, tzinfo=UTC)

# Two at a time, for ten hours each: twenty hours in all.
FOUR_OUTLETS = """outlet,design_flow_m3_s,volume_m3
a,0.1,3600
b,0.1,3600
c,0.1,3600
d,0.1,3600
"""


def write_site(folder, canal="", outlets=FOUR_OUTLETS, zone="UTC", **keys):
    keys = {"capacity_m3_s": 0.2, "start": "2027-05-03T06:00:00", "period_h": 48} | keys
    lines = "\n".join(f"{key} = {value}" for key, value in keys.items())
    (folder / "outlets.csv").write_text(outlets)
    (folder / "site.toml").write_text(
        f'[site]\nid = "district"\ntimezone = "{zone}"\n'
        f'[[canal]]\nid = "main"\noutlets = "outlets.csv"\n{lines}\n{canal}\n'
    )
    return read_site(folder / "site.toml")


class BadWire(Wire):
    """Loses, doubles and delays a share of the gates' messages."""

    def __init__(self, clock, seed):
        super().__init__()
        self.bad_share = 0.0
        self.delayed = []
        self._clock = clock
        self._random = random.Random(seed)

    def carry(self, link, event):
        of_a_gate = isinstance(event, Message) and event.topic.startswith("mirab/district/gate/")
        if not (of_a_gate and self._random.random() < self.bad_share):
            return super().carry(link, event)
        fate = self._random.choice(["lost", "late", "doubled"])
        if fate == "doubled":
            super().carry(link, event)
        if fate != "lost":
            late_s = self._random.choice([1, 20, 50, 400, 4000])
            self.delayed.append((self._clock.steady_s() + late_s, link, event))

    def release(self):
        now_s = self._clock.steady_s()
        for _, link, event in (each for each in self.delayed if each[0] <= now_s):
            super().carry(link, event)
        self.delayed = [each for each in self.delayed if each[0] > now_s]
        return min((each[0] - now_s for each in self.delayed), default=float("inf"))


class Errands:
    """Takes messages in place of their services."""

    def __init__(self, post):
        self.sent = []
        self.online = True
        self._post = post

    def submit(self, key, job, done, failed):
        if key.startswith("message/"):
            url, title, body = job.args
            self.sent += [(url.get_secret_value(), title, body)] if self.online else []
            self._post(lambda taken=self.online: done(taken))

    def to(self, url):
        return [f"{title}\n{body}" for each, title, body in self.sent if each == url]


class Solver(InlineWorker):
    dead = False

    def submit(self, key, job, done, failed):
        super().submit(key, (lambda: 1 / 0) if self.dead else job, done, failed)


class Bank:
    def __init__(self, site, now=START - timedelta(hours=1), seed=0):
        self.site = site
        self.world, self.clock = ManualClock(now), ManualClock(now)
        self.wire = BadWire(self.world, seed)
        self.layout = read_layouts(site)["main"]
        gates_link = self.wire.link(lambda event: self.canal.hear(event))
        self.canal = SimulatedCanal(self.layout, "district", self.world, gates_link)
        self.heard = []
        self.wire.link(self._overhear).subscribe("mirab/district/gate/+/command")
        self.calls = deque()
        self.errands = Errands(self.calls.append)
        self.ledger = Ledger(site.storage.path)
        self.ledger.db.execute("pragma synchronous = off")
        self.controller = None
        self.after_each_step = lambda: None
        self.start()

    def start(self):
        self.link = self.wire.link(lambda event: self.controller.handle(event))
        self.solver = Solver(self.calls.append)
        self.controller = Controller(
            self.site, self.clock, self.link, self.ledger, self.solver, self.errands
        )
        self.settle()

    def kill(self):
        self.wire.unlink(self.link)
        self.controller = None
        self.calls.clear()

    def fill_disk(self, full=True):
        self.ledger.db.execute(f"pragma query_only = {int(full)}")

    def set(self, path, value=""):
        levels = path.split("/")
        whole = levels if levels in (["stop"], ["resume"]) else ["canal", "main", *levels]
        reply = self.controller.obey(tuple(whole), str(value))
        self.settle()
        return reply

    def wait(self, **span):
        left_s = timedelta(**span).total_seconds()
        while left_s > 0:
            step_s = min(left_s, max(self.settle(), 0.01))
            left_s -= step_s
            self.pass_time(step_s)
        self.settle()

    def pass_time(self, seconds):
        self.world.advance(seconds)
        self.clock.advance(seconds)
        self.canal.advance()

    def settle(self):
        for _ in range(100):
            late_s = self.wire.release()
            self.wire.deliver()
            wait_s = self.controller.tick() if self.controller else 600
            if not (self.wire.deliver() or self.calls):
                assert "defect" not in self.alerts
                self.after_each_step()
                return min(wait_s, late_s, self.wire.release(), 3600)
            while self.calls:
                self.calls.popleft()()
        raise AssertionError("the controller never comes to rest")

    def work_as_keeper(self, hours):
        """Make and report each move by hand on time."""
        end = self.world.now() + timedelta(hours=hours)
        while (now := self.world.now()) < end:
            moves = self.view.keepers_moves
            if moves and moves[0].time <= now:
                self.make(moves[0])
            else:
                until = min(end, now + timedelta(hours=1), *(move.time for move in moves[:1]))
                self.wait(seconds=(until - now).total_seconds())

    def make(self, move):
        self.canal.move(move.gate, move.flow_m3_s)
        assert self.set(f"gate/{move.gate}/flow_m3_s", move.flow_m3_s).ok

    @property
    def view(self):
        return self.controller.view().canals[0]

    @property
    def alerts(self):
        return {alert.kind for alert in self.controller.alerts.active} if self.controller else set()

    @property
    def running(self):
        return sorted(set(self.canal.flows_m3_s) & set(self.canal.delivered_m3))

    @property
    def booked_m3(self):
        self.controller.shut_down()
        rows = self.ledger.db.execute(
            "select outlet, sum(delivered_m3) from outlet_water group by 1"
        )
        return dict(rows.fetchall())

    def retained(self, *levels):
        return json.loads(
            self.wire.retained["/".join(["mirab/district/canal/main", *levels])].payload
        )

    def _overhear(self, event):
        if isinstance(event, Message):
            gate = event.topic.split("/")[3]
            self.heard.append({"gate": gate, "at": self.world.now(), **json.loads(event.payload)})
