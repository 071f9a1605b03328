"""A canal's record, as the page and dashboards are shown it."""

from datetime import datetime

from mirab.config.canal.layout import CanalLayout
from mirab.config.canal.outlets import read_layouts
from mirab.config.site import Site
from mirab.daemon.canal.gates.position import Position
from mirab.daemon.canal.keeper.moves import KeeperMoves
from mirab.daemon.canal.rotations.accounts import RotationAccount, still_to_come_m3
from mirab.daemon.canal.rotations.sequence import RotationSequence
from mirab.daemon.canal.state import CanalStore
from mirab.domain.timetable import DatedMove
from mirab.domain.views import AccountView, CanalView, GateView
from mirab.drivers.clock import Clock
from mirab.storage.ledger import Ledger


def moves_ahead(archive: CanalStore) -> list[DatedMove]:
    """Those of the timetables in force, past ones too. A stopped canal has none."""
    rotations = () if archive.record.stopped else archive.record.rotations
    return [move for each in filter(None, map(archive.timetable, rotations)) for move in each.moves]


def canal_view(
    layout: CanalLayout,
    archive: CanalStore,
    keeper: KeeperMoves,
    next_start: datetime | None,
    now: datetime,
) -> CanalView:
    record, rotation = archive.record, _rotation_shown(archive, now)
    by_motor = [move for move in moves_ahead(archive) if not move.by_hand and move.time > now]
    gates = ((gate, record.positions.get(gate.id, Position())) for gate in layout.gates.values())
    return CanalView(
        id=layout.canal.id,
        stopped=record.stopped,
        supply_m3_s=record.supply_m3_s,
        gates=tuple(GateView(g.id, g.kind, g.by_hand, at.flow_m3_s, at.stuck) for g, at in gates),
        next_move=min([*keeper.moves, *by_motor], key=lambda move: move.time, default=None),
        late=bool(keeper.late(now)),
        keepers_moves=tuple(keeper.moves),
        timetable=archive.timetable(rotation),
        issued=rotation.issued if rotation else None,
        accounts=tuple(
            AccountView(outlet, water.ordered_m3, water.carried_m3, water.delivered_m3)
            for outlet, water in (rotation.outlets.items() if rotation else ())
        ),
        next_rotation=next_start,
    )


def stored_views(site: Site, ledger: Ledger, clock: Clock) -> tuple[CanalView, ...]:
    """The canals as they were last saved. Nothing is written."""
    now, views = clock.now(), []
    for name, layout in read_layouts(site).items():
        archive = CanalStore(ledger, name)
        keeper, succession = KeeperMoves(layout, archive.record), RotationSequence(layout, archive)
        views.append(canal_view(layout, archive, keeper, succession.next_start(now), now))
    return tuple(views)


def _rotation_shown(archive: CanalStore, now: datetime) -> RotationAccount | None:
    current, coming = archive.record.current, archive.record.coming
    busy = archive.record.keepers_moves or still_to_come_m3(archive.timetable(current), now)
    return coming if coming and coming.issued and not (current and busy) else current
