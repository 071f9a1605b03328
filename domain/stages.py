"""A crop's stages in one season, and the reports by which a farmer corrects them."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from mirab.domain.phrases import Phrase, phrase

StageDays = tuple[int, int, int, int]
"""The lengths of the initial, development, mid-season and late stages."""
StageName = Literal["before_planting", "initial", "development", "mid_season", "late", "harvested"]
Milestone = Literal["full_cover", "flowering", "ripening"]
"""A change in the crop that a farmer can see and report."""
StageReports = dict[Milestone, date]
"""The day on which the crop was seen to reach each milestone."""

STAGE_LABELS: dict[StageName, Phrase] = {
    "before_planting": phrase("Not yet planted"),
    "initial": phrase("Young plants"),
    "development": phrase("Growing fast"),
    "mid_season": phrase("Mid-season"),
    "late": phrase("Ripening"),
}
MILESTONE_LABELS: dict[Milestone, Phrase] = {
    "full_cover": phrase("Full cover"),
    "flowering": phrase("Flowering"),
    "ripening": phrase("Ripening"),
}


@dataclass(frozen=True)
class SeasonStages:
    """A season's stages, as they were worked out on one day."""

    days: StageDays
    unreported_days: StageDays
    """What `days` would be without the reports."""
    reports: StageReports
    has_ended: bool
    """The season was over, so weather that is learnt later no longer moves it."""
