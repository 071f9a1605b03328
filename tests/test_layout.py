"""Imports run one way, and nothing heavy is loaded before it is needed."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LEVELS = {
    "cli": 7, "daemon": 6, "planning": 5, "storage": 4, "reports": 3, "drivers": 3, "config": 2,
    "domain": 1, "optimizers": 0,
}  # fmt: skip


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
