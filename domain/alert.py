"""An alert, and a warning from the planner that becomes one."""

from dataclasses import dataclass
from datetime import datetime

from mirab.domain.phrases import Phrase


@dataclass(frozen=True)
class Alert:
    """Something that is wrong now. Its kind and its subject identify it."""

    kind: str
    subject: str
    message: Phrase
    since: datetime
    latched: bool = False
    """It holds water back until a person clears it."""


@dataclass(frozen=True)
class InputWarning:
    """Something wrong with the planner's inputs. The controller raises an alert for it."""

    kind: str
    subject: str
    message: Phrase
