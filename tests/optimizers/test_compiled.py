import os
import subprocess
import sys

CALLEE = """
from mirab.optimizers.compiled import lean_kernel

@lean_kernel
def depth():
    return {}
"""
CALLER = """
from farm.callee import depth
from mirab.optimizers.compiled import kernel

@kernel
def twice():
    return 2 * depth()
"""
COMMAND = """
from mirab.optimizers.compiled import on_first_compile
with on_first_compile(lambda: print("compiling")):
    from farm.caller import twice
    print(twice())
"""


def test_only_the_first_run_compiles_until_a_callee_in_another_file_changes(tmp_path):
    def run():
        environment = {**os.environ, "NUMBA_DISABLE_JIT": "0"}
        command = [sys.executable, "-B", "-c", COMMAND]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    farm = tmp_path / "farm"
    farm.mkdir()
    (farm / "__init__.py").touch()
    (farm / "caller.py").write_text(CALLER)
    (farm / "callee.py").write_text(CALLEE.format(1))
    assert run() == ["compiling", "2"]
    assert run() == ["2"]
    (farm / "callee.py").write_text(CALLEE.format(5))
    assert run() == ["compiling", "10"]
