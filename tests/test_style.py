"""The source keeps the rules that help a stranger find things."""

import ast
import re
from collections import Counter

from tests.source import ROOT, sources

UNIT_AFTER_VALUE = re.compile(r"\} ?(mm|cm|m|km|ha|m³|m²|L|%|°C|kW|kWh|kPa|MJ)(?![\w'’(])")
NOT_FOR_READERS = {"config/probe_log.py", "config/table/sheet.py"}
"""These build a sensor's id, and the text of a cell that is then parsed."""


def public_classes():
    for path, text in sources():
        for node in ast.parse(text).body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                yield path, node


def test_no_two_public_classes_have_the_same_name():
    counts = Counter(node.name for _, node in public_classes())
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_module_and_public_class_has_a_docstring():
    nodes = [*((path, ast.parse(text)) for path, text in sources()), *public_classes()]
    bare = [
        (path, getattr(node, "name", "")) for path, node in nodes if not ast.get_docstring(node)
    ]
    assert bare == []


def templates_of_text(text):
    """Yield the line and the template of each f-string and each phrase, with `{}` for values."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.JoinedStr):
            parts = (part.value if isinstance(part, ast.Constant) else "{}" for part in node.values)
            yield node.lineno, "".join(parts)
        elif isinstance(node, ast.Call) and getattr(node.func, "id", "") == "phrase":
            yield node.lineno, node.args[0].value


def test_no_unit_is_written_after_a_value_except_by_the_formatter():
    """`optimizers` lies below the formatter. Its errors are in its own arguments' units."""
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path, text in sources()
        if "optimizers" not in path.relative_to(ROOT).parts
        if path.relative_to(ROOT).as_posix() not in NOT_FOR_READERS
        for line, template in templates_of_text(text)
        if UNIT_AFTER_VALUE.search(template)
    ]
    in_text = re.compile(r"(?<!width: )\{\{.*?\}\}|_\(\".*?\"")
    for path, text in sources("*.html"):
        if any(
            UNIT_AFTER_VALUE.search(text, m.start(), m.end() + 4) for m in in_text.finditer(text)
        ):
            found.append(path.name)
    assert found == []
