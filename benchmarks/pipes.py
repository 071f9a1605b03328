"""Pipe designs.

Each design is made by the whole terminal command, compared with the best known, and checked in
EPANET. Times are processor seconds. The published networks may not be redistributed. `--networks`
names the folder that holds TLN.inp, HAN.inp and Balerma.inp, as WaterBenchmarkHub has them.
"""

import argparse
import json
import resource
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from mirab.optimizers.pipes import PipeSize

NETWORKS = Path(__file__).parents[2] / "shared" / "data" / "networks"


class SizingCase(NamedTuple):
    """A published network, with its price list and its best known cost."""

    name: str
    file: str
    sizes: list[PipeSize]
    min_head_m: float
    best_known: float


def _sizes(unit_mm: float, prices: dict[float, float]) -> list[PipeSize]:
    return [PipeSize(round(bore * unit_mm, 1), price) for bore, price in prices.items()]


SIZINGS = (
    SizingCase("Two-loop", "TLN.inp", _sizes(25.4, {
        1: 2, 2: 5, 3: 8, 4: 11, 6: 16, 8: 23, 10: 32, 12: 50, 14: 60, 16: 90, 18: 130, 20: 170,
        22: 300, 24: 550,
    }), 30, 419_000),
    SizingCase("Hanoi", "HAN.inp", _sizes(25.4, {
        12: 45.73, 16: 70.40, 20: 98.39, 24: 129.33, 30: 180.75, 40: 278.28,
    }), 30, 6_081_151),
    SizingCase("Balerma", "Balerma.inp", _sizes(1, {
        113: 7.22, 126.6: 9.10, 144.6: 11.92, 162.8: 14.84, 180.8: 18.38, 226.2: 28.60, 285: 45.39,
        361.8: 76.32, 452.2: 124.64, 581.8: 215.85,
    }), 20, 1_920_500),
)  # fmt: skip
DRIP = {
    "subunit maize-subunit": 5734.31,
    "subunit goji-subunit": 1309.77,
    "network goji-network": 733.55,
}


def design(folder: Path, *arguments: object) -> tuple[Any, float]:
    """Run `mirab design`, and return its JSON and the processor time that it took."""
    command = [Path(sys.executable).with_name("mirab"), "design", *map(str, arguments), "--json"]
    before_s = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True).stdout
    return json.loads(printed), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before_s


def drip_rows(folder: Path, seeds: int) -> Iterator[str]:
    yield "| Drip case | Known | Exact | Time, s | Genetic, worst seed | Time, s |"
    yield "|---|--:|--:|--:|--:|--:|"
    for case, known in DRIP.items():
        arguments = f"{case}.toml".split()
        exact, exact_s = design(folder, *arguments)
        runs = [design(folder, *arguments, "--solver", "ga", "--seed", n) for n in range(seeds)]
        gap = max(result["cost_per_ha"] for result, _ in runs) / exact["cost_per_ha"] - 1
        yield (
            f"| {arguments[1]} | {known:,.2f} | {exact['cost_per_ha']:,.2f} | {exact_s:.1f} "
            f"| {gap:+.2%} | {max(time_s for _, time_s in runs):.1f} |"
        )


def sizing_rows(folder: Path, networks: Path, seeds: int) -> Iterator[str]:
    from benchmarks.epanet import epanet_answer

    yield (
        "| Network | Best known | Worst seed | Gap | Time, s | Heads off EPANET's, m "
        "| Least pressure of any front in EPANET, m |\n|---|--:|--:|--:|--:|--:|--:|"
    )
    for case in SIZINGS:
        path = networks / case.file
        lines = (f"{size.inner_mm},{size.price_per_m}\n" for size in case.sizes)
        (folder / "prices.csv").write_text("inner_mm,price_per_m\n" + "".join(lines))
        arguments = "pipes", path, "--prices", "prices.csv", "--min-head-m", case.min_head_m
        runs = [design(folder, *arguments, "--seed", seed) for seed in range(seeds)]
        worst = max((result["cheapest"] for result, _ in runs), key=lambda entry: entry["cost"])
        theirs = epanet_answer(path, worst["diameters_mm"]).pressure_m
        off_m = max(abs(theirs[node] - m) for node, m in worst["pressures_m"].items())
        least_m = min(
            min(epanet_answer(path, entry["diameters_mm"]).pressure_m.values())
            for result, _ in runs
            for entry in result["front"]
        )
        yield (
            f"| {case.name} | {case.best_known:,} | {worst['cost']:,.0f} "
            f"| {worst['cost'] / case.best_known - 1:+.2%} | {max(s for _, s in runs):.1f} "
            f"| {off_m:.4f} | {least_m:.3f} |"
        )


def zoning_rows(folder: Path, least_heads_m: dict[Path, float]) -> Iterator[str]:
    yield (
        "| Unzoned → zoned at 35 m | Zones | Surplus, kW | Pumping, kW | Greatest pressure, m |"
        "\n|---|--:|--:|--:|--:|"
    )
    for path, head_m in least_heads_m.items():
        result, _ = design(folder, "zones", path, "--max-rise-m", 35, "--min-head-m", head_m)
        cells = (
            f"{result['unzoned'][key]:.1f} → {result['zoned'][key]:.1f}"
            for key in ("surplus_kw", "pumping_kw", "greatest_pressure_m")
        )
        yield f"| {path.name} | {len(result['zones'])} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--networks", type=Path, default=NETWORKS)
    parser.add_argument("--seeds", type=int, default=3)
    options, _ = parser.parse_known_args()
    networks = options.networks.resolve()
    with TemporaryDirectory() as name:
        folder = Path(name)
        design(folder, "examples", ".")
        # So that no row pays for compiling.
        design(folder, "pipes", "valley.inp", "--prices", "upvc-pipes.csv", "--min-head-m", 20)
        tables, hills = [drip_rows(folder, options.seeds)], {folder / "hillside.inp": 28.0}
        if networks.is_dir():
            tables.append(sizing_rows(folder, networks, options.seeds))
            hills[networks / "Balerma.inp"] = 20
        for table in (*tables, zoning_rows(folder, hills)):
            print(*table, "", sep="\n", flush=True)


if __name__ == "__main__":
    main()
