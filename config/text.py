"""Read a user's file, in whichever encoding their editor or spreadsheet saved it."""

import codecs
import re
import unicodedata
from pathlib import Path

from mirab.config.errors import BadInputError

LIMIT_MB = 10

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit_mb: int = LIMIT_MB) -> bytes:
    """Return a file's content. Raise `BadInputError` if it cannot be read or is too large."""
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
    """Decode UTF-8, UTF-16, GBK or cp1252, and end every line with a plain newline."""
    encoding = _detect_encoding(content)
    text = content.decode(encoding, errors="replace").rstrip("\0\x1a").replace("\ufeff", "")
    text = re.sub(r"\r+\n|\r", "\n", text)
    # Other code pages, read as cp1252, give long runs of accented letters.
    garbled = r"[\0\ufffd]|[À-ÿ]{4}|[^\0-\x7f\xa0–—]{5}" if encoding == "cp1252" else r"[\0\ufffd]"
    if found := re.search(garbled, text):
        line = text.count("\n", 0, found.start()) + 1
        raise BadInputError(
            f"{path}, line {line}: this is not text in UTF-8, UTF-16, GBK or cp1252."
            " Retype what is garbled there, and save the file as UTF-8."
        )
    return unicodedata.normalize("NFC", text)


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    if start.count(0) > len(start) / 5:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    as_utf8 = content.decode("utf-8", errors="replace")
    if not (invalid := as_utf8.count("\ufffd")):
        return "utf-8"
    if _is_chinese(content):
        return "gb18030"
    # UTF-8 with a few invalid bytes must be reported as damaged, not read as another encoding.
    return "utf-8" if len(re.findall(r"[^\0-\x7f\ufffd]", as_utf8)) >= invalid else "cp1252"


def _is_chinese(content: bytes) -> bool:
    """Return whether the bytes are Chinese text in GBK.

    Most pairs of Western letters are also valid GBK, but they decode to rare characters, or to a
    character inside a Latin word.
    """
    try:
        text = content.decode("gb18030")
    except UnicodeError:
        return False
    characters = [char.encode("gb18030") for char in re.findall(r"[^\x00-\x7f]", text)]
    common = sum(0xA1 <= encoded[0] <= 0xD7 and encoded[1] >= 0xA1 for encoded in characters)
    inside_words = len(re.findall(r"[A-Za-z][\u4e00-\u9fff][A-Za-z]", text))
    return common - inside_words >= len(characters) / 2
