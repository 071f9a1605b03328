"""What is drawn from each reach, and what more it has room for. Units are those of `grid`."""

from mirab.optimizers.canal.grid import Grid, Ints
from mirab.optimizers.compiled import inlined_kernel


@inlined_kernel
def draw(grid: Grid, loads: Ints, reach: int, flow: int) -> None:
    """Take more from a reach, or less. Those above it carry that, and its seepage too."""
    while reach >= 0:
        at = grid.reaches[reach]["table"] + loads[reach]
        loads[reach] += flow
        flow = grid.gross[at + flow] - grid.gross[at]
        reach = grid.reaches[reach]["feeder"]


@inlined_kernel
def find_rooms(grid: Grid, loads: Ints, supply: int, rooms: Ints) -> None:
    """Fill `rooms` with what one more outlet could draw from each reach."""
    rooms[0] = grid.net[supply] - loads[0]
    for index in range(1, len(loads)):
        reach = grid.reaches[index]
        offered = grid.gross[reach["table"] + loads[index]] + rooms[reach["feeder"]]
        rooms[index] = grid.net[reach["table"] + min(offered, reach["top"])] - loads[index]
