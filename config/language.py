"""Sentences that keep their values apart until the reader's language is known."""

import gettext
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from io import BytesIO
from typing import Literal

Language = Literal["en", "zh_CN"]


@dataclass(frozen=True)
class Phrase:
    """An English `str.format` template and its values. `str()` gives the English."""

    template: str
    values: dict[str, "Phrase | str | int | float"] = field(default_factory=dict)

    def say(self, language: Language) -> str:
        values = {
            name: value.say(language) if isinstance(value, Phrase) else value
            for name, value in self.values.items()
        }
        return translations(language).gettext(self.template).format(**values)

    def __str__(self) -> str:
        return self.say("en")


Words = Phrase | str
"""A sentence to translate, or text that is the same in every language, such as a user's."""


def say(words: Words, language: Language) -> str:
    return words.say(language) if isinstance(words, Phrase) else words


def phrase(template: str, /, **values: Phrase | str | int | float) -> Phrase:
    """Mark a sentence for translation. The template must be a literal, never a user's text."""
    return Phrase(template, values)


@cache
def translations(language: Language) -> gettext.NullTranslations:
    if language == "en":
        return gettext.NullTranslations()
    import polib

    catalogue = files("mirab.config").joinpath("locale", f"{language}.po").read_text("utf-8")
    return gettext.GNUTranslations(BytesIO(polib.pofile(catalogue).to_binary()))
