"""Small changes to a list of wishes."""

from mirab.optimizers.canal.grid import Grid, Records
from mirab.optimizers.canal.placing import Placement
from mirab.optimizers.canal.promises import KEEPS_TIME, KEEPS_TIME_AND_FLOW
from mirab.optimizers.compiled import inlined_kernel
from mirab.optimizers.search.problem import Stream
from mirab.optimizers.search.rng import bell, below, uniform


@inlined_kernel
def change(grid: Grid, wishes: Records, stream: Stream) -> None:
    """Change the order, or else what one outlet wishes for."""
    one, kind = below(stream, len(wishes)), uniform(stream)
    wish = wishes[one]
    if len(grid.promises) and uniform(stream) < 0.25:
        wish["keeps"] = below(stream, KEEPS_TIME_AND_FLOW + 1)
    elif kind < 0.35:
        _swap(wishes, one, _partner(grid, wishes, one, stream))
    elif kind < 0.6:
        _move(wishes, one, _partner(grid, wishes, one, stream))
    elif kind < 0.9:
        least, most = grid.outlets[wish["outlet"]]["least"], grid.outlets[wish["outlet"]]["most"]
        if kind < 0.7:
            flow = most
        elif kind < 0.8:
            flow = least + below(stream, most - least + 1)
        else:
            flow = min(max(wish["flow"] + round(0.04 * most * bell(stream)), least), most)
        wish["flow"], wish["keeps"] = flow, min(wish["keeps"], KEEPS_TIME)
    elif kind < 0.95:
        wish["insists"] = 1 - wish["insists"]
    else:
        wish["patient"] = 1 - wish["patient"]


@inlined_kernel
def _partner(grid: Grid, wishes: Records, one: int, stream: Stream) -> int:
    """A neighbour in the list, an outlet of the same size if one is soon found, or any."""
    kind = uniform(stream)
    if kind < 0.3:
        return min(max(one + round(3 * bell(stream)), 0), len(wishes) - 1)
    size = grid.outlets[wishes[one]["outlet"]]["most"]
    for _ in range(8 if kind < 0.65 else 1):
        other = below(stream, len(wishes))
        if grid.outlets[wishes[other]["outlet"]]["most"] == size:
            break
    return other


@inlined_kernel
def sort_by_opening(wishes: Records, run: Placement) -> None:
    """Neighbours in the list are then neighbours in time, and a small change stays small."""
    for index in range(1, len(wishes)):
        at, opened = index, run.opened[wishes[index]["outlet"]]
        while at and run.opened[wishes[at - 1]["outlet"]] > opened:
            at -= 1
        _move(wishes, index, at)


@inlined_kernel
def _move(wishes: Records, source: int, target: int) -> None:
    step = 1 if target > source else -1
    for at in range(source, target, step):
        _swap(wishes, at, at + step)


@inlined_kernel
def _swap(wishes: Records, one: int, other: int) -> None:
    a, b = wishes[one], wishes[other]
    a["outlet"], b["outlet"] = b["outlet"], a["outlet"]
    a["flow"], b["flow"] = b["flow"], a["flow"]
    a["insists"], b["insists"] = b["insists"], a["insists"]
    a["patient"], b["patient"] = b["patient"], a["patient"]
    a["keeps"], b["keeps"] = b["keeps"], a["keeps"]


@inlined_kernel
def copy(source: Records, target: Records) -> None:
    for index in range(len(source)):
        target[index] = source[index]
