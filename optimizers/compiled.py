"""The one way to turn a Python function into machine code.

Importing this module does not load numba; decorating a function does. With `NUMBA_DISABLE_JIT=1`
the functions run as plain Python.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., object])

_waiting_for_a_compile: list[Callable[[], object]] = []


def kernel(function: Function) -> Function:
    """Compile on first use and keep the result on disk. The code runs without the GIL.

    Division by zero gives inf or NaN, as in numpy: a check for it would stop loops from being
    vectorised. A kernel may call kernels of other files, but cannot take one as an argument,
    which numba cannot cache.
    """
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that the compiler forbids to allocate, and so need not count references."""
    return _compile(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A `lean_kernel` copied into its callers: quicker for many arguments, slower to compile."""
    return _compile(function, _nrt=False, forceinline=True)


@contextmanager
def on_first_compile(tell: Callable[[], object]) -> Iterator[None]:
    """Call `tell` once, before the wait, if a kernel used inside the block is not yet on disk."""
    _waiting_for_a_compile.append(tell)
    try:
        yield
    finally:
        with suppress(ValueError):
            _waiting_for_a_compile.remove(tell)


def _compile(function: Function, **options: bool) -> Function:
    import numba

    jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    compiled = jit(function)
    if compiled is not function:
        with suppress(RuntimeError):  # No folder can be written to: compile at every start.
            compiled._cache = _disk_cache(function)
    return cast(Function, compiled)


def _disk_cache(function: Callable[..., object]) -> object:
    from numba.core.caching import FunctionCache
    from numba.core.runtime import rtsys

    class Cache(FunctionCache):  # type: ignore[misc]
        def _index_key(self, signature: object, codegen: object) -> object:
            # numba watches the kernel's own file alone, and would keep a stale copy of a callee.
            return super()._index_key(signature, codegen), _digest(function.__module__)

        def load_overload(self, signature: object, context: object) -> object:
            # numba would first load its whole compiler, which takes longer than most plans.
            # Code from the disk needs only the allocator.
            rtsys.initialize(context)
            found = None
            with self._guard_against_spurious_io_errors():
                found = self._load_overload(signature, context)
            while found is None and _waiting_for_a_compile:
                _waiting_for_a_compile.pop()()
            return found

    return Cache(function)


@cache
def _digest(module: str) -> str:
    """A fingerprint of a module's source, and of its package's modules that it draws on."""
    package = module.partition(".")[0]
    reached, waiting = {module}, [module]
    while waiting:
        for value in vars(sys.modules[waiting.pop()]).values():
            home = value.__name__ if isinstance(value, ModuleType) else _home(value)
            if home.partition(".")[0] == package and home not in reached:
                reached.add(home)
                waiting.append(home)
    files = filter(None, (sys.modules[name].__file__ for name in sorted(reached)))
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).hexdigest()


def _home(value: object) -> str:
    return str(getattr(value, "__module__", ""))
