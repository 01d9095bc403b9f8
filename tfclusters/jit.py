"""Compile loops with numba, keeping the machine code wherever there is room for it."""

import functools
import hashlib
import os
import platform
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite.binding
import numba
import numpy as np
from numba.core import callconv

Function = TypeVar("Function", bound=Callable[..., Any])
#: A compiled loop need not test such an index for being negative, and so can use vector instructions.
Index = np.uint64


def _for_any_recent_processor() -> None:
    """Compile alike for every x86 since 2013, so that all nodes get the same numbers and can use one cache."""
    config: Any = numba.config
    if platform.machine() == "x86_64" and config.CPU_NAME is None and config.ENABLE_AVX:
        features = llvmlite.binding.get_host_cpu_features()
        if all(features.get(name) for name in ("avx2", "fma", "bmi2", "movbe")):
            config.CPU_NAME, config.CPU_FEATURES = "x86-64-v3", ""


_for_any_recent_processor()


class _Reordered(callconv.NumpyErrorModel):
    """numba compiles its own helpers, such as that for `**`, once for each error model, with the first caller's flags.

    So loops that may reorder their sums need a model of their own, or numbers would depend on what was compiled first.
    """


callconv.error_models["reordered"] = _Reordered


@functools.cache
def _private_cache() -> str | None:
    folder = Path(tempfile.gettempdir()) / f"tfclusters-numba-{os.getuid()}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    # The cache holds code, so a folder that someone else can write to will not do.
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        return None
    return str(folder / hashlib.sha256(__file__.encode()).hexdigest()[:12])


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install nor the home folder is writable
        config: Any = numba.config
        fallback = _private_cache()
        usable = fallback is not None and fallback != config.CACHE_DIR
        if usable:
            config.CACHE_DIR = fallback
        return cast(Function, numba.njit(cache=usable, **options)(function))


def compiled(function: Function) -> Function:
    """Compile with strict floating-point arithmetic."""
    return _compile(function, error_model="numpy")


def vectorised(function: Function) -> Function:
    """Compile with sums reordered for vector instructions. Infinities and NaN keep their meaning."""
    return _compile(function, error_model="reordered", fastmath={"reassoc", "contract", "arcp", "nsz"})


def inlined(function: Function) -> Function:
    """For a function that becomes part of its callers, as any must that a `vectorised` one calls.

    Compiled apart, that would exist twice with its sums in different orders. A process that compiles runs one copy, and
    a process that loads the cache runs the other.
    """
    return cast(Function, numba.njit(inline="always")(function))
