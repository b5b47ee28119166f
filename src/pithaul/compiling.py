"""The decorator of every compiled loop."""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(loop: Callable[..., Any]) -> Any:
    """Compile a loop at its first call, and keep the machine code for later runs if there is anywhere to keep it."""
    try:
        return njit(cache=True, nogil=True)(loop)
    except RuntimeError:  # numba can write neither beside the source nor in the user's home
        return njit(nogil=True)(loop)
