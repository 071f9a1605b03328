"""Store one field's season: its overrides, the farmer's entries, and the latest advice."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal

from mirab.config.site import FieldConfig
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts, Mode
from mirab.storage.ledger import Ledger, LedgerWriteError
from mirab.storage.runs import RunStore

EntryKind = Literal["rain_mm", "hand_mm", "depletion_mm"]

_SAME_SEASON_DAYS = 60
"""A planting date that moves by less is a correction, not a new season."""


@dataclass(frozen=True)
class FieldOverrides:
    """What commands have set for a field. A value holds until its key changes in the site file."""

    planted: date
    file_mode: Mode
    file_quota_mm: float | None
    mode: Mode
    quota_mm: float | None
    known_from: date | None = None
    used_before_mm: float | None = None
    pinned_mm: dict[date, float] = field(default_factory=dict)
    counted_from: date | None = None
    """The season's earliest planting date, so that correcting it frees none of the quota."""
    file_past: tuple[float | None, float | None] = (None, None)
    """The site file's `used_mm` and `depletion_mm`."""
    file_past_is_old: bool = False
    """Those two have not changed since an earlier season, so they no longer apply."""


def _reconcile_with_file(stored: FieldOverrides | None, field: FieldConfig) -> FieldOverrides:
    fresh = FieldOverrides(
        field.planted, field.mode, field.quota_mm, field.mode, field.quota_mm,
        counted_from=field.planted, file_past=(field.used_mm, field.depletion_mm),
    )  # fmt: skip
    if stored is None:
        return fresh
    mode = stored.mode if stored.file_mode == field.mode else field.mode
    same_past = stored.file_past == fresh.file_past
    if abs((stored.planted - field.planted).days) > _SAME_SEASON_DAYS:
        return replace(fresh, mode=mode, file_past_is_old=same_past)
    return replace(
        fresh,
        mode=mode,
        quota_mm=stored.quota_mm if stored.file_quota_mm == field.quota_mm else field.quota_mm,
        known_from=stored.known_from,
        used_before_mm=stored.used_before_mm,
        pinned_mm=stored.pinned_mm,
        counted_from=min(stored.counted_from or stored.planted, field.planted),
        file_past_is_old=stored.file_past_is_old and same_past,
    )


class SeasonStore:
    """Reads and writes what the ledger holds on one field's current season."""

    def __init__(self, field: FieldConfig, ledger: Ledger, runs: RunStore) -> None:
        self.field = field
        self._ledger = ledger
        self._runs = runs
        self._key = f"field/{field.id}"
        stored = ledger.load_value(self._key, FieldOverrides)
        self.overrides = _reconcile_with_file(stored, field)
        self.advice: Advice | None = None
        if stored and stored.planted == field.planted:
            # Advice is worked out anew each day, so one that cannot be read is no loss.
            with suppress(ValueError):
                self.advice = ledger.load_value(f"{self._key}/advice", Advice)
        if self.overrides != stored:
            with suppress(LedgerWriteError):
                self._save(self.overrides)

    @property
    def _first_day(self) -> date:
        return self.overrides.counted_from or self.field.planted

    def override(self, **changes: Any) -> None:
        """Change and store some fields of `overrides`."""
        self._save(replace(self.overrides, **changes))

    def _save(self, overrides: FieldOverrides) -> None:
        self._ledger.save_value(self._key, overrides)
        self.overrides = overrides

    def save_advice(self, advice: Advice) -> None:
        if advice != self.advice:
            self.advice = advice
            self._ledger.try_save_value(f"{self._key}/advice", advice)

    def enter(self, kind: EntryKind, day: date, value: float) -> None:
        """Store a farmer's entry. A day has one value of each kind, so a repeat counts once."""
        with self._ledger.transaction() as db:
            db.table("field_entries").insert(
                {"field": self.field.id, "quantity": kind, "date": str(day), "value": value},
                replace=True,
            )

    def entries(self, kind: EntryKind) -> dict[date, float]:
        rows = self._ledger.db.execute(
            "select date, value from field_entries where field = ? and quantity = ? and date >= ?",
            [self.field.id, kind, str(self._first_day)],
        )
        return {date.fromisoformat(day): value for day, value in rows}

    def facts(self, today: date) -> FieldFacts:
        """Return the stored facts. A running controller adds probes, runs under way and turns."""
        first_seen = self.overrides.known_from or today
        stated_on, stated_mm = first_seen, None
        if self._file_past_applies:
            stated_on, stated_mm = self.field.stated_on or first_seen, self.field.depletion_mm
        known_from = min(first_seen, stated_on)
        stated = {} if stated_mm is None else {stated_on: stated_mm}
        return FieldFacts(
            known_from=known_from,
            used_before_mm=self.used_before_mm,
            depletions_mm=stated | self.entries("depletion_mm"),
            quota_mm=self.overrides.quota_mm,
            watered_mm=self.watered_mm(),
            waterings=self.waterings(),
            rain_mm=self.entries("rain_mm"),
            pinned_mm=self.pinned_mm(today),
            previous=self.advice.chosen.irrigations if self.advice else None,
            unseen_days=(first_seen - known_from).days,
        )

    def pinned_mm(self, today: date) -> dict[date, float]:
        return {day: mm for day, mm in self.overrides.pinned_mm.items() if day >= today}

    def watered_mm(self) -> dict[date, float]:
        depths = self._runs.watered_mm(self.field.id, self._first_day)
        for day, depth_mm in self.entries("hand_mm").items():
            depths[day] = depths.get(day, 0) + depth_mm
        return depths

    def waterings(self) -> tuple[date, ...]:
        """Return the days on which waterings began. A short test of the valve does not count."""
        least_mm = max(min(least for least, _ in self.field.irrigation.depth_mm) / 2, 0.5)
        by_hand = (day for day, mm in self.entries("hand_mm").items() if mm >= least_mm)
        by_valve = self._runs.watering_days(self.field.id, self.field.planted, least_mm)
        return tuple(sorted({*by_hand, *by_valve}))

    @property
    def _file_past_applies(self) -> bool:
        if stated_on := self.field.stated_on:
            return stated_on >= self._first_day
        return not self.overrides.file_past_is_old

    @property
    def used_before_mm(self) -> float | None:
        """The season's water that is not in the ledger, if someone has stated it."""
        if self.overrides.used_before_mm is not None or not self._file_past_applies:
            return self.overrides.used_before_mm
        used_mm, stated_on = self.field.used_mm, self.field.stated_on
        if used_mm is None or stated_on is None:
            return used_mm
        recorded_mm = sum(mm for day, mm in self.watered_mm().items() if day < stated_on)
        return max(used_mm - recorded_mm, 0)

    def recorded_mm(self) -> float:
        """Return the season's water that is in the ledger."""
        by_hand_mm = sum(self.entries("hand_mm").values())
        return self._runs.total_mm(self.field.id, self._first_day) + by_hand_mm

    def used_mm(self) -> float:
        return (self.used_before_mm or 0) + self.recorded_mm()
