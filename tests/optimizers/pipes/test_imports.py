import subprocess
import sys


def test_the_drip_designs_and_the_command_group_need_no_numba():
    probe = "import sys, mirab.cli.design, mirab.optimizers.pipes; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe], check=False).returncode == 0
