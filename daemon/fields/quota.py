"""Enforce the quotas of a field and of its supply on planned runs.

The planner already keeps within the quotas (`mirab.planning.field.quota`). This is the check at
the valve, for when a quota or the water used has changed since the plan was made. A manual run may
exceed a quota.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf

from mirab.config.site import FieldConfig, SupplyConfig
from mirab.daemon.dispatch.dispatcher import Dispatcher
from mirab.domain.phrases import phrase
from mirab.domain.runs import RunProgress
from mirab.storage.seasons import SeasonStore

LEAST_RUN_MM = 0.5


@dataclass(frozen=True)
class FieldQuota:
    """The water that one field may still have."""

    field: FieldConfig
    supply: SupplyConfig | None
    seasons: Mapping[str, SeasonStore]
    """Those of all the site's fields, by id."""
    dispatcher: Dispatcher

    def left_mm(self) -> float:
        """Return what is left of the field's quota or of its supply's, whichever is less."""
        own = self.seasons[self.field.id]
        left_mm = inf if own.overrides.quota_mm is None else own.overrides.quota_mm - own.used_mm()
        if self.supply is None or self.supply.quota_m3 is None:
            return left_mm
        left_m3 = self.supply.quota_m3
        for season in self.seasons.values():
            if season.field.supply == self.supply.id:
                progress = None if season is own else self.dispatcher.progress(season.field.id)
                taken_mm = season.used_mm() + (progress.owed_mm if progress else 0)
                left_m3 -= taken_mm * season.field.m3_per_mm
        return min(left_mm, left_m3 / self.field.m3_per_mm)

    def enforce(self, planned_run: RunProgress) -> None:
        """Shorten or end a run under way that would exceed a quota."""
        if planned_run.owed_mm > (left_mm := self.left_mm()) + 0.01:
            if left_mm < LEAST_RUN_MM:
                self.dispatcher.cancel(self.field.id, phrase("The quota is used up."))
            else:
                self.dispatcher.shorten(self.field.id, left_mm)
