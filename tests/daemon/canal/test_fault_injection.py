import pytest

from mirab.daemon.canal.gates.reaches import GatedReach
from mirab.daemon.canal.rotations.deliveries import DeliveryRecorder
from tests.daemon.canal.fault_injection import PASSING_FAULTS, wrongs_in_spell


@pytest.mark.parametrize("seed", range(3))
def test_no_fault_harms_the_canal_and_water_comes_again_afterwards(tmp_path, seed):
    assert wrongs_in_spell(tmp_path, seed, days=5) == []


@pytest.mark.parametrize("seed", range(4, 6))
def test_no_crash_stop_or_clock_step_gives_a_turn_twice(tmp_path, seed):
    assert wrongs_in_spell(tmp_path, seed, days=3, faults=PASSING_FAULTS) == []


def found(tmp_path, harm, **keys):
    for seed in range(20):
        (folder := tmp_path / str(seed)).mkdir()
        if any(harm in wrong for wrong in wrongs_in_spell(folder, seed, days=3, **keys)):
            return True
    return False


def test_without_the_interlock_a_spell_overtops_the_canal(tmp_path, monkeypatch):
    monkeypatch.setattr(
        GatedReach, "carries_m3_s", lambda reach, asked_m3_s, drawn_m3_s: asked_m3_s
    )
    assert found(tmp_path, "filled against closed outlets")


def test_without_the_books_a_spell_gives_water_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(DeliveryRecorder, "change_to", lambda books, flows_m3_s: None)
    assert found(tmp_path, "in all", faults=PASSING_FAULTS)
