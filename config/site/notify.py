"""The `[[notify]]` table: where notifications are sent."""

from typing import Self

from pydantic import model_validator

from mirab.config.sections import Id, Secret, Section
from mirab.domain.phrases import Language


class NotifyConfig(Section):
    """One address. With only a `url`, it gets every alert and everything that keepers get."""

    url: Secret
    """An Apprise address, such as `ntfys://host/topic`. It is treated as a secret."""
    canal: Id | None = None
    """Send only what the keeper of this canal needs: its timetables, reminders and alerts."""
    outlet: Id | None = None
    """Together with `canal`: send only the turns of this outlet, for its farmers."""
    language: Language | None = None
    """The language, `en` or `zh_CN`, if it differs from the site's."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.outlet and not self.canal:
            raise ValueError("an outlet belongs to a canal. Add canal")
        return self
