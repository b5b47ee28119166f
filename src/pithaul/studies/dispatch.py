"""Send scenarios to the workers, and take their results back as each is finished."""

import time
import warnings
from collections import Counter, deque
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.progress import log
from pithaul.studies import tasks
from pithaul.studies.cluster import Tend
from pithaul.studies.reading import counting, pit_key

Arrival = tuple[Result, dict[str, bytes]] | Exception

_LOOK_EVERY = 0.05  # seconds
_SENT_PER_THREAD = 4  # enough to keep it busy; all that a worker has been sent are suspect when it dies
_LEAST_SENT = 8  # so that a cluster which grows with its load sees some
_KILLER = "each worker that took it died, even when it ran alone. It may need more memory than a worker has."


class Dispatch:
    """Each block model and each pit is one task, whose result Dask copies to a worker once."""

    def __init__(
        self, client: Client, tend: Tend, cases: Mapping[str, Case], orders: tasks.Orders, start: Result | None
    ) -> None:
        self._client, self._tend, self._cases, self._orders = client, tend, cases, orders
        self._start = start and tasks.packed_result(start)
        self._shared: dict[Hashable, Future] = {}
        with_blocks = {name: case for name, case in cases.items() if case.blocks is not None}
        self._pits = {name: pit_key(case) for name, case in counting(with_blocks.items(), "Finding the pit of")}
        self._users = Counter(self._pits.values())

    def arrivals(self) -> Iterator[tuple[str, Arrival]]:
        """Yield each name once, however often its task had to be run.

        Dask blames a worker's death on every task that it had been sent. So those run again at the end, each alone.
        """
        suspects = []
        for name, arrival in self._run(deque(self._cases)):
            if isinstance(arrival, KilledWorker):
                suspects.append(name)
            else:
                yield name, arrival
        for suspect in suspects:
            log.info("%s was with a worker that died, and now runs alone", suspect)
            for name, arrival in self._run(deque([suspect])):
                yield name, RuntimeError(_KILLER) if isinstance(arrival, KilledWorker) else arrival

    def _run(self, waiting: deque[str]) -> Iterator[tuple[str, Arrival]]:
        sent: dict[str, Future] = {}
        while waiting or sent:
            room = self._most_sent() - len(sent) if waiting else 0
            for _ in range(min(room, len(waiting))):
                name = waiting.popleft()
                sent[name] = self._send(name)
            time.sleep(_LOOK_EVERY)
            self._tend()
            if self._client.status == "closed":
                raise _cut_off()
            for name in [name for name, future in sent.items() if future.done()]:
                if (arrival := _fetched(sent[name])) is not None:
                    sent.pop(name).release()
                    self._free_pit(name)
                    yield name, arrival

    def _most_sent(self) -> int:
        if self._client.status != "running":
            return 0
        try:
            return max(_SENT_PER_THREAD * sum(self._client.nthreads().values()), _LEAST_SENT)
        except OSError as error:
            raise _cut_off() from error

    def _send(self, name: str) -> Future:
        case = self._cases[name]
        packed, rock = tasks.packed_case(case), []
        earlier = self._start and self._share("start", tasks.held, self._start)
        if case.blocks is not None:
            model = self._share(id(case.blocks), tasks.held, case.blocks)
            rock = [model, self._share(self._pits[name], tasks.cut, packed, model)]
        return self._submit(tasks.solve, packed, self._orders, earlier, *rock)

    def _share(self, key: Hashable, task: Any, *arguments: object) -> Future:
        made = self._shared.get(key)
        if made is None or (made.status == "error" and isinstance(made.exception(), KilledWorker)):
            made = self._shared[key] = self._submit(task, *arguments)
        return made

    def _free_pit(self, name: str) -> None:
        """Let the workers forget a pit once its last scenario is back."""
        if name in self._pits:
            self._users[pit := self._pits[name]] -= 1
            if self._users[pit] <= 0:
                self._shared.pop(pit, None)

    def _submit(self, task: Any, *arguments: object) -> Future:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # see `tasks.held`
            return self._client.submit(task, *arguments, key=f"{task.__name__}-{uuid4().hex}")


def _fetched(future: Future) -> Arrival | None:
    """None if the result has just been lost with its worker, and is being made again."""
    try:
        return future.result(timeout=5)
    except tasks.WrongVersion:
        raise
    except CancelledError as error:
        raise _cut_off() from error
    except Exception as error:
        return None if isinstance(error, TimeoutError) and future.status != "error" else error


def _cut_off() -> InputError:
    return InputError(Fault("--scheduler", "the connection was lost. What has arrived is kept: run the study again."))
