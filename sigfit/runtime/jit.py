"""The house numba decorators.

A kernel takes plain arrays and scalars, and releases the GIL. Keep a compiled helper in its caller's file: numba's
cache watches only that file, so it would go on running an old copy of a helper that was edited elsewhere.
"""

import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from sigfit.runtime.compile_cache import SafeCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _decorator(**options: Any) -> Callable[[Function], Function]:
    def compile_lazily(function: Function) -> Function:
        compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if not os.environ.get("SIGFIT_NO_CACHE"):
            with suppress(RuntimeError, OSError):  # Neither the install folder nor the user's cache folder is writable.
                compiled._cache = SafeCache(function)
        return compiled

    return compile_lazily


# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}

# A callee that is not inlined is optimised once more when fresh than when cached, and then rounds differently.
kernel = _decorator(fastmath=_REORDER, forceinline=True)
inline = _decorator(fastmath=_REORDER, inline="always")
# For code that depends on the order of its operations, such as compensated sums or exact comparisons.
exact_kernel = _decorator()
