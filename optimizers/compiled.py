"""Compile Python functions to machine code with numba, and cache the result on disk.

Importing this module does not load numba; decorating a function does. With `NUMBA_DISABLE_JIT=1`
the functions run as plain Python.

Correct results need only numba's public interface. Two private parts of numba add speed: some
compiler options, and a quick way to load from the cache. Each is left out if it has changed.
"""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)
_QUICK_LOADING_TRIED_WITH = [(0, 68)]
"""Other versions load in the usual way, since a fault here could abort the process inside LLVM."""
_compile_callbacks: list[Callable[[], object]] = []


def kernel(function: Function) -> Function:
    """Compile a function on first use and cache it on disk. The code runs without the GIL.

    Division by zero gives inf or NaN, as in numpy: a check for it would stop loops from being
    vectorised. A kernel may call kernels of other files, but cannot take one as an argument,
    which numba cannot cache.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """Make a `kernel` that may not allocate memory, and therefore need not count references."""
    return _compile(function, _nrt=False)


def inner_kernel(function: Function) -> Function:
    """Make a `lean_kernel` that only other kernels call, and whose numbers are never NaN.

    It needs no interface for Python and no cache of its own, so it compiles sooner. Without NaN,
    `min` and `max` are one instruction each.
    """
    import numba  # Two threads that start from different parts of numba can break its import.
    import numba.extending

    options = _supported_options(no_cfunc_wrapper=True, no_cpython_wrapper=True, _nrt=False)
    register = numba.extending.register_jitable(
        error_model="numpy", fastmath={"nnan", "nsz"}, **options
    )
    return cast(Function, register(function))


def inlined_kernel(function: Function) -> Function:
    """Make a `lean_kernel` that is copied into its callers.

    A call with many arguments is then faster, but compiling is slower.
    """
    return _compile(function, _nrt=False, forceinline=True)


@contextmanager
def on_first_compile(callback: Callable[[], object]) -> Iterator[None]:
    """Call `callback` once, before compiling, if a kernel used in the block is not yet cached."""
    _compile_callbacks.append(callback)
    try:
        yield
    finally:
        with suppress(ValueError):
            _compile_callbacks.remove(callback)


def _compile(function: Function, **private_options: bool) -> Function:
    import numba

    _listen_for_compiles()
    # numba checks only the kernel's own file, so it would keep an old copy of a callee or of a
    # constant. It names the cache files after the function, so a new name gives new files.
    function.__qualname__ += f"_{_source_digest(function.__module__)}"
    options = _supported_options(no_cfunc_wrapper=True, **private_options)
    try:
        compiled = numba.njit(nogil=True, error_model="numpy", cache=True, **options)(function)
    except RuntimeError:  # No folder can be written to: compile at every start.
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if numba.version_info.short in _QUICK_LOADING_TRIED_WITH:
        with suppress(ImportError, AttributeError):
            _use_quick_loading(compiled._cache)
    return cast(Function, compiled)


def _supported_options(**options: bool) -> dict[str, bool]:
    """Return those private compiler options that this version of numba knows."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _use_quick_loading(disk_cache: Any) -> None:
    """Make a kernel's cache load machine code without first loading numba's whole compiler.

    Loading the compiler takes longer than most plans, and cached code needs only the allocator.
    If the private calls fail in any way, numba's usual loading is used.
    """
    from numba.core.runtime import rtsys

    usual_load = disk_cache.load_overload

    def load(*args: object, **kwargs: object) -> object:
        with suppress(Exception):
            signature, context = args
            rtsys.initialize(context)
            return disk_cache._load_overload(signature, context, **kwargs)
        return usual_load(*args, **kwargs)

    disk_cache.load_overload = load


@cache
def _listen_for_compiles() -> None:
    """Connect `on_first_compile` to numba's events. If those change, only the notice is lost."""
    with suppress(Exception):
        from numba.core import event

        class CompileListener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                while _compile_callbacks:
                    _compile_callbacks.pop()()

            def on_end(self, _: object) -> None:
                """Do nothing. numba requires this method."""

        event.register("numba:compile", CompileListener())


@cache
def _source_digest(module: str) -> str:
    """Return a hash of a module's source and of all that it imports from its own package.

    Indirect imports count too. The import statements are read from the source, because an
    imported constant does not know which module it came from.
    """
    package, modules, digest = module.partition(".")[0], [module], hashlib.sha256()
    for name in modules:
        file = getattr(sys.modules[name], "__file__", None)
        source = Path(file).read_text("utf-8") if file else ""
        digest.update(source.encode())
        for parent, names in _IMPORT.findall(source):
            children = (f"{parent}.{child}".lstrip(".") for child in re.findall(r"[\w.]+", names))
            for other in (parent, *children):
                if other.startswith(package) and other in sys.modules and other not in modules:
                    modules.append(other)
    return digest.hexdigest()[:16]
