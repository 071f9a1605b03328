"""Made-up looped networks on a slope, as EPANET files, for tests and benchmarks."""

import math
import random

SPACING_M = 250


def hillside(
    rows: int = 12,
    columns: int = 7,
    *,
    foot_m: float = 465,
    rise_m: float = 113,
    source_m: float = 462,
    pump: bool = False,
    darcy: bool = False,
    us_units: bool = False,
    seed: int = 0,
) -> str:
    """Return a network with streets along the contours and some cross streets.

    It is fed at the middle of the first row.
    """
    rng = random.Random(seed)
    length, bore, flow = (1 / 0.3048, 1 / 25.4, 15.8503) if us_units else (1, 1, 1)
    roughness = f"{0.05 * length:.4g}" if darcy else "130"
    nodes = {
        (row, column): f"n{row * columns + column + 1}"
        for row in range(rows)
        for column in range(columns)
    }
    junctions, coordinates, pipes = [], [], []

    def add_pipe(start: str, end: str, inner_mm: float) -> None:
        length_m = SPACING_M * rng.uniform(0.8, 1.3)
        sizes = f"{length_m * length:.0f}  {inner_mm * bore:.4g}  {roughness}"
        pipes.append(f"p{len(pipes) + 1}  {start}  {end}  {sizes}")

    middle = columns // 2
    if not pump:
        add_pipe("intake", nodes[0, middle], 450)
    for (row, column), name in nodes.items():
        wave = math.sin(column + seed) / 2 + rng.uniform(-0.25, 0.25)
        ground_m = foot_m + rise_m * min(max((row + wave) / (rows - 1), 0), 1)
        junctions.append(f"{name}  {ground_m * length:.1f}  {rng.uniform(1, 3) * flow:.2f}")
        coordinates.append(
            f"{name}  {column * SPACING_M}  {row * SPACING_M + rng.uniform(-40, 40):.0f}"
        )
        if column:
            add_pipe(nodes[row, column - 1], name, 150)
        if row and (column == middle or rng.random() < 0.4):
            add_pipe(
                nodes[row - 1, column],
                name,
                400 - 50 * (4 * row // rows) if column == middle else 100,
            )
    sections = {
        "TITLE": ["A made-up network on a slope"],
        "JUNCTIONS": [";id  ground  demand", *junctions],
        "RESERVOIRS": [f"intake  {source_m * length:.1f}"],
        "PIPES": [";id  from  to  length  bore  roughness", *pipes],
        "PUMPS": [f"lift  intake  {nodes[0, middle]}  HEAD  duty"] * pump,
        "CURVES": [f"duty  {2 * len(nodes) * flow:.0f}  {(rise_m + 45) * length:.0f}"] * pump,
        "OPTIONS": [
            f"Units  {'GPM' if us_units else 'LPS'}",
            f"Headloss  {'D-W' if darcy else 'H-W'}",
        ],
        "COORDINATES": [f"intake  {middle * SPACING_M}  {-SPACING_M}", *coordinates],
    }
    written = ("\n".join([f"[{name}]", *lines, "\n"]) for name, lines in sections.items() if lines)
    return "".join(written) + "[END]\n"
