import pytest

from tests.daemon.canal.bank import Bank, canal_site


@pytest.fixture
def lay_out(tmp_path):
    """Gives a `Bank` for a canal. Whatever a test does to it, the canal must come to no harm."""
    banks = []

    def lay_out(*args, now=None, **keys):
        text = canal_site(tmp_path, *args, **keys)
        banks.append(Bank(tmp_path, text, now) if now else Bank(tmp_path, text))
        return banks[-1]

    yield lay_out
    for bank in banks:
        bank.kill()
        assert bank.canal.violations == []
