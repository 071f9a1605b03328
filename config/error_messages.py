"""Turn the errors of tomllib and pydantic into messages that say what to do."""

import re
from collections import defaultdict
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from mirab.config.sections import InvalidKeyError, suggest

KeyPath = tuple[str | int, ...]
"""The keys and list indices that lead to a value, such as `("field", 0, "area_ha")`."""

# Each key is the start of pydantic's name for an error. Only messages with {given} repeat the
# user's value, and a secret cannot cause any of those errors.
_MESSAGES_BY_ERROR_TYPE = {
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

# A pattern to look for in the wrong line, and its message. The first match is used.
_SYNTAX_MESSAGES = (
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


def syntax_message(message: str, line: str) -> str:
    """Return what is wrong with a line that tomllib refused with `message`, and what to do."""
    if re.match("Cannot (overwrite|declare|mutate|redefine)|Duplicate", message):
        return "this key or table is given twice. Keep one; a table that repeats is headed [[so]]"
    code = re.sub(r'\s+#[^"]*$', "", line)
    matches = (advice for pattern, advice in _SYNTAX_MESSAGES if re.search(pattern, code))
    reason = message.split(" (at ")[0]
    general = "Write key = value, and close every quotation mark and bracket"
    return next(matches, f"{reason[:1].lower()}{reason[1:]}. {general}")


def validation_message(error: ValidationError, tables: object) -> tuple[KeyPath, str]:
    """Return the wrong key and what to do about it.

    Only one error is reported, because later errors often follow from the first.
    """
    errors = error.errors()
    first = _key_path(errors[0], tables)
    # A union fails once for each of its types. The deepest error is from the closest match.
    related = [e for e in errors if _key_path(e, tables)[: len(first)] == first]
    deepest = max(related, key=lambda e: (len(_key_path(e, tables)), e["type"] == "value_error"))
    keys = _key_path(deepest, tables)
    return keys, _message(deepest, keys)


def _key_path(error: ErrorDetails, tables: object) -> KeyPath:
    """Return the error's location, without the labels that pydantic gives the types of a union."""
    keys: KeyPath = ()
    value: Any = tables
    for key in error["loc"]:
        if _has_key(value, key):
            keys, value = (*keys, key), value[key]
    if error["type"] == "missing":
        return *keys, error["loc"][-1]
    cause = error.get("ctx", {}).get("error")
    return (*keys, *cause.where) if isinstance(cause, InvalidKeyError) else keys


def _has_key(value: object, key: str | int) -> bool:
    if isinstance(value, list):
        return isinstance(key, int) and key < len(value)
    return isinstance(value, dict) and key in value


def _message(error: ErrorDetails, keys: KeyPath) -> str:
    context, given = error.get("ctx", {}), error["input"]
    shown = "this" if isinstance(given, dict | list) else str(given)[:60]
    shown = f'"{shown}"' if isinstance(given, str) else shown
    if error["type"] == "value_error":
        return str(context["error"])
    if error["type"] == "literal_error" and (choices := re.findall("'(.*?)'", context["expected"])):
        return f"{shown} is not a choice here. {suggest(str(given), choices)}"
    limits = {name: f"{v:g}" if isinstance(v, float) else v for name, v in context.items()}
    key = ".".join(key for key in keys if isinstance(key, str))
    for kind, advice in _MESSAGES_BY_ERROR_TYPE.items():
        if error["type"].startswith(kind):
            return advice.format_map(defaultdict(str, limits, given=shown, key=key))
    return error["msg"].replace("Input", "this", 1)
