import pytest

from tests.daemon.canal.rig import CanalRig, canal_site


@pytest.fixture
def make_rig(tmp_path):
    """Return a function that makes a `CanalRig`. Afterwards, check that no canal was harmed."""
    rigs = []

    def make_rig(*args, now=None, **keys):
        text = canal_site(tmp_path, *args, **keys)
        rigs.append(CanalRig(tmp_path, text, now) if now else CanalRig(tmp_path, text))
        return rigs[-1]

    yield make_rig
    for rig in rigs:
        rig.kill()
        assert rig.canal.violations == []
