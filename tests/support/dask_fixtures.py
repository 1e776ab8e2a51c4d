"""A real Dask cluster on loopback, shared by the tests. conftest.py imports the fixtures."""

import threading
from contextlib import contextmanager

import pytest


@pytest.fixture(scope="session")
def cluster():
    """Two worker processes; `scheduler_address` is what --scheduler takes."""
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as running:
        yield running


@pytest.fixture
def client(cluster):
    """The active client, for one test."""
    from distributed import Client

    with Client(cluster) as active:
        active.wait_for_workers(2, timeout=120)
        yield active


@contextmanager
def stop_one_worker(cluster, *, after_tasks=3):
    """Stop a worker, with the results that it holds, once it has finished some tasks of the block. It restarts."""
    from distributed import SchedulerPlugin

    stopped, finished = threading.Event(), {}

    class Stopper(SchedulerPlugin):
        def transition(self, key, start, finish, *args, worker=None, **kwargs):
            if (start, finish) != ("processing", "memory") or worker is None or stopped.is_set():
                return
            finished[worker] = finished.get(worker, 0) + 1
            if finished[worker] >= after_tasks:
                stopped.set()
                next(
                    nanny for nanny in cluster.workers.values() if nanny.worker_address == worker
                ).process.process.kill()

    cluster.scheduler.add_plugin(Stopper(), name="stopper")
    try:
        yield
    finally:
        cluster.scheduler.remove_plugin("stopper")
    assert stopped.is_set(), "the run ended before a worker could be stopped"
