"""Store one field's season: its overrides, the farmer's entries, and the latest advice."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, get_args

from mirab.config.site import FieldConfig
from mirab.domain.plan import Advice
from mirab.domain.season import FieldFacts, Mode
from mirab.domain.stages import Milestone, SeasonStages, StageDays, StageReports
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
    file_crop: tuple[str | None, StageDays | None] | None = None
    """The site file's crop preset and `stage_days`. A ledger of release 0.1 has None."""
    stages: SeasonStages | None = None
    """The stages that were last worked out for that crop and planting date."""


def _reconcile_with_file(stored: FieldOverrides | None, field: FieldConfig) -> FieldOverrides:
    fresh = FieldOverrides(
        field.planted, field.mode, field.quota_mm, field.mode, field.quota_mm,
        counted_from=field.planted, file_past=(field.used_mm, field.depletion_mm),
        file_crop=(field.crop.preset, field.crop.given_stage_days),
    )  # fmt: skip
    if stored is None:
        return fresh
    mode = stored.mode if stored.file_mode == field.mode else field.mode
    same_past = stored.file_past == fresh.file_past
    if abs((stored.planted - field.planted).days) > _SAME_SEASON_DAYS:
        return replace(fresh, mode=mode, file_past_is_old=same_past)
    same_crop = (stored.planted, stored.file_crop) == (fresh.planted, fresh.file_crop)
    return replace(
        fresh,
        mode=mode,
        stages=stored.stages if same_crop else None,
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
        self._config = field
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
            if stored.file_crop is None and self.advice and self.advice.phase == "harvested":
                # Release 0.1 ended this season by the calendar, so thermal time must not reopen it.
                calendar = field.crop.stage_days
                ended = SeasonStages(calendar, calendar, {}, has_ended=True)
                self.overrides = replace(self.overrides, stages=ended)
        if self.overrides != stored:
            with suppress(LedgerWriteError):
                self._save(self.overrides)

    @property
    def field(self) -> FieldConfig:
        """The field, with the stages that were last worked out."""
        stages = self.overrides.stages
        return self._config.with_stage_days(stages.days) if stages else self._config

    @property
    def _first_day(self) -> date:
        return self.overrides.counted_from or self._config.planted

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

    def save_stages(self, stages: SeasonStages) -> None:
        """Follow these stages from now on, even if they cannot be written."""
        if stages != self.overrides.stages:
            self.overrides = replace(self.overrides, stages=stages)
            self._ledger.try_save_value(self._key, self.overrides)

    def report_stages(self, changes: Mapping[Milestone, date | None]) -> None:
        """Store the day of each milestone in place of any earlier report. None only removes it."""
        with self._ledger.transaction() as db:
            for milestone, day in changes.items():
                db.execute(
                    "delete from field_entries where field = ? and quantity = ? and date >= ?",
                    [self._config.id, milestone, str(self._first_day)],
                )
                if day:
                    self.enter(milestone, day, 1)

    def stage_reports(self) -> StageReports:
        return {name: day for name in get_args(Milestone) for day in self.entries(name)}

    def _stages_on(self, today: date) -> SeasonStages | None:
        """Return the stored stages. A clock that ran ahead must not end a season for good."""
        stages = self.overrides.stages
        return stages and replace(
            stages, has_ended=stages.has_ended and today > self.field.last_day
        )

    def enter(self, kind: EntryKind | Milestone, day: date, value: float) -> None:
        """Store a farmer's entry. A day has one value of each kind, so a repeat counts once."""
        with self._ledger.transaction() as db:
            db.table("field_entries").insert(
                {"field": self._config.id, "quantity": kind, "date": str(day), "value": value},
                replace=True,
            )

    def entries(self, kind: EntryKind | Milestone) -> dict[date, float]:
        rows = self._ledger.db.execute(
            "select date, value from field_entries where field = ? and quantity = ? and date >= ?",
            [self._config.id, kind, str(self._first_day)],
        )
        return {date.fromisoformat(day): value for day, value in rows}

    def facts(self, today: date) -> FieldFacts:
        """Return the stored facts. A running controller adds probes, runs under way and turns."""
        first_seen = self.overrides.known_from or today
        stated_on, stated_mm = first_seen, None
        if self._file_past_applies:
            stated_on, stated_mm = self._config.stated_on or first_seen, self._config.depletion_mm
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
            stage_reports=self.stage_reports(),
            stages=self._stages_on(today),
        )

    def pinned_mm(self, today: date) -> dict[date, float]:
        return {day: mm for day, mm in self.overrides.pinned_mm.items() if day >= today}

    def watered_mm(self) -> dict[date, float]:
        depths = self._runs.watered_mm(self._config.id, self._first_day)
        for day, depth_mm in self.entries("hand_mm").items():
            depths[day] = depths.get(day, 0) + depth_mm
        return depths

    def waterings(self) -> tuple[date, ...]:
        """Return the days on which waterings began. A short test of the valve does not count."""
        least_mm = max(min(least for least, _ in self._config.irrigation.depth_mm) / 2, 0.5)
        by_hand = (day for day, mm in self.entries("hand_mm").items() if mm >= least_mm)
        by_valve = self._runs.watering_days(self._config.id, self._config.planted, least_mm)
        return tuple(sorted({*by_hand, *by_valve}))

    @property
    def _file_past_applies(self) -> bool:
        if stated_on := self._config.stated_on:
            return stated_on >= self._first_day
        return not self.overrides.file_past_is_old

    @property
    def used_before_mm(self) -> float | None:
        """The season's water that is not in the ledger, if someone has stated it."""
        if self.overrides.used_before_mm is not None or not self._file_past_applies:
            return self.overrides.used_before_mm
        used_mm, stated_on = self._config.used_mm, self._config.stated_on
        if used_mm is None or stated_on is None:
            return used_mm
        recorded_mm = sum(mm for day, mm in self.watered_mm().items() if day < stated_on)
        return max(used_mm - recorded_mm, 0)

    def recorded_mm(self) -> float:
        """Return the season's water that is in the ledger."""
        by_hand_mm = sum(self.entries("hand_mm").values())
        return self._runs.total_mm(self._config.id, self._first_day) + by_hand_mm

    def used_mm(self) -> float:
        return (self.used_before_mm or 0) + self.recorded_mm()
