"""What tomllib and pydantic find wrong, put in words that say what to do."""

import re
from collections import defaultdict
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mirab.config.sections import MisplacedError, suggest

KeyPath = tuple[str | int, ...]

# By the start of pydantic's name for the error. Only those that name {given} repeat the user's
# value, and none of them can arise from a secret.
_CURES = {
    "missing": "this is missing. Add it",
    "greater_than_equal": "{given} is too little. Write {ge} or more",
    "greater_than": "{given} is too little. Write more than {gt}",
    "less_than_equal": "{given} is too much. Write {le} or less",
    "less_than": "{given} is too much. Write less than {lt}",
    "float": "{given} is not a number. Write one such as 2.5, without quotes or a unit",
    "finite_number": "{given} is not a number. Write one such as 2.5",
    "int": "{given} is not a whole number. Write one, without quotes or a unit",
    "bool": "write true or false",
    "datetime": "{given} is not a date and time. Write it like 2027-05-03T06:00:00",
    "date": "{given} is not a date. Write it like 2027-05-03",
    "time_": "{given} is not a time of day. Write it like 06:30:00",
    "zoneinfo": '{given} is not a time zone. Write one like "Asia/Shanghai" or "America/Denver"',
    "string_type": "this must be text. Put it in quotes",
    "path_type": "this must be a file's name. Put it in quotes",
    "string_too_short": "this is empty. Fill it in",
    "string_too_long": "this is too long. Keep to {max_length} characters",
    "string_pattern": "this holds a character that is not allowed here. Write it more plainly",
    "too_long": "this has {actual_length} values. Give at most {max_length}",
    "too_short": "this has {actual_length} values. Give at least {min_length}",
    "tuple_type": "this must be a list. Put its values in [ ], or head each table with [[{key}]]",
    "list_type": "this must be a list. Put its values in [ ]",
    "model_": "this must be one table. Write its keys under [{key}], or in {{ }}",
    "dict_type": "this must be a table. Write its keys under [{key}], or in {{ }}",
}

# A sign in the line, or in tomllib's message, and its cure. The first that fits is given.
_LINE_CURES = (
    (r"[“”‘’„]", 'it has curly quotation marks. Type straight ones: "'),
    (r"[＝，［］：＃]", "it has full-width punctuation. Type = , [ ] : # in English mode"),
    (r"[\xa0\u3000]", "it has a special space. Delete the spaces and type them again"),
    (r'"[^"]*\\', "a backslash in quotes starts an escape. Write / between folders"),
    (r"=\s*-?\d+,\d+", "a number has a comma. Write 2.5, or 2500"),
    (
        r"=\s*\d+[-/.]\d+[-/.]\d+",
        "the date is not understood. Write it like 2027-05-03T06:00:00, or 2027-05-03",
    ),
    (r"=\s*-?\.\d", "a number starts with its point. Write 0.5"),
    (
        r"=\s*-?[\d.]+\s*[A-Za-z%]",
        "a number is followed by text. Leave the unit out: the key has it",
    ),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true or false in small letters"),
    (r"=\s*(#|$)", "the key has no value. Give one, or delete the line"),
    (r"=\s*[^\W\d]", "text needs quotation marks around it. Add them"),
)


def syntax_cure(message: str, line: str) -> str:
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", message):
        return "this key or table is given twice. Keep one; a table that repeats is headed [[so]]"
    code = re.sub(r'\s+#[^"]*$', "", line)
    cures = (cure for sign, cure in _LINE_CURES if re.search(sign, code))
    reason = message.split(" (at ")[0]
    general = "Write key = value, and close every quotation mark and bracket"
    return next(cures, f"{reason[:1].lower()}{reason[1:]}. {general}")


def validation_message(error: ValidationError, tables: object) -> tuple[KeyPath, str]:
    """The key at fault and its cure. Later errors often follow from the first, so one is told."""
    errors = error.errors()
    first = _keys(errors[0], tables)
    # A value that may take several forms fails once for each; the deepest came nearest to fitting.
    rivals = [e for e in errors if _keys(e, tables)[: len(first)] == first]
    worst = max(rivals, key=lambda e: (len(_keys(e, tables)), e["type"] == "value_error"))
    keys = _keys(worst, tables)
    return keys, _cure(worst, keys)


def _keys(error: ErrorDetails, tables: object) -> KeyPath:
    """The error's place, without the labels that pydantic gives the members of a union."""
    keys: KeyPath = ()
    value: Any = tables
    for key in error["loc"]:
        if _holds(value, key):
            keys, value = (*keys, key), value[key]
    if error["type"] == "missing":
        return *keys, error["loc"][-1]
    cause = error.get("ctx", {}).get("error")
    return (*keys, *cause.where) if isinstance(cause, MisplacedError) else keys


def _holds(value: object, key: str | int) -> bool:
    if isinstance(value, list):
        return isinstance(key, int) and key < len(value)
    return isinstance(value, dict) and key in value


def _cure(error: ErrorDetails, keys: KeyPath) -> str:
    context, given = error.get("ctx", {}), error["input"]
    shown = "this" if isinstance(given, dict | list) else str(given)[:60]
    shown = f'"{shown}"' if isinstance(given, str) else shown
    if error["type"] == "value_error":
        return str(context["error"])
    if error["type"] == "literal_error" and (choices := re.findall("'(.*?)'", context["expected"])):
        return f"{shown} is not a choice here. {suggest(str(given), choices)}"
    limits = {name: f"{v:g}" if isinstance(v, float) else v for name, v in context.items()}
    key = ".".join(key for key in keys if isinstance(key, str))
    for kind, cure in _CURES.items():
        if error["type"].startswith(kind):
            return cure.format_map(defaultdict(str, limits, given=shown, key=key))
    return error["msg"].replace("Input", "this", 1)
