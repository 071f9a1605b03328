"""From a list of wishes to turns that keep every rule. Units are those of `grid`.

The canal is run forward in time. Whenever water comes free, it is offered to the waiting outlets
in the order of the list. Any list thus gives a valid rotation, and a search need only find a good
one.
"""

from typing import NamedTuple

import numpy as np

from mirab.optimizers.canal.flows import draw, find_rooms
from mirab.optimizers.canal.grid import NEVER, Grid, Ints, Records
from mirab.optimizers.canal.hours import book_keeper, fit, minutes_for
from mirab.optimizers.canal.promises import KEEPS_TIME_AND_FLOW, promise_for, upset_min
from mirab.optimizers.compiled import inlined_kernel, lean_kernel

# An outlet that `insists` waits for the whole `flow` that it wishes for, and lets none pass it.
# One that is `patient` waits for a time when its turn need not be broken off.
# One that `follows` stays shut until the outlet before it in the list has had all its water.
# One that `keeps` its promise does not open before its time, and may wish for its flow too.
WISH = np.dtype(
    [(name, np.int64) for name in ("outlet", "flow", "insists", "patient", "follows", "keeps")]
)
TURN = np.dtype([(name, np.int64) for name in ("outlet", "open", "close", "flow")])
# `work` counts steps: a measure of time that is the same on every machine.
# `moment` is the sum of every drop's time of leaving the head gate.
TALLY = np.dtype(
    [(name, np.int64) for name in ("waiting", "running", "turns", "end", "moves", "work")]
    + [(name, np.float64) for name in ("loss", "moment", "upset")]
)

SLIGHT_SHARE = 0.03
"""A hand gate cannot be set more finely than this share of its flow."""
SLIGHT_MOVE_COUNTS = 4
"""A walk to make so slight a change is as bad as this many moves."""


class Placement(NamedTuple):
    """A canal part of the way through a rotation. It is made once and used for many lists."""

    volumes: Ints
    left: Ints
    opened: Ints
    """When each outlet first opened."""
    turns_had: Ints
    busy_until: Ints
    waiting: Ints
    """Places in the list of wishes."""
    running: Ints
    """Places in `turns`."""
    loads: Ints
    loads_before: Ints
    loads_ahead: Ints
    """What will be drawn from each reach at each change of supply."""
    rooms: Ints
    latest_promises: Ints
    """For each reach, the latest promised opening of the turns so far."""
    bookings: Ints
    scratch: Ints
    turns: Records
    tally: Records


