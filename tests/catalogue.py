"""Finds the sentences that people read, and brings the translations' files into line with them.

`python -m tests.catalogue` adds what is new, with an empty `msgstr` to fill in. A translated
sentence that is gone stays as an obsolete entry, because ledgers may still hold it.
"""

import ast
from pathlib import Path
from string import Formatter
from typing import NamedTuple

import polib
from jinja2 import Environment, nodes

from mirab.domain.commands import COMMANDS
from mirab.domain.quantities import unit_template

ROOT = Path(__file__).parents[1]
CATALOGUES = sorted((ROOT / "domain" / "locale").glob("*.po"))
FOLDERS = ("domain", "config", "drivers", "reports", "storage", "planning", "daemon", "cli")


class Use(NamedTuple):
    file: str
    template: str | None
    """None if it is not a literal."""
    names: set[str] | None
    """Of the values given; None if they come from a mapping."""


def uses():
    for command in COMMANDS:
        if unit := getattr(getattr(command.value, "number", command.value), "unit", None):
            yield Use("domain/commands.py", unit_template(unit), {"number"})
    for folder in FOLDERS:
        for path in sorted((ROOT / folder).rglob("*")):
            if find := {".py": _in_python, ".html": _in_template}.get(path.suffix):
                file = path.relative_to(ROOT).as_posix()
                for template, names in find(path.read_text("utf-8")):
                    yield Use(file, template, names)
                    yield from (Use(file, unit_template(u), {"number"}) for u in _units(template))


def _units(template):
    for _, name, form, _ in Formatter().parse(template or ""):
        if name and name.startswith("unit["):
            yield name[len("unit[") : -1]
        elif form and " " in form and "(" not in form:
            yield form.partition(" ")[2]


def _in_python(source):
    for call in ast.walk(ast.parse(source)):
        if isinstance(call, ast.Call) and getattr(call.func, "id", "") == "phrase":
            names = {keyword.arg for keyword in call.keywords}
            literal = isinstance(call.args[0], ast.Constant)
            yield call.args[0].value if literal else None, None if None in names else names


def _in_template(source):
    for call in Environment().parse(source).find_all(nodes.Call):
        if getattr(call.node, "name", "") == "_":
            literal = isinstance(call.args[0], nodes.Const)
            yield call.args[0].value if literal else None, {word.key for word in call.kwargs}


def refresh(path):
    catalogue = polib.pofile(str(path), wrapwidth=0)
    translated = {entry.msgid: entry.msgstr for entry in catalogue}
    first_files = {}
    for use in uses():
        first_files.setdefault(use.template, use.file)
    catalogue[:] = [
        polib.POEntry(msgid=english, msgstr=translated.get(english, ""), occurrences=[(file, "")])
        for english, file in first_files.items()
        if english
    ]
    catalogue += [
        polib.POEntry(msgid=english, msgstr=translation, obsolete=True)
        for english, translation in translated.items()
        if translation and english not in first_files
    ]
    catalogue.save()
    print(f"{path.name}: {len(catalogue.untranslated_entries())} of {len(catalogue)} to translate")


if __name__ == "__main__":
    for catalogue_path in CATALOGUES:
        refresh(catalogue_path)
