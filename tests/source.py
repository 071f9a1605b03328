"""The product's source files, for the tests that check their layout and their style."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
LEVELS = {
    "cli": 7, "daemon": 6, "planning": 5, "storage": 4, "reports": 3, "drivers": 3, "config": 2,
    "domain": 1, "optimizers": 0,
}  # fmt: skip
"""A folder imports only folders of a lower level."""


def sources(pattern="*.py"):
    """Yield each file's path and text."""
    for folder in LEVELS:
        for path in sorted((ROOT / folder).rglob(pattern)):
            yield path, path.read_text("utf-8")
