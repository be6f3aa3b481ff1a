"""Finding or starting a Ray cluster, and running tasks on it."""

from __future__ import annotations

import atexit
import math
import os
import subprocess
import sys
from typing import Any

from ._native import GpuError

#: Keeps a cluster up until its standard input closes, which it does however this process ends.
_HEAD = """
import sys, ray
ray.init(address="local", include_dashboard=False, logging_level="error")
print("\\nport", ray.get_runtime_context().gcs_address.rpartition(":")[2], flush=True)
sys.stdin.read()
"""

#: What keeps a cluster on loopback. Ray asks the clouds' metadata servers about the machine even without usage
#: statistics, and a proxy that is no address makes those requests fail before they are sent.
ON_LOOPBACK = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": os.environ.get("RAY_USAGE_STATS_ENABLED", "0"),
    "http_proxy": "none://",
    "no_proxy": "localhost,127.0.0.1",
}

_local_address: str | None = None


def connect() -> Any:
    """Ray, connected to the cluster that is running, or else to a new one on this machine."""
    global _local_address
    try:
        import ray
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("this needs Ray; run `pip install depthfuse[ray]`", name="ray") from error
    if not ray.is_initialized():
        try:
            ray.init(address=os.environ.get("RAY_ADDRESS", _local_address or "auto"))
        except ConnectionError:
            if "RAY_ADDRESS" in os.environ:
                raise
            _local_address = _start_on_loopback()
            ray.init(address=_local_address)
    return ray


def _start_on_loopback() -> str:
    """Ray listens on every interface unless a variable is set when it is imported, so this takes a new process."""
    pipe = subprocess.PIPE
    head = subprocess.Popen(
        [sys.executable, "-c", _HEAD],
        stdin=pipe,
        stdout=pipe,
        text=True,
        env=os.environ | ON_LOOPBACK,
        start_new_session=True,
    )
    for line in head.stdout or ():
        if line.startswith("port "):
            atexit.register(_stop, head)
            # Ray would take the machine's outward address in place of "localhost" or 127.0.0.1.
            return f"LOCALHOST:{line.split()[1]}"
    raise RuntimeError("Ray did not start on this machine; see its messages above, or set RAY_ADDRESS")


def _stop(head: subprocess.Popen[str]) -> None:
    import ray

    ray.shutdown()
    head.communicate()


def run(ray: Any, workers: int, function: Any, calls: list[tuple[Any, ...]], *, on_gpu: bool) -> list[Any]:
    """Starts the calls with at most `workers` running at once, and returns references to their results."""
    options: dict[str, Any] = {"scheduling_strategy": "SPREAD", "max_retries": 3}
    if on_gpu:
        # A process keeps its device, so each attempt gets a new one. Without a GPU, a software driver serves.
        gpus = ray.cluster_resources().get("GPU", 0)
        # Where there are more workers than GPUs, each reserves a share of one.
        share = math.floor(1e4 / math.ceil(workers / gpus)) / 1e4 if gpus else 0
        options |= {"num_gpus": share, "max_calls": 1, "retry_exceptions": [GpuError]}
    task, results = ray.remote(**options)(function), []
    running: list[Any] = []
    for arguments in calls:
        if len(running) >= workers:
            _, running = ray.wait(running, fetch_local=False)
        results.append(task.remote(*arguments))
        running.append(results[-1])
    ray.wait(running, num_returns=len(running), fetch_local=False)
    return results


def get(ray: Any, reference: Any) -> Any:
    """A task's result, or the error that it raised."""
    try:
        return ray.get(reference)
    except ray.exceptions.RayTaskError as error:
        raise error.cause from error
