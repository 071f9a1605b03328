"""The kernels as machine code, and as plain Python."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

from mirab.optimizers.crop import Limits, initial_state, plan, simulate
from mirab.optimizers.crop.models import canopy, fao56, layered
from mirab.optimizers.crop.models.tables import soil_batch, tabulate
from tests.optimizers.crop.fields import MODELS, beans, showery

PACKED = re.compile(r"\bv?mulps\b|\bfmul\s+v\d+\.4s")
"""A multiplication of several numbers at once, on x86 or ARM."""


def python(code, **environment):
    command, root = [sys.executable, "-c", code], Path(__file__).parents[3]
    return subprocess.check_output(command, cwd=root, env=os.environ | environment, text=True)


def answers():
    found = []
    limits = Limits(60, max_events=3, most_wetted_cm=(60,) * 4)
    for field in map(beans, MODELS):
        past = simulate(field, showery(0), {20: 30}, until=40)
        plans = plan(field, [showery(0)], limits, start=past.state, population=8, generations=3)
        found += [*past.state.water_mm, plans.chosen.relative_yield, plans.chosen.water_mm]
    years = [showery(0), showery(1)]
    policy = plan(field, years, Limits(60), start=past.state, population=4, generations=1).chosen
    found += [policy.relative_yield, policy.water_mm]
    return found


def test_the_kernels_give_the_same_answers_uncompiled():
    printed = python(f"from {__name__} import answers; print(answers())", NUMBA_DISABLE_JIT="1")
    assert json.loads(printed) == pytest.approx(answers(), rel=1e-4)


@pytest.mark.parametrize(
    "loop",
    [
        layered._update_top,
        layered._percolate,
        layered._transpire,
        fao56.evaporate,
        fao56.update_zone,
        canopy.stress_canopy,
    ],
)
def test_the_loops_over_the_population_are_vectorised(loop):
    # numba cannot show code that came from its cache.
    fresh = numba.njit(error_model="numpy", _nrt=False)(loop)
    field, growth, forcing = tabulate(beans(), [showery(0)], range(60))
    soils = soil_batch(beans(), initial_state(beans()))
    given = {"soils": soils[0], "field": field[0], "growth": growth[0], "forcing": forcing[0, 0]}
    names = loop.__code__.co_varnames[: loop.__code__.co_argcount]
    fresh(*(given.get(name, 8) for name in names))
    assert PACKED.search(fresh.inspect_asm(fresh.signatures[0]))


def test_importing_the_packages_does_not_load_numba():
    code = "import sys, mirab.optimizers.crop, mirab.optimizers.search; print(*sys.modules)"
    assert "numba" not in python(code).split()
