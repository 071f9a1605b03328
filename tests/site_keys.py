"""The key tables of docs/site-file.md, from the schema. `python -m tests.site_keys` writes them."""

import ast
import inspect
import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, get_args, get_origin

from mirab.config.sections import Section
from mirab.config.site import Site
from mirab.config.site.valve import ValveConfig
from mirab.config.valve_products import products

PAGE = Path(__file__).parents[1] / "docs/site-file.md"
MARK = "<!-- The rest is written from the schema by: python -m tests.site_keys -->\n"


def page_from_schema():
    introduction = PAGE.read_text("utf-8").partition(MARK)[0]
    return introduction + MARK + "".join(f"{line}\n" for line in _tables_within(Site, ""))


def _tables_within(section, path):
    meanings = _meanings(section)
    for name, field in section.model_fields.items():
        for inner in (kind for kind in _kinds(field.annotation) if _is_section(kind)):
            key = f"{path}{field.alias or name}"
            header = {tuple: f"[[{key}]]", dict: f"[{key}.<name>]"}.get(
                get_origin(field.annotation)
            )
            yield from ("", f"{'###' if path else '##'} `{header or f'[{key}]'}`", "")
            yield from (meanings[name], "", "| Key | Default | Meaning |", "|---|---|---|")
            yield from _rows(inner)
            yield from _tables_within(inner, f"{key}.")


def _rows(section):
    meanings = _meanings(section)
    for name, field in sorted(section.model_fields.items(), key=lambda f: not f[1].is_required()):
        choices = [
            f"`{choice}`"
            for kind in _kinds(field.annotation)
            if get_origin(kind) is Literal
            for choice in get_args(kind)
        ]
        if (section, name) == (ValveConfig, "driver"):
            choices = [f"`{driver}`" for driver in products()]
        meaning = meanings[name]
        if not all(choice in meaning for choice in choices):
            meaning += f" One of {', '.join(choices)}."
        default = "required" if field.is_required() else _shown(field.default)
        yield f"| `{field.alias or name}` | {default} | {meaning} |"


def _shown(default):
    if default in (None, (), {}, "") or isinstance(default, Section):
        return ""
    if isinstance(default, tuple) and isinstance(default[0], tuple) and len(set(default)) == 1:
        default = default[0]
    return f"`{json.dumps(default, default=str)}`"


def _kinds(annotation):
    yield annotation
    inner = get_args(annotation)
    for item in inner[:1] if get_origin(annotation) is Annotated else inner:
        yield from _kinds(item)


def _is_section(kind):
    return get_origin(kind) is None and inspect.isclass(kind) and issubclass(kind, Section)


def _meanings(section):
    """Each key's docstring. A key without one is a `KeyError`."""
    return {
        key.target.id: " ".join(text.value.value.split())
        for owner in reversed(section.__mro__)
        if _is_section(owner)
        for key, text in pairwise(ast.parse(inspect.getsource(owner)).body[0].body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


if __name__ == "__main__":
    PAGE.write_text(page_from_schema(), "utf-8")
