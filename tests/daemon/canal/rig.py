"""The rig of the controller's tests, on a site that is one canal."""

import json
from datetime import UTC, datetime, timedelta

from mirab.config.canal.outlets import read_layouts
from tests.daemon.rig import Rig

START = datetime(2027, 5, 3, 6, tzinfo=UTC)

# Two at a time, for ten hours each: twenty hours in all.
FOUR_OUTLETS = """outlet,design_flow_m3_s,volume_m3
a,0.1,3600
b,0.1,3600
c,0.1,3600
d,0.1,3600
"""


def canal_site(folder, more="", outlets=FOUR_OUTLETS, zone="UTC", **keys):
    """Write the table of outlets, and return the site file's text."""
    keys = {"capacity_m3_s": 0.2, "start": "2027-05-03T06:00:00", "period_h": 48} | keys
    lines = "\n".join(f"{key} = {value}" for key, value in keys.items())
    (folder / "outlets.csv").write_text(outlets)
    return (
        f'[site]\nid = "farm"\ntimezone = "{zone}"\nlatitude = 40\n'
        "[dashboards]\nhome_assistant = false\n"
        f'[[canal]]\nid = "main"\noutlets = "outlets.csv"\n{lines}\n{more}\n'
    )


class RecordingWorker:
    """Stands in for the I/O worker, and records notifications instead of sending them."""

    def __init__(self, rig):
        self.sent = []
        self.online = True
        self._rig = rig

    def submit(self, key, job, done, failed):
        if key.startswith("message/"):
            url, title, body = job.args
            self.sent += [(url.get_secret_value(), title, body)] if self.online else []
            self._rig.later(lambda taken=self.online: done(taken))

    def to(self, url):
        return [f"{title}\n{body}" for each, title, body in self.sent if each == url]


class CanalRig(Rig):
    """A controller with one simulated canal, and a keeper who can move its gates."""

    longest_step_s = 3600

    def __init__(self, folder, text, now=START - timedelta(hours=1), seed=0):
        self.io_worker = RecordingWorker(self)
        super().__init__(folder, text, start=now, seed=seed)
        self.layout = read_layouts(self.site)["main"]
        (self.canal,) = self.canals

    def later(self, call):
        self._calls.append(call)

    def break_solver(self):
        """Make every solver job fail, and return a function that repairs the solver."""
        solver = self.solver
        solver.submit = lambda key, job, done, failed: self.later(lambda: failed("killed"))
        return lambda: vars(solver).pop("submit", None)

    def keeper_sends(self, path, value=""):
        """Send one of the keeper's commands, and return the reply."""
        return self.set(f"canal/main/{path}", value)

    def work_as_keeper(self, hours):
        """Make and report each move by hand on time."""
        end = self.clock.now() + timedelta(hours=hours)
        while (now := self.clock.now()) < end:
            moves = self.view.keepers_moves
            if moves and moves[0].time <= now:
                self.make_move(moves[0])
            else:
                until = min(end, now + timedelta(hours=1), *(move.time for move in moves[:1]))
                self.wait(seconds=(until - now).total_seconds())

    def make_move(self, move):
        self.canal.move(move.gate, move.flow_m3_s)
        assert self.keeper_sends(f"gate/{move.gate}/flow_m3_s", move.flow_m3_s)["ok"]

    @property
    def view(self):
        return self.controller.view(history=0).canals[0]

    @property
    def canal_alerts(self):
        return {kind for kind, _ in self.alerts if kind.startswith("canal_")}

    @property
    def running(self):
        return sorted(set(self.canal.flows_m3_s) & set(self.canal.delivered_m3))

    @property
    def recorded_m3(self):
        self.controller.shut_down()
        rows = self.rows("select outlet, sum(delivered_m3) as m3 from outlet_water group by 1")
        return {row["outlet"]: row["m3"] for row in rows}

    @property
    def gate_commands(self):
        """The commands that were sent to the gates, in order."""
        return [
            {"gate": topic.split("/")[3], **json.loads(payload)}
            for topic, payload, _ in self.broker.sent
            if topic.startswith("mirab/farm/gate/") and topic.endswith("/command")
        ]
