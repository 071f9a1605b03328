"""The one formatter through which every quantity that a person reads passes.

A quantity's format is that of a Python number, then a space, then the unit of the value:

    ".0f mm"      12 mm    a number with its unit
    ".0f (mm)"    12       a number whose unit is shown elsewhere, such as in a column's heading

In a phrase, write `{depth:.0f mm}`, and `{unit[mm]}` for the unit alone. Outside a phrase, call
`mirab.domain.phrases.quantity`.
"""

from collections.abc import Callable, Mapping, Sequence
from string import Formatter
from typing import Any


def unit_template(unit: str) -> str:
    """Return the catalogue's entry that says how a language writes a number with this unit."""
    return f"{{number}} {unit}"


class QuantityFormatter(Formatter):
    """Fills in a template for one reader. `gettext` translates into that reader's language."""

    def __init__(self, gettext: Callable[[str], str]) -> None:
        self._gettext = gettext

    def format_field(self, value: object, format_spec: str) -> str:
        number_format, _, unit = format_spec.partition(" ")
        number = format(value, number_format)
        return self._with_unit(number, unit) if unit and unit[0] != "(" else number

    def get_field(self, field_name: str, args: Sequence[Any], kwargs: Mapping[str, Any]) -> Any:
        if field_name.startswith("unit["):
            return self._with_unit("", field_name[len("unit[") : -1]).strip(), field_name
        return super().get_field(field_name, args, kwargs)

    def _with_unit(self, number: str, unit: str) -> str:
        return self._gettext(unit_template(unit)).format(number=number)
