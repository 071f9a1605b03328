import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

pytest_plugins = ["tests.brokers"]

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def cases():
    """The folder of the papers' cases, which need no outside data."""
    return Path(__file__).with_name("cases")


@pytest.fixture(scope="session")
def shared():
    """The folder of field data beside a developer's checkout; see docs/data.md."""
    if not SHARED.is_dir():
        pytest.skip("needs the field data of ../shared; see docs/data.md")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has everything that a test can need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI") and SHARED.is_dir():
        report.outcome = "failed"
        report.longrepr = f"skipped under CI: {report.longrepr}"
    return report
