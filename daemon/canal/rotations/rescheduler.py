"""Decides when a rotation needs a new timetable, and has one drawn up for what is still owed."""

import logging
import math
from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from functools import partial

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.gates.controller import GateController
from mirab.daemon.canal.rotations.accounts import RotationAccount, still_to_come_m3
from mirab.daemon.canal.rotations.sequence import leeway_m3
from mirab.daemon.canal.state import CanalStore
from mirab.daemon.core.component import Services
from mirab.domain.phrases import phrase
from mirab.domain.timetable import Timetable
from mirab.planning.timetable import CanalConditions, make_timetable

log = logging.getLogger(__name__)

_NO_TIMETABLE = "canal_no_timetable"
_RETRY_S = 300
_DRIFT_PAUSE_S = 3600
"""While a fault lasts the accounts drift all the time, and everyone is told of every replan."""

Adopter = Callable[[RotationAccount, Timetable, Timetable | None], None]
"""Told of a rotation's new timetable, and of the one that it replaces."""


class Rescheduler:
    def __init__(
        self,
        services: Services,
        layout: CanalLayout,
        archive: CanalStore,
        gates: GateController,
        adopt: Adopter,
    ) -> None:
        self._services = services
        self._layout = layout
        self._archive = archive
        self._record = archive.record
        self._gates = gates
        self._adopt = adopt
        self._drift_counts_s = self._not_before_s = -math.inf
        for rotation in self._record.rotations:
            rotation.stale |= rotation.being_drawn
            rotation.being_drawn = False

    @property
    def due_s(self) -> float:
        now_s = self._services.clock.steady_s()
        return self._not_before_s if self._not_before_s > now_s else math.inf

    def wait(self, seconds: float) -> None:
        """Draw nothing for this long, from now."""
        self._not_before_s = self._services.clock.steady_s() + seconds

    def review(self, now: datetime, flowing: Collection[str], *, awaits_keeper: bool) -> None:
        now_s = self._services.clock.steady_s()
        # With the head gate out of reach no timetable could be kept, so none is drawn for that.
        workable = self._gates.reachable and not self._gates.head.stuck
        if not workable:
            self._drift_counts_s = -math.inf
        for rotation in self._record.rotations:
            if self._record.stopped or rotation.end - now < timedelta(minutes=1):
                continue
            if workable and not rotation.being_drawn:
                rotation.stale |= self._stuck_m3_s(rotation) != rotation.stuck_m3_s
                if not awaits_keeper and now_s >= self._drift_counts_s:
                    rotation.stale |= self._has_drifted(rotation, now)
            if rotation.stale and now_s >= self._not_before_s:
                self._submit(rotation, self._situation(rotation, now, flowing))

    def _stuck_m3_s(self, rotation: RotationAccount) -> dict[str, float]:
        """By the coming rotation a motor may well be free again, unless the keeper says not."""
        return {
            gate: flow_m3_s
            for gate, flow_m3_s in self._gates.stuck_m3_s.items()
            if rotation is self._record.current or gate in self._record.out_of_use
        }

    def _has_drifted(self, rotation: RotationAccount, now: datetime) -> bool:
        """An outlet has gone short, or has had too much and is still to get more."""
        timetable = self._archive.timetable(rotation)
        coming_m3 = still_to_come_m3(timetable, now)
        return any(
            max(short_m3, min(-short_m3, coming_m3.get(outlet, 0)))
            > leeway_m3(self._layout, outlet)
            for outlet, short_m3 in rotation.short_m3(timetable, now).items()
        )

    def _situation(
        self, rotation: RotationAccount, now: datetime, flowing: Collection[str]
    ) -> CanalConditions:
        before, stuck_m3_s = self._archive.timetable(rotation), self._stuck_m3_s(rotation)
        under_way = rotation is self._record.current and not rotation.joined_late
        running = set(flowing) - set(stuck_m3_s) if under_way else set()
        owed_m3 = {
            outlet: water.owed_m3
            for outlet, water in rotation.outlets.items()
            # Nobody is given a second turn for a remainder of a few minutes.
            if water.owed_m3 > (leeway_m3(self._layout, outlet) if water.deliveries else 0)
            or (outlet in running and water.owed_m3 > 0)
        }
        stands = self._gates.stands
        return CanalConditions(
            start=now if under_way else rotation.start,
            end=rotation.end,
            owed_m3=owed_m3,
            supply_m3_s=self._record.supply_m3_s,
            running_m3_s={outlet: stands[outlet] for outlet in stands if outlet in running},
            stuck_m3_s=stuck_m3_s,
            had_m3={name: w.elapsed_m3 + w.delivered_m3 for name, w in rotation.outlets.items()},
            in_force=before,
            first_start=rotation.start,
            revision=before.revision + 1 if before else 0,
        )

    def _submit(self, rotation: RotationAccount, situation: CanalConditions) -> None:
        rotation.stale, rotation.being_drawn = False, True
        self._services.solver.submit(
            f"canal/{self._layout.canal.id}/{rotation.start}",
            partial(make_timetable, self._layout, situation),
            partial(self._drawn, rotation, situation),
            partial(self._failed, rotation),
        )

    def _drawn(
        self, rotation: RotationAccount, situation: CanalConditions, timetable: Timetable
    ) -> None:
        rotation.being_drawn = False
        self._services.alerts.clear(_NO_TIMETABLE, self._layout.canal.id)
        if self._record.stopped or not any(rotation is each for each in self._record.rotations):
            rotation.stale = True
            return
        before = self._archive.timetable(rotation)
        self._archive.file(timetable)
        rotation.stuck_m3_s = dict(situation.stuck_m3_s)
        if before:
            self._drift_counts_s = self._services.clock.steady_s() + _DRIFT_PAUSE_S
        self._adopt(rotation, timetable, before)

    def _failed(self, rotation: RotationAccount, reason: str) -> None:
        canal = self._layout.canal.id
        log.error("No timetable for %s: %s", canal, reason)
        rotation.stale, rotation.being_drawn = True, False
        self.wait(_RETRY_S)
        message = phrase(
            "No new timetable could be drawn up for {canal}. The last one holds, if there is one.",
            canal=canal,
        )
        self._services.alerts.raise_alert(_NO_TIMETABLE, canal, message)
