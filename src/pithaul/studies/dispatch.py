"""Cases out to the workers, and their results back as each is finished."""

import time
import warnings
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any
from uuid import uuid4

from distributed import Client, Future, KilledWorker

from pithaul.case.case import Case
from pithaul.errors import Fault, InputError
from pithaul.plans.plan import Result
from pithaul.studies import tasks
from pithaul.studies.cluster import Tend
from pithaul.studies.reading import pit_key

Arrival = tuple[Result, dict[str, bytes]] | Exception

_LOOK_EVERY = 0.05  # seconds


def send(client: Client, cases: Mapping[str, Case], orders: tasks.Orders, start: Result | None) -> dict[str, Future]:
    """Each block model and each pit is one task, whose result Dask copies to a worker once."""

    def submit(task: Any, *arguments: object) -> Future:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # see `tasks.held`
            return client.submit(task, *arguments, key=f"{task.__name__}-{uuid4().hex}")

    earlier = start and submit(tasks.held, tasks.packed_result(start))
    models: dict[int, Future] = {}
    pits: dict[Hashable, Future] = {}
    futures = {}
    for name, case in cases.items():
        packed, rock = tasks.packed_case(case), []
        if case.blocks is not None:
            if (model := id(case.blocks)) not in models:
                models[model] = submit(tasks.held, case.blocks)
            if (pit := pit_key(case)) not in pits:
                pits[pit] = submit(tasks.cut, packed, models[model])
            rock = [models[model], pits[pit]]
        futures[name] = submit(tasks.solve, packed, orders, earlier, *rock)
    return futures


def arrivals(client: Client, futures: dict[str, Future], tend: Tend) -> Iterator[tuple[str, Arrival]]:
    """Each name once, however often Dask had to run its task."""
    while futures:
        time.sleep(_LOOK_EVERY)
        tend()
        if client.status == "closed":
            raise _cut_off()
        for name in [name for name, future in futures.items() if future.done()]:
            if (arrival := _fetched(futures[name])) is not None:
                futures.pop(name).release()
                yield name, arrival


def _fetched(future: Future) -> Arrival | None:
    """None if the result has just been lost with its worker, and is being made again."""
    try:
        return future.result(timeout=5)
    except tasks.WrongVersion:
        raise
    except CancelledError as error:
        raise _cut_off() from error
    except KilledWorker:
        return RuntimeError("each worker that took it died. It may need more memory: try fewer workers.")
    except Exception as error:
        return None if isinstance(error, TimeoutError) and future.status != "error" else error


def _cut_off() -> InputError:
    return InputError(Fault("--scheduler", "the connection was lost. What has arrived is kept: run the study again."))
