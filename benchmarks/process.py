"""A command in its own process, with its wall time and peak memory."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class BenchError(Exception):
    """A row cannot be measured."""


@dataclass(frozen=True)
class Ended:
    seconds: float
    gigabytes: float
    status: int
    killed: bool
    output: str
    errors: str

    def checked(self, *allowed: int) -> "Ended":
        if self.status not in (0, *allowed):
            raise BenchError(f"A process ended with status {self.status}:\n{self.errors[-2000:]}")
        return self


def python(*arguments: object, kill_after: float = 3600.0, variables: dict[str, str] | None = None) -> Ended:
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        started = time.perf_counter()
        command, environment = [sys.executable, *map(str, arguments)], os.environ | (variables or {})
        child = subprocess.Popen(command, stdout=output, stderr=errors, cwd=ROOT, env=environment)
        killer = threading.Timer(kill_after, child.kill)
        killer.start()
        try:
            status, peak = _wait(child)
        except BaseException:
            child.kill()
            raise
        finally:
            killer.cancel()
        seconds = time.perf_counter() - started
        output.seek(0)
        errors.seek(0)
        said, complained = (file.read().decode(errors="replace") for file in (output, errors))
    return Ended(seconds, peak / 1e9, status, status != 0 and seconds >= kill_after, said, complained)


def _wait(child: "subprocess.Popen[bytes]") -> tuple[int, int]:
    """The exit status, and the most bytes that were resident."""
    if sys.platform == "win32":
        import psutil

        peak = 0
        while child.poll() is None:
            try:
                launcher = psutil.Process(child.pid)  # a virtual environment's python.exe starts the real one
                peak = max(peak, *(one.memory_info().peak_wset for one in [launcher, *launcher.children()]))
            except psutil.Error:
                pass  # it has just ended
            time.sleep(0.02)
        return child.returncode, peak
    # A child's peak starts from its parent's, which is why the harness imports nothing large.
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return child.returncode, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
