"""The workers of a study: processes on this machine, or those of the user's scheduler."""

import logging
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster

from pithaul.errors import Fault, InputError
from pithaul.plans.plan import __version__
from pithaul.progress import log
from pithaul.studies.tasks import refuse_other_version

Tend = Callable[[], None]  # to be called now and then, while results are awaited

_LOOPBACK = "127.0.0.1"
_ANSWER_WITHIN = 10  # seconds
_ONE_THREAD = ("POLARS_MAX_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
# Dask's sampling of a worker interrupts the solve a hundred times a second, for a dashboard that is not there.
_QUIET_WORKER = {
    "DASK_DISTRIBUTED__WORKER__HTTP__ROUTES": "[]",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
}
_LOCAL: dict[str, object] = {
    "distributed.scheduler.http.routes": [],
    "distributed.scheduler.worker-ttl": None,  # compiled code can keep a live worker silent for minutes
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.allowed-failures": 1,  # so two deaths in company, and two alone, fail a scenario
}


@contextmanager
def users_cluster(address: str) -> Iterator[tuple[Client, Tend]]:
    try:
        client = Client(address, timeout=_ANSWER_WITHIN, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cure = "Check that `dask scheduler` runs there, and any TLS settings; or leave out --scheduler."
        raise InputError(Fault("--scheduler", f"{address} cannot be reached ({error}). {cure}")) from error
    try:
        try:
            theirs = client.run_on_scheduler(version, "pithaul")
        except ImportError:
            theirs = None
        refuse_other_version(f"The scheduler at {address}", theirs, __version__)
        versions = client.run(version, "pithaul", on_error="return")
        for worker, theirs in versions.items():
            refuse_other_version(f"The worker at {worker}", theirs, __version__)
        if not versions:
            log.warning("The scheduler has no workers yet. Start some with: dask worker %s --nthreads 1", address)
        yield client, lambda: None
    finally:
        client.close()


@contextmanager
def local_cluster(workers: int | None, scenarios: int) -> Iterator[tuple[Client, Tend]]:
    count = min(workers or CPU_COUNT, scenarios)
    log.info("Starting %s worker%s", count, "s" * (count > 1))
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(_LOCAL))
        scratch = stack.enter_context(TemporaryDirectory(prefix="pithaul-", ignore_cleanup_errors=True))
        cluster = stack.enter_context(_local_scheduler())
        crew = _Crew(cluster.scheduler_address, Path(scratch), spare=count + 4 * scenarios)
        stack.callback(crew.dismiss)
        for _ in range(count):
            crew.hire()
        yield stack.enter_context(Client(cluster, set_as_default=False)), crew.tend


def _local_scheduler() -> LocalCluster:
    try:
        return LocalCluster(
            n_workers=0,
            host=_LOOPBACK,
            protocol="tls://" if dask.config.get("distributed.comm.require-encryption") else "tcp://",
            dashboard_address=f"{_LOOPBACK}:0",  # with None, Dask still listens, and on every interface
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        )
    except (OSError, RuntimeError) as error:
        cure = "If Dask's settings require encryption, give them certificates for the scheduler, worker and client."
        raise InputError(Fault("", f"The local cluster cannot start ({error}). {cure}")) from error


class _Crew:
    """Programs of their own, not `multiprocessing` children, which would run the user's script again."""

    def __init__(self, address: str, scratch: Path, spare: int) -> None:
        self._address, self._scratch, self._spare = address, scratch, spare
        self._log = scratch / "workers.log"
        self._processes: list[subprocess.Popen[bytes]] = []

    def hire(self) -> None:
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", self._address, "--host", _LOOPBACK]
        command += ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--death-timeout", "60"]
        command += ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0", "--local-directory", str(self._scratch)]
        environment = os.environ | dict.fromkeys(_ONE_THREAD, "1") | _QUIET_WORKER
        with self._log.open("ab") as file:
            process = subprocess.Popen(command, env=environment, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        self._processes.append(process)

    def tend(self) -> None:
        """Replace workers that have died."""
        for process in [process for process in self._processes if process.poll() is not None]:
            self._processes.remove(process)
            if not self._spare:
                last = self._log.read_text(encoding="utf-8", errors="replace")[-1000:]
                raise InputError(Fault("", f"The workers keep stopping. Try fewer --workers. They last said:\n{last}"))
            self._spare -= 1
            log.warning("A worker stopped, and another takes its place")
            self.hire()

    def dismiss(self) -> None:
        for process in self._processes:
            process.kill()  # it holds nothing, and would finish its solve first if asked
        for process in self._processes:
            process.wait()
