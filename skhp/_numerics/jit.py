"""The one way in which skhp compiles a loop."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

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


@functools.cache
def _fingerprint() -> str:
    """Digest the numerics' source."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


def kernel(function: F, signature: Any = None) -> F:
    """Compile on first use (at once, given a signature), cache on disk and release the GIL."""
    # Numba files compiled code under this name, and renews it only when the function's own file
    # changes. The digest keeps an upgrade from running old code of a helper in another file.
    function.__qualname__ = f"{function.__name__}_{_fingerprint()}"
    try:
        return cast(F, numba.njit(signature, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba's way to say that no cache folder is writable
        _warn_uncached()
        return cast(F, numba.njit(signature, **_OPTIONS)(function))


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    return cast(F, register_jitable(**_OPTIONS)(function))
