"""A canal and its outlets."""

from datetime import datetime

from mirab.config.sections import Id, RelativePath, Section


class Canal(Section):
    id: Id
    capacity_m3_s: float
    start: datetime
    period_h: float
    outlets: RelativePath
