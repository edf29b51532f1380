"""Work on other processes: those of an existing Dask cluster, or one for each local core."""

import logging
import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from archdep.errors import UsageError, needing_extra
from archdep.version import VERSION

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60


@contextmanager
def cluster_at(address: str | None) -> Iterator[Executor | None]:
    """None without an address. Dask repeats the tasks of a worker that stops, so its futures outlive workers."""
    if address is None:
        yield None
        return
    with needing_extra("cluster", "--scheduler"):
        from distributed import Client
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # What goes wrong is reported with its task.
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at '{address}': {error}; check the address") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise UsageError(f"the cluster has no workers; start one with 'dask worker {address}'") from None
        versions = client.run(_version_probe())
        if odd := [worker for worker, version in versions.items() if version != VERSION]:
            raise UsageError(f"the worker {odd[0]} does not have archdep {VERSION}; install it there")
        yield client.get_executor(pure=False)


def _version_probe() -> object:
    def installed() -> str | None:  # Being local, it is sent whole and runs where archdep is missing too.
        try:
            return str(__import__("archdep").__version__)
        except ImportError:
            return None

    return installed


@contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """loky starts them without `fork`, and without running the caller's script again."""
    from loky import ProcessPoolExecutor

    one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    ignore_ctrl_c = (signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(count, initializer=signal.signal, initargs=ignore_ctrl_c, env=one_thread)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def local_cores() -> int:
    """Those that this process may use, a container's limit included."""
    from loky import cpu_count

    return int(cpu_count())
