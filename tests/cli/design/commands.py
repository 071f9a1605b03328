"""Runs `mirab design` in the folder of examples."""

import json
from pathlib import Path

from tests.cli.shell import mirab


def design(*arguments):
    outcome = mirab("design", *arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def printed(*arguments):
    """Return the command's text and its HTML page."""
    outcome = mirab("design", *arguments, "--report", "report.html")
    assert outcome.code == 0, outcome.err
    return outcome.out, Path("report.html").read_text("utf-8")


def error_text(*arguments):
    outcome = mirab("design", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    return outcome.err


def edit(name, old, new):
    text = Path(name).read_text("utf-8")
    assert old in text
    Path(name).write_text(text.replace(old, new), "utf-8")
