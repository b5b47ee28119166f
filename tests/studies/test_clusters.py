"""Sweeps on worker processes, all on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client
from mines import write_case

import pithaul
from pithaul.studies import cluster, store, tasks

PRIVATE = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def until(found):
    for _ in range(3000):
        if result := found():
            return result
        time.sleep(0.02)
    raise AssertionError("it never happened")


@pytest.fixture
def dask(tmp_path):
    """Starts Dask's programs in a folder that holds no case."""
    (tmp_path / "far").mkdir()
    with ExitStack() as stack:

        def start(program, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *PRIVATE]
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path / "far", stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start


def test_killing_a_worker_loses_and_doubles_nothing(dask, tmp_path, monkeypatch):
    note = tmp_path / "scheduler.json"
    dask("scheduler", "--port", "0", "--scheduler-file", str(note))
    until(lambda: note.exists() and note.read_text().rstrip().endswith("}"))
    address = json.loads(note.read_text())["address"]
    workers = {name: dask("worker", address, "--nthreads", "1", "--no-nanny", "--name", name) for name in "ab"}
    quarry, hauls = pithaul.example("quarry", tmp_path / "mine"), [n / 10 for n in range(1, 13)]
    real, kept = store.keep, []

    with Client(address, set_as_default=False) as watcher:
        watcher.wait_for_workers(2, timeout=60)

        def keep_and_kill(folder, *rest):
            if not kept:
                busy = next(worker for worker, held in watcher.processing().items() if held)
                workers[watcher.scheduler_info()["workers"][busy]["name"]].kill()
                quarry.parent.rename(tmp_path / "gone")  # the worker that is left has no files to fall back on
            kept.append(folder.name)
            real(folder, *rest)

        monkeypatch.setattr(store, "keep", keep_and_kill)
        study = pithaul.sweep(
            quarry, tmp_path / "out", vary={"costs.haul": hauls}, scheduler=address, gap=0.02, report=False
        )

    assert sum(worker.poll() is not None for worker in workers.values()) == 1
    assert study.table["costs.haul"].to_list() == [str(haul) for haul in hauls]
    assert sorted(kept) == sorted(set(study.table["folder"]))
    for haul, folder in zip(hauls, study.table["folder"], strict=True):
        case = pithaul.read_case(tmp_path / "gone" / "case.toml", {"costs.haul": haul})
        assert pithaul.verify(case, study.folder / folder).valid


def test_only_the_scenario_that_kills_its_worker_alone_has_failed(tmp_path, monkeypatch):
    def solve(case, *rest):
        from pithaul.studies.tasks import solve

        if case.settings.costs.haul == 3:
            os._exit(1)
        return solve(case, *rest)

    monkeypatch.setattr(tasks, "solve", solve)
    vary = {"costs.haul": [1, 2, 3, 4, 5]}
    study = pithaul.sweep(write_case(tmp_path), tmp_path / "out", vary=vary, workers=1, report=False)
    assert study.table["status"].to_list() == ["optimal", "optimal", "failed", "optimal", "optimal"]
    assert "alone" in study.table["reason"][2]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(
        "import pithaul\n"
        "print('begun')\n"
        "study = pithaul.sweep(pithaul.example('quarry', 'mine'), 'out', vary={'periods': [6, 7]}, gap=0.02)\n"
        "print(*study.table['status'], study.table['folder'][0])\n"
    )
    ended = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    *said, folder = ended.stdout.split()
    assert said == ["begun", "optimal", "optimal"]
    assert folder in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "out" / folder / "report.html").is_file()


def test_local_workers_listen_on_loopback_alone_and_are_replaced():
    import psutil  # Dask needs it

    me = psutil.Process()
    others = set(me.children())
    with cluster.local_cluster(1, 1) as (client, tend):
        client.wait_for_workers(1, timeout=60)
        (worker,) = set(me.children()) - others
        sockets = [*me.net_connections(), *worker.net_connections()]
        assert {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        before = set(client.nthreads())
        worker.kill()
        until(lambda: tend() or set(client.nthreads()) - before)
        assert list(client.nthreads().values()) == [1]
    assert set(me.children()) <= others


def test_an_unreachable_scheduler_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_ANSWER_WITHIN", 0.5)
    quarry = pithaul.example("quarry", tmp_path / "mine")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(pithaul.InputError, match="cannot be reached"):
            pithaul.sweep(quarry, tmp_path / "out", vary={"periods": [6]}, scheduler=address)
    assert not (tmp_path / "out").exists()
