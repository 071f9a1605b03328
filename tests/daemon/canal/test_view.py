from dataclasses import replace

from mirab.daemon.process.status import stored_view


def test_the_ledger_shows_a_canal_as_its_controller_does(lay_out):
    bank = lay_out(gates='"hand"')
    bank.work_as_keeper(hours=3)
    (stored,) = stored_view(bank.site, bank.clock).canals
    assert len(stored.open_gates) == 3
    # The accounts of running turns are saved only once an hour.
    assert replace(stored, accounts=()) == replace(bank.view, accounts=())


def test_a_canal_that_has_never_run_is_shown_shut(lay_out):
    bank = lay_out()
    site = bank.site.model_copy(
        update={"canals": (bank.site.canals[0].model_copy(update={"id": "new"}),)}
    )
    (stored,) = stored_view(site, bank.clock).canals
    assert (stored.id, stored.open_gates, stored.timetable) == ("new", (), None)