def new_run(grid: Grid, volumes: Ints) -> Placement:
    def zeros(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    outlets, reaches, changes = len(grid.outlets), len(grid.reaches), len(grid.supply)
    return Placement(
        volumes=volumes,
        left=zeros(outlets),
        opened=zeros(outlets),
        turns_had=zeros(outlets),
        busy_until=zeros(outlets),
        waiting=zeros(outlets),
        running=zeros(outlets),
        loads=zeros(reaches),
        loads_before=zeros(reaches),
        loads_ahead=zeros(changes, reaches),
        rooms=zeros(reaches),
        latest_promises=zeros(reaches),
        bookings=zeros(len(grid.slots)),
        scratch=zeros(2 * reaches + 2),
        # One turn an outlet, and one more for everything that can break it off.
        turns=np.zeros(outlets * changes + len(grid.edges), TURN),
        tally=np.zeros(1, TALLY),
    )


def turns_of(run: Placement) -> Records:
    return run.turns[: run.tally[0]["turns"]].copy()


@inlined_kernel
def place(grid: Grid, wishes: Records, run: Placement) -> None:
    """Fill the run's turns and tally. Every outlet in the list must fit the empty canal."""
    _reset(grid, wishes, run)
    tally, now, change = run.tally[0], grid.earliest, 0
    while tally["waiting"] or tally["running"]:
        while grid.supply[change + 1, 0] <= now:
            change += 1
        wake = min(_offer(grid, wishes, run, now, change), grid.supply[change + 1, 0])
        now = _advance(grid, run, now, wake)


@inlined_kernel
def _reset(grid: Grid, wishes: Records, run: Placement) -> None:
    tally = run.tally[0]
    tally["waiting"] = tally["running"] = tally["turns"] = tally["end"] = tally["moves"] = 0
    tally["loss"] = tally["moment"] = tally["upset"] = 0.0
    tally["work"] += len(run.bookings) // 16
    run.loads_before.fill(0)
    run.loads_ahead.fill(0)
    run.bookings.fill(0)
    run.turns_had.fill(0)
    run.latest_promises.fill(0)
    for running in (True, False):
        for index in range(len(wishes)):
            outlet = wishes[index]["outlet"]
            if (grid.outlets[outlet]["running"] > 0) == running:
                run.left[outlet], run.busy_until[outlet] = run.volumes[outlet], 0
                run.waiting[tally["waiting"]] = index
                tally["waiting"] += 1


@inlined_kernel
def _offer(grid: Grid, wishes: Records, run: Placement, now: int, change: int) -> int:
    """Open what can be opened now, and say when the first that was put off may ask again."""
    tally, supply = run.tally[0], grid.supply[change, 1]
    find_rooms(grid, run.loads, supply, run.rooms)
    wake, kept, barred = NEVER, 0, False
    for position in range(tally["waiting"]):
        at = run.waiting[kept] = run.waiting[position]
        kept += 1
        wish = wishes[at]
        index = wish["outlet"]
        outlet = grid.outlets[index]
        held = now == 0 and outlet["running"] > 0
        due, wished = (0, outlet["running"]) if held else _wished(grid, run, wish)
        if due > now:
            wake = min(wake, due)
            continue
        flow = min(wished, run.rooms[outlet["reach"]])
        if not held:
            barred |= wish["insists"] > 0 and flow < wished and tally["running"] > 0
            ahead = wishes[at - wish["follows"]]["outlet"]
            if barred or run.busy_until[ahead] > now or (ahead != index and run.left[ahead] > 0):
                continue
        if flow < outlet["least"] or run.busy_until[index] > now:
            continue
        if not held and wish["keeps"] != KEEPS_TIME_AND_FLOW:
            flow = _sparing_the_keeper(grid, run, index, flow)
        close = now + minutes_for(run.left[index], flow)
        if grid.has_hours:
            flow, close = _fit_and_book(grid, run, index, now, flow, wish["patient"] != 0)
        if flow:
            _open(grid, run, index, now, close, flow)
            find_rooms(grid, run.loads, supply, run.rooms)
            kept -= run.left[index] <= 0
        else:
            wake = min(wake, close)
            barred |= wish["insists"] > 0
    tally["work"] += 24 + tally["waiting"] + tally["running"] + 4 * len(run.rooms)
    tally["waiting"] = kept
    return wake


@inlined_kernel
def _wished(grid: Grid, run: Placement, wish: np.void) -> tuple[int, int]:
    """From when an outlet wishes for its next turn, and at what flow."""
    if not wish["keeps"]:
        return 0, wish["flow"]
    promise = promise_for(grid, wish["outlet"], run.turns_had[wish["outlet"]])
    flow = promise["flow"] if wish["keeps"] == KEEPS_TIME_AND_FLOW else wish["flow"]
    return promise["open"], flow


@inlined_kernel
def _sparing_the_keeper(grid: Grid, run: Placement, index: int, flow: int) -> int:
    """Just the water that has come free, if that is nearly this flow: the gate above can stay."""
    outlet = grid.outlets[index]
    reach = outlet["reach"]
    if not grid.reaches[reach]["by_hand"]:
        return flow
    freed: int = run.loads_before[reach] - run.loads[reach]
    is_near = abs(freed - flow) < SLIGHT_SHARE * run.loads_before[reach]
    fits = outlet["least"] <= freed <= min(outlet["most"], run.rooms[reach])
    return freed if is_near and fits else flow


@lean_kernel
def _fit_and_book(
    grid: Grid, run: Placement, index: int, now: int, flow: int, patient: bool
) -> tuple[int, int]:
    tally = run.tally[0]
    tally["work"] += 30 + len(grid.supply)
    may_break = not patient and tally["turns"] + len(grid.outlets) < len(run.turns)
    flow, close = fit(
        grid, run.loads_ahead, run.scratch, index, now, run.left[index], flow, may_break
    )
    if flow and grid.walk:
        tally["work"] += 60
        held = now == 0 and grid.outlets[index]["running"] > 0
        broken_off = flow * (close - now) < run.left[index]
        booked = book_keeper(grid, run.bookings, run.scratch, index, now, close, broken_off)
        if booked:
            return flow, booked
        if not held:
            return 0, now + grid.walk
    return flow, close


@inlined_kernel
def _open(grid: Grid, run: Placement, index: int, now: int, close: int, flow: int) -> None:
    tally, outlet = run.tally[0], grid.outlets[index]
    turn = run.turns[tally["turns"]]
    turn["outlet"], turn["open"], turn["close"], turn["flow"] = index, now, close, flow
    run.running[tally["running"]] = tally["turns"]
    if not run.busy_until[index]:
        run.opened[index] = now
    if len(grid.promises):
        promise, reach = promise_for(grid, index, run.turns_had[index]), outlet["reach"]
        tally["upset"] += upset_min(promise, turn, run.latest_promises[reach])
        if promise["close"] != NEVER:
            run.latest_promises[reach] = max(run.latest_promises[reach], promise["open"])
    run.turns_had[index] += 1
    run.busy_until[index] = close
    run.left[index] -= flow * (close - now)
    tally["turns"] += 1
    tally["running"] += 1
    tally["moves"] += 2
    tally["end"] = max(tally["end"], close + outlet["lag"])
    tally["loss"] += outlet["seepage"] * flow ** outlet["power"] * (close - now)
    tally["moment"] += float(flow * (close - now)) * (now + close) / 2
    draw(grid, run.loads, outlet["reach"], flow)
    for change in range(1, len(grid.supply) - 2):
        if now < grid.supply[change, 0] < close:
            draw(grid, run.loads_ahead[change], outlet["reach"], flow)


@inlined_kernel
def _advance(grid: Grid, run: Placement, now: int, wake: int) -> int:
    """Let the water run until `wake` or the next close, shut what is done, and give the time."""
    tally = run.tally[0]
    for position in range(tally["running"]):
        wake = min(wake, run.turns[run.running[position]]["close"])
    for reach in range(len(run.loads)):
        load = run.loads[reach]
        tally["loss"] += (grid.gross[grid.reaches[reach]["table"] + load] - load) * (wake - now)
        step = abs(load - run.loads_before[reach])
        is_slight = grid.reaches[reach]["by_hand"] > 0 and step < SLIGHT_SHARE * load
        tally["moves"] += (step > 0) * (SLIGHT_MOVE_COUNTS if is_slight else 1)
        run.loads_before[reach] = load
    for position in range(tally["running"] - 1, -1, -1):
        turn = run.turns[run.running[position]]
        if turn["close"] == wake:
            draw(grid, run.loads, grid.outlets[turn["outlet"]]["reach"], -turn["flow"])
            tally["running"] -= 1
            run.running[position] = run.running[tally["running"]]
    return wake
