import pytest

from mirab.daemon.canal.gates.reaches import GatedReach
from mirab.daemon.canal.rotations.deliveries import DeliveryRecorder
from tests.daemon.canal.fault_injection import BRIEF_FAULTS, inject_faults


@pytest.mark.parametrize("seed", range(3))
def test_no_fault_harms_the_canal_and_water_comes_again_afterwards(tmp_path, seed):
    assert inject_faults(tmp_path, seed, days=5) == []


@pytest.mark.parametrize("seed", range(4, 6))
def test_no_crash_stop_or_clock_step_gives_a_turn_twice(tmp_path, seed):
    assert inject_faults(tmp_path, seed, days=3, faults=BRIEF_FAULTS) == []


def finds_problem(tmp_path, text, **keys):
    for seed in range(20):
        (folder := tmp_path / str(seed)).mkdir()
        if any(text in problem for problem in inject_faults(folder, seed, days=3, **keys)):
            return True
    return False


def test_without_the_interlock_faults_overtop_the_canal(tmp_path, monkeypatch):
    monkeypatch.setattr(
        GatedReach, "safe_inflow_m3_s", lambda reach, inflow_m3_s, flows: inflow_m3_s
    )
    assert finds_problem(tmp_path, "filled against closed outlets")


def test_without_the_accounts_faults_give_water_twice(tmp_path, monkeypatch):
    monkeypatch.setattr(DeliveryRecorder, "set_flows", lambda recorder, flows_m3_s: None)
    assert finds_problem(tmp_path, "in all", faults=BRIEF_FAULTS)
