"""How kernels are compiled and cached.

`kernel` marks a function that Python calls: it is cached on disk and must always be given the same
argument types. `helper` and `inlined` mark functions that only other compiled code calls; they may
not allocate, which spares them Numba's reference counting.
"""

import contextlib
import functools
import hashlib
import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_PACKAGE = Path(__file__).parent
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_PRIVATE = {**_OPTIONS, "no_cpython_wrapper": True, "_nrt": False}


def helper(function: Callable[..., Any]) -> Any:
    return numba.njit(**_PRIVATE)(function)


def inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(forceinline=True, **_PRIVATE)(function)


def kernel(function: Callable[..., Any]) -> Any:
    dispatcher = numba.njit(nogil=True, _nrt=False, **_OPTIONS)(function)
    # With no writable cache folder Numba raises; every process then compiles for itself.
    with contextlib.suppress(RuntimeError):
        dispatcher.enable_caching()
        # Numba only watches the kernel's own file, and would keep stale copies of its helpers.
        dispatcher._cache._cache_file._source_stamp = _digest(Path(inspect.getfile(function)).parent)
    return dispatcher


@functools.cache
def _digest(folder: Path) -> str:
    """A hash of all compiled source that a kernel in `folder` can call."""
    files = {*folder.glob("*.py"), *(_PACKAGE / "model").glob("*.py"), *_PACKAGE.glob("*.py")}
    sources = (path.read_bytes() for path in sorted(files))
    return hashlib.sha256(
        b"".join(s for s in sources if b".compiled import" in s or b"numba" in s)
    ).hexdigest()


class _CompileNotice(event.Listener):
    """Explains the pause, once a process."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        if not self.announced and compilation.data["dispatcher"].py_func.__module__.startswith("deed_core"):
            self.announced = True
            print("deed-bench: compiling kernels for this machine; later runs reuse them", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
