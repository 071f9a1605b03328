"""The alerts that call a keeper to the bank."""

from datetime import datetime

from mirab.config.canal_layout import Layout
from mirab.config.language import phrase
from mirab.daemon.alerts import Alerts
from mirab.daemon.canal.keepers_round import KeepersRound
from mirab.daemon.canal.record import Record
from mirab.reports.canal.words import move_words
from mirab.reports.dates import date_time

_SHUT_HEAD_GATE = "canal_shut_head_gate"
_MOVE_LATE = "canal_move_late"


def call_keeper(
    alerts: Alerts, layout: Layout, record: Record, keeper: KeepersRound, now: datetime
) -> None:
    canal = layout.canal.id
    must_shut = record.stopped and layout.gates[canal].by_hand and record.positions[canal].flow_m3_s
    if must_shut:
        message = phrase(
            "All water is to stop. Shut the head gate of {canal} now, and leave the outlets "
            "open until the canal has drained.",
            canal=canal,
        )
        alerts.sound(_SHUT_HEAD_GATE, canal, message)
    else:
        alerts.clear(_SHUT_HEAD_GATE, canal)
    if late := keeper.late(now):
        message = phrase(
            "A move on {canal}, due {time}, has not been reported: {move}",
            canal=canal,
            time=date_time(late[0].time.astimezone(layout.zone)),
            move=move_words(late[0]),
        )
        alerts.sound(_MOVE_LATE, canal, message)
    else:
        alerts.clear(_MOVE_LATE, canal)
