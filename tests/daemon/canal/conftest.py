import pytest

from tests.daemon.canal.bank import Bank, write_site


@pytest.fixture
def lay_out(tmp_path):
    """Gives a `Bank` for a canal. Whatever a test does to it, the canal must come to no harm."""
    banks = []

    def lay_out(*args, now=None, **keys):
        site = write_site(tmp_path, *args, **keys)
        banks.append(Bank(site, now) if now else Bank(site))
        return banks[-1]

    yield lay_out
    for bank in banks:
        bank.ledger.close()
        assert bank.canal.violations == []
