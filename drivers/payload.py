"""Find a value in a device's payload, which may be JSON or plain text."""

import json


def parse(payload: bytes) -> object:
    """Return a payload's JSON value, or its text if it is not JSON."""
    text = payload.decode("utf-8-sig", errors="replace").strip(" \t\r\n\0")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def find(document: object, path: str) -> object:
    """Return the value at a path such as `soil.0.vwc`, or None. The empty path gives the whole."""
    if not path:
        return document
    if isinstance(document, dict) and path in document:
        return document[path]
    step, _, rest = path.partition(".")
    if isinstance(document, dict):
        return find(document.get(step), rest)
    if isinstance(document, list) and step.isdecimal() and int(step) < len(document):
        return find(document[int(step)], rest)
    return None


def as_word(value: object) -> str:
    """Return a value as lower-case text for comparison, so that `ON` and ` On` are equal."""
    return "" if value is None or isinstance(value, dict | list) else str(value).strip().lower()
