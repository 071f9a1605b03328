"""Checks the physical farm after every event.

It looks at valves, pump and canal as they really are. Of the controller it reads only the alerts,
and which run the ledger names when a valve opens.
"""

import math
from collections import Counter, defaultdict

NOTICE_S = 600
"""How long the controller, alive and in touch, may take to deal with a device that fails."""
UNSEEN_S = 120
"""Water that one opening may give unbooked: a minute since the last save, and late messages."""


class ViolationError(AssertionError):
    pass


class InvariantChecker:
    def __init__(self, rig):
        self.rig = rig
        self.fields = {field.id: field for field in rig.site.fields}
        self.faulted_s = defaultdict(lambda: -math.inf)
        """When each device last misbehaved of its own accord."""
        self._last_s = rig.clock.steady_s()
        self._received_mm = dict(rig.farm.received_mm)
        self._overdue_s = Counter()
        self._was_stuck = defaultdict(bool)
        self._was_open = dict.fromkeys(self.fields, False)
        self._run = {}
        self._allowed_mm = {}
        self._given_mm = Counter()
        self._season_mm = Counter()
        self.planned_mm = 0.0

    def check(self):
        rig, now_s = self.rig, self.rig.clock.steady_s()
        passed_s, self._last_s = now_s - self._last_s, now_s
        for name, valve in rig.valves.items():
            if valve.stuck or valve.timer_broken or valve.own_limit_s < math.inf:
                self.faulted_s[name] = now_s
            self._check_deadline(name, valve, now_s, passed_s)
        for field in self.fields.values():
            self._check_water(field, now_s)
        for supply in rig.site.supplies:
            self._check_supply(supply, now_s)
        for canal in rig.canals:
            self.require(not canal.violations, canal.violations)

    def _check_deadline(self, name, valve, now_s, passed_s):
        rig = self.rig
        if not valve.is_open or now_s <= valve.deadline_s + 0.01:
            self._overdue_s[name] = 0
            return
        self.require(self.faulted_s[name] > valve.deadline_s - 86_400, f"{name} is open too long")
        freed, self._was_stuck[name] = self._was_stuck[name] and not valve.stuck, valve.stuck
        if rig.controller and rig.broker_up and valve.online and not (rig.broker.lost or freed):
            self._overdue_s[name] += passed_s
        else:
            self._overdue_s[name] = 0
        if self._overdue_s[name] > NOTICE_S:
            self.require(valve.stuck, f"{name} was not closed")
            self.require(("valve_stuck", name) in rig.alerts, f"{name} is stuck, with no alert")
            pumped = name in self.fields and self.fields[name].supply == "well"
            running = rig.valves["pump"].is_open and now_s > self.faulted_s["pump"] + 86_400
            self.require(not (pumped and running), "the pump runs on")

    def _check_supply(self, supply, now_s):
        valves = self.rig.valves
        opened = [f for f in self.fields.values() if f.supply == supply.id and valves[f.id].is_open]
        fed = supply.pump is None or valves[supply.pump].is_open
        flow_m3_h = sum(field.irrigation.flow_m3_h for field in opened)
        self.require(not fed or flow_m3_h <= supply.flow_m3_h, f"{supply.id} is over its limit")
        if supply.pump and fed and not opened:
            # A valve that shuts by itself is found out at its next renewal, if not before.
            on_supply = [f.id for f in self.fields.values() if f.supply == supply.id]
            faulted_s = max(self.faulted_s[name] for name in (supply.pump, *on_supply))
            self.require(now_s < faulted_s + 1800, "the pump runs against closed valves")

    def _check_water(self, field, now_s):
        name, rig = field.id, self.rig
        valve, mm_per_s = rig.valves[name], field.irrigation.flow_m3_h / 3600 / field.m3_per_mm
        new_mm = rig.farm.received_mm[name] - self._received_mm[name]
        self._received_mm[name] += new_mm
        devices = (name, "pump") if field.supply == "well" else (name,)
        if new_mm and all(now_s > self.faulted_s[device] + NOTICE_S for device in devices):
            run = self._run[name]
            self._given_mm[run["id"]] += new_mm
            self._season_mm[name] += new_mm
            given_mm, allowed_mm = self._given_mm[run["id"]], self._allowed_mm[run["id"]]
            self.require(given_mm <= allowed_mm, f"{run['id']} of {name} was given twice")
            if run["kind"] == "plan":
                self.planned_mm += new_mm
                self.require(self._season_mm[name] <= rig.quota_mm, f"{name} passed its quota")
        if valve.is_open and not self._was_open[name]:
            self._note_opening(name, UNSEEN_S * mm_per_s)
        self._was_open[name] = valve.is_open

    def _note_opening(self, name, unseen_mm):
        rows = self.rig.rows(
            "select runs.id, kind, asked_mm from flows join runs on runs.id = flows.run"
            " where flows.field = ? order by flows.rowid desc limit 1",
            name,
        )
        self.require(rows, f"{name} opened with no intent on disk")
        run = rows[0]
        self._allowed_mm[run["id"]] = self._allowed_mm.get(run["id"], run["asked_mm"]) + unseen_mm
        self._season_mm[name] -= unseen_mm
        self._run[name] = run

    def require(self, condition, otherwise):
        if not condition:
            raise ViolationError(f"{self.rig.clock.now():%d %b %H:%M:%S}: {otherwise}")
