"""The search.

This is the paper's run on the Greeley case, compared with pymoo's NSGA-II. Both call the same
kernel on one core, and are timed in processor seconds. The best known yields come from long runs of
simulated annealing at each quota.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import median
from typing import TypeVar

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

from mirab.optimizers.crop import Limits, initial_state, plan
from mirab.optimizers.crop.scheduling.evaluator import Evaluator
from mirab.optimizers.crop.scheduling.front import irrigation_problem, search_front
from mirab.optimizers.crop.scheduling.planner import PAPER_EFFORT
from mirab.optimizers.crop.scheduling.rules import day_rules
from tests.optimizers.crop import greeley

SHARED = Path(__file__).parents[2] / "shared"
SEEDS = range(10)
RUNS = 5
EVENTS = 7
Result = TypeVar("Result")


class SameKernel(Problem):
    """The irrigation problem for pymoo, evaluated by Mirab's own kernel."""

    def __init__(self, evaluator: Evaluator) -> None:
        ours = irrigation_problem(evaluator, EVENTS)
        size = {"n_var": len(ours.low), "n_obj": 2, "n_ieq_constr": ours.constraints}
        super().__init__(xl=ours.low, xu=ours.high, **size)
        self.evaluator = evaluator

    def _evaluate(self, genes: np.ndarray, out: dict[str, np.ndarray], **_: object) -> None:
        plans = self.evaluator.evaluated(np.ascontiguousarray(genes))
        out["F"], out["G"] = plans.objectives, plans.violations


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def against_pymoo() -> dict[str, str]:
    field, limits = greeley.MAIZE_2022, greeley.limits(None)
    rules = day_rules(field.crop, limits, 0)
    with ThreadPoolExecutor() as pool:
        evaluator = Evaluator(
            field, [greeley.weather_2022(SHARED)], initial_state(field), rules, pool, 1
        )
    search = partial(search_front, evaluator, np.zeros((1, 2 * EVENTS)), PAPER_EFFORT, seed=0)
    search()
    pairs_s = []
    for seed in range(RUNS):
        runs = [timed(search) for _ in range(5)]
        theirs, their_s = timed(
            partial(minimize, SameKernel(evaluator), NSGA2(200), ("n_gen", 1000), seed=seed)
        )
        runs += [timed(search) for _ in range(5)]
        pairs_s.append((median(seconds for _, seconds in runs), their_s))
    ours, (our_s, their_s) = runs[0][0][0], np.median(pairs_s, axis=0)
    ratios = [pymoo_s / own_s for own_s, pymoo_s in pairs_s]
    hypervolume = HV(ref_point=np.array([700.0, 0.0]))
    return {
        "200 × 1,000 search, ours and pymoo's": f"{our_s:.3f} s, {their_s:.1f} s",
        "Times faster in five runs: median (worst)": f"{median(ratios):.0f} ({min(ratios):.0f})",
        "Hypervolume to 700 mm, ours and pymoo's": (
            f"{hypervolume(ours.objectives):.1f}, {hypervolume(theirs.F):.1f}"
        ),
    }


def against_best_known() -> dict[str, str]:
    weather = greeley.weather_2022(SHARED)

    def found(limits: Limits, seed: int = 0) -> float:
        return plan(greeley.MAIZE_2022, [weather], limits, seed=seed).chosen.relative_yield

    rows = {}
    for quota_mm, best in greeley.BEST_KNOWN.items():
        yields = [found(greeley.limits(quota_mm), seed) for seed in SEEDS]
        fixed = found(greeley.limits(quota_mm, fixed_days=tuple(range(20, 141, 20))))
        rows[f"Yield at {quota_mm} mm over ten seeds; best known; on every 20th day"] = (
            f"{min(yields):.4f} to {max(yields):.4f}; {best:.4f}; {fixed:.4f}"
        )
    return rows


def whole_command() -> dict[str, str]:
    mirab = Path(sys.executable).with_name("mirab")
    command = [mirab, "plan", SHARED / "cases/greeley.toml", "--json"]
    seconds = []
    for _ in range(4):
        began = time.perf_counter()
        json.loads(subprocess.check_output(command))
        seconds.append(time.perf_counter() - began)
    return {"The whole warm `mirab plan`, by the clock": f"{median(seconds[1:]):.2f} s"}


def main() -> None:
    print("| Greeley 2022 | Measured |\n|---|---|")
    for measure in (against_pymoo, whole_command, against_best_known):
        for name, value in measure().items():
            print(f"| {name} | {value} |", flush=True)


if __name__ == "__main__":
    main()
