"""Inject seeded faults into a random canal of up to three levels, and check the water it gives.

Each fault is a function. If the fault lasts, it returns another function that repairs it.
"""

import random
from datetime import timedelta

from tests.daemon.canal.rig import CanalRig, canal_site

REPEAT_H = 48


def random_site(folder, rng):
    branches = [f"branch-{n}" for n in range(rng.choice([0, 0, 1, 2]))]
    tables = [
        f'[[canal.branch]]\nid = "{name}"\ncapacity_m3_s = 0.25\n'
        f"travel_min = {rng.choice([0, 9])}\n"
        + (f'fed_by = "{branches[0]}"\n' if number and rng.random() < 0.5 else "")
        for number, name in enumerate(branches)
    ]
    rows = ["outlet,design_flow_m3_s,volume_m3,branch,travel_min"]
    for number in range(rng.randint(3, 5)):
        flow_m3_s = rng.choice([0.08, 0.1, 0.15, 0.2])
        volume_m3 = round(3600 * flow_m3_s * rng.uniform(3, 8))
        branch = branches[number] if number < len(branches) else rng.choice(["", *branches])
        rows.append(f"{number},{flow_m3_s},{volume_m3},{branch},{rng.choice([0, 0, 5])}")
    seepage = {"length_km": 3, "seepage_a": 1.9, "seepage_m": 0.4} if rng.random() < 0.5 else {}
    return canal_site(
        folder,
        "".join(tables),
        "\n".join(rows),
        capacity_m3_s=0.3,
        period_h=rng.choice([44, REPEAT_H]),
        repeat_h=REPEAT_H,
        on_failure=rng.choice(['"hold"', '"hold"', '"hold"', '"close"']),
        **seepage,
    )


def bad_network(rig, rng):
    wire = rig.broker
    wire.lost, wire.late, wire.doubled = (rng.choice([0, 0.1, 0.4]) for _ in range(3))
    return lambda: vars(wire).update(lost=0, late=0, doubled=0)


def jammed_gate(rig, rng):
    gate = rng.choice(list(rig.layout.gates))
    rig.canal.jam(gate)
    return lambda: rig.canal.free(gate)


def gates_without_power(rig, rng):
    rig.canal.cut_power()
    return rig.canal.restore_power


def crash(rig, rng):
    """Crash at some send or write of the next move, and restart within a minute."""
    if rig.controller and (move := rig.view.next_move):
        wait_s = (move.time - rig.pi_clock.now()).total_seconds()
        rig.wait(seconds=min(max(0, wait_s - 1), 36_000))
        rig.kill_switch.steps_left = rng.randint(1, 25)
        rig.wait(seconds=30)
        rig.restart()


def long_crash(rig, rng):
    crash(rig, rng)
    rig.kill()
    if rng.random() < 0.5:
        rig.pi_clock.reboot()
    return rig.restart


def broker_outage(rig, rng):
    rig.stop_broker()
    return rig.start_broker


def clock_step(rig, rng):
    step = timedelta(hours=rng.choice([-7, -1, 1, 7]))
    for clock in (rig.clock, rig.pi_clock):
        clock.step_to(clock.now() + step)


def full_disk(rig, rng):
    rig.fill_disk()
    return lambda: rig.fill_disk(False)


def dead_solver(rig, rng):
    return rig.break_solver()


def supply_cut(rig, rng):
    rig.keeper_sends("supply_m3_s", rng.choice([0, 0.04, 0.12, 0.2]))
    return lambda: rig.keeper_sends("supply_m3_s", "full")


def stop(rig, rng):
    rig.set("stop")
    return lambda: rig.set("resume")


BRIEF_FAULTS = (crash, crash, clock_step, supply_cut, stop)
"""None of these keeps a gate from closing on time, so no outlet may get more than its order."""

ALL_FAULTS = (
    *BRIEF_FAULTS, bad_network, jammed_gate, gates_without_power, long_crash, broker_outage,
    full_disk, dead_solver,
)  # fmt: skip


def inject_faults(folder, seed, days, faults=ALL_FAULTS):
    """Inject faults for some days, run a whole rotation without any, and return the problems."""
    rng = random.Random(seed)
    rig = CanalRig(folder, random_site(folder, rng), seed=seed)
    try:
        _run_with_faults(rig, rng, days, faults)
        rig.wait(hours=4)
        rig.wait(seconds=(rig.view.next_rotation - rig.pi_clock.now()).total_seconds())
        before_m3 = dict(rig.canal.delivered_m3)
        rig.wait(hours=REPEAT_H, seconds=-1)
        problems = [*rig.canal.violations, *_not_recovered(rig, before_m3)]
        return [*problems, *_given_twice(rig)] if faults == BRIEF_FAULTS else problems
    finally:
        rig.kill()


def _run_with_faults(rig, rng, days, faults):
    repairs = []
    while rig.clock.steady_s() < days * 86_400:
        rig.wait(minutes=rng.choice([0.1, 1, 20, 200, 400, 900]))
        if repairs and rng.random() < 0.55:
            repairs.pop(rng.randrange(len(repairs)))()
        elif repair := rng.choice(faults)(rig, rng):
            repairs.append(repair)
    for repair in repairs:
        repair()
    # A command may have been lost, or may still be on its way.
    rig.wait(minutes=2)
    rig.keeper_sends("supply_m3_s", "full")
    rig.set("resume")


def _not_recovered(rig, before_m3):
    for outlet in rig.layout.outlets:
        got_m3 = rig.canal.delivered_m3[outlet.id] - before_m3[outlet.id]
        # Its order, and at most as much again of what carried over.
        if not 0.85 * outlet.volume_m3 < got_m3 < 2.15 * outlet.volume_m3:
            yield f"outlet {outlet.id} got {got_m3:.0f} of {outlet.volume_m3} m³ after the faults"
    if rig.canal_alerts:
        yield f"{rig.canal_alerts} outlasted the faults"


def _given_twice(rig):
    (rotations,) = rig.rows("select count(distinct rotation) as count from outlet_water")
    for outlet in rig.layout.outlets:
        ordered_m3 = (rotations["count"] - 1) * outlet.volume_m3
        # The simulated water has no travel time, so early openings shift a little among outlets.
        if (got_m3 := rig.canal.delivered_m3[outlet.id]) > 1.1 * ordered_m3:
            yield f"outlet {outlet.id} got {got_m3:.0f} m³ in all, of {ordered_m3} ordered"
