"""Seeded spells of everything that can go wrong on a canal, judged by the water itself."""

import random
from datetime import timedelta

from tests.daemon.canal.bank import Bank, write_site

REPEAT_H = 48


def random_site(folder, dice):
    branches = [f"branch-{n}" for n in range(dice.choice([0, 0, 1, 2]))]
    tables = [
        f'[[canal.branch]]\nid = "{name}"\ncapacity_m3_s = 0.25\ntravel_min = {dice.choice([0, 9])}\n'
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
    return write_site(
        folder,
        "".join(tables),
        "\n".join(rows),
        capacity_m3_s=0.3,
        period_h=dice.choice([44, REPEAT_H]),
        repeat_h=REPEAT_H,
        on_failure=dice.choice(['"hold"', '"hold"', '"close"']),
        **seepage,
    )


class Spell:
    def __init__(self, folder, seed):
        self.dice = random.Random(seed)
        self.bank = Bank(random_site(folder, self.dice), seed=seed)
        self.story = []
        self._cures = []

    def run(self, days):
        """Faults for so many days, then none for two rotations. Gives what went wrong."""
        bank, dice = self.bank, self.dice
        while bank.world.steady_s() < days * 86_400:
            bank.wait(minutes=dice.choice([0.1, 1, 20, 200, 400, 900]))
            if self._cures and dice.random() < 0.55:
                self._cures.pop(dice.randrange(len(self._cures)))()
            else:
                self._strike(dice.choice(FAULTS))
        while self._cures:
            self._cures.pop()()
        bank.wait(hours=8)
        bank.wait(seconds=(bank.view.next_rotation - bank.clock.now()).total_seconds())
        before_m3 = dict(bank.canal.delivered_m3)
        bank.wait(hours=REPEAT_H)
        wrongs = [*bank.canal.violations, *self._wrongs(before_m3)]
        bank.ledger.close()
        return wrongs

    def _strike(self, fault):
        self.story.append((self.bank.world.now().isoformat(), fault.__name__))
        if cure := fault(self.bank, self.dice):
            self._cures.append(cure)
        self.bank.settle()

    def _wrongs(self, before_m3):
        bank = self.bank
        for outlet in bank.layout.outlets:
            got_m3 = bank.canal.delivered_m3[outlet.id] - before_m3[outlet.id]
            # A rotation gives its order, and at most as much again of what carried over.
            if not 0.85 * outlet.volume_m3 < got_m3 < 2.15 * outlet.volume_m3:
                yield f"outlet {outlet.id} got {got_m3:.0f} m³ of {outlet.volume_m3} after the faults"
        if alerts := {kind for kind in bank.alerts if kind.startswith("canal_")}:
            yield f"{alerts} outlasted the faults"


def bad_network(bank, dice):
    bank.wire.bad_share = dice.choice([0.1, 0.3, 0.6])
    return lambda: setattr(bank.wire, "bad_share", 0.0)


def jammed_gate(bank, dice):
    gate = dice.choice(list(bank.layout.gates))
    bank.canal.jam(gate)
    return lambda: bank.canal.free(gate)


def gates_without_power(bank, dice):
    bank.canal.cut_power()
    return bank.canal.restore_power


def death(bank, dice):
    """In the midst of whatever it is doing."""
    if not bank.controller:
        return None
    next_move = bank.view.next_move
    if next_move and dice.random() < 0.5:
        wait_s = min(max(0.0, (next_move.time - bank.clock.now()).total_seconds()), 36_000)
        bank.wait(seconds=wait_s - 1)
        bank.pass_time(1)
        for _ in range(dice.randint(1, 3)):
            bank.controller.tick()
            bank.wire.deliver()
        bank.controller.tick()
    bank.kill()
    if dice.random() < 0.5:
        bank.clock.reboot()
    return bank.start


def broker_outage(bank, dice):
    link = bank.link
    if not (bank.controller and link.connected):
        return None
    link.disconnect()
    return lambda: link.connect() if bank.controller and bank.link is link else None


def clock_step(bank, dice):
    step = timedelta(hours=dice.choice([-7, -1, 1, 7]))
    for clock in (bank.clock, bank.world):
        clock.step_to(clock.now() + step)


def full_disk(bank, dice):
    bank.fill_disk()
    return lambda: bank.fill_disk(False)


def dead_solver(bank, dice):
    solver = bank.solver
    solver.dead = True
    return lambda: setattr(solver, "dead", False)


def _setting(bank, path, value, cure):
    if not bank.controller:
        return None
    bank.set(path, value)

    def undo():
        was_dead = not bank.controller
        bank.fill_disk(False)
        if was_dead:
            bank.start()
        bank.set(*cure)
        if was_dead:
            bank.kill()

    return undo


def supply_cut(bank, dice):
    return _setting(bank, "supply_m3_s", dice.choice([0, 0.04, 0.12, 0.2]), ("supply_m3_s", "full"))


def stop(bank, dice):
    return _setting(bank, "stop", "", ("resume",))


FAULTS = (
    bad_network, jammed_gate, gates_without_power, death, death, broker_outage, clock_step,
    full_disk, dead_solver, supply_cut, stop,
)  # fmt: skip
