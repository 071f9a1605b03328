"""Fitting a turn to closed hours, a falling supply and the keeper. Units are those of `grid`."""

from mirab.optimizers.canal.flows import find_rooms
from mirab.optimizers.canal.grid import NEVER, Grid, Ints
from mirab.optimizers.canal.problem import LEEWAY_WALKS
from mirab.optimizers.compiled import inlined_kernel, lean_kernel

SHORTEST_PART_MIN = 10
"""A turn is not broken off sooner than this."""


@inlined_kernel
def minutes_for(volume: int, flow: int) -> int:
    return (volume + flow - 1) // flow


@lean_kernel
def fit(
    grid: Grid,
    loads: Ints,
    rooms: Ints,
    index: int,
    now: int,
    volume: int,
    flow: int,
    may_break: bool,
) -> tuple[int, int]:
    """The flow and the close of a turn that opens now; or 0, and when to ask again.

    `loads` holds what will be drawn at each change of supply; `rooms` is scratch. A turn that
    would end at night is slowed to last until morning, if its least flow allows.
    """
    outlet = grid.outlets[index]
    held = now == 0 and outlet["running"] > 0
    closed, _, limit = _span(grid.edges, outlet["closed_from"], outlet["closed_to"], now)
    away, _, back = _span(grid.edges, outlet["away_from"], outlet["away_to"], now)
    if closed or (away and not held):
        return 0, limit if closed else back
    while True:
        close = now + minutes_for(volume, flow)
        pinch, room = _first_pinch(
            grid, loads, rooms, outlet["reach"], now, min(close, limit), flow
        )
        away, _, back = _span(grid.edges, outlet["away_from"], outlet["away_to"], close)
        if min(pinch, limit) >= close and not away:
            return flow, close
        slower = room if pinch < close else min(volume // max(back - now, 1), flow - 1)
        if close > limit or slower < outlet["least"] or held or (may_break and pinch < close):
            break
        flow = slower
    stop = min(pinch, limit, close)
    away, since, back = _span(grid.edges, outlet["away_from"], outlet["away_to"], stop)
    last = since - 1 if away else stop
    if held:
        return flow, last if last > now else stop
    if may_break and last - now >= SHORTEST_PART_MIN:
        return flow, last
    return 0, stop if stop < close else now + back - close


@lean_kernel
def _span(edges: Ints, first: int, last: int, minute: int) -> tuple[bool, int, int]:
    """Whether a minute is in one of the spans, and from and until when that is so."""
    after = _count_up_to(edges, first, last, minute)
    since = edges[after - 1] if after > first else -NEVER
    return (after - first) % 2 == 1, since, edges[after] if after < last else NEVER


@lean_kernel
def _count_up_to(values: Ints, low: int, high: int, value: int) -> int:
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if values[middle] <= value else (low, middle)
    return low


@lean_kernel
def _first_pinch(
    grid: Grid, loads: Ints, rooms: Ints, reach: int, now: int, close: int, flow: int
) -> tuple[int, int]:
    """The first fall of supply that leaves no room for this flow, and the room that it leaves."""
    for change in range(1, len(grid.supply)):
        minute, supply = grid.supply[change, 0], grid.supply[change, 1]
        if minute >= close:
            break
        if minute > now and supply < grid.supply[change - 1, 1]:
            find_rooms(grid, loads[change], supply, rooms)
            if rooms[reach] < flow:
                return minute, rooms[reach]
    return NEVER, 0


@lean_kernel
def book_keeper(
    grid: Grid, bookings: Ints, taken: Ints, index: int, now: int, close: int, broken_off: bool
) -> int:
    """The close of a turn for which the keeper has been booked, or 0 if he has no time.

    Many turns are broken off at the same hour of the evening; those that find him busy end sooner.
    `taken` is scratch.
    """
    outlet = grid.outlets[index]
    while True:
        crowded = _book(grid, bookings, taken, index, now, close)
        if crowded == NEVER:
            return close
        close -= grid.walk
        away, _, _ = _span(grid.edges, outlet["away_from"], outlet["away_to"], close)
        if crowded == now or not broken_off or away or close - now < SHORTEST_PART_MIN:
            return 0


@lean_kernel
def _book(grid: Grid, bookings: Ints, taken: Ints, index: int, now: int, close: int) -> int:
    """Book a slot for every hand gate that a turn may move; or none, and say when he is too busy.

    Turns that change a branch's or the head's flow at the same minute share that move.
    """
    outlet = grid.outlets[index]
    gates = len(grid.reaches) + len(grid.outlets)
    count = 0
    for minute in (now, close):
        gate, feeder = len(grid.reaches) + index, outlet["reach"]
        lag, by_hand = outlet["lag"], outlet["by_hand"]
        while True:
            if by_hand and minute + lag <= grid.period:
                move = 1 + gate + gates * minute
                slot = _slot_for(grid, bookings, minute + lag, move)
                if slot < 0:
                    for booked in range(count):
                        bookings[taken[booked]] = 0
                    return minute
                if not bookings[slot]:
                    bookings[slot], taken[count] = move, slot
                    count += 1
            if feeder < 0:
                break
            reach = grid.reaches[feeder]
            gate, feeder, lag, by_hand = feeder, reach["feeder"], reach["lag"], reach["by_hand"]
    return NEVER


@lean_kernel
def _slot_for(grid: Grid, bookings: Ints, minute: int, move: int) -> int:
    """The slot that this move already has, or else the nearest free one, or else -1."""
    leeway = LEEWAY_WALKS * grid.walk
    nearest, distance = -1, NEVER
    for slot in range(
        _count_up_to(grid.slots, 0, len(grid.slots), minute - leeway - 1),
        _count_up_to(grid.slots, 0, len(grid.slots), minute + leeway),
    ):
        if bookings[slot] == move:
            return slot
        if not bookings[slot] and abs(grid.slots[slot] - minute) < distance:
            nearest, distance = slot, abs(grid.slots[slot] - minute)
    return nearest
