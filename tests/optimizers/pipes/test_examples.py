import doctest
import subprocess
import sys
from importlib import import_module

import pytest

from mirab.optimizers import pipes


@pytest.mark.parametrize("name", ["design_subunit", "design_mains", "design_zones", "size_pipes"])
def test_each_way_in_has_an_example_that_runs(name):
    results = doctest.testmod(import_module(getattr(pipes, name).__module__))
    assert results.attempted
    assert not results.failed


def test_the_drip_designs_and_the_command_group_need_no_numba():
    probe = "import sys, mirab.cli.design, mirab.optimizers.pipes; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
