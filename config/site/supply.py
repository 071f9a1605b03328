"""The `[[supply]]` table."""

from pydantic import Field

from mirab.config.sections import Id, Section
from mirab.config.site.operation import Hours, minutes_covered


class SupplyConfig(Section):
    """A `[[supply]]` table: a well, pump or main that several fields share."""

    id: Id
    """The name by which fields refer to this supply."""
    flow_m3_h: float | None = Field(None, gt=0)
    """The largest flow rate that the supply can give. Fields take turns to stay within it."""
    quota_m3: float | None = Field(None, ge=0)
    """The season's water for all its fields together. It is shared so as to give the most crop."""
    windows: tuple[Hours, ...] = ()
    """The local hours for planned watering, such as `["22:00-06:00"]`. If left out, any hour."""
    pump: Id | None = None
    """The id of the `[[valve]]` that is the pump's relay, or the master valve."""
    lead_s: float = Field(5, ge=0, le=600)
    """How long a valve is open before the pump starts."""
    lag_s: float = Field(5, ge=0, le=600)
    """How long the pump is off before the last valve closes."""
    meter: Id | None = None
    """The id of the flow `[[sensor]]` that measures all the water of this supply."""
    leak_m3_h: float = Field(0.5, gt=0)
    """A flow rate above this, while every valve is closed, counts as a leak."""
    flow_check_min: float = Field(5, gt=0, le=1440)
    """How long a wrong flow rate must last before the supply is stopped.

    Allow twice the time between the meter's readings.
    """

    @property
    def hours_per_day(self) -> float:
        """The hours of a day in which planned watering is allowed."""
        return minutes_covered(self.windows) / 60 or 24
