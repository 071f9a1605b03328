"""Who is sent messages."""

from typing import Self

from pydantic import model_validator

from mirab.config.sections import Id, Secret, Section
from mirab.domain.phrases import Language


class NotifyConfig(Section):
    """One channel. With only a `url` it gets every alert, and all that the keepers get."""

    url: Secret
    """An Apprise address, such as `ntfys://host/topic`. It is a secret."""
    canal: Id | None = None
    """Send only what this canal's keeper needs: timetables, reminders and its alerts."""
    outlet: Id | None = None
    """With `canal`: send only the turns of this outlet, for its farmers."""
    language: Language | None = None
    """`en` or `zh_CN`, if not the site's."""

    @model_validator(mode="after")
    def _outlet_is_on_a_canal(self) -> Self:
        if self.outlet and not self.canal:
            raise ValueError("an outlet belongs to a canal. Add canal")
        return self
