"""Timing, and peak memory from a fresh process for each job."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

DATA = Path(os.environ.get("SUBSPACE_DATA", Path(__file__).parents[2] / "shared"))


def public_data(*parts: str) -> Path:
    path = DATA.joinpath(*parts)
    if not path.exists():
        raise FileNotFoundError(f"no {'/'.join(parts)}; set SUBSPACE_DATA to the data's folder")
    return path


def qplib(number: int) -> Path:
    return public_data("qplib", f"QPLIB_{number}.opb")


def timed(job: Callable[[], T], repeat: int = 1) -> tuple[float, T]:
    """The best wall-clock time of `repeat` runs, and the last result."""
    times = []
    for _ in range(repeat):
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def alone(job: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """The result of `job` in a fresh process, and the peak memory of that process in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, job, arguments).result()


def show(label: str, job: Callable[..., str], *arguments: Any) -> None:
    """Run `job` alone, and print the line that it returns."""
    try:
        line, peak = alone(job, *arguments)
        print(f"{label}: {line}; peak {peak:.2f} GB", flush=True)
    except (FileNotFoundError, ImportError) as error:
        print(f"{label}: skipped ({error})", flush=True)


def _with_peak(job: Callable[..., T], arguments: tuple[Any, ...]) -> tuple[T, float]:
    result = job(*arguments)
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
