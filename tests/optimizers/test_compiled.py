"""Kernels are cached and are never stale, with or without numba's private interface."""

import os
import subprocess
import sys

import pytest

CALLEE = """
from farm.constants import SCALE
from mirab.optimizers.compiled import inlined_kernel

@inlined_kernel
def depth():
    return SCALE * {}
"""
CALLER = """
from farm.callee import depth
from mirab.optimizers.compiled import kernel

@kernel
def twice(depths):
    return depths, 2 * depth()
"""
COMMAND = """
import numpy as np
from mirab.optimizers.compiled import on_first_compile
with on_first_compile(lambda: print("compiling")):
    from farm.caller import twice
    print(twice(np.zeros(1))[1], "cached" if twice.stats.cache_hits else "new")
"""

# Each of these changes the real numba as a later release might. numba itself keeps working.
OTHER_NUMBAS = {
    "as installed": "",
    "cache methods renamed": """
from numba.core.caching import Cache
Cache._read = Cache._load_overload
def load_overload(self, sig, context):
    context.refresh()
    return self._read(sig, context)
Cache.load_overload = load_overload
del Cache._load_overload
""",
    "cache method with another signature": """
from numba.core.caching import Cache
read = Cache._load_overload
Cache._load_overload = lambda self, *, sig, context: read(self, sig, context)
def load_overload(self, sig, context):
    context.refresh()
    return self._load_overload(sig=sig, context=context)
Cache.load_overload = load_overload
""",
    "cache, runtime and options out of reach": """
import builtins, sys
from numba.core.dispatcher import Dispatcher
def from_mirab():
    return sys._getframe(2).f_globals.get("__name__", "").startswith("mirab")
def get_cache(self):
    if from_mirab():
        raise AttributeError("_cache")
    return self._store
Dispatcher._cache = property(get_cache, lambda self, value: setattr(self, "_store", value))
usual_import = builtins.__import__
def guarded_import(name, *args, **kwargs):
    if name in ("numba.core.cpu", "numba.core.runtime") and from_mirab():
        raise ImportError(name)
    return usual_import(name, *args, **kwargs)
builtins.__import__ = guarded_import
""",
    "runtime with another signature": """
import sys
from numba.core.runtime import rtsys
initialize = rtsys.initialize
def changed(context):
    if sys._getframe(1).f_globals["__name__"].startswith("mirab"):
        raise TypeError("initialize() takes no arguments")
    initialize(context)
rtsys.initialize = changed
""",
    "options removed": """
from numba.core.cpu import CPUTargetOptions
for name in ("_nrt", "forceinline", "no_cfunc_wrapper"):
    delattr(CPUTargetOptions.__mro__[1], name)
""",
}


@pytest.fixture
def farm(tmp_path):
    """A package with a kernel, its callee and the callee's constant, each in its own file."""
    folder = tmp_path / "farm"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(1))
    (folder / "constants.py").write_text("SCALE = 1")
    return folder


def run(farm, code):
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "0"}
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, cwd=farm.parent, env=environment, text=True).split()


@pytest.mark.parametrize("change", OTHER_NUMBAS.values(), ids=OTHER_NUMBAS)
def test_only_the_first_run_compiles_until_a_callee_in_another_file_changes(farm, change):
    assert run(farm, change + COMMAND) == ["compiling", "2", "new"]
    assert run(farm, change + COMMAND) == ["2", "cached"]
    (farm / "callee.py").write_text(CALLEE.format(5))
    assert run(farm, change + COMMAND) == ["compiling", "10", "new"]


def test_a_changed_constant_in_another_file_is_compiled_in(farm):
    assert run(farm, COMMAND) == ["compiling", "2", "new"]
    (farm / "constants.py").write_text("SCALE = 3")
    assert run(farm, COMMAND) == ["compiling", "6", "new"]


def test_a_cached_kernel_is_loaded_without_the_compiler(farm):
    code = COMMAND + "import sys; print('numba.np.linalg' in sys.modules)"
    assert run(farm, code) == ["compiling", "2", "new", "True"]
    assert run(farm, code) == ["2", "cached", "False"]


def test_kernels_run_without_numbas_events_and_without_a_folder_for_the_cache(farm):
    change = """
from numba.core import caching, event
caching.CacheImpl._locator_classes = []
register = event.register
def changed(kind, listener):
    if kind == "numba:compile":
        raise ValueError("no such event")
    register(kind, listener)
event.register = changed
"""
    assert run(farm, change + COMMAND) == run(farm, change + COMMAND) == ["2", "new"]
