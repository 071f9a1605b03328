import pytest

from tests.daemon.rig import Rig, site_text


@pytest.fixture
def make_farm(tmp_path):
    """Takes the arguments of `site_text`, and the `start` and `planner` of a `Rig`."""
    rigs = []

    def make(*fields, **keys):
        options = {name: keys.pop(name) for name in ("start", "planner") if name in keys}
        folder = tmp_path / str(len(rigs))
        folder.mkdir()
        rigs.append(Rig(folder, site_text(*fields, **keys), **options))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.kill()


@pytest.fixture
def farm(make_farm):
    return make_farm()
