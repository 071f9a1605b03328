"""Presets against measured yields.

Fourteen field trials of five crops have 46 treatments besides each trial's wettest. The figure is
the root mean square error of their yields relative to the wettest, with `canopy`, the presets, and
stage lengths scaled to each season. This benchmark also fits the presets, as
[crop planning](crop-planning.md#what-the-presets-rest-on) describes, and writes `fitted.toml`. The
form of the model was chosen while looking at all the trials, so expect a larger error elsewhere.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from benchmarks.fitting.field_trials import yield_trials
from benchmarks.fitting.fit import book_crop, fit_to_judges, fit_to_trials
from benchmarks.fitting.samples import fitting_seasons, sample
from benchmarks.judges.cases import CASES
from mirab.config.presets import fitted
from mirab.config.presets.fitted import Modelled, TrialFactors

_HEADING = """\
# Fitted values of the crop presets. `make bench ARGS=yields` writes this file, and
# docs/crop-planning.md gives the method. fitted.py says what each value means.
"""


def _fit_to_judges(name: str) -> Modelled:
    return fit_to_judges(name, [sample(season) for season in fitting_seasons(name)])


def _unjudged(modelled: dict[str, Modelled]) -> dict[str, Modelled]:
    """Return the presets that neither judge has. Onion gets only the usual deeper roots."""
    maize, onion = modelled["maize"], book_crop("onion")
    deeper = np.median([x.root_depth_m / book_crop(n).root_depth_m[1] for n, x in modelled.items()])
    root_m = deeper * onion.root_depth_m[1]
    return {
        "maize_wet": replace(maize, kcb=(*maize.kcb[:2], book_crop("maize_wet").kcb[2])),
        "onion": Modelled(root_m, onion.kcb, onion.depletion_fraction, onion.jensen),
    }


def _write(factors: TrialFactors, modelled: dict[str, Modelled]) -> None:
    text = _HEADING
    for name, table in {
        "trials": factors,
        **{f"modelled.{n}": x for n, x in modelled.items()},
    }.items():
        lines = (f"{key} = {np.round(x, 2).tolist()}\n" for key, x in asdict(table).items())
        text += f"\n[{name}]\n{''.join(lines)}"
    Path(fitted.__file__).with_suffix(".toml").write_text(text, "utf-8")


def _print_row(label: str, by_trial: list[TrialFactors]) -> None:
    pairs = zip(yield_trials(), by_trial, strict=True)
    found = [trial.errors(factors.applied(book_crop(trial.crop))) for trial, factors in pairs]
    errors, wettest = zip(*found, strict=True)
    rmse = np.sqrt(np.mean(np.concatenate(errors) ** 2))
    print(f"| {label} | {rmse:.3f} | {np.median(wettest):.2f} ({min(wettest):.2f}) |")


def main() -> None:
    names, trials = list(dict.fromkeys(case.crop for case in CASES)), yield_trials()
    subsets = [trials, *([each for each in trials if each is not out] for out in trials)]
    with ProcessPoolExecutor() as pool:
        modelled = dict(zip(names, pool.map(_fit_to_judges, names), strict=True))
        factors, *without = pool.map(fit_to_trials, subsets)
    _write(factors, modelled | _unjudged(modelled))
    print("| Values | RMSE | Yield of the wettest treatments: median (least) |\n|---|--:|--:|")
    _print_row("FAO-56's, not fitted", [TrialFactors(1, 1, 1)] * len(trials))
    _print_row("**Fitted, with each trial left out of its own fit**", without)
    _print_row("The presets, fitted to all trials", [factors] * len(trials))


if __name__ == "__main__":
    main()
