"""Finds a value in what a device sent, whether that is JSON or bare text."""

import json


def parse(payload: bytes) -> object:
    text = payload.decode("utf-8-sig", errors="replace").strip(" \t\r\n\0")
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def find(document: object, path: str) -> object:
    """The value at a path such as `soil.0.vwc`, or None. The empty path is the whole."""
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


def word(value: object) -> str:
    """A value in the form in which it is compared: `ON`, `"on"` and ` On` are one word."""
    return "" if value is None or isinstance(value, dict | list) else str(value).strip().lower()
