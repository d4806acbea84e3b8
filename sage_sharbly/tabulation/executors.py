r"""
Running levels in local processes or on a Dask cluster

PARI crashes off a process's main thread, and Dask runs tasks in other threads. So a
task only passes its request to a long-lived Sage process of its own, and waits. The
cluster needs no configuration, and a crash in Sage costs one level and no worker.

A busy Sage process cannot notice that its parent has died, because library calls hold
the interpreter's lock. So a shell waits beside each one on a pipe from the parent, and
kills it when that pipe closes.

EXAMPLES::

    sage: from sage_sharbly.tabulation.executors import run_locally
    sage: request = '{"polynomial": [-1, -1, 1], "level": [7, 0], "weight": [2, 2], "prime_bound": 5}'
    sage: [(i, result["dimension"]) for i, result in run_locally([request], 1)]
    [(0, 1)]
"""

from __future__ import annotations

import json
import os
import subprocess
import sys
import types
import uuid
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from typing import Any

Results = Generator[tuple[int, dict[str, Any]], None, None]

#: A level whose process dies is tried this often in all.
ATTEMPTS = 2
PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); from sage_sharbly.tabulation.worker import serve; serve()"
)


def _task_functions() -> tuple[Callable[[str], dict[str, Any]], Callable[[], None]]:
    """
    Return a function that answers a request, and one that ends the processes it has started.

    They are closures on the standard library alone, so Dask ships them by value and imports no Sage.
    """
    name = f"_sage_sharbly_run_{uuid.uuid4().hex}"

    def state() -> Any:
        # Each task may be unpickled anew, so what they share lives in a module.
        shared = vars(sys.modules.setdefault(name, types.ModuleType(name)))
        return shared.setdefault("state", types.SimpleNamespace(idle=[], started=[], is_stopped=False))

    def end(process: Any) -> None:
        # The watcher goes first, so that it never holds an id that another process could get.
        for child in (process.watcher, process):
            child.kill()
            child.wait()
        for pipe in (process.watcher.stdin, process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()

    def take_process() -> Any:
        with suppress(IndexError):
            return state().idle.pop()
        process: Any = subprocess.Popen(
            [sys.executable, "-c", PROGRAM, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "SAGE_SHARBLY_PROGRESS": "0", "OPENBLAS_NUM_THREADS": "1"},
            text=True,
            start_new_session=True,  # Ctrl-C goes to the caller, who ends this
        )
        process.watcher = subprocess.Popen(
            ["/bin/sh", "-c", f"read line; kill -9 {process.pid}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        state().started.append(process)
        return process

    def answer(request: str) -> dict[str, Any]:
        for _ in range(ATTEMPTS):
            process = take_process()
            with suppress(OSError, ValueError):
                if not state().is_stopped:
                    print(request, file=process.stdin, flush=True)
                    result = json.loads(process.stdout.readline())
                    state().idle.append(process)
                    return result
            end(process)
        return {"error": f"the process died with status {process.returncode}; it may have run out of memory"}

    def stop() -> None:
        state().is_stopped = True
        for process in state().started:
            end(process)

    return answer, stop


def run_locally(requests: list[str], processes: int) -> Results:
    """Yield the number of each request with its result, as they finish."""
    answer, stop = _task_functions()
    pool = ThreadPoolExecutor(processes)
    try:
        numbers = {pool.submit(answer, request): i for i, request in enumerate(requests)}
        for future in as_completed(numbers):
            yield numbers.pop(future), future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stop()
        pool.shutdown()


def run_on_cluster(requests: list[str], cluster: Any) -> Results:
    """Do the same with a Dask client, or with the address of a scheduler."""
    try:
        import distributed
    except ImportError:
        raise ImportError("a cluster needs Dask; install the extra with pip install 'sage_sharbly[dask]'") from None
    answer, stop = _task_functions()
    with ExitStack() as stack:
        client = cluster
        if isinstance(cluster, str):
            client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        stack.callback(client.run, stop, on_error="ignore")
        numbers = {future: i for i, future in enumerate(client.map(answer, requests, pure=False))}
        stack.callback(lambda: client.cancel(list(numbers)))
        for future in distributed.as_completed(list(numbers), loop=client.loop):
            try:
                result = future.result()
            except distributed.KilledWorker as error:
                result = {"error": f"KilledWorker: {error}"}
            yield numbers.pop(future), result
