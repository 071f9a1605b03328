"""Reads a user's file, in whichever encoding their editor or spreadsheet saved it."""

import codecs
import re
import unicodedata
from contextlib import suppress
from pathlib import Path

from mirab.config.errors import BadInputError

LIMIT_MB = 10

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit_mb: int = LIMIT_MB) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit_mb * 1_000_000 + 1)
    except OSError as error:
        raise BadInputError(
            f"{path} cannot be read: {error.strerror}. Check its name and its permissions."
        ) from None
    if len(content) > limit_mb * 1_000_000:
        raise BadInputError(f"{path} is over the limit of {limit_mb} MB. Leave out what is unused.")
    return content


def read_text(path: Path, limit_mb: int = LIMIT_MB) -> str:
    return decode(read_bytes(path, limit_mb), path)


def decode(content: bytes, path: Path) -> str:
    """The text of a file in UTF-8, UTF-16, GBK or cp1252, with plain line ends."""
    try:
        text = content.decode(_encoding(content))
    except UnicodeError:
        text = "\0"
    if "\0" in text.rstrip("\0") or text == "\0":
        raise BadInputError(f"{path} is not text, or is damaged. Save it again as UTF-8 text.")
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    return unicodedata.normalize(
        "NFC", re.sub(r"\r+\n?" if "\r\r\n" in text else r"\r\n?", "\n", text)
    )


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    with suppress(UnicodeError):
        content.decode("utf-8")
        return "utf-8"
    return "gb18030" if _is_chinese(content) else "cp1252"


def _is_chinese(content: bytes) -> bool:
    """Most pairs of Western letters are also valid GBK, but as rare signs or inside a word."""
    try:
        text = content.decode("gb18030")
    except UnicodeError:
        return False
    signs = [sign.encode("gb18030") for sign in re.findall(r"[^\x00-\x7f]", text)]
    everyday = sum(0xA1 <= sign[0] <= 0xD7 and sign[1] >= 0xA1 for sign in signs)
    inside_words = len(re.findall(r"[A-Za-z][\u4e00-\u9fff][A-Za-z]", text))
    return everyday - inside_words >= len(signs) / 2
