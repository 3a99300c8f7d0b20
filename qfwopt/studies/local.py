"""Workers on this machine.

`multiprocessing` would run an unguarded script again in each worker, and its pools cannot tell
which solve killed one. So each worker is a plain interpreter, fed through a pipe by one thread.
"""

from __future__ import annotations

import json
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import Any, BinaryIO

from qfwopt.studies.grid import Point, is_paid
from qfwopt.studies.solve import Outcome, solve, worker_died

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "RAYON")
_ONE_THREAD = {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS} | {
    "VECLIB_MAXIMUM_THREADS": "1",
    "QISKIT_PARALLEL": "FALSE",
}
# Ctrl-C reaches the whole process group, but only the sweep should answer it.
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[1:]; "
    "from qfwopt.studies.local import serve; serve()"
)


def usable_cores() -> int:
    """Return the cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_locally(
    packed: bytes, points: Mapping[int, Point], workers: int
) -> Generator[tuple[int, Outcome]]:
    """Yield each point's index and outcome as it finishes. Closing this ends every worker."""
    pool = [_Worker(packed) for _ in range(min(workers, len(points)))]
    idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
    for worker in pool:
        idle.put(worker)

    def run(point: Point) -> Outcome:
        worker = idle.get()
        try:
            outcome = worker.solve(point)
            # A second try on a device would spend its share of the budget twice.
            if outcome is None and not is_paid(point):
                outcome = worker.solve(point)
            return outcome or worker_died()
        finally:
            idle.put(worker)

    threads = ThreadPoolExecutor(len(pool))
    try:
        futures = {threads.submit(run, point): index for index, point in points.items()}
        for future in as_completed(futures):
            yield futures[future], future.result()
    finally:
        for worker in pool:
            worker.retire()
        threads.shutdown(cancel_futures=True)
        for worker in pool:
            worker.reap()


class _Worker:
    """A process that starts when it is needed, and again after it has died."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._starting = threading.Lock()

    def solve(self, point: Point) -> Outcome | None:
        """Return the outcome, or None if the process died first."""
        requests: list[Any] = [point]
        with self._starting:
            if self._retired:
                return None
            if self._process is None:
                requests.insert(0, self._packed)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                )
            process = self._process
        assert process.stdin is not None and process.stdout is not None
        try:
            for request in requests:
                pickle.dump(request, process.stdin)
            process.stdin.flush()
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            self.reap()
            return None

    def retire(self) -> None:
        """Kill the process for good. Any thread may call this."""
        with self._starting:
            self._retired = True
            if self._process is not None:
                self._process.kill()

    def reap(self) -> None:
        """Close the pipes, and wait for the process to go."""
        with self._starting:
            process, self._process = self._process, None
        if process is not None:
            with suppress(OSError), process:
                process.kill()


def serve() -> None:
    """Be a worker: read the job and then points, and answer each with a line of JSON."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    # What a user's function reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    packed = inbox.get()
    while True:
        outcome = solve(packed, inbox.get())
        sys.stdout.flush()
        print(json.dumps(outcome), file=replies, flush=True)


def _listen(requests: BinaryIO, inbox: queue.SimpleQueue[Any]) -> None:
    """The pipe closes even if the sweep is killed outright, and then the worker ends mid-solve."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)
