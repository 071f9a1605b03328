"""Seeded spells of all that can go wrong on a canal of up to three levels, judged by its water."""

import random
from datetime import timedelta

from tests.daemon.canal.bank import Bank, canal_site

REPEAT_H = 48


def random_site(folder, dice):
    branches = [f"branch-{n}" for n in range(dice.choice([0, 0, 1, 2]))]
    tables = [
        f'[[canal.branch]]\nid = "{name}"\ncapacity_m3_s = 0.25\n'
        f"travel_min = {dice.choice([0, 9])}\n"
        + (f'fed_by = "{branches[0]}"\n' if number and dice.random() < 0.5 else "")
        for number, name in enumerate(branches)
    ]
    rows = ["outlet,design_flow_m3_s,volume_m3,branch,travel_min"]
    for number in range(dice.randint(3, 5)):
        flow_m3_s = dice.choice([0.08, 0.1, 0.15, 0.2])
        volume_m3 = round(3600 * flow_m3_s * dice.uniform(3, 8))
        branch = branches[number] if number < len(branches) else dice.choice(["", *branches])
        rows.append(f"{number},{flow_m3_s},{volume_m3},{branch},{dice.choice([0, 0, 5])}")
    seepage = {"length_km": 3, "seepage_a": 1.9, "seepage_m": 0.4} if dice.random() < 0.5 else {}
    return canal_site(
        folder,
        "".join(tables),
        "\n".join(rows),
        capacity_m3_s=0.3,
        period_h=dice.choice([44, REPEAT_H]),
        repeat_h=REPEAT_H,
        on_failure=dice.choice(['"hold"', '"hold"', '"hold"', '"close"']),
        **seepage,
    )


def bad_network(bank, dice):
    wire = bank.wire
    wire.lost, wire.late, wire.doubled = (dice.choice([0, 0.1, 0.4]) for _ in range(3))
    return lambda: vars(wire).update(lost=0, late=0, doubled=0)


def jammed_gate(bank, dice):
    gate = dice.choice(list(bank.layout.gates))
    bank.canal.jam(gate)
    return lambda: bank.canal.free(gate)


def gates_without_power(bank, dice):
    bank.canal.cut_power()
    return bank.canal.restore_power


def crash(bank, dice):
    """At some send or write of the next move, and back within a minute."""
    if bank.controller and (move := bank.view.next_move):
        wait_s = (move.time - bank.pi_clock.now()).total_seconds()
        bank.wait(seconds=min(max(0, wait_s - 1), 36_000))
        bank.fuse.steps_left = dice.randint(1, 25)
        bank.wait(seconds=30)
        bank.restart()


def death(bank, dice):
    crash(bank, dice)
    bank.kill()
    if dice.random() < 0.5:
        bank.pi_clock.reboot()
    return bank.restart


def broker_outage(bank, dice):
    bank.stop_broker()
    return bank.start_broker


def clock_step(bank, dice):
    step = timedelta(hours=dice.choice([-7, -1, 1, 7]))
    for clock in (bank.clock, bank.pi_clock):
        clock.step_to(clock.now() + step)


def full_disk(bank, dice):
    bank.fill_disk()
    return lambda: bank.fill_disk(False)


def dead_solver(bank, dice):
    return bank.break_solver()


def supply_cut(bank, dice):
    bank.tell("supply_m3_s", dice.choice([0, 0.04, 0.12, 0.2]))
    return lambda: bank.tell("supply_m3_s", "full")


def stop(bank, dice):
    bank.set("stop")
    return lambda: bank.set("resume")


PASSING_FAULTS = (crash, crash, clock_step, supply_cut, stop)
"""None of these keeps a gate from closing on time, so no outlet may get more than its order."""

ALL_FAULTS = (
    *PASSING_FAULTS, bad_network, jammed_gate, gates_without_power, death, broker_outage,
    full_disk, dead_solver,
)  # fmt: skip


def wrongs_in_spell(folder, seed, days, faults=ALL_FAULTS):
    """Faults for so many days, and then none for a whole rotation."""
    dice = random.Random(seed)
    bank = Bank(folder, random_site(folder, dice), seed=seed)
    try:
        _suffer(bank, dice, days, faults)
        bank.wait(hours=4)
        bank.wait(seconds=(bank.view.next_rotation - bank.pi_clock.now()).total_seconds())
        before_m3 = dict(bank.canal.delivered_m3)
        bank.wait(hours=REPEAT_H, seconds=-1)
        wrongs = [*bank.canal.violations, *_not_recovered(bank, before_m3)]
        return [*wrongs, *_given_twice(bank)] if faults == PASSING_FAULTS else wrongs
    finally:
        bank.kill()


def _suffer(bank, dice, days, faults):
    cures = []
    while bank.clock.steady_s() < days * 86_400:
        bank.wait(minutes=dice.choice([0.1, 1, 20, 200, 400, 900]))
        if cures and dice.random() < 0.55:
            cures.pop(dice.randrange(len(cures)))()
        elif cure := dice.choice(faults)(bank, dice):
            cures.append(cure)
    for cure in cures:
        cure()
    # A setting may have been lost on the way, or still be on it.
    bank.wait(minutes=2)
    bank.tell("supply_m3_s", "full")
    bank.set("resume")


def _not_recovered(bank, before_m3):
    for outlet in bank.layout.outlets:
        got_m3 = bank.canal.delivered_m3[outlet.id] - before_m3[outlet.id]
        # Its order, and at most as much again of what carried over.
        if not 0.85 * outlet.volume_m3 < got_m3 < 2.15 * outlet.volume_m3:
            yield f"outlet {outlet.id} got {got_m3:.0f} of {outlet.volume_m3} m³ after the faults"
    if bank.alarms:
        yield f"{bank.alarms} outlasted the faults"


def _given_twice(bank):
    (rotations,) = bank.rows("select count(distinct rotation) as count from outlet_water")
    for outlet in bank.layout.outlets:
        ordered_m3 = (rotations["count"] - 1) * outlet.volume_m3
        # The simulated water has no travel time, so early openings shift a little among outlets.
        if (got_m3 := bank.canal.delivered_m3[outlet.id]) > 1.1 * ordered_m3:
            yield f"outlet {outlet.id} got {got_m3:.0f} m³ in all, of {ordered_m3} ordered"
