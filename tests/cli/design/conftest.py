import pytest

from tests.cli.shell import mirab


@pytest.fixture(autouse=True)
def _in_examples_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert mirab("design", "examples", ".").code == 0
