"""Workers on a Dask cluster. Each thread of the cluster hosts a worker process, so a solver's crash spares Dask."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from commonwatt.errors import BackendError, InputError, SolverError
from commonwatt.planning.workers.worker import POLL_SECONDS, Loss, ProcessWorker, Worker

_CONNECT_SECONDS, _WAIT_SECONDS = 10, 60


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
            from distributed.comm import resolve_address
        except ImportError:
            raise BackendError("--scheduler needs Dask. Run: pip install distributed") from None
        try:
            resolve_address(address)  # a client with a malformed address cannot even be closed
            self.client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError):
            message = (
                f"no Dask scheduler answers at '{address}'. Start `dask scheduler`, and give the address it prints"
            )
            raise InputError(message, key="scheduler") from None
        self.hosted: Counter[str] = Counter()

    def threads(self) -> dict[str, int]:
        """By the address of each Dask worker. It waits until there is one."""
        deadline = time.monotonic() + _WAIT_SECONDS
        while not (threads := self.alive()):
            if time.monotonic() > deadline:
                raise SolverError(
                    f"the cluster had no worker for {_WAIT_SECONDS} s. Start one with `dask worker ADDRESS`"
                )
            time.sleep(POLL_SECONDS)
        return threads

    def alive(self) -> dict[str, int]:
        try:
            if self.client.status == "running":
                return dict(self.client.nthreads())
        except OSError:
            pass
        raise SolverError("the Dask scheduler was lost. Start it again, and run with --out to keep checkpoints")

    def recruit(self) -> Worker:
        threads = self.threads()
        address = min(threads, key=lambda address: self.hosted[address] / threads[address])
        self.hosted[address] += 1
        return _Guest(self, address)

    def close(self) -> None:
        self.client.close()


class _Guest(Worker):
    """The process lives as long as the future that made it, so it also ends if the client vanishes."""

    def __init__(self, cluster: Cluster, address: str) -> None:
        self._cluster, self._address = cluster, address
        self._host = self._submit(ProcessWorker)
        self._reply: Any = None
        self._told_to_cancel = False

    def start(self, order: bytes) -> None:
        self._reply = self._submit(_relay, self._host, order)

    def finish(self, is_cancelled: Callable[[], bool]) -> bytes | Loss:
        from distributed import KilledWorker

        while True:
            if is_cancelled() and not self._told_to_cancel:
                self._told_to_cancel = True
                self._cluster.client.run(_cancel, self._host.key, workers=[self._address], on_error="ignore")
            try:
                reply: bytes | Loss = self._reply.result(timeout=5 * POLL_SECONDS)
            except TimeoutError:
                if self._address in self._cluster.alive():
                    continue
            except (KilledWorker, CancelledError):
                pass
            except Exception as error:
                raise SolverError(f"a Dask worker cannot run commonwatt ({error}). Install it there") from error
            else:
                return reply
            return Loss("it left the cluster")

    def close(self) -> None:
        self._cluster.hosted[self._address] -= 1
        self._host = self._reply = None

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._cluster.client.submit(function, *arguments, workers=[self._address], pure=False)


def _relay(worker: ProcessWorker, order: bytes) -> bytes | Loss:
    worker.start(order)
    return worker.finish(lambda: False)


def _cancel(key: str, dask_worker: Any) -> None:
    dask_worker.data[key].status.cancel()
