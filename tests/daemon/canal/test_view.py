from dataclasses import replace

from mirab.daemon.process.status import stored_view


def test_the_ledger_shows_a_canal_as_its_controller_does(make_rig):
    rig = make_rig(gates='"hand"')
    rig.work_as_keeper(hours=3)
    (stored,) = stored_view(rig.site, rig.clock).canals
    assert len(stored.open_gates) == 3
    # The accounts of running turns are saved only once an hour.
    assert replace(stored, accounts=()) == replace(rig.view, accounts=())


def test_a_canal_that_has_never_run_is_shown_shut(make_rig):
    rig = make_rig()
    site = rig.site.model_copy(
        update={"canals": (rig.site.canals[0].model_copy(update={"id": "new"}),)}
    )
    (stored,) = stored_view(site, rig.clock).canals
    assert (stored.id, stored.open_gates, stored.timetable) == ("new", (), None)
