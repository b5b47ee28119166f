"""The decorators of compiled loops.

A first run waits for the compiler, so a loop makes no array: its caller hands it each one that it needs. With no memory
to manage, there is a third less to compile.
"""

from collections.abc import Callable
from typing import Any

from numba import njit
from numba.core import event

from pithaul.progress import log

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_WITHIN: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}


class _Announcer(event.Listener):
    """Numba reports only what it did not find in its cache."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("pithaul."):
            self.said = True
            log.info("Compiling: a few seconds, which later runs are spared")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())


def compiled(loop: Callable[..., Any]) -> Any:
    """Compile a loop at its first call, and keep the machine code for later runs if there is anywhere to keep it."""
    try:
        return njit(cache=True, **_OPTIONS)(loop)
    except RuntimeError:  # numba can write neither beside the source nor in the user's home
        return njit(**_OPTIONS)(loop)


def compiled_within(step: Callable[..., Any]) -> Any:
    """Compile a step that only compiled loops call. It is kept with them."""
    return njit(**_WITHIN)(step)
