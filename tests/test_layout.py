"""Imports run one way, and nothing heavy is loaded before it is needed."""

import ast
import re
import subprocess
import sys

import pytest

from tests.source import LEVELS, ROOT, sources

DAEMON_PARTS = (
    "simulation", "process", "controller", "commands", "fields", "dispatch", "canal", "sensors",
    "weather", "health", "publishing", "web", "core",
)  # fmt: skip
"""Each imports only those after it."""


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize("folder", LEVELS)
def test_a_folder_imports_only_folders_below_it(folder):
    allowed = {folder} | {other for other, level in LEVELS.items() if level < LEVELS[folder]}
    ours = [(path, name) for path, name in imports(folder) if name.startswith("mirab.")]
    assert ours
    assert [(path, name) for path, name in ours if name.split(".")[1] not in allowed] == []


def test_a_part_of_the_daemon_imports_only_parts_below_it():
    def part_of(path):
        return path.relative_to(ROOT / "daemon").parts[0].removesuffix(".py")

    parts = {part_of(path) for path in (ROOT / "daemon").rglob("*.py")}
    assert parts - {"__init__"} == set(DAEMON_PARTS)
    upwards = [
        (path, name)
        for path, name in imports("daemon")
        if name.startswith("mirab.daemon.")
        and DAEMON_PARTS.index(name.split(".")[2]) < DAEMON_PARTS.index(part_of(path))
    ]
    assert upwards == []


def test_only_storage_talks_to_the_database():
    sql = re.compile(r"\.db\.|\.execute(many)?\(\s*f?[\"']|ledger\.write\(")
    users = {path.relative_to(ROOT).parts[0] for path, text in sources() if sql.search(text)}
    assert users == {"storage"}


def test_the_mathematics_reads_no_clock_and_opens_no_connection():
    outside = {"datetime", "socket", "sqlite3", "subprocess", "urllib", "logging"}
    assert [found for found in imports("optimizers") if found[1].split(".")[0] in outside] == []


def loaded_by(code):
    code += "\nimport sys; print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    return set(done.stderr.split())


def test_the_daemon_loads_no_solver_and_no_pipe_design():
    loaded = loaded_by("import mirab.daemon.process.run, mirab.daemon.process.status")
    assert not loaded & {"numba", "apprise", "openpyxl", "mirab.optimizers.pipes"}


def test_help_loads_neither_numba_nor_numpy():
    loaded = loaded_by(
        "import sys, contextlib, mirab.cli.main as m\nsys.argv = ['mirab', '--help']\n"
        "with contextlib.suppress(SystemExit): m.main()"
    )
    assert "mirab.cli.design" in loaded
    assert not loaded & {"numba", "numpy"}
