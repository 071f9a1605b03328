import shutil
import subprocess
from pathlib import Path

import pytest

UNIT = Path(__file__).parents[2] / "systemd/mirab.service"


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_rates_the_units_exposure_at_three_or_less():
    command = ["systemd-analyze", "security", "--offline=true", "--threshold=30", UNIT]
    rating = subprocess.run(command, capture_output=True, text=True)
    assert (rating.returncode, rating.stderr) == (0, "")
