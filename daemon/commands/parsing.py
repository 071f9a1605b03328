"""Settings as sliders, buttons and thumbs really send them."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import TypeVar

from mirab.daemon.core.component import RefusalError
from mirab.domain.phrases import phrase

Choice = TypeVar("Choice", bound=str)

# A comma before exactly three digits may part thousands, so it is not taken for a decimal one.
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+|\d+,(?!\d{3}$)\d+)(e[+-]?\d{1,2})?", re.ASCII)
_DAYS_AWAY = {"yesterday": -1, "today": 0, "tomorrow": 1}


def word(text: str) -> str:
    return text.strip().strip("\"'").strip().lower()


def number(text: str, *, least: float = 0, most: float) -> float:
    if not _NUMBER.fullmatch(word(text)):
        raise RefusalError(
            phrase('"{text}" is not a number. Send one such as 30 or 2.5.', text=text[:40])
        )
    value = float(word(text).replace(",", "."))
    if not least <= value <= most:
        raise RefusalError(
            phrase(
                "{value:g} is out of range. Send a number from {least:g} to {most:g}.",
                value=value,
                least=least,
                most=most,
            )
        )
    return value + 0.0  # not -0.0


def one_of(text: str, choices: Sequence[Choice]) -> Choice:
    for choice in choices:
        if word(text) == choice:
            return choice
    raise RefusalError(
        phrase(
            '"{text}" is not understood. Send one of: {choices}.',
            text=text[:40],
            choices=", ".join(choices),
        )
    )


def switch(text: str) -> bool | None:
    """On or off in any usual spelling; None for anything else."""
    if word(text) in ("on", "true", "1", "1.0", "yes", "open"):
        return True
    if word(text) in ("off", "false", "0", "0.0", "no", "close", "closed", "stop"):
        return False
    return None


def require_press(text: str) -> None:
    """A button's payload can be anything, but a switch that goes off is not asking for this."""
    if word(text) in ("off", "false"):
        raise RefusalError(phrase("Nothing is done for OFF. Send ON."))


def day(text: str, today: date) -> date:
    if word(text) in _DAYS_AWAY:
        return today + timedelta(days=_DAYS_AWAY[word(text)])
    try:
        return date.fromisoformat(word(text).partition("t")[0].replace("/", "-"))
    except ValueError:
        raise RefusalError(
            phrase(
                '"{text}" is not a date. Send one such as {example}.',
                text=text[:40],
                example=today.isoformat(),
            )
        ) from None


def dated_number(text: str, today: date, *, most: float) -> tuple[float, date]:
    """`12`, `12 yesterday` or `12 2027-05-03`."""
    amount, _, when = " ".join(word(text).replace("mm", " ").split()).partition(" ")
    return number(amount, most=most), day(when, today) if when else today
