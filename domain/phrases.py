"""Sentences that keep their values apart until the reader's language is known."""

from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Literal

from mirab.domain.quantities import QuantityFormatter

Language = Literal["en", "zh_CN"]


@dataclass(frozen=True)
class Phrase:
    """An English template and its values. `str()` gives the English sentence.

    `mirab.domain.quantities` says how a template shows a number with its unit.
    """

    template: str
    values: dict[str, "Phrase | str | int | float"] = field(default_factory=dict)

    def translate(self, language: Language) -> str:
        def gettext(english: str) -> str:
            return _catalogue(language).get(english) or english

        values = {
            name: value.translate(language) if isinstance(value, Phrase) else value
            for name, value in self.values.items()
        }
        return QuantityFormatter(gettext).vformat(gettext(self.template), (), values)

    def __str__(self) -> str:
        return self.translate("en")


Translatable = Phrase | str
"""A phrase, or text that is the same in every language, such as a name that a user gave."""


def translate(text: Translatable, language: Language) -> str:
    return text.translate(language) if isinstance(text, Phrase) else text


def phrase(template: str, /, **values: Phrase | str | int | float) -> Phrase:
    """Mark a sentence for translation. The template must be a literal, never a user's text."""
    return Phrase(template, values)


def quantity(value: float, form: str) -> Phrase:
    """Return a number with its unit, for a person to read.

    >>> f"Give {quantity(12.3, '.0f mm')}."
    'Give 12 mm.'
    """
    return Phrase(f"{{value:{form}}}", {"value": value})


def unit(symbol: str) -> Phrase:
    """Return a unit alone, for a heading above numbers that have the form `.0f (mm)`."""
    return Phrase(f"{{unit[{symbol}]}}")


@cache
def _catalogue(language: Language) -> dict[str, str]:
    """Load the translations. Obsolete entries count too, because ledgers hold old phrases."""
    if language == "en":
        return {}
    import polib

    text = files("mirab.domain").joinpath("locale", f"{language}.po").read_text("utf-8")
    return {entry.msgid: entry.msgstr for entry in polib.pofile(text)}
