"""The one way in which skhp compiles a loop."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from skhp._warn import warn
from skhp.exceptions import FallbackWarning

F = TypeVar("F", bound=Callable[..., Any])

# "contract" allows fused multiply-adds only: sums keep their order and NaN keeps its meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


@functools.cache
def _warn_uncached() -> None:
    warn(
        "skhp found no writable folder for its compiled code, so each process compiles it anew. "
        "Set NUMBA_CACHE_DIR to a writable folder to keep it.",
        FallbackWarning,
    )


def kernel(function: F, signature: Any = None) -> F:
    """Compile on first use (at once, given a signature), cache on disk and release the GIL."""
    try:
        return cast(F, numba.njit(signature, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba's way to say that no cache folder is writable
        _warn_uncached()
        return cast(F, numba.njit(signature, **_OPTIONS)(function))


def helper(function: F) -> F:
    """Compile a function that only kernels call.

    Numba renews a cached kernel when its own file changes, not when a helper's does: after
    editing a helper in another file, delete the kernel's `.nbi` file.
    """
    return cast(F, numba.njit(**_OPTIONS)(function))
