"""What a canal keeps posted on the broker: its timetable, its state, and each outlet's turns."""

import json
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import partial

from mirab.config.canal.layout import CanalLayout
from mirab.daemon.canal.orders.messages import Delivery, OutletRotation, OutletTurns, turns_topic
from mirab.daemon.canal.rotations.accounts import RotationAccount
from mirab.daemon.canal.rotations.sequence import RotationSequence
from mirab.daemon.canal.state import CanalStore
from mirab.daemon.core.component import Services
from mirab.domain.topics import topic
from mirab.domain.views import CanalView
from mirab.reports.canal.as_json import timetable_json
from mirab.reports.state import canal_state_json
from mirab.storage.ledger import encode


class CanalPublisher:
    def __init__(
        self,
        services: Services,
        layout: CanalLayout,
        archive: CanalStore,
        succession: RotationSequence,
    ) -> None:
        self._link = services.link
        self._place = services.site.place
        self._layout = layout
        self._archive = archive
        self._succession = succession
        self._posted: dict[str, object] = {}

    def forget(self) -> None:
        """Post everything again, since the broker may have lost it."""
        self._posted.clear()

    def post(self, view: CanalView, now: datetime) -> None:
        under = partial(topic, self._place.id, "canal", view.id)
        timetable = view.timetable
        self._post(
            under("timetable"),
            timetable,
            lambda: json.dumps(timetable_json(timetable)) if timetable else "",
        )
        state = canal_state_json(view, self._place.language)
        self._post(under("state"), state, partial(json.dumps, state))
        for outlet in self._layout.outlets:
            turns = self._turns(outlet.id, now)
            self._post(
                turns_topic(self._place.id, view.id, outlet.id),
                (turns.known_until, turns.rotations),
                partial(encode, turns),
            )

    def _post(self, where: str, content: object, payload: Callable[[], str]) -> None:
        if where not in self._posted or self._posted[where] != content:
            self._posted[where] = content
            self._link.publish(where, payload(), retain=True)

    def _turns(self, outlet: str, now: datetime) -> OutletTurns:
        rotations = tuple(
            OutletRotation(
                rotation.start,
                dict(water.fields_m3),
                tuple(water.deliveries),
                self._still_to_come(rotation, outlet, now),
            )
            for rotation in (*self._archive.past, *self._archive.record.rotations)
            if (water := rotation.outlets.get(outlet))
        )
        return OutletTurns(now, self._succession.known_until(outlet, now), rotations)

    def _still_to_come(
        self, rotation: RotationAccount, outlet: str, now: datetime
    ) -> tuple[Delivery, ...]:
        """A turn under way is given from where the last delivery ends, so none is counted twice."""
        record, timetable = self._archive.record, self._archive.timetable(rotation)
        if not timetable or record.stopped or not any(rotation is r for r in record.rotations):
            return ()
        water = rotation.outlets[outlet]
        turns = [turn for turn in timetable.turns_of(outlet) if turn.close > now]
        if turns and turns[0].open <= now:
            booked = [turns[0].open, *(delivery.end for delivery in water.deliveries[-1:])]
            since = water.under_way.start if water.under_way else max(booked)
            turns[0] = replace(turns[0], open=since.replace(second=0, microsecond=0))
        return tuple(Delivery(turn.open, turn.close, round(turn.volume_m3, 1)) for turn in turns)
